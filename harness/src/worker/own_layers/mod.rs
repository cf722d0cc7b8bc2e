//! Our own sound layers. All pass everything on; `OwnLayer` says what else each does.

mod chain;
mod entry_points;
mod probing;

pub(super) use entry_points::{negotiated, negotiation_of, supply};
