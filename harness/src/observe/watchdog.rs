//! Tells from the marker which call on which thread has taken too long.

use std::time::{Duration, Instant};
use vkproc_suite::Operation;
use vkproc_worker::protocol::{Marker, Thread};

pub(super) const POLL: Duration = Duration::from_millis(50);
/// How long a crash handler may take to end its process.
const CRASH_HANDLING: Duration = Duration::from_secs(2);
/// The least that is waited for an operation that has hung before.
const SHORT_WAIT: Duration = Duration::from_secs(1);

pub(super) struct Watchdog<'a> {
    timeout: Duration,
    expected_to_hang: Option<&'a Operation>,
    /// For each thread, how many operations it had made, and since when.
    last_seen: [(u32, Instant); 2],
    other_was_at_work: Instant,
    crashing_since: Option<Instant>,
}

impl<'a> Watchdog<'a> {
    pub(super) fn new(timeout: Duration, expected_to_hang: Option<&'a Operation>) -> Self {
        let now = Instant::now();
        Self {
            timeout,
            expected_to_hang,
            last_seen: [(0, now); 2],
            other_was_at_work: now,
            crashing_since: None,
        }
    }

    /// The thread that has been in one operation for too long, if any.
    pub(super) fn stuck(&mut self, marker: &Marker) -> Option<Thread> {
        if marker.is_crashing() {
            let since = self.crashing_since.get_or_insert_with(Instant::now);
            return (since.elapsed() > self.timeout.min(CRASH_HANDLING)).then(|| marker.ended_by());
        }
        let [main, other] = [Thread::Main, Thread::Other].map(|thread| {
            let (seen, made) = (
                &mut self.last_seen[thread as usize],
                marker.operations_made(thread),
            );
            if seen.0 != made {
                *seen = (made, Instant::now());
            }
            seen.1.elapsed()
        });
        // A look-up may have to wait for each call of the other thread. If both stand still, the first to stop is stuck.
        if marker.is_at_work(Thread::Other) {
            self.other_was_at_work = Instant::now();
            let stopped_first = marker.is_at_work(Thread::Main) && main > other + 2 * POLL;
            return (other > self.timeout).then_some(if stopped_first {
                Thread::Main
            } else {
                Thread::Other
            });
        }
        let is_expected = || {
            self.expected_to_hang.is_some_and(|expected| {
                marker
                    .noted(Thread::Main)
                    .is_some_and(|noted| noted.operation == *expected)
            })
        };
        let waited = main.min(self.other_was_at_work.elapsed());
        (waited > self.timeout || waited > SHORT_WAIT.max(self.timeout / 10) && is_expected())
            .then_some(Thread::Main)
    }
}
