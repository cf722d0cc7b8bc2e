//! Gets a task done although workers die: each retry leaves out the step that killed the last.

use super::process::{Death, Launch, Worker};
use super::protocol::{Job, Observation, Refusal, Reply, Request, Survey, Task};
use super::step::{Action, Step};
use anyhow::{Result, bail};
use vkproc_registry::Version;
use vkproc_suite::{Observed, Row};

/// After this many crashes, or two hangs, the rest of a query is left out of a configuration.
const PATIENCE: usize = 16;

pub(crate) struct Attempt<T> {
    pub outcome: T,
    pub deaths: Vec<Death>,
    /// Whole queries, or their calls, that were given up on.
    pub abandoned: Vec<Step>,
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
            worker: Some(Worker::start(launch)?),
        })
    }

    pub(crate) fn survey(&mut self, newest: Version) -> Result<Attempt<Survey>> {
        let Attempt {
            outcome: Reply::Survey(outcome),
            deaths,
            abandoned,
        } = self.persist(Task::Survey { newest }, &[])?
        else {
            bail!("a worker answered out of turn");
        };
        if !deaths.is_empty() {
            self.retire();
        }
        Ok(Attempt {
            outcome,
            deaths,
            abandoned,
        })
    }

    pub(crate) fn observe(&mut self, job: &Job, avoid: &[Step]) -> Result<Attempt<Observation>> {
        let Attempt {
            outcome: Reply::Observation(outcome),
            deaths,
            abandoned,
        } = self.persist(Task::Observe(job.clone()), avoid)?
        else {
            bail!("a worker answered out of turn");
        };
        if outcome.leaked {
            self.retire();
        }
        Ok(Attempt {
            outcome,
            deaths,
            abandoned,
        })
    }

    /// What the undefined look-up did, in words, or why it was not made. It uses up the worker.
    pub(crate) fn try_undefined(mut self, row: Row, job: Job) -> Result<Result<String, String>> {
        Ok(
            match self.ask(&Request {
                task: Task::Undefined(row, job),
                avoid: Vec::new(),
            })? {
                Ok(Reply::Undefined(Ok(true))) => Ok("pointer".into()),
                Ok(Reply::Undefined(Ok(false))) => Ok("null".into()),
                Ok(Reply::Undefined(Err(refusal))) => Err(refusal.to_string()),
                Ok(_) => bail!("a worker answered out of turn"),
                Err(death) if death.step.action == Action::SetUp => {
                    Err(format!("set-up died: {}", death.detail))
                }
                Err(death) => Ok(format!(
                    "{} ({})",
                    death.observed,
                    death.detail.split(';').next().unwrap_or_default()
                )),
            },
        )
    }

    /// The next task gets a fresh process.
    pub(crate) fn retire(&mut self) {
        self.worker = None;
    }

    fn ask(&mut self, request: &Request) -> Result<Result<Reply, Death>> {
        let mut worker = self
            .worker
            .take()
            .map_or_else(|| Worker::start(&self.launch), Ok)?;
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

    fn persist(&mut self, task: Task, avoid: &[Step]) -> Result<Attempt<Reply>> {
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
