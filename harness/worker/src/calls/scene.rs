//! Runs recipes on one device. The objects that they share are made once, when first needed.

use super::given;
use super::memory::{Scratch, Variables};
use super::pending::Pending;
use super::pointers::{Pointer, Pointers, Subject};
use super::statement::perform;
use crate::first_word;
use crate::handles::Device;
use crate::state::WorkerState;
use ash::vk::Handle;
use std::collections::HashMap;
use vkproc_suite::{
    Action, Call, CallOutcome, CallPlan, Instruction, NameId, Output, Recipe, Recipes, Returned,
    Statement, Stop, Value, to_number,
};

struct Scene<'a> {
    pointers: Pointers<'a>,
    /// The given variables, for each queue.
    given: Vec<Variables>,
    scratch: Scratch,
    /// The shared objects in the order of their creation, each with its variables or why it is not there.
    objects: Vec<(usize, Result<Variables, Stop>)>,
    /// What the stack printed during the last call of each command that returned an error.
    printed: HashMap<NameId, String>,
    is_bare_driver: bool,
    pending: Pending,
}

/// How often a wait that has failed is made again.
const FURTHER_WAITS: usize = 3;

impl WorkerState {
    /// Makes all calls. The flag is true if the device may still have work, so that it must not be destroyed.
    pub(crate) fn call_all(
        &mut self,
        plan: &CallPlan,
        device: &Device,
    ) -> (Vec<CallOutcome>, bool) {
        if plan.calls.is_empty() {
            return (Vec::new(), false);
        }
        let is_bare_driver = self.library.is_driver();
        if is_bare_driver {
            // SAFETY: the device is the driver's, and alive.
            unsafe { first_word::overwrite(device.handle().as_raw()) };
        }
        let (mut pointers, scratch) = (Pointers::new(self, device, plan), Scratch::new());
        let given = given::variables(&mut pointers, &scratch);
        // Each name is looked up before any call can do harm.
        let subjects: Vec<_> = plan
            .calls
            .iter()
            .map(|call| pointers.get(call.name, call.query, Action::Call))
            .collect();
        let mut scene = Scene {
            pointers,
            given,
            scratch,
            objects: Vec::new(),
            printed: HashMap::new(),
            is_bare_driver,
            pending: Pending::default(),
        };
        let outcomes = plan
            .calls
            .iter()
            .zip(subjects)
            .enumerate()
            .map(|(index, (call, pointer))| {
                scene.pointers.progress().marker.note_call(Some(index));
                let mut subject = None;
                let stop = pointer
                    .and_then(|pointer| scene.call(call, pointer, &mut subject))
                    .err();
                let failed = match &stop {
                    Some(Stop::After { name, .. }) => *name,
                    _ => call.name,
                };
                let has_failed = stop.is_some()
                    || subject
                        .as_ref()
                        .is_some_and(|returned| returned.result.is_error());
                let printed = scene
                    .printed
                    .get(&failed)
                    .filter(|_| has_failed)
                    .cloned()
                    .unwrap_or_default();
                CallOutcome {
                    subject,
                    stop,
                    printed,
                }
            })
            .collect();
        scene.pointers.progress().marker.note_call(None);
        while let Some((object, made)) = scene.objects.pop() {
            if let Ok(variables) = made {
                scene.clean_up(
                    &Recipes::builtin().objects[object],
                    &variables,
                    None,
                    &mut None,
                );
            }
        }
        (outcomes, scene.pending.0.is_some())
    }
}

impl Scene<'_> {
    /// Runs one recipe, and stores what its call under test gave in `returned`.
    fn call(
        &mut self,
        call: &Call,
        pointer: Pointer,
        returned: &mut Option<Returned>,
    ) -> Result<(), Stop> {
        let (recipe, subject) = (
            &Recipes::builtin().of_calls[call.recipe],
            Some((call.instruction, pointer)),
        );
        let queues = if recipe.is_on_each_queue {
            self.given.len()
        } else {
            1
        };
        let mut result = Ok(());
        for queue in 0..queues {
            let (mut variables, mut on_this_queue) = (self.prepare(recipe, queue, subject)?, None);
            let ran = self.run(recipe, &mut variables, subject, &mut on_this_queue);
            self.finish_work(recipe, &variables, subject);

            self.clean_up(recipe, &variables, subject, &mut on_this_queue);
            // A queue that does not allow the call takes nothing from what the others showed.
            if returned.is_none() || !matches!(ran, Err(Stop::Lacks(_))) {
                // Outputs are compared between pointers, so a good one is always the first queue's.
                let is_good = |returned: &Returned| matches!(returned.output, Output::Value(_));
                let first = returned
                    .take()
                    .filter(|_| on_this_queue.as_ref().is_some_and(is_good));
                (*returned, result) = (first.or(on_this_queue), ran);
            }
            if matches!(result, Err(Stop::After { .. })) {
                break;
            }
        }
        result
    }

    /// The given variables, and those of the recipe's objects. It first checks that every helper has a pointer.
    fn prepare(
        &mut self,
        recipe: &'static Recipe,
        queue: usize,
        subject: Subject,
    ) -> Result<Variables, Stop> {
        if self.pending.0.is_some() {
            return Err(Stop::Lacks(
                "the wait for an earlier call's work has failed".into(),
            ));
        }
        for (index, statement) in recipe.statements() {
            self.pointers.for_statement(index, statement, subject)?;
        }
        let mut variables = self.given[queue].clone();
        for &object in &recipe.objects {
            variables.add(&self.object(object)?);
        }
        Ok(variables)
    }

    fn object(&mut self, object: usize) -> Result<Variables, Stop> {
        if let Some((_, made)) = self.objects.iter().find(|(known, _)| *known == object) {
            return made.clone();
        }
        let recipe = &Recipes::builtin().objects[object];
        let made = self.prepare(recipe, 0, None).and_then(|mut variables| {
            let ran = self.run(recipe, &mut variables, None, &mut None);
            if ran.is_err() {
                self.clean_up(recipe, &variables, None, &mut None);
            }
            ran.map(|()| variables)
        });
        self.objects.push((object, made.clone()));
        made
    }

    /// Runs the recipe's statements, except those that clean up.
    fn run(
        &mut self,
        recipe: &'static Recipe,
        variables: &mut Variables,
        subject: Subject,
        of_subject: &mut Option<Returned>,
    ) -> Result<(), Stop> {
        for (index, instruction) in recipe.instructions.iter().enumerate() {
            let statement = match instruction {
                Instruction::When(place, bits) | Instruction::Unless(place, bits) => {
                    let has_one = to_number(variables.read(place).map_err(Stop::Lacks)?)
                        & bits.number().unwrap_or(0)
                        != 0;
                    if has_one != matches!(instruction, Instruction::When(..)) {
                        return Err(Stop::Lacks(format!(
                            "this device's {} does not allow it",
                            place.path
                        )));
                    }
                    continue;
                }
                Instruction::Call(statement) if statement.is_cleanup => continue,
                Instruction::Call(statement) => statement,
            };
            let is_subject = subject.is_some_and(|(subject_index, _)| subject_index == index);
            let pointer = self.pointers.for_statement(index, statement, subject)?;
            let pointer = pointer
                .ok_or_else(|| Stop::Lacks(format!("{} cannot be called", statement.name())))?;
            let (returned, value) = self.perform(pointer, statement, variables, is_subject)?;
            if is_subject {
                *of_subject = Some(returned.clone());
            }
            self.pending.note(recipe, index, statement, returned.result);
            let is_as_written = statement
                .gives
                .as_ref()
                .is_none_or(|wanted| wanted.number() == value.as_deref().map(to_number));
            let can_go_on = !returned.result.is_error()
                && !returned.result.is_timeout_of(statement.signature)
                && value.is_some() == statement.output.is_some()
                && is_as_written;
            if let Some((variable, bytes)) = statement.output.as_ref().zip(value) {
                variables.set(&variable.name, bytes);
            }
            if !can_go_on {
                return Err(Stop::After {
                    name: pointer.name,
                    query: pointer.query,
                    instruction: subject.map(|_| index),
                    returned: Box::new(returned),
                });
            }
        }
        Ok(())
    }

    /// Waits for the work of a recipe that has stopped early.
    fn finish_work(&mut self, recipe: &'static Recipe, variables: &Variables, subject: Subject) {
        for _ in 0..FURTHER_WAITS {
            if let Some((index, wait)) = self.pending.0
                && let Ok(Some(pointer)) = self.pointers.for_statement(index, wait, subject)
                && let Ok((returned, _)) = self.perform(pointer, wait, variables, false)
            {
                self.pending.note(recipe, index, wait, returned.result);
            }
        }
    }

    /// Destroys what was made, unless it may be in use. A call whose object was not made has no arguments, and is left out.
    fn clean_up(
        &mut self,
        recipe: &'static Recipe,
        variables: &Variables,
        subject: Subject,
        of_subject: &mut Option<Returned>,
    ) {
        if self.pending.0.is_some() {
            return;
        }
        for (index, statement) in recipe
            .statements()
            .filter(|(_, statement)| statement.is_cleanup)
        {
            let is_subject = subject.is_some_and(|(subject_index, _)| subject_index == index);
            if let Ok(Some(pointer)) = self.pointers.for_statement(index, statement, subject)
                && let Ok((returned, _)) = self.perform(pointer, statement, variables, is_subject)
                && is_subject
            {
                *of_subject = Some(returned);
            }
        }
    }

    fn perform(
        &mut self,
        pointer: Pointer,
        statement: &'static Statement,
        variables: &Variables,
        is_subject: bool,
    ) -> Result<(Returned, Option<Vec<u8>>), Stop> {
        let mut places = statement.arguments.iter().flat_map(Value::places);
        if places.any(|place| place.variable == "scratch") {
            self.scratch.clear();
        }
        let function = self.pointers.enter(pointer);
        // SAFETY: the pointer was looked up for this command or an alias, and the variables' objects are alive.
        let performed =
            unsafe { perform(function, statement, variables, is_subject) }.map_err(Stop::Lacks)?;
        if let Some(handle) = performed
            .1
            .as_ref()
            .filter(|_| self.is_bare_driver && statement.gives_child_of_device())
        {
            // SAFETY: the driver has just made this dispatchable object.
            unsafe { first_word::overwrite(vkproc_suite::to_number(handle)) };
        }
        if performed.0.result.is_error() {
            self.printed
                .insert(pointer.name, self.pointers.progress().last_printed());
        }
        if !is_subject {
            self.pointers.note_that_it_worked(statement.name());
        }
        Ok(performed)
    }
}
