//! Collects what our own drivers and layers see of the loader and of other layers, for the step at hand.

use std::sync::{Mutex, PoisonError};
use vkproc_suite::Witness;

static SEEN: Mutex<Vec<Witness>> = Mutex::new(Vec::new());

pub(super) fn note(witness: Witness) {
    let mut seen = SEEN.lock().unwrap_or_else(PoisonError::into_inner);
    if !seen.contains(&witness) {
        seen.push(witness);
    }
}

pub(super) fn take() -> Vec<Witness> {
    std::mem::take(&mut SEEN.lock().unwrap_or_else(PoisonError::into_inner))
}
