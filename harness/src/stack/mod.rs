//! What to load, and what was loaded.

mod driver;
mod environment;
mod launch;
mod layers;
mod loader_log;
mod loader_settings;
mod manifest;
mod parts;
mod scratch;
mod target;

pub(crate) use driver::{Candidate, Naming};
pub(crate) use environment::Environment;
pub(crate) use launch::{CONTROL_LAYER, Entry, Launch, NEWEST_INTERFACE, Supplies};
pub(crate) use loader_log::LoaderLog;
pub(crate) use manifest::LayerManifest;
pub(crate) use parts::{Driver, Layer, Parts};
pub(crate) use target::{Target, inputs};
