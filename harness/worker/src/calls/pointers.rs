//! Finds the pointer for each call of a recipe, and the operation that a death in it is charged to.

use crate::function::Function;
use crate::handles::Device;
use crate::state::WorkerState;
use std::collections::{HashMap, HashSet};
use vkproc_registry::{Command, Registry};
use vkproc_suite::{Action, Answer, CallPlan, NameId, Query, Role, Statement, Stop};

/// The commands until which a driver may put off a recorded command's work. Once they have worked, a death in them is
/// charged to the recorded command.
const OF_DEFERRED_WORK: [&str; 2] = ["vkEndCommandBuffer", "vkFreeCommandBuffers"];

#[derive(Clone, Copy)]
pub(super) struct Pointer {
    function: Function,
    pub name: NameId,
    pub query: Query,
    charged_to: (Action, Query, NameId),
}

/// The pointer under test, and the place in its recipe where it is called.
pub(super) type Subject = Option<(usize, Pointer)>;

pub(super) struct Pointers<'a> {
    worker: &'a mut WorkerState,
    pub device: &'a Device,
    /// The pointer that each helper uses, by canonical name.
    helpers: HashMap<&'static str, (NameId, Query)>,
    found: HashMap<(NameId, Query, bool), Result<Pointer, Stop>>,
    has_worked: HashSet<&'static str>,
}

fn command(worker: &WorkerState, name: NameId) -> Option<&'static Command> {
    Registry::builtin().command(worker.name(name).to_str().ok()?)
}

impl<'a> Pointers<'a> {
    pub(super) fn new(worker: &'a mut WorkerState, device: &'a Device, plan: &CallPlan) -> Self {
        let named = |&(name, query): &(NameId, Query)| {
            Some((command(worker, name)?.canonical_name(), (name, query)))
        };
        let helpers = plan.helpers.iter().filter_map(named).collect();
        Self {
            worker,
            device,
            helpers,
            found: HashMap::new(),
            has_worked: HashSet::new(),
        }
    }

    /// Notes the operation, and gives the function to call next.
    pub(super) fn enter(&self, pointer: Pointer) -> Function {
        let (action, query, name) = pointer.charged_to;
        self.worker
            .progress
            .enter(action, query, self.worker.name(name));
        pointer.function
    }

    pub(super) fn progress(&self) -> &crate::progress::Progress {
        &self.worker.progress
    }

    pub(super) fn note_that_it_worked(&mut self, helper: &'static str) {
        self.has_worked
            .extend(OF_DEFERRED_WORK.into_iter().filter(|&name| name == helper));
    }

    pub(super) fn get(
        &mut self,
        name: NameId,
        query: Query,
        action: Action,
    ) -> Result<Pointer, Stop> {
        let key = (name, query, action == Action::Help);
        if !self.found.contains_key(&key) {
            let pointer = self.look_up(name, query, action).map_err(Stop::Lacks);
            self.found.insert(key, pointer);
        }
        self.found[&key].clone()
    }

    fn look_up(&mut self, name: NameId, query: Query, action: Action) -> Result<Pointer, String> {
        let text_of_name = self.worker.name(name);
        let text = text_of_name.to_string_lossy();
        if self.worker.progress.avoids(action, query, text_of_name) {
            return Err(format!("the stack dies in {text}"));
        }
        // An instance's pointer only passes the call on, so it would crash for the fault of the device's table.
        let is_passed_on = query == Query::Instance
            && command(self.worker, name)
                .and_then(|command| self.helpers.get(command.canonical_name()))
                .is_some_and(|&(_, first)| first == Query::Device);
        if is_passed_on
            && self
                .worker
                .look_up(self.device.source(Query::Device), text_of_name)
                .0
                == Answer::Null
        {
            return Err(format!("the device has no pointer to {text}"));
        }
        let (_, function) = self
            .worker
            .look_up_to_call(self.device, query, text_of_name);
        let function = function.ok_or_else(|| format!("there is no usable pointer to {text}"))?;
        Ok(Pointer {
            function,
            name,
            query,
            charged_to: (action, query, name),
        })
    }

    pub(super) fn helper(&mut self, canonical: &str) -> Result<Pointer, Stop> {
        let (name, query) = *self
            .helpers
            .get(canonical)
            .ok_or_else(|| Stop::Lacks(format!("it needs {canonical}")))?;
        self.get(name, query, Action::Help)
    }

    /// The pointer for the statement at this place of its recipe. `None` leaves the statement out.
    pub(super) fn for_statement(
        &mut self,
        index: usize,
        statement: &Statement,
        subject: Subject,
    ) -> Result<Option<Pointer>, Stop> {
        let Some((place, subject)) = subject else {
            return self.helper(statement.name()).map(Some);
        };
        if place == index {
            return Ok(Some(subject));
        }
        let subject_name = self.worker.name(subject.name);
        if statement.role == Role::Proof {
            let prover = self.helpers.get(statement.name()).copied();
            let prover =
                prover.and_then(|(name, _)| self.get(name, Query::Instance, Action::Call).ok());
            let is_allowed =
                !self
                    .worker
                    .progress
                    .avoids(Action::Proof, subject.query, subject_name);
            let charged_to = (Action::Proof, subject.query, subject.name);
            return Ok(prover.filter(|_| is_allowed).map(|prover| Pointer {
                charged_to,
                ..prover
            }));
        }
        let mut helper = self.helper(statement.name())?;
        if subject_name.to_bytes().starts_with(b"vkCmd")
            && self.has_worked.contains(statement.name())
        {
            helper.charged_to = subject.charged_to;
        }
        Ok(Some(helper))
    }
}
