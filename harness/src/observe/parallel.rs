//! Spreads independent pieces of work over threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

/// Does the work for each item on several threads, and returns the results in the order of the items.
pub(crate) fn map_in_parallel<T: Sync, R: Send>(
    jobs: usize,
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let share = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        Vec::from_iter(indices.map_while(|index| Some((index, work(items.get(index)?)))))
    };
    let mut done = thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        let others: Vec<_> = (1..jobs.min(items.len()))
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, share).ok())
            .collect();
        let mut done = share();
        done.extend(
            others
                .into_iter()
                .flat_map(|other| other.join().expect("the work does not panic")),
        );
        done
    });
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}

/// Runs two pieces of work, at the same time if `jobs` allows.
pub(crate) fn both<A, B: Send>(
    jobs: usize,
    first: impl FnOnce() -> A,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    thread::scope(|scope| {
        let beside = (jobs > 1)
            .then(|| thread::Builder::new().spawn_scoped(scope, &second).ok())
            .flatten();
        (
            first(),
            beside.map_or_else(&second, |beside| {
                beside.join().expect("the work does not panic")
            }),
        )
    })
}
