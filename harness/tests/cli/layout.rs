//! The imports of the parent and of the worker run one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| files(&entry.unwrap().path()))
            .collect(),
        Err(_) => Vec::from_iter(
            path.extension()
                .is_some_and(|end| end == "rs")
                .then(|| path.into()),
        ),
    }
}

/// The first names of the paths that follow `prefix`, also within braces.
fn imports(text: &str, prefix: &str) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for rest in text.split(prefix).skip(1) {
        let list = rest
            .strip_prefix('{')
            .map(|list| list.split(';').next().unwrap_or_default());
        for item in list.map_or(vec![rest], |list| list.split(',').collect()) {
            names.insert(
                item.trim_start()
                    .chars()
                    .take_while(|c| c.is_alphanumeric() || *c == '_')
                    .collect(),
            );
        }
    }
    names
}

/// Takes away each module of `folder` that imports none of the remaining ones.
fn modules_in_circles(folder: &Path, prefix: &str) -> Vec<String> {
    let mut graph = BTreeMap::new();
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let its_files = files(&path)
            .into_iter()
            .filter(|_| prefix == "crate::" || path.is_file());
        let text: String = its_files
            .map(|file| fs::read_to_string(file).unwrap())
            .collect();
        graph.insert(name, imports(&text, prefix));
    }
    while let Some(leaf) = graph
        .keys()
        .find(|name| {
            graph[*name]
                .iter()
                .all(|other| other == *name || !graph.contains_key(other))
        })
        .cloned()
    {
        graph.remove(&leaf);
    }
    graph.into_keys().collect()
}

#[test]
fn no_modules_import_each_other_and_each_folder_names_its_job() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(modules_in_circles(&source, "crate::"), [""; 0]);
    let worker = source.with_file_name("worker").join("src");
    assert_eq!(modules_in_circles(&worker, "super::"), [""; 0]);
    let folders = Vec::from_iter(
        [files(&source), files(&worker)]
            .concat()
            .into_iter()
            .filter(|file| file.ends_with("mod.rs")),
    );
    assert!(!folders.is_empty());
    for file in folders {
        assert!(
            fs::read_to_string(&file).unwrap().starts_with("//! "),
            "{file:?}"
        );
        assert_eq!(
            modules_in_circles(file.parent().unwrap(), "super::"),
            [""; 0],
            "{file:?}"
        );
    }
}
