//! Tells a device that has left the machine from one that the stack has lost.

use super::identification::Surveyed;
use super::survey::survey;
use crate::observe::{Executor, Job, Process};
use anyhow::{Result, bail};
use vkproc_suite::Fault;

/// How often the stack is surveyed again. One that loses its device only now and then shows it in one of these surveys.
const SURVEYS: usize = 3;

/// If set-up has failed, the stack is surveyed again. It is an error if a device of the first survey is gone.
pub(crate) fn require_same_devices<'a>(
    executor: &Executor,
    surveyed: &Surveyed,
    mut faults: impl Iterator<Item = &'a Fault>,
) -> Result<()> {
    let before = &surveyed.survey.capabilities().devices;
    if before.is_empty()
        || !faults.any(|fault| fault.rule.is_about_set_up() && !fault.observed.is_death())
    {
        return Ok(());
    }
    let mut left = 0;
    for _ in 0..SURVEYS {
        let now = survey(
            executor.names,
            executor.users_stack(),
            executor.settings.spec,
            |trial| executor.run(&Job::new(executor.names, trial), Process::Fresh),
        )?;
        left = now.capabilities().devices.len();
        if left >= before.len() || now.is_broken() {
            return Ok(());
        }
    }
    bail!(
        "a device went away during the run: the stack listed {} at first, and lists {left} now; check that the GPU is plugged in and has not been reset, and run again",
        before.len()
    )
}
