//! Spreads jobs over workers, and hands the observations back in a fixed order.

use super::quarantine::Quarantine;
use super::session::{Attempt, Session};
use crate::protocol::{Job, Observation};
use anyhow::Result;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{sync::mpsc, thread};

pub(super) struct Pool {
    pub sessions: Vec<Session>,
    pub quarantine: Quarantine,
}

impl Pool {
    /// The jobs of a batch share one worker and one instance. The outcome is what one worker would
    /// give alone: when the quarantine grows, the work that ran ahead is dropped and done again.
    pub(super) fn observe(
        &mut self,
        mut batches: Vec<Vec<usize>>,
        job: impl Fn(usize) -> Job + Sync,
        mut take: impl FnMut(usize, &Job, Attempt<Observation>),
    ) -> Result<()> {
        while !batches.is_empty() {
            let (avoid, next) = (self.quarantine.steps().to_vec(), AtomicUsize::new(0));
            let mut taken = 0;
            thread::scope(|scope| -> Result<()> {
                // Dropping the receiver stops the threads after the job that they are on.
                let (sender, receiver) = mpsc::channel();
                for session in &mut self.sessions {
                    let (sender, next, avoid, job, batches) =
                        (sender.clone(), &next, &avoid, &job, &batches);
                    scope.spawn(move || {
                        while let Some(batch) = batches.get(next.fetch_add(1, Relaxed)) {
                            for (position, &index) in batch.iter().enumerate() {
                                let job = Job {
                                    reuses_instance: position > 0,
                                    keeps_instance: position + 1 < batch.len(),
                                    ..job(index)
                                };
                                let attempt = session.observe(&job, avoid);
                                if sender.send((index, (job, attempt))).is_err() {
                                    return;
                                }
                            }
                        }
                    });
                }
                drop(sender);
                let mut waiting = BTreeMap::new();
                for &index in batches.iter().flatten() {
                    while !waiting.contains_key(&index) {
                        waiting.extend([receiver.recv()?]);
                    }
                    let (job, attempt) = waiting.remove(&index).expect("it has just arrived");
                    let attempt = attempt?;
                    let has_grown = self.quarantine.learn(&attempt);
                    take(index, &job, attempt);
                    taken += 1;
                    if has_grown {
                        break;
                    }
                }
                Ok(())
            })?;
            batches.retain_mut(|batch| {
                taken -= batch.drain(..taken.min(batch.len())).count();
                !batch.is_empty()
            });
        }
        Ok(())
    }
}

/// A process takes milliseconds to end, so all end at once.
impl Drop for Pool {
    fn drop(&mut self) {
        thread::scope(|scope| {
            for session in &mut self.sessions {
                scope.spawn(|| session.retire());
            }
        });
    }
}
