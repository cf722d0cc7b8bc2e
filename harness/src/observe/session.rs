//! Gets a task done although workers die: each retry leaves out the step that killed the last.

use super::process::{Death, Worker};
use crate::protocol::{Action, Job, Observation, Refusal, Reply, Request, Step, Survey, Task};
use crate::stack::{Launch, LoaderLog};
use anyhow::{Result, bail};
use vkproc_registry::Version;
use vkproc_suite::{Feature, Observed, Recipes};

/// After this many crashes, or two hangs, the rest of a query is left out of a configuration.
const PATIENCE: usize = 16;

pub(crate) struct Attempt<T> {
    pub outcome: T,
    pub deaths: Vec<Death>,
    /// Whole queries, or their calls, that were given up on.
    pub abandoned: Vec<Step>,
}

impl Attempt<Reply> {
    pub(super) fn expecting<T>(self, kind: impl FnOnce(Reply) -> Option<T>) -> Result<Attempt<T>> {
        match kind(self.outcome) {
            Some(outcome) => Ok(Attempt {
                outcome,
                deaths: self.deaths,
                abandoned: self.abandoned,
            }),
            None => bail!("a worker answered out of turn"),
        }
    }
}

impl Attempt<Survey> {
    /// Whether the stack died or lacked a pointer. That is a finding, where a refusal is not.
    pub(crate) fn shows_fault(&self) -> bool {
        !self.deaths.is_empty() || matches!(self.outcome.refusal, Some(Refusal::NoPointer(_)))
    }
}

pub(crate) struct Session {
    launch: Launch,
    worker: Option<Worker>,
}

impl Session {
    /// Starts the worker at once, so that it loads while the parent does something else.
    pub(crate) fn new(launch: &Launch) -> Result<Self> {
        Ok(Self {
            launch: launch.clone(),
            worker: Some(Worker::start(launch, false)?),
        })
    }

    pub(crate) fn survey(&mut self, newest: Version) -> Result<Attempt<Survey>> {
        let features = Feature::OF_RULES
            .into_iter()
            .filter(|feature| *feature != Feature::Maintenance5)
            .chain(Recipes::builtin().features());
        let task = Task::Survey {
            newest,
            features: std::collections::BTreeSet::from_iter(features)
                .into_iter()
                .collect(),
        };
        let attempt = self.persist(task, &[])?.expecting(|reply| match reply {
            Reply::Survey(survey) => Some(survey),
            _ => None,
        })?;
        if !attempt.deaths.is_empty() {
            self.retire();
        }
        Ok(attempt)
    }

    pub(crate) fn observe(&mut self, job: &Job, avoid: &[Step]) -> Result<Attempt<Observation>> {
        let attempt = self
            .persist(Task::Observe(job.clone()), avoid)?
            .expecting(|reply| match reply {
                Reply::Observation(observation) => Some(observation),
                _ => None,
            })?;
        if attempt.outcome.leaked {
            self.retire();
        }
        Ok(attempt)
    }

    /// What the loader says of one survey, however that ends.
    pub(super) fn loader_log(launch: &Launch, newest: Version) -> Result<LoaderLog> {
        let mut launch = Launch {
            show_output: false,
            ..launch.clone()
        };
        launch
            .environment
            .push(("VK_LOADER_DEBUG".into(), Some("all".into())));
        let mut worker = Worker::start(&launch, false)?;
        let _ = worker.ask(&Request {
            task: Task::Survey {
                newest,
                features: Vec::new(),
            },
            avoid: Vec::new(),
        });
        Ok(LoaderLog(worker.finish(usize::MAX)))
    }

    /// The next task gets a fresh process.
    pub(crate) fn retire(&mut self) {
        self.worker = None;
    }

    /// One try.
    pub(super) fn ask(&mut self, request: &Request) -> Result<Result<Reply, Death>> {
        // A library cannot leave the global scope again.
        let is_linked = matches!(&request.task, Task::Observe(job) | Task::InspectLayer(job, _) if job.is_linked);
        let fitting = self
            .worker
            .take()
            .filter(|worker| worker.is_linked == is_linked);
        let mut worker = fitting.map_or_else(|| Worker::start(&self.launch, is_linked), Ok)?;
        match worker.ask(request)? {
            Ok(Reply::Unable(why)) => bail!(why),
            Err(death) if death.step.action == Action::Load => {
                bail!("the Vulkan library could not be loaded: {}", death.detail)
            }
            Err(death) => Ok(Err(death)),
            Ok(reply) => {
                self.worker = Some(worker);
                Ok(Ok(reply))
            }
        }
    }

    pub(super) fn persist(&mut self, task: Task, avoid: &[Step]) -> Result<Attempt<Reply>> {
        let mut request = Request {
            task,
            avoid: avoid.to_vec(),
        };
        let (mut deaths, mut abandoned) = (Vec::<Death>::new(), Vec::new());
        loop {
            let death = match self.ask(&request)? {
                Ok(outcome) => {
                    return Ok(Attempt {
                        outcome,
                        deaths,
                        abandoned,
                    });
                }
                Err(death) => death,
            };
            if request.avoid.contains(&death.step) {
                bail!(
                    "workers keep dying outside any Vulkan call: {}",
                    death.detail
                );
            }
            let group = death.step.for_every_name();
            request.avoid.push(death.step.clone());
            deaths.push(death);
            let cost = |death: &Death| {
                if death.observed == Observed::Timeout {
                    PATIENCE / 2
                } else {
                    1
                }
            };
            let spent: usize = deaths
                .iter()
                .filter(|death| death.step.for_every_name() == group)
                .map(cost)
                .sum();
            if spent >= PATIENCE && group.action != Action::SetUp && !abandoned.contains(&group) {
                request.avoid.push(group.clone());
                abandoned.push(group);
            }
        }
    }
}
