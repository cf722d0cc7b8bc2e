//! Collects what our own drivers and layers see of the loader and of other layers, for the step at hand.

use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock, PoisonError};
use vkproc_suite::Witness;

static SEEN: Mutex<BTreeSet<Witness>> = Mutex::new(BTreeSet::new());
/// Sends a witness to the parent at once, since the process may die before the step ends.
pub(super) static TELL: OnceLock<fn(Witness)> = OnceLock::new();

pub(super) fn note(witness: Witness) {
    let mut seen = SEEN.lock().unwrap_or_else(PoisonError::into_inner);
    if let (true, Some(tell)) = (seen.insert(witness.clone()), TELL.get()) {
        tell(witness);
    }
}

pub(super) fn take() -> BTreeSet<Witness> {
    std::mem::take(&mut SEEN.lock().unwrap_or_else(PoisonError::into_inner))
}
