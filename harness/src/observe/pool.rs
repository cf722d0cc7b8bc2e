//! Keeps idle workers for later trials, and decides who may use the machine.

use super::session::{Job, Session};
use crate::stack::Target;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use vkproc_suite::TrialStack;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Process {
    Fresh,
    /// Any process will do. One that has run other trials saves the time of loading.
    Any,
}

pub(super) struct Pool<'a> {
    target: &'a Target,
    jobs: usize,
    idle: Mutex<Vec<Session>>,
    /// Each running trial holds a read lock. A trial that must be alone on the machine takes the write lock.
    machine: RwLock<()>,
    /// Workers get in each other's way on this machine.
    is_serial: AtomicBool,
    /// Each trial with a layer of the user's gets a process of its own.
    isolates_layers: AtomicBool,
}

impl<'a> Pool<'a> {
    pub(super) fn new(target: &'a Target, jobs: usize) -> Self {
        Self {
            target,
            jobs,
            idle: Mutex::default(),
            machine: RwLock::default(),
            is_serial: AtomicBool::new(false),
            isolates_layers: AtomicBool::new(false),
        }
    }

    /// A turn to run a trial. On a serial machine, no other trial runs while it is held.
    pub(super) fn take_turn(&self) -> impl Sized {
        let is_serial = self.is_serial.load(Relaxed);
        (
            is_serial.then(|| self.machine.write()),
            (!is_serial).then(|| self.machine.read()),
        )
    }

    /// Takes the machine: no other worker exists while the guard is held.
    pub(super) fn be_alone(&self) -> impl Sized {
        let alone = self.machine.write();
        self.idle().clear();
        alone
    }

    pub(super) fn make_serial(&self) {
        self.is_serial.store(true, Relaxed);
    }

    pub(super) fn isolate_layers(&self) {
        self.isolates_layers.store(true, Relaxed);
    }

    pub(super) fn isolates(&self, stack: &TrialStack) -> bool {
        self.isolates_layers.load(Relaxed)
            && stack
                .suspects()
                .layers
                .map_or(stack.has_loader(), |choice| !choice.on.is_empty())
    }

    pub(super) fn session(&self, job: &Job, process: Process) -> Session {
        let may_reuse =
            process == Process::Any && !job.needs_fresh_process() && !self.isolates(&job.stack);
        let mut idle = self.idle();
        let position = idle
            .iter()
            .rposition(|session| session.stack == job.stack && may_reuse);
        let found = position.map(|position| idle.remove(position));
        drop(idle);
        found.unwrap_or_else(|| {
            let mut launch = self.target.launch(&job.stack);
            // That check loads each driver a second time, and the survey's first trial makes it for all.
            if let Some(launch) = launch.as_mut().ok().filter(|_| !job.asks_version()) {
                launch.entry.required_drivers.clear();
            }
            Session::new(&job.stack, launch)
        })
    }

    /// Keeps a worker for a later trial. It holds no Vulkan object, but its driver may still hold the GPU.
    pub(super) fn put_back(&self, session: Session) {
        let most = if self.is_serial.load(Relaxed) {
            1
        } else {
            2 * self.jobs + 1
        };
        let mut idle = self.idle();
        idle.extend((session.is_running() && !self.isolates(&session.stack)).then_some(session));
        // Shrinking and blame need the user's stack and each driver alone again, and those are slow to load.
        idle.sort_by_key(|idle_session| {
            !idle_session.stack.is_over_reference()
                && idle_session.stack == idle_session.stack.plain()
        });
        let surplus = idle.len().saturating_sub(most);
        let _ended = Vec::from_iter(idle.drain(..surplus));
        drop(idle);
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Session>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Ends all workers at once, since each takes milliseconds to end.
impl Drop for Pool<'_> {
    fn drop(&mut self) {
        let idle = std::mem::take(&mut *self.idle());
        std::thread::scope(|scope| {
            for session in idle {
                // Where no thread can be started, this one ends it.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || drop(session));
            }
        });
    }
}
