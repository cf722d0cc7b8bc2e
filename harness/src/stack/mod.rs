//! What to load, and what was loaded.

mod components;
mod driver;
mod environment;
mod launch;
mod layers;
mod loader_log;
mod loader_settings;
mod manifest;
pub(crate) mod poison;
mod reference;
pub(crate) mod sanitizer;
mod scratch;
mod shim;
mod target;
mod working_folder;

pub(crate) use driver::{Candidate, FILTERS, Naming};
pub(crate) use environment::Environment;
pub(crate) use launch::Launch;
pub(crate) use loader_log::LoaderLog;
pub(crate) use manifest::LayerManifest;

pub(crate) use components::{Components, Driver, Layer};
pub(crate) use target::{Target, inputs};
