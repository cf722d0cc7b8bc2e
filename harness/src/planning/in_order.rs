//! Spreads batches of trials over the workers, and hands their runs back in the order of the plan.

use crate::observe::{Executor, Job, TrialRun};
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use vkproc_suite::Trial;

/// A run with the position of its trial among all trials.
type Numbered = (usize, Result<TrialRun>);

/// The batches that are still to be started.
struct Queue<'a> {
    /// Each batch with the position of its first trial.
    batches: Vec<(usize, &'a [Trial])>,
    next: AtomicUsize,
    /// The position at which the queue ends. No trial from there on is started.
    end: AtomicUsize,
}

impl<'a> Queue<'a> {
    fn new(batches: &'a [Vec<Trial>]) -> Self {
        let mut end = 0;
        let numbered = batches.iter().map(|batch| {
            end += batch.len();
            (end - batch.len(), &batch[..])
        });
        Self {
            batches: numbered.collect(),
            next: AtomicUsize::new(0),
            end: AtomicUsize::new(end),
        }
    }

    fn work_off(
        &self,
        executor: &Executor,
        job: &impl Fn(&Trial) -> Job,
        sender: Sender<Numbered>,
    ) {
        while let Some(&(start, batch)) = self.batches.get(self.next.fetch_add(1, Relaxed))
            && start < self.end.load(Relaxed)
        {
            let mut position = start;
            let ran = executor.run_batch(batch.iter().map(job), |run| {
                // Later trials would wait for the same hang.
                if run.has_hang() {
                    self.end.fetch_min(position + 1, Relaxed);
                }
                let _ = sender.send((position, Ok(run)));
                position += 1;
                position == start + batch.len() || position < self.end.load(Relaxed)
            });
            if let Err(error) = ran {
                let _ = sender.send((position, Err(error)));
                return;
            }
        }
    }
}

/// Runs the batches, and passes each run to `take` in the order of the plan, until that returns false.
pub(super) fn run_in_order(
    executor: &Executor,
    batches: &[Vec<Trial>],
    job: impl Fn(&Trial) -> Job + Sync,
    take: impl FnMut(TrialRun) -> bool,
) -> Result<()> {
    let queue = Queue::new(batches);
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        let start = |sender| {
            std::thread::Builder::new()
                .spawn_scoped(scope, || queue.work_off(executor, &job, sender))
        };
        let senders = std::iter::repeat_n(sender, executor.settings.jobs().min(batches.len()));
        // One thread is enough, so only the failure of all is an error.
        senders
            .map(start)
            .reduce(Result::or)
            .transpose()
            .context("cannot start a thread")?;
        let taken = take_in_order(&receiver, take);
        queue.end.store(0, Relaxed);
        // An error of ours counts even in work that is dropped.
        taken.and_then(|()| receiver.iter().try_for_each(|(_, run)| run.map(drop)))
    })
}

fn take_in_order(
    receiver: &Receiver<Numbered>,
    mut take: impl FnMut(TrialRun) -> bool,
) -> Result<()> {
    let (mut waiting, mut next) = (BTreeMap::new(), 0);
    for (position, run) in receiver {
        waiting.insert(position, run?);
        while let Some(run) = waiting.remove(&next) {
            next += 1;
            if !take(run) {
                return Ok(());
            }
        }
    }
    Ok(())
}
