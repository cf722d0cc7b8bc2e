//! What is already known: files of deviations, and the matcher.
//!
//! This crate is a part of `vkproc` and has no interface of its own for other programs.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod deviation;
mod file;
mod matcher;
mod spelling;

pub use deviation::{Component, Deviation, When};
pub use file::{append, builtin, parse};
pub use matcher::StackIdentity;
pub use spelling::suggestion;
