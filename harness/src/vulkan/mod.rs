//! The inside of a worker, and the only code that is `unsafe`. It records answers and knows no rule.
#![allow(unsafe_code)]

mod calls;
mod code_map;
mod enumerate;
mod library;
mod objects;
mod observe;
pub(crate) mod platform;
mod prepared;
mod probe;
mod serve;
mod survey;
mod survey_device;

pub(crate) use serve::serve;
