//! Results as text for people, and as reports for tools.

mod annotation;
pub(crate) mod changes;
mod command_grid;
mod conclusion;
pub(crate) mod entries;
pub(crate) mod explain;
pub(crate) mod explanation;
mod headline;
mod html;
mod job_summary;
pub(crate) mod junit;
pub(crate) mod layout;
pub(crate) mod markdown;
pub(crate) mod matrix;
mod overview;
pub(crate) mod reports;
pub(crate) mod repro;
pub(crate) mod stack;
pub(crate) mod terminal;
