//! Gets one attempt at a trial done although workers die: each new process leaves out what killed the last.

use super::hang_cause::earlier_cause;
use super::worker::{Launcher, Response, Worker, our_bug};
use crate::stack::Launch;
use anyhow::Result;
use std::sync::Arc;
use vkproc_suite::{
    Action, Calls, Check, Death, Detail, Failure, Fault, Inspection, Judgement, Names, Observed,
    Operation, Outcome, Query, Ran, Rule, Scenario, Script, Trace, Trial, TrialStack, judge,
};
use vkproc_worker::protocol::Request;

/// A trial, ready to be run.
#[derive(Clone)]
pub(crate) struct Job {
    /// The trial by which the trace is judged.
    pub trial: Trial,
    /// The stack on which the job runs. In an experiment, that is not the trial's stack.
    pub stack: TrialStack,
    pub history: Vec<Script>,
    pub script: Script,
    pub avoid: Vec<Operation>,
    /// Failures of set-up whose cause is known already. They get no second attempt.
    pub explained: Vec<Fault>,
    /// The job ends at a death of this query and name, since that death is all that is wanted.
    ends_at: Option<(Query, String)>,
}

pub(crate) struct TrialRun {
    pub trial: Trial,
    /// The scenarios that the job's process had run before it.
    pub earlier: Vec<Arc<Scenario>>,
    /// The attempts at the trial. There is at least one.
    pub attempts: Vec<Attempt>,
    pub judgement: Judgement,
}

#[derive(Clone)]
pub(crate) struct Attempt {
    earlier: Vec<Arc<Scenario>>,
    trace: Trace,
}

/// Runs jobs on one stack, with one worker at a time.
pub(super) struct Session {
    pub stack: TrialStack,
    /// How to start a worker, or why this machine cannot have the stack.
    launch: Result<Launch, Failure>,
    worker: Option<Box<dyn Worker>>,
    earlier: Vec<Arc<Scenario>>,
}

impl Job {
    pub(crate) fn new(names: &Names, trial: &Trial) -> Self {
        Self {
            trial: trial.clone(),
            stack: trial.stack.clone(),
            history: trial.history_scripts(names),
            script: trial.script(names),
            avoid: Vec::new(),
            explained: Vec::new(),
            ends_at: None,
        }
    }

    /// A job that only has to show this fault.
    pub(crate) fn showing(names: &Names, trial: &Trial, fault: &Fault) -> Self {
        let mut job = Self::new(names, trial);
        if fault.observed.is_death() && !fault.rule.is_about_set_up() {
            job.ends_at = Some((fault.query, names[fault.name].text.clone()));
        }
        // The command's other names and pointers would most likely each cost a process first.
        let aliases = names.with_aliases(fault.name);
        if fault.rule == Rule::CallDied
            && trial.history.is_empty()
            && trial
                .scenario
                .names
                .iter()
                .all(|name| aliases.contains(&name))
        {
            let pointers = aliases
                .iter()
                .flat_map(|&name| Query::ALL.map(|query| (name, query)));
            let others = pointers.filter(|&pointer| pointer != (fault.name, fault.query));
            job.avoid.extend(
                others.map(|(name, query)| Operation::new(Action::Call, query, &names[name].text)),
            );
        }
        job
    }

    /// This job, with these operations left out and these failures known.
    pub(crate) fn knowing(self, avoid: Vec<Operation>, explained: Vec<Fault>) -> Self {
        Self {
            avoid,
            explained,
            ..self
        }
    }

    pub(super) fn judged(&self, names: &Names, attempts: Vec<Attempt>) -> TrialRun {
        let traces = Vec::from_iter(attempts.iter().map(|attempt| &attempt.trace));
        let judgement = judge(
            names,
            &self.trial,
            Ran {
                stack: &self.stack,
                script: &self.script,
            },
            &traces,
        );
        let mut trial = self.trial.clone();
        trial.profile = judgement.listed.clone().unwrap_or(trial.profile);
        let earlier = attempts
            .last()
            .map(|last| last.earlier.clone())
            .unwrap_or_default();
        TrialRun {
            trial,
            earlier,
            attempts,
            judgement,
        }
    }

    /// Judges a trace that came from a worker outside any session.
    pub(crate) fn judged_once(&self, names: &Names, trace: Trace) -> TrialRun {
        self.judged(
            names,
            vec![Attempt {
                earlier: Vec::new(),
                trace,
            }],
        )
    }

    pub(super) fn asks_version(&self) -> bool {
        self.trial
            .scenario
            .checks
            .contains(&Check::Inspect(Inspection::InstanceVersion))
    }

    pub(super) fn has_history(&self) -> bool {
        !self.history.is_empty()
    }

    /// Whether the trial needs a new process. Hazardous calls repeat their outcome only on the same heap.
    /// The host's chain end sees nothing through the pointers that a layer got in an earlier trial.
    pub(super) fn needs_fresh_process(&self) -> bool {
        let checks = &self.trial.scenario.checks;
        self.has_history()
            || checks.contains(&Check::Call(Calls::Hazardous))
            || self.trial.scenario.chain_end().is_some()
    }
}

impl TrialRun {
    /// The trace of the run's last attempt.
    pub(crate) fn trace(&self) -> &Trace {
        &self.attempts.last().expect("a run has an attempt").trace
    }

    /// Whether the run has the fault. For a hang, any name or pointer of the command counts, since the others are then left out.
    pub(crate) fn shows(&self, names: &Names, fault: &Fault) -> bool {
        let canonical = |fault: &Fault| {
            names[fault.name]
                .command()
                .map(|command| command.canonical_name())
        };
        self.judgement.faults.iter().any(|(other, _)| {
            other == fault
                || fault.observed == Observed::Timeout
                    && (other.rule, other.observed) == (fault.rule, fault.observed)
                    && canonical(other) == canonical(fault)
        })
    }

    pub(crate) fn detail_of(&self, fault: &Fault) -> Option<&Arc<Detail>> {
        self.judgement
            .faults
            .iter()
            .find(|(shown, _)| shown == fault)
            .map(|(_, detail)| detail)
    }

    /// The trial, after all that its process had done before.
    pub(crate) fn with_history(&self) -> Trial {
        let earlier = self
            .earlier
            .iter()
            .map(|scenario| Scenario::clone(scenario));
        Trial {
            history: earlier.collect(),
            ..self.trial.clone()
        }
    }

    pub(crate) fn has_hang(&self) -> bool {
        self.trace()
            .deaths()
            .any(|death| death.observed == Observed::Timeout)
    }

    /// The calls that hung, under all their names and pointers.
    pub(crate) fn hanging_calls(&self, names: &Names) -> Vec<Operation> {
        let hangs = self.trace().deaths().filter(|death| is_hanging_call(death));
        hangs
            .flat_map(|death| operations_to_avoid(names, death))
            .collect()
    }

    /// The run without its answers, which would take too much memory to keep.
    pub(crate) fn condensed(mut self) -> Arc<Self> {
        for Attempt { trace, .. } in &mut self.attempts {
            trace
                .outcomes
                .retain(|(_, outcome)| matches!(outcome, Outcome::Died(_) | Outcome::Undefined(_)));
        }
        (self.judgement.answers, self.judgement.calls) = (Vec::new(), Vec::new());
        Arc::new(self)
    }
}

impl Session {
    pub(super) fn new(stack: &TrialStack, launch: Result<Launch>) -> Self {
        let launch = launch.map_err(|error| Failure::builtin_part_missing(format!("{error:#}")));
        Self {
            stack: stack.clone(),
            launch,
            worker: None,
            earlier: Vec::new(),
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.worker.is_some()
    }

    pub(super) fn run(
        &mut self,
        names: &Names,
        launcher: Launcher,
        job: &Job,
        on_death: &dyn Fn(&Death),
    ) -> Result<Attempt> {
        let earlier = self.earlier.clone();
        let mut request = Request {
            script: job.script.clone(),
            avoid: job.avoid.clone(),
            expected_to_hang: None,
        };
        let (mut avoid_in_history, mut lost) = (job.avoid.clone(), Trace::default());
        let mut trace = loop {
            self.repeat_history(launcher, &job.history, &mut avoid_in_history)?;
            let (step, death) = match self.ask(launcher, &request)? {
                Response::Done { trace, .. } => break trace,
                Response::Died(step, death) => (step, death),
            };
            let cause = earlier_cause(names, &request, (step, &death), |smaller| {
                self.repeat_history(launcher, &job.history, &mut avoid_in_history)?;
                let response = self.ask(launcher, smaller)?;
                self.worker = None;
                Ok(
                    matches!(response, Response::Died(_, death) if death.observed == Observed::Timeout),
                )
            })?;
            let (step, death) = cause.unwrap_or((step, death));
            on_death(&death);
            let group = death.operation.for_every_name();
            request.avoid.extend(operations_to_avoid(names, &death));
            let is_the_end = job.ends_at.as_ref().is_some_and(|(query, name)| {
                (death.operation.query, death.operation.name.as_ref()) == (*query, Some(name))
            });
            lost.outcomes.push((step, Outcome::Died(death)));
            if is_the_end {
                break Trace::default();
            }
            if is_out_of_patience(&lost, &group) && !lost.abandoned.contains(&group) {
                request.avoid.push(group.clone());
                lost.abandoned.push(group);
            }
        };
        trace.outcomes.splice(..0, lost.outcomes);
        trace.abandoned = lost.abandoned;
        if self.is_running() {
            self.earlier.push(Arc::new(job.trial.scenario.clone()));
        }
        Ok(Attempt { earlier, trace })
    }

    fn repeat_history(
        &mut self,
        launcher: Launcher,
        history: &[Script],
        avoid: &mut Vec<Operation>,
    ) -> Result<()> {
        let mut next = 0;
        while let Some(script) = history.get(next) {
            next += 1;
            if let Response::Died(_, death) = self.ask(
                launcher,
                &Request {
                    script: script.clone(),
                    avoid: avoid.clone(),
                    expected_to_hang: None,
                },
            )? {
                avoid.push(death.operation);
                next = 0;
            }
        }
        Ok(())
    }

    fn ask(&mut self, launcher: Launcher, request: &Request) -> Result<Response> {
        let mut worker = match (self.worker.take(), &self.launch) {
            (Some(worker), _) => worker,
            (None, Ok(launch)) => launcher(launch)?,
            (None, Err(failure)) => {
                return Ok(Response::Done {
                    trace: Trace::unloaded(&request.script, failure.clone()),
                    is_used_up: true,
                });
            }
        };
        let response = worker.ask(request)?;
        check(request, &response)?;
        match response {
            Response::Done {
                is_used_up: false, ..
            } => self.worker = Some(worker),
            _ => self.earlier.clear(),
        }
        Ok(response)
    }
}

/// Fails for a response that does not fit its request. If that were judged, a lost step would pass.
fn check(request: &Request, response: &Response) -> Result<()> {
    let steps = request.script.steps.len();
    match response {
        Response::Done { trace, .. } if !trace.fits(&request.script) => {
            Err(our_bug("a worker's reply does not fit its steps"))
        }
        Response::Died(step, death)
            if *step >= steps || request.avoid.contains(&death.operation) =>
        {
            Err(our_bug(format!(
                "a worker died outside any Vulkan call: {death}"
            )))
        }
        _ => Ok(()),
    }
}

fn is_hanging_call(death: &Death) -> bool {
    death.observed == Observed::Timeout
        && matches!(death.operation.action, Action::Call | Action::Help)
}

/// The operations to leave out after a death. A command that hangs is left out under all its names and pointers, since
/// each hang costs a timeout.
pub(super) fn operations_to_avoid(names: &Names, death: &Death) -> Vec<Operation> {
    let name = death
        .operation
        .name
        .as_ref()
        .filter(|_| is_hanging_call(death))
        .and_then(|name| names.id(name));
    let mut operations = vec![death.operation.clone()];
    for alias in name.into_iter().flat_map(|name| names.with_aliases(name)) {
        for action in [Action::Call, Action::Help] {
            operations
                .extend(Query::ALL.map(|query| Operation::new(action, query, &names[alias].text)));
        }
    }
    operations
}

/// Whether so many operations of one kind have died that the rest is not tried. Calls get a higher limit than look-ups,
/// since they seldom share a cause.
fn is_out_of_patience(lost: &Trace, group: &Operation) -> bool {
    let (most_crashes, most_hangs) = match group.action {
        Action::LookUp | Action::Inspect | Action::AskNext => (16, 4),
        Action::Call | Action::Help | Action::Proof => (256, 8),
        _ => return false,
    };
    let deaths: Vec<_> = lost
        .deaths()
        .filter(|death| death.operation.for_every_name() == *group)
        .collect();
    deaths.len() >= most_crashes
        || deaths
            .iter()
            .filter(|death| death.observed == Observed::Timeout)
            .count()
            >= most_hangs
}
