//! The drivers and layers that a stack turned out to have.

use super::driver::Candidate;
use super::manifest::LayerManifest;
use crate::files;
use crate::text;
use std::path::Path;
use vkproc_registry::Version;
use vkproc_suite::{Drivers, HostedLayer, LayerLibrary, TrialStack};

#[derive(Default)]
pub(crate) struct Components {
    pub drivers: Vec<Driver>,
    /// The user's layers, from the application down.
    pub layers: Vec<Layer>,
}

#[derive(Default)]
pub(crate) struct Driver {
    pub library: String,
    pub manifest: String,
    /// The stack that is this driver alone.
    pub alone: TrialStack,
    /// The name that the driver reports, which it does only with a device.
    pub name: Option<String>,
    /// The numbers of the stack's devices that belong to this driver. Twin drivers both get the devices of either.
    pub devices: Vec<usize>,
    /// The driver loads and works, and has no device.
    pub is_idle: bool,
    /// The driver's manifest makes the loader hide it from an instance that does not ask for such drivers.
    pub is_portability_driver: bool,
}

pub(crate) struct Layer {
    pub name: String,
    pub version: Version,
    pub manifest: Option<LayerManifest>,
    /// The layers that this layer needs beneath it to create a device.
    pub needs: Vec<String>,
}

impl Driver {
    /// The driver of a candidate. `library` is the file that the system found for it.
    pub(crate) fn of(candidate: &Candidate, library: String) -> Self {
        Self {
            alone: TrialStack::driver_alone(
                &candidate
                    .library()
                    .map_or(library.as_str().into(), Path::to_string_lossy),
            ),
            library,
            manifest: candidate.path.display().to_string(),
            is_portability_driver: candidate
                .manifest
                .as_ref()
                .is_ok_and(|manifest| manifest.is_portability_driver()),
            ..Self::default()
        }
    }

    /// Whether a library belongs to this driver although its manifest names another, as NVIDIA's names only
    /// libGLX_nvidia.
    /// Such a library has the vendor's name too, or lies in the driver's package.
    pub(crate) fn has_further_library(&self, other: &Path) -> bool {
        let (library_name, other) = (
            self.library.to_lowercase(),
            other.to_string_lossy().to_lowercase(),
        );
        let (drivers_name, other_name) = (text::file_name(&library_name), text::file_name(&other));
        let vendor = drivers_name
            .split('.')
            .next()
            .and_then(|stem| stem.rsplit_once('_'))
            .map(|(_, vendor)| vendor);
        vendor.is_some_and(|vendor| {
            other_name
                .trim_start_matches("lib")
                .starts_with(&format!("{vendor}-"))
        }) || library_name.contains("driverstore")
            && library_name.strip_suffix(drivers_name) == other.strip_suffix(other_name)
    }
}

impl Components {
    pub(crate) fn layer_names(&self) -> Vec<String> {
        self.layers.iter().map(|layer| layer.name.clone()).collect()
    }

    /// Our host with these layers. `None` if the loader does not tell where one of the user's lies.
    pub(crate) fn in_host(&self, on: &[String], drivers: Drivers) -> Option<TrialStack> {
        let hosted = |layer: &Layer| {
            Some(HostedLayer {
                library: layer.library()?,
                version: layer.version,
                supplies: layer.manifest.as_ref()?.supplies(),
            })
        };
        let layers = self.layers.iter().filter(|layer| on.contains(&layer.name));
        let stack = TrialStack {
            drivers,
            host: Some(layers.map(hosted).collect::<Option<_>>()?),
            ..TrialStack::default()
        };
        Some(stack.with_layers(on, &[]))
    }

    /// The layers that are on in a trial's stack.
    pub(crate) fn layers_of(&self, stack: &TrialStack) -> Vec<String> {
        match &stack.layers {
            Some(choice) => choice.on.clone(),
            None if !stack.has_loader() => Vec::new(),
            None => self.layer_names(),
        }
    }
}

impl Layer {
    /// The layer's name, and then those of the layers that it needs.
    pub(crate) fn with_needs(&self) -> Vec<String> {
        [&self.name]
            .into_iter()
            .chain(&self.needs)
            .cloned()
            .collect()
    }

    /// The layer's library. `None` if the loader does not tell where the layer lies.
    pub(crate) fn library(&self) -> Option<LayerLibrary> {
        let manifest = self.manifest.as_ref()?;
        let path = manifest.library.as_ref()?;
        let path = if path.is_absolute() {
            files::resolved(path)
        } else {
            path.clone()
        };
        Some(LayerLibrary {
            name: self.name.clone(),
            path: path.display().to_string(),
            functions: manifest.functions.clone(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Driver;
    use rstest::rstest;

    #[rstest]
    #[case(
        "/usr/lib/libGLX_nvidia.so.0",
        "/usr/lib/libnvidia-glcore.so.535.1",
        true
    )]
    #[case("/usr/lib/libGLX_nvidia.so.0", "/usr/lib/libc.so.6", false)]
    #[case(
        "/usr/lib/libvulkan_intel.so",
        "/usr/lib/libVkLayer_INTEL_nullhw.so",
        false
    )]
    #[case(
        r"C:\Windows\System32\DriverStore\nv_1\nvoglv64.dll",
        r"C:\WINDOWS\System32\DriverStore\nv_1\nvgpucomp64.dll",
        true
    )]
    #[case(
        r"C:\Windows\System32\DriverStore\nv_1\nvoglv64.dll",
        r"C:\Windows\System32\ntdll.dll",
        false
    )]
    fn a_driver_has_further_libraries(
        #[case] library: &str,
        #[case] other: &str,
        #[case] wanted: bool,
    ) {
        let driver = Driver {
            library: library.into(),
            ..Driver::default()
        };
        assert_eq!(driver.has_further_library(other.as_ref()), wanted);
    }
}
