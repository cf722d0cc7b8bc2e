//! Runs trials on any stack, and makes the further attempts that the judge asks for.

use super::pool::{Pool, Process};
use super::session::{Attempt, Job, Session, TrialRun};
use super::worker::Launcher;
use crate::settings::Settings;
use crate::stack::Target;
use anyhow::Result;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use vkproc_suite::{Action, Check, Death, Fault, Names, Observed, Trial, TrialStack};

pub(crate) struct Executor<'a> {
    pub names: &'a Names<'a>,
    pub settings: &'a Settings,
    pub target: &'a Target,
    pub launcher: Launcher<'a>,
    /// Called for each operation that kills a worker, the first time that it does.
    on_death: &'a (dyn Fn(&Death, &TrialStack) + Sync),
    pool: Pool<'a>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The deaths that have been announced. `None` stands for all over the reference driver, since old loaders have
    /// many.
    told: BTreeSet<Option<(Action, Option<String>)>>,
    confirmed_hangs: BTreeSet<Fault>,
    /// The failures that the judge put down to a busy GPU, in words.
    forgiven: BTreeSet<String>,
    flaky_runs: Vec<Arc<TrialRun>>,
}

impl<'a> Executor<'a> {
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
            pool: Pool::new(target, settings.jobs()),
            state: Mutex::default(),
        }
    }

    pub(crate) fn users_stack(&self) -> &TrialStack {
        &self.target.launch.stack
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let warning = |failure| {
            format!(
                "the GPU was busy ({failure}), and the step worked with no other worker running; the rest ran one at a time, as with --jobs 1"
            )
        };
        self.state().forgiven.iter().map(warning).collect()
    }

    /// From now on, each trial with a layer of the user's gets a process of its own.
    pub(crate) fn isolate_trials_with_layers(&self) {
        self.pool.isolate_layers();
    }

    pub(crate) fn isolates(&self, stack: &TrialStack) -> bool {
        self.pool.isolates(stack)
    }

    /// Takes a turn on the machine. Whoever starts a worker outside the pool must hold it.
    pub(crate) fn take_turn(&self) -> impl Sized {
        self.pool.take_turn()
    }

    /// Runs the job once, with no second attempt. Replays and experiments use this, since a failure is their answer.
    pub(crate) fn run(&self, job: &Job, process: Process) -> Result<TrialRun> {
        let _turn = self.pool.take_turn();
        let mut session = self.pool.session(job, process);
        let run = job.judged(self.names, vec![self.attempt(&mut session, job)?]);
        if !job.has_history()
            && !job.trial.scenario.keeps_instance
            && !run.judgement.wants_second_attempt(&job.explained)
        {
            self.pool.put_back(session);
        }
        Ok(run)
    }

    /// Runs a trial that finds out what a stack can do. Its failure is an answer, and no finding.
    pub(crate) fn probe(&self, trial: &Trial) -> Result<TrialRun> {
        let job = Job::new(self.names, trial);
        self.keeping_flaky_crash(&job, self.run(&job, Process::Any)?)
    }

    /// Repeats a run that crashed. If the crash is gone, the run is kept for `take_flaky_runs`, since no test may ever
    /// see it.
    pub(crate) fn keeping_flaky_crash(&self, job: &Job, first: TrialRun) -> Result<TrialRun> {
        if first.has_hang() || first.trace().deaths().next().is_none() {
            return Ok(first);
        }
        let mut attempts = first.attempts;
        attempts.extend(self.run(job, Process::Fresh)?.attempts);
        let run = job.judged(self.names, attempts);
        if !run.judgement.flaky.is_empty() {
            let kept = job.judged(self.names, run.attempts.clone());
            self.state().flaky_runs.push(kept.condensed());
        }
        Ok(run)
    }

    /// Keeps a crash in creation that came up in the replay of another fault, and that does not repeat.
    /// A process that has made calls is ignored, since they may have corrupted its heap.
    pub(crate) fn keep_stray_crash(
        &self,
        job: impl FnOnce() -> Job,
        run: &TrialRun,
        wanted: &Fault,
    ) -> Result<()> {
        let is_in_creation = |death: &Death| {
            death.operation.action == Action::Load || death.operation.is_needed_for_creation()
        };
        let mut before = run
            .earlier
            .iter()
            .map(Arc::as_ref)
            .chain(&run.trial.history)
            .flat_map(|scenario| &scenario.checks);
        if !wanted.rule.is_about_set_up()
            && run.trace().deaths().any(is_in_creation)
            && !before.any(|check| matches!(check, Check::Call(_)))
        {
            let job = job();
            self.keeping_flaky_crash(&job, job.judged(self.names, run.attempts.clone()))?;
        }
        Ok(())
    }

    /// The runs that crashed once and worked the second time, since this was last called.
    pub(crate) fn take_flaky_runs(&self) -> Vec<Arc<TrialRun>> {
        std::mem::take(&mut self.state().flaky_runs)
    }

    pub(crate) fn run_planned(&self, trial: &Trial) -> Result<TrialRun> {
        let mut last = None;
        self.run_batch([Job::new(self.names, trial)], |run| {
            last = Some(run);
            true
        })?;
        Ok(last.expect("a batch of one job gives one run"))
    }

    /// Runs jobs of one stack, in one process as far as possible. It stops once `deliver` returns false.
    pub(crate) fn run_batch(
        &self,
        jobs: impl IntoIterator<Item = Job>,
        mut deliver: impl FnMut(TrialRun) -> bool,
    ) -> Result<()> {
        let mut held = None;
        for job in jobs {
            if let Some((used, _turn)) = held.take_if(|_| job.needs_fresh_process()) {
                self.pool.put_back(used);
            }
            let (session, _) = held.get_or_insert_with(|| {
                let turn = self.pool.take_turn();
                (self.pool.session(&job, Process::Any), turn)
            });
            let mut run = job.judged(self.names, vec![self.attempt(session, &job)?]);
            if run.judgement.wants_second_attempt(&job.explained) {
                held = None;
                run = self.with_attempts_alone(&job, run)?;
            }
            held.take_if(|_| self.isolates(&job.stack));
            if !deliver(run) {
                return Ok(());
            }
        }
        held.into_iter()
            .for_each(|(session, _turn)| self.pool.put_back(session));
        Ok(())
    }

    /// Repeats a failed run with no other worker alive, since ours may have kept the GPU busy or full.
    /// If that cures the failure, a third attempt shows whether the earlier work of the first process causes it.
    fn with_attempts_alone(&self, job: &Job, first: TrialRun) -> Result<TrialRun> {
        let _alone = self.pool.be_alone();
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
        let and_again = |run: TrialRun, next_job: &Job| -> Result<_> {
            let mut attempts = run.attempts;
            attempts
                .push(self.attempt(&mut self.pool.session(next_job, Process::Fresh), next_job)?);
            Ok(job.judged(self.names, attempts))
        };
        let with_history =
            Job::new(self.names, &first.with_history()).knowing(job.avoid.clone(), Vec::new());
        let earlier = first.earlier.clone();
        let mut run = and_again(first, job)?;
        if with_history.has_history() && !run.judgement.wants_second_attempt(&job.explained) {
            run = TrialRun {
                earlier,
                ..and_again(run, &with_history)?
            };
        }
        let is_confirmed_hang = |fault: &&Fault| {
            fault.observed == Observed::Timeout
                && run.earlier.is_empty()
                && !run.judgement.flaky.contains(fault)
        };
        self.state()
            .confirmed_hangs
            .extend(run.judgement.set_up_faults().filter(is_confirmed_hang));
        if !run.judgement.forgiven.is_empty() {
            self.pool.make_serial();
            self.state()
                .forgiven
                .extend(run.judgement.forgiven.iter().cloned());
        }
        Ok(run)
    }

    fn attempt(&self, session: &mut Session, job: &Job) -> Result<Attempt> {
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

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
