//! The drivers and layers that a stack turned out to have.

use super::manifest::LayerManifest;
use vkproc_registry::Version;

#[derive(Default)]
pub(crate) struct Parts {
    pub drivers: Vec<Driver>,
    /// From the application down.
    pub layers: Vec<Layer>,
}

pub(crate) struct Driver {
    pub library: String,
    /// Its own name for itself, which it gives only with a device.
    pub name: Option<String>,
    /// The stack's devices that are its own, by number. Those of twin drivers count for both.
    pub devices: Vec<usize>,
    /// It loads and works, and has no device.
    pub is_idle: bool,
}

pub(crate) struct Layer {
    pub name: String,
    pub version: Version,
    pub manifest: Option<LayerManifest>,
}

impl Parts {
    pub(crate) fn layer_names(&self) -> Vec<String> {
        self.layers.iter().map(|layer| layer.name.clone()).collect()
    }
}
