//! Tries an undefined row in a process of its own. Whatever happens is allowed.

use super::{examiner::Examiner, session::Session};
use crate::protocol::{Action, Reply, Request, Task};
use crate::stack::Launch;
use anyhow::{Result, bail};
use vkproc_suite::{Row, plainest};

/// What the look-up did, in words, or why it was not made.
pub(crate) fn try_undefined(
    examiner: &Examiner,
    launch: &Launch,
    row: Row,
) -> Result<Result<String, String>> {
    let device = examiner
        .tested
        .first()
        .copied()
        .filter(|_| row.is_of_device_table());
    let [Some(configuration), _] = plainest(examiner.basis, device) else {
        return Ok(Err("no configuration is legal".into()));
    };
    let request = Request {
        task: Task::Undefined(row, examiner.bare_job(&configuration)),
        avoid: Vec::new(),
    };
    Ok(match Session::new(launch)?.ask(&request)? {
        Ok(Reply::Undefined(Ok(is_pointer))) => {
            Ok(if is_pointer { "pointer" } else { "null" }.into())
        }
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
    })
}
