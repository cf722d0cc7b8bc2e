//! How to start a worker.

use serde::{Deserialize, Serialize};
use std::{ffi::OsString, sync::Arc, time::Duration};
use vkproc_suite::Extensions;

/// The newest version of the loader and driver interface.
pub(crate) const NEWEST_INTERFACE: u32 = 7;
/// A sound layer that passes everything on. Its code is in our own program.
pub(crate) const CONTROL_LAYER: &str = "VK_LAYER_VKPROC_control";

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Entry {
    Loader {
        /// The first that loads is used.
        candidates: Vec<OsString>,
        /// Drivers that must be able to load.
        drivers: Vec<OsString>,
    },
    /// With the version of the interface that it is offered.
    Driver(OsString, u32),
    /// For a linked job, a loader is put in the global scope first. Nothing is asked of it.
    DriverBesideLoader {
        driver: OsString,
        interface: u32,
        loaders: Vec<OsString>,
    },
}

/// The extensions that the control layer brings, in place of the layers that it stands in for.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Supplies {
    pub instance: Extensions,
    pub device: Extensions,
}

/// `None` removes the variable. Of two with one name, the later counts.
pub(super) type Variables = Vec<(String, Option<OsString>)>;

#[derive(Clone)]
pub(crate) struct Launch {
    pub entry: Entry,
    pub layers: Vec<String>,
    pub supplies: Supplies,
    pub environment: Variables,
    pub names: Arc<[String]>,
    /// For each step.
    pub timeout: Duration,
    pub show_output: bool,
}
