//! Runs trials on any stack, and tries failed set-up again with no other worker running.

use super::session::{Job, Session, TrialRun};
use super::survey::{Survey, survey};
use super::worker::Launcher;
use crate::settings::Settings;
use crate::stack::Target;
use anyhow::Result;
use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock};
use vkproc_suite::{Action, Death, Fault, GapVerdict, Names, Observed, Rule, Trial, TrialStack};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Process {
    Fresh,
    /// One that has run other trials saves the time of loading.
    Any,
}

pub(crate) struct Runner<'a> {
    pub names: &'a Names<'a>,
    pub settings: &'a Settings,
    pub target: &'a Target,
    pub(super) launcher: Launcher<'a>,
    /// It is told of each operation that kills a worker, the first time that it does.
    on_death: &'a (dyn Fn(&Death, &TrialStack) + Sync),
    /// Whoever runs a trial reads it, and whoever must be alone writes it.
    machine: RwLock<()>,
    /// Workers get in each other's way on this machine.
    is_serial: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    idle: Vec<Session>,
    surveys: HashMap<TrialStack, Arc<Survey>>,
    /// Old loaders have many crashes over the reference driver. `None` stands for them all.
    told: BTreeSet<Option<(Action, Option<String>)>>,
    confirmed_hangs: BTreeSet<Fault>,
    /// What failed once, and worked alone.
    passing_failures: BTreeSet<String>,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(
        names: &'a Names<'a>,
        settings: &'a Settings,
        target: &'a Target,
        launcher: Launcher<'a>,
        on_death: &'a (dyn Fn(&Death, &TrialStack) + Sync),
    ) -> Self {
        Self {
            names,
            settings,
            target,
            launcher,
            on_death,
            machine: RwLock::default(),
            is_serial: AtomicBool::new(false),
            state: Mutex::default(),
        }
    }

    pub(crate) fn own_stack(&self) -> &TrialStack {
        &self.target.launch.stack
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let warning = |failure| {
            format!(
                "set-up failed once ({failure}), and worked with no other worker running; the rest ran one at a time, as with --jobs 1"
            )
        };
        self.state().passing_failures.iter().map(warning).collect()
    }

    /// What a stack says about itself. The user's own has been asked with second attempts before.
    pub(crate) fn survey(&self, stack: &TrialStack) -> Result<Arc<Survey>> {
        let stack = stack.plain();
        if let Some(known) = self.state().surveys.get(&stack) {
            return Ok(Arc::clone(known));
        }
        let made = survey(self.names, &stack, self.settings.spec, |trial| {
            match stack == *self.own_stack() {
                true => self.run_planned(trial),
                false => self.run(&Job::new(self.names, trial), Process::Any),
            }
        })?;
        Ok(Arc::clone(
            self.state().surveys.entry(stack).or_insert(Arc::new(made)),
        ))
    }

    /// For a replay or an experiment, whose failure is an answer.
    pub(crate) fn run(&self, job: &Job, process: Process) -> Result<TrialRun> {
        let _turn = self.take_turn();
        let mut session = self.session(job, process);
        let run = self.run_in(&mut session, job)?;
        if !job.has_history()
            && !job.trial.scenario.keeps_instance
            && !deserves_second_attempt(job, &run)
        {
            self.put_back(session);
        }
        Ok(run)
    }

    pub(super) fn run_planned(&self, trial: &Trial) -> Result<TrialRun> {
        let mut last = None;
        self.run_batch([Job::new(self.names, trial)], |run| {
            last = Some(run);
            true
        })?;
        Ok(last.expect("a batch of one job gives one run"))
    }

    /// The jobs share a stack, and as far as possible a process. It stops once `deliver` returns false.
    pub(super) fn run_batch(
        &self,
        jobs: impl IntoIterator<Item = Job>,
        mut deliver: impl FnMut(TrialRun) -> bool,
    ) -> Result<()> {
        let mut held = None;
        for job in jobs {
            let (session, _) = held.get_or_insert_with(|| {
                let turn = self.take_turn();
                (self.session(&job, Process::Any), turn)
            });
            let mut run = self.run_in(session, &job)?;
            if deserves_second_attempt(&job, &run) {
                held = None;
                run = self.attempt_alone(&job, run)?;
            }
            if !deliver(run) {
                return Ok(());
            }
        }
        held.into_iter()
            .for_each(|(session, _turn)| self.put_back(session));
        Ok(())
    }

    /// A GPU may be busy, or short of memory, because of our other workers.
    fn attempt_alone(&self, job: &Job, first: TrialRun) -> Result<TrialRun> {
        let _alone = self.machine.write().unwrap_or_else(PoisonError::into_inner);
        if first
            .judgement
            .set_up_faults()
            .any(|fault| self.state().confirmed_hangs.contains(fault))
        {
            return Ok(TrialRun {
                earlier: Vec::new(),
                ..first
            });
        }
        self.state().idle.clear();
        let attempt = |job: &Job| self.run_in(&mut self.session(job, Process::Fresh), job);
        let second = attempt(job)?;
        if deserves_second_attempt(job, &second) {
            let hangs = second
                .judgement
                .set_up_faults()
                .filter(|fault| fault.observed == Observed::Timeout);
            self.state().confirmed_hangs.extend(hangs);
            return Ok(second);
        }
        let with_history = Job {
            avoid: job.avoid.clone(),
            ..Job::new(self.names, &first.with_history())
        };
        if with_history.has_history() && deserves_second_attempt(job, &attempt(&with_history)?) {
            return Ok(first);
        }
        self.is_serial.store(true, Relaxed);
        let death = first.trace.deaths().next().map(|death| {
            format!(
                "{}: {}",
                death.operation.name.as_deref().unwrap_or_default(),
                death.how
            )
        });
        let failure = death.or(first.judgement.gap.map(|gap| gap.failure.to_string()));
        self.state()
            .passing_failures
            .insert(failure.unwrap_or("a query failed".into()));
        Ok(second)
    }

    fn run_in(&self, session: &mut Session, job: &Job) -> Result<TrialRun> {
        session.run(self.names, self.launcher, job, &|death| {
            let is_of_loader_alone =
                job.stack.is_over_reference() && death.observed != Observed::Timeout;
            let action = match death.operation.action {
                Action::Help | Action::Proof => Action::Call,
                other => other,
            };
            let key = (!is_of_loader_alone).then(|| (action, death.operation.name.clone()));
            if self.state().told.insert(key) {
                (self.on_death)(death, &job.stack);
            }
        })
    }

    /// While it is held, nobody is alone; on a serial machine, nobody else runs.
    pub(super) fn take_turn(&self) -> impl Sized {
        let is_serial = self.is_serial.load(Relaxed);
        (
            is_serial.then(|| self.machine.write()),
            (!is_serial).then(|| self.machine.read()),
        )
    }

    fn session(&self, job: &Job, process: Process) -> Session {
        let stack = &job.stack;
        let may_reuse = process == Process::Any && !job.needs_fresh_process();
        let mut state = self.state();
        let position = state
            .idle
            .iter()
            .rposition(|session| session.stack == *stack && may_reuse);
        let idle = position.map(|position| state.idle.remove(position));
        drop(state);
        idle.unwrap_or_else(|| Session::new(stack, self.target.launch(stack)))
    }

    /// An idle worker holds no Vulkan object, but its driver may hold the GPU.
    fn put_back(&self, session: Session) {
        let most = if self.is_serial.load(Relaxed) {
            1
        } else {
            2 * self.settings.jobs() + 1
        };
        let mut state = self.state();
        state.idle.extend(session.is_running().then_some(session));
        // Shrinking and blame need the user's stack and each driver alone again, and those are slow to load.
        state
            .idle
            .sort_by_key(|own| !own.stack.is_over_reference() && own.stack == own.stack.plain());
        let surplus = state.idle.len().saturating_sub(most);
        let _ended = Vec::from_iter(state.idle.drain(..surplus));
        drop(state);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A process takes milliseconds to end, so all end at once.
impl Drop for Runner<'_> {
    fn drop(&mut self) {
        let idle = std::mem::take(&mut self.state().idle);
        std::thread::scope(|scope| {
            idle.into_iter()
                .for_each(|session| _ = scope.spawn(|| drop(session)))
        });
    }
}

fn deserves_second_attempt(job: &Job, run: &TrialRun) -> bool {
    let is_of_set_up = |fault: &Fault| {
        fault.rule.is_about_set_up()
            || fault.rule == Rule::DriverNegotiation && fault.observed != Observed::WrongOutput
    };
    let mut faults = run.judgement.faults.iter().map(|(fault, _)| fault);
    run.judgement.gap_verdict() == Some(GapVerdict::Resources)
        || faults.any(|fault| is_of_set_up(fault) && !job.explained.contains(fault))
}
