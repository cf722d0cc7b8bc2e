//! Reads the manifests of drivers and layers as the loader does.

use crate::files::{self, Limit};
use anyhow::{Result, anyhow, ensure};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use vkproc_expectations::in_plain_words;
use vkproc_suite::Supplies;

#[derive(Clone, Default, Deserialize)]
pub(crate) struct DriverManifest {
    /// The library, as an absolute path or as a bare name for the system to search for. The system expands a `$LIB` in
    /// it.
    #[serde(rename = "library_path")]
    pub library: PathBuf,
    #[serde(default)]
    is_portability_driver: Value,
    #[serde(default)]
    library_arch: Value,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LayerManifest {
    pub name: String,
    /// The layer's library. A layer that only groups others has none.
    #[serde(rename = "library_path")]
    pub library: Option<PathBuf>,
    #[serde(default)]
    pub api_version: String,
    /// The other names under which the library exports the interface's functions.
    #[serde(default)]
    pub functions: BTreeMap<String, String>,
    #[serde(default)]
    pub enable_environment: BTreeMap<String, String>,
    #[serde(default)]
    pub disable_environment: BTreeMap<String, String>,
    #[serde(default)]
    instance_extensions: Value,
    #[serde(default)]
    device_extensions: Value,
}

fn read<T: DeserializeOwned>(path: &Path, kind: &str) -> Result<T> {
    serde_json::from_str(&files::read_text(path, Limit::Small)?).map_err(|cause| {
        anyhow!(
            "{}:{}: this is no {kind} manifest: {}",
            path.display(),
            cause.line(),
            in_plain_words(&cause.to_string())
        )
    })
}

/// Fails unless the file's name ends in `.json`. A loader ignores any other, also `.JSON`.
pub(super) fn check_name(path: &Path) -> Result<()> {
    ensure!(
        path.extension()
            .is_some_and(|extension| extension == "json"),
        "{}: the loader reads only manifests whose names end in .json, in lower case; rename the file",
        path.display()
    );
    Ok(())
}

/// A driver's manifest as text that can be saved in any folder.
pub(super) fn movable(path: &Path, library: &Path) -> Result<String> {
    let mut manifest: Value = read(path, "driver")?;
    manifest["ICD"]["library_path"] = library.to_string_lossy().into();
    Ok(manifest.to_string())
}

fn beside(manifest: &Path, library: &Path) -> PathBuf {
    let joined = manifest.with_file_name("").join(library);
    match library.components().count() {
        1 => library.into(),
        _ => std::path::absolute(&joined).unwrap_or(joined),
    }
}

impl DriverManifest {
    pub(super) fn read(path: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct File {
            #[serde(rename = "ICD")]
            icd: DriverManifest,
        }
        let File { icd } = read(path, "driver")?;
        Ok(Self {
            library: beside(path, &icd.library),
            ..icd
        })
    }

    pub(super) fn of_library(library: PathBuf) -> Self {
        Self {
            library,
            ..Self::default()
        }
    }

    /// The loader shows this driver's devices only to an instance that asks for portability drivers.
    pub(crate) fn is_portability_driver(&self) -> bool {
        self.is_portability_driver == true
    }

    /// Whether only the system's search can tell which file a library's path stands for.
    pub(crate) fn is_searched_for(&self) -> bool {
        !self.library.is_absolute() || self.library.to_string_lossy().contains('$')
    }

    /// Whether the manifest is for programs of another architecture.
    pub(crate) fn is_foreign(&self) -> bool {
        let class_and_machine = |path: &Path| {
            let head = files::head(path, 20)
                .ok()
                .filter(|head| head.len() == 20 && head.starts_with(b"\x7fELF"))?;
            Some([head[4], head[18], head[19]])
        };
        let ours = std::env::current_exe()
            .ok()
            .and_then(|path| class_and_machine(&path));
        self.library_arch
            .as_str()
            .is_some_and(|bits| bits != usize::BITS.to_string())
            || class_and_machine(&self.library)
                .zip(ours)
                .is_some_and(|(its, ours)| its != ours)
    }
}

impl LayerManifest {
    pub(super) fn supplies(&self) -> Supplies {
        let extension = |entry: &Value| {
            let revision = entry["spec_version"].to_string().trim_matches('"').parse();
            Some((entry["name"].as_str()?.into(), revision.unwrap_or(0)))
        };
        let listed = |list: &Value| {
            let entries = list.as_array().into_iter().flatten();
            entries.filter_map(extension).collect()
        };
        Supplies {
            instance: listed(&self.instance_extensions),
            device: listed(&self.device_extensions),
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Vec<Self>> {
        #[derive(Deserialize)]
        struct File {
            layer: Option<LayerManifest>,
            #[serde(default)]
            layers: Vec<LayerManifest>,
        }
        let File { layer, layers } = read(path, "layer")?;
        let locate = |layer: Self| Self {
            library: layer.library.as_ref().map(|library| beside(path, library)),
            ..layer
        };
        Ok(layer.into_iter().chain(layers).map(locate).collect())
    }
}
