//! Turns a case into a job for a worker, and what came back into the judge's terms.

use super::process::Death;
use super::session::Attempt;
use crate::protocol::{Action, DeviceKey, Job, Observation, SLOTS, Survey};
use crate::results::Stack;
use std::collections::{BTreeSet, HashMap};
use vkproc_registry::Registry;
use vkproc_suite::{
    Basis, Call, Calls, Capabilities, Case, Configuration, InstanceConfiguration, Judge, Names,
    Query, Rule, Situation, restricted,
};

/// Its recipe shows that a command buffer works, before any other command is recorded into one.
const RECORDING_CONTROL: &str = "vkBeginCommandBuffer";

/// How a loader fares with the names that it does not know.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Slots {
    Plenty,
    /// They last for asking one instance for every name once.
    Scarce,
    TooFew,
}

pub(crate) struct Examiner<'a> {
    pub basis: Basis<'a>,
    pub names: &'a Names<'a>,
    pub tested: &'a [usize],
    pub makes_calls: bool,
    pub(super) slots: Slots,
    /// Where an instance lists other device extensions than the survey's did.
    pub(super) listings: HashMap<InstanceConfiguration, Capabilities>,
}

impl<'a> Examiner<'a> {
    pub(crate) fn new(
        stack: &'a Stack,
        registry: &'a Registry,
        names: &'a Names<'a>,
        makes_calls: bool,
        slots: Slots,
    ) -> Self {
        Self {
            basis: stack.basis(registry),
            names,
            tested: &stack.tested_devices,
            makes_calls,
            slots,
            listings: HashMap::new(),
        }
    }

    /// With the device extensions that the configuration's own instance lists.
    pub(crate) fn basis_for(&self, configuration: &Configuration) -> Basis<'_> {
        let listing = configuration
            .instance
            .as_ref()
            .and_then(|instance| self.listings.get(instance));
        Basis {
            capabilities: listing.unwrap_or(self.basis.capabilities),
            ..self.basis
        }
    }

    /// Without the device extensions that the case's own instance does not list.
    pub(crate) fn as_listed(&self, case: Case) -> Case {
        let (basis, configuration) = (self.basis_for(&case.configuration), &case.configuration);
        let neighbour = configuration
            .neighbour
            .iter()
            .filter(|neighbour| neighbour.instance.is_none())
            .flat_map(|neighbour| &neighbour.device);
        let is_listed = configuration.device.iter().chain(neighbour).all(|device| {
            device.extensions.iter().all(|name| {
                basis.capabilities.devices[device.physical_device]
                    .extensions
                    .contains_key(name)
            })
        });
        if is_listed {
            case
        } else {
            case.on(restricted(basis, configuration, &|_| true))
        }
    }

    pub(crate) fn situation<'b>(&'b self, configuration: &'b Configuration) -> Situation<'b> {
        Situation::new(self.basis_for(configuration), configuration).testing_only(self.tested)
    }

    /// One that creates the configuration and asks nothing.
    pub(crate) fn bare_job(&self, configuration: &Configuration) -> Job {
        Job {
            configuration: configuration.clone(),
            devices: DeviceKey::all(&self.basis.capabilities.devices),
            ..Job::default()
        }
    }

    /// `only` is sorted.
    pub(crate) fn job(&self, case: &Case, only: Option<&[usize]>) -> Job {
        let mut job = self.bare_job(&case.configuration);
        job.name_count = if case.near_misses {
            self.names.all().len()
        } else {
            self.names.command_count()
        };
        job.only = only.map(|only| {
            only.iter()
                .copied()
                .take_while(|&name| name < job.name_count)
                .collect()
        });
        job.is_linked = case.is_linked;
        job.queries = case.queries().to_vec();
        job.asks_instance_once = self.slots > Slots::Plenty;
        job.spares_slots =
            self.slots == Slots::TooFew && only.is_none_or(|only| only.len() > SLOTS);
        // The same instance is asked without a device too, where making it again costs little.
        if job.spares_slots && case.configuration.device.is_some() {
            job.queries.retain(|&query| query != Query::Instance);
        }
        if self.makes_calls && case.calls != Calls::None {
            job.calls = self
                .situation(&case.configuration)
                .calls(self.names, case.calls);
        }
        job.is_hazardous = case.calls == Calls::Hazardous;
        if let Some(only) = only {
            let is_chosen = |call: &Call| only.binary_search(&call.name).is_ok();
            let chosen = job.calls.calls.iter().filter(|call| is_chosen(call));
            let records = |call: &Call| {
                call.statement()
                    .name()
                    .starts_with("vkCmd")
                    .then_some(RECORDING_CONTROL)
            };
            let controls: BTreeSet<_> = chosen
                .flat_map(|call| call.proofs().chain(records(call)))
                .collect();
            job.calls
                .calls
                .retain(|call| is_chosen(call) || controls.contains(call.statement().name()));
        }
        job
    }

    pub(crate) fn judge(
        &self,
        judge: &mut Judge,
        case: usize,
        job: &Job,
        attempt: &Attempt<Observation>,
    ) {
        let listing = attempt
            .outcome
            .listed
            .as_ref()
            .map(|listed| self.basis.capabilities.listing(listed));
        let situation = match &listing {
            Some(capabilities) => Situation::new(
                Basis {
                    capabilities,
                    ..self.basis
                },
                &job.configuration,
            )
            .testing_only(self.tested),
            None => self.situation(&job.configuration),
        };
        for query in Query::ALL {
            judge.answers(
                case,
                &situation,
                query,
                &attempt.outcome.answers[query as usize],
            );
        }
        judge.calls(case, &situation, &job.calls.calls, &attempt.outcome.calls);
        let (of_proofs, others): (Vec<_>, Vec<_>) = attempt
            .deaths
            .iter()
            .partition(|death| death.step.action == Action::Proof);
        others
            .into_iter()
            .for_each(|death| self.judge_death(judge, case, &situation, death));
        for death in of_proofs {
            if !self.has_other_cause(judge, job, death) {
                self.judge_death(judge, case, &situation, death);
            }
        }
    }

    /// Whether a death in using a call's output is the user's own, or follows from an output that is known to be wrong.
    fn has_other_cause(&self, judge: &Judge, job: &Job, death: &Death) -> bool {
        let subject = death
            .step
            .name
            .as_ref()
            .and_then(|name| self.names.position(name));
        let provers = job
            .calls
            .calls
            .iter()
            .filter(|call| Some(call.name) == subject)
            .flat_map(Call::proofs);
        let mut of_provers = provers
            .filter_map(|name| self.names.position(name))
            .flat_map(|name| judge.faults_of(name));
        of_provers.any(|fault| fault.query == Query::Instance && fault.observed.is_death())
            || subject
                .into_iter()
                .flat_map(|name| judge.faults_of(name))
                .any(|fault| {
                    fault.query == death.step.query && fault.rule == Rule::WrongImplementation
                })
    }

    /// Judges the deaths of a survey, and returns the configuration that it was in.
    pub(crate) fn judge_survey(
        &self,
        judge: &mut Judge,
        case: usize,
        survey: &Attempt<Survey>,
    ) -> Configuration {
        let configuration = Configuration {
            instance: survey.outcome.instance.clone(),
            ..Configuration::default()
        };
        let situation = self.situation(&configuration);
        survey
            .deaths
            .iter()
            .for_each(|death| self.judge_death(judge, case, &situation, death));
        configuration
    }

    fn judge_death(&self, judge: &mut Judge, case: usize, situation: &Situation, death: &Death) {
        let rule = match death.step.action {
            Action::LookUp | Action::Race | Action::Inspect => Rule::LookUpDied,
            Action::Call | Action::Help | Action::Proof => Rule::CallDied,
            Action::SetUp | Action::Load => Rule::SetUpDied,
        };
        let mut detail = death.to_detail();
        let circumstance = match death.step.action {
            Action::Race => "while another thread created and destroyed a device, ",
            Action::Proof => "when what it gave was used through the instance's pointers, ",
            _ => "",
        };
        detail.text = detail.text.map(|text| format!("{circumstance}{text}"));
        // A registry that lacks a command of set-up leaves only the refusal to report.
        if let Some(name) = death
            .step
            .name
            .as_ref()
            .and_then(|name| self.names.position(name))
        {
            judge.misbehaved(
                case,
                situation,
                (name, death.step.query),
                rule,
                death.observed,
                detail,
            );
        }
    }

    pub(crate) fn has_two_drivers(&self, configuration: &Configuration) -> bool {
        configuration
            .physical_devices()
            .is_some_and(|(one, other)| {
                let [one, other] =
                    [one, other].map(|index| &self.basis.capabilities.devices[index]);
                (&one.driver_name, one.driver_version, &one.driver_path)
                    != (&other.driver_name, other.driver_version, &other.driver_path)
            })
    }
}
