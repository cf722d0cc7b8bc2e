//! What is already known: files of deviations, and the matcher.
//!
//! This crate is a part of `vkproc` and has no interface of its own for other programs.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod deviation;
mod file;
mod matcher;
mod pruning;
mod spelling;
mod wording;

pub use deviation::{Component, Deviation, When};
pub use file::{append, builtin, parse};
pub use matcher::{StackIdentity, is_short_for};
pub use pruning::{Removal, prune};
pub use spelling::suggestion;
pub use wording::in_plain_words;
