//! Spreads jobs over workers, and hands the observations back in the order of the plan.

use super::protocol::{Job, Observation};
use super::{Attempt, Quarantine, Session};
use anyhow::Result;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{sync::mpsc, thread};

/// Gives what one worker would give alone: when the quarantine grows, the work that ran ahead
/// under the old one is dropped and done again.
pub(crate) fn observe_in_order(
    sessions: &mut [Session],
    job_count: usize,
    job: impl Fn(usize) -> Job + Sync,
    mut take: impl FnMut(usize, &Job, Attempt<Observation>),
) -> Result<Quarantine> {
    let mut quarantine = Quarantine::default();
    let mut taken = 0;
    while taken < job_count {
        let avoid = quarantine.steps().to_vec();
        let next = AtomicUsize::new(taken);
        thread::scope(|scope| -> Result<()> {
            // Dropping the receiver stops the threads after the job that they are on.
            let (sender, receiver) = mpsc::channel();
            for session in sessions.iter_mut() {
                let (sender, next, avoid, job) = (sender.clone(), &next, &avoid, &job);
                scope.spawn(move || {
                    let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
                    let _ = indices
                        .take_while(|&index| index < job_count)
                        .try_for_each(|index| {
                            let job = job(index);
                            let attempt = session.observe(&job, avoid);
                            sender.send((index, (job, attempt))).map_err(drop)
                        });
                });
            }
            drop(sender);
            let mut waiting = BTreeMap::new();
            for (index, done) in receiver {
                waiting.insert(index, done);
                while let Some((job, attempt)) = waiting.remove(&taken) {
                    let attempt = attempt?;
                    let grew = quarantine.learn(&attempt);
                    take(taken, &job, attempt);
                    taken += 1;
                    if grew {
                        return Ok(());
                    }
                }
            }
            Ok(())
        })?;
    }
    Ok(quarantine)
}
