//! How the end of the chain behaves in the current step, and the notes of what it sees.

use crate::witness;
use std::sync::{Mutex, PoisonError};
use vkproc_suite::{Breach, ChainEnd, Witness};

static CHAIN_END: Mutex<Option<ChainEnd>> = Mutex::new(None);

pub(crate) fn set_chain_end(behaviour: ChainEnd) {
    *CHAIN_END.lock().unwrap_or_else(PoisonError::into_inner) = Some(behaviour);
}

/// How the chain end behaves now. `None` outside the tests of a layer's duties.
pub(super) fn chain_end() -> Option<ChainEnd> {
    *CHAIN_END.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn note_breach(command: &str, breach: Breach) {
    if chain_end().is_some() {
        witness::note(Witness::Breach {
            command: command.into(),
            breach,
        });
    }
}
