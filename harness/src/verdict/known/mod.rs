//! The expectations of a run: which faults they cover, and which of them no longer happen.

mod entries;
mod matching;
mod near_misses;
mod stale;

pub(crate) use entries::Known;
pub(crate) use matching::Matches;
