//! Our own sound layers. All pass everything on; `BuiltinLayer` says what else each does.

mod chain;
mod checking;
mod control;
mod enabling;
mod entry_points;
mod handle_places;
mod recording;
mod requests;
mod top;
mod wrapping;

pub(super) use control::configure;
pub(super) use entry_points::{negotiated, negotiation_of};
pub(super) use top::{BelowTop, below_top};
