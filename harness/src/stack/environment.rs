//! The variables and files that select a stack for any program.

use super::driver::{self, Candidate};
use super::{launch::Launch, layers, loader_settings, working_folder::from_any_folder};
use crate::text;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// The prefixes of the variables that are known to steer a stack. No others are recorded, since results get attached to
/// tickets.
const PREFIXES: [&str; 29] = [
    "INTEL_STUB_GPU_PLATFORM",
    "VK_LOADER_",
    "VK_LAYER_",
    "VK_ADD_",
    "VK_KHRONOS_",
    "VK_IMPLICIT_LAYER_PATH",
    "VK_INSTANCE_LAYERS",
    "VK_DRIVER_FILES",
    "VK_ICD_FILENAMES",
    "LD_LIBRARY_PATH",
    "LD_PRELOAD",
    "DYLD_",
    "XDG_CONFIG_",
    "XDG_DATA_",
    "MESA_",
    "RADV_",
    "NVK_",
    "ANV_",
    "TU_DEBUG",
    "LP_",
    "VN_",
    "VTEST_",
    "GFXRECON_",
    "AMDGPU_GPU_ID",
    "NOUVEAU_CHIPSET",
    "FD_GPU_ID",
    "DRI_PRIME",
    "__NV_",
    "__VK_",
];

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Environment {
    pub variables: BTreeMap<String, String>,
    /// The manifests that we wrote for bare libraries, by the file names that the variables use.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, String>,
    /// The variables of a desktop session that were not set. A runner often lacks them, while the reader of its report
    /// has them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unset: Vec<String>,
}

/// The variables that drivers read to find the window system and to make shared memory.
const OF_SESSION: [&str; 3] = ["XDG_RUNTIME_DIR", "DISPLAY", "WAYLAND_DISPLAY"];

impl Environment {
    /// The environment of a launch. `libraries` are those that its workers loaded.
    pub(super) fn of(launch: &Launch, drivers: &[Candidate], libraries: &[PathBuf]) -> Self {
        let switches: Vec<_> = layers::implicit_layers()
            .into_iter()
            .flat_map(|layer| {
                layer
                    .enable_environment
                    .into_keys()
                    .chain(layer.disable_environment.into_keys())
            })
            .collect();
        let home = std::env::var_os("HOME").filter(|home| home.len() > 1);
        let is_home_used = home.is_some_and(|home| {
            libraries
                .iter()
                .cloned()
                .chain(loader_settings::find())
                .any(|path| path.starts_with(&home))
        });
        let steers = |name: &String| {
            PREFIXES.iter().any(|prefix| name.starts_with(prefix))
                || switches.contains(name)
                || name == "HOME" && is_home_used
        };
        let inherited = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok().filter(steers)?, Some(value)))
        });
        let unset = OF_SESSION
            .into_iter()
            .filter(|name| cfg!(unix) && std::env::var_os(name).is_none());
        let mut recorded = Self {
            unset: unset.map(Into::into).collect(),
            ..Self::default()
        };
        for (name, value) in inherited.chain(launch.environment.iter().cloned()) {
            match value.filter(|_| name != "VK_LOADER_DEBUG") {
                Some(value) => recorded.variables.insert(
                    name.clone(),
                    text::one_line(&from_any_folder(&name, &value).to_string_lossy()),
                ),
                None => recorded.variables.remove(&name),
            };
        }
        for (number, driver) in drivers.iter().enumerate() {
            if let Some(text) = &driver.written {
                let name = format!("./driver-{number}.json");
                for list in driver::LISTS {
                    recorded.variables.entry(list.into()).and_modify(|value| {
                        *value = value.replace(&*driver.path.to_string_lossy(), &name)
                    });
                }
                recorded.files.insert(name, text.clone());
            }
        }
        // Our temporary files are gone when the run ends. A reproducer brings its own driver in their place.
        recorded.variables.retain(|_, list| {
            let all = Vec::from_iter(std::env::split_paths(list));
            let kept = Vec::from_iter(
                all.iter()
                    .filter(|path| !path.starts_with(&launch.scratch_folder)),
            );
            if kept.len() < all.len() {
                *list = std::env::join_paths(&kept)
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into();
            }
            !kept.is_empty()
        });
        recorded
    }
}
