//! What the parent needs of a worker. A process is one, and the tests script another.

use crate::stack::Launch;
use anyhow::{Result, anyhow};
use std::fmt::Display;
use vkproc_suite::{Death, Trace};
use vkproc_worker::protocol::Request;

pub(crate) enum Response {
    Done {
        trace: Trace,
        is_used_up: bool,
    },
    /// The worker died in the step with this index.
    Died(usize, Death),
}

pub(crate) trait Worker: Send {
    /// Sends a request and waits for the response. An error is ours or the machine's, and ends the run.
    fn ask(&mut self, request: &Request) -> Result<Response>;

    /// Ends the worker, and gives all that the stack printed.
    fn finish(&mut self) -> String;
}

pub(crate) type Launcher<'a> = &'a (dyn Fn(&Launch) -> Result<Box<dyn Worker>> + Sync);

pub(crate) fn our_bug(what: impl Display) -> anyhow::Error {
    anyhow!("this is a bug in vkproc, and says nothing about the stack; please report it: {what}")
}
