//! Reads the files that users give, and writes ours whole or not at all.

use anyhow::{Context, Result, anyhow, bail};
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;
use vkproc_registry::InputError;

/// Size limits in MiB, each ten times real use or more.
#[derive(Clone, Copy)]
pub(crate) enum Limit {
    Small = 2,
    Large = 40,
}

/// The file's text, from UTF-8 or UTF-16, with or without a byte-order mark.
pub(crate) fn read_text(path: &Path, limit: Limit) -> Result<String> {
    let most = (limit as u64) << 20;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most + 1).read_to_end(&mut bytes))
        .map_err(|cause| {
            anyhow!(
                "{}: cannot be read: {cause}; check the path",
                path.display()
            )
        })?;
    if bytes.len() as u64 > most {
        bail!(
            "{}: larger than the limit of {} MiB; check that it is the right file",
            path.display(),
            limit as u64
        );
    }
    decode(&bytes).map_err(|error| located(path, error))
}

pub(crate) fn located(path: &Path, error: InputError) -> anyhow::Error {
    anyhow!("{}:{}: {}", path.display(), error.line, error.message)
}

fn decode(bytes: &[u8]) -> Result<String, InputError> {
    // All our formats start with ASCII, so a zero byte gives unmarked UTF-16 away.
    let (encoding, (text, is_whole)) = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => ("UTF-16LE", utf16(bytes, u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => ("UTF-16BE", utf16(bytes, u16::from_be_bytes)),
        _ => {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            ("UTF-8", (valid.to_owned(), valid.len() == bytes.len()))
        }
    };
    if !is_whole {
        let message = format!("this is not {encoding} text; save the file as UTF-8");
        return Err(InputError::at(&text, text.len(), message));
    }
    Ok(text
        .strip_prefix('\u{feff}')
        .map(str::to_owned)
        .unwrap_or(text))
}

/// Decodes UTF-16 up to the first error. The flag is true if there was no error.
fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    let text: String = char::decode_utf16(units).map_while(Result::ok).collect();
    let is_whole = 2 * text.encode_utf16().count() == bytes.len();
    (text, is_whole)
}

/// Fails now if `write` would fail later.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    if !is_stream(path) && !is_stdout(path) {
        stage(path)?;
    }
    Ok(())
}

pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    let written = if is_stream(path) {
        fs::write(path, text)
    } else {
        let (mut staged, destination) = stage(path)?;
        staged
            .write_all(text.as_bytes())
            .and_then(|()| Ok(staged.persist(destination).map(drop)?))
    };
    written.with_context(|| format!("{}: cannot be written", path.display()))
}

pub(crate) fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether the path is a pipe or a device, such as /dev/stdout, which a rename would replace.
pub(crate) fn is_stream(path: &Path) -> bool {
    path.starts_with("/dev/stdout")
        || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// An empty file beside the destination, and the destination with its links followed.
fn stage(path: &Path) -> Result<(NamedTempFile, PathBuf)> {
    let refused = |cause: &dyn std::fmt::Display| {
        anyhow!(
            "{}: cannot be written: {cause}; name a file in a folder that exists and that you may write to",
            path.display()
        )
    };
    let destination = fs::canonicalize(path)
        .or_else(|_| std::path::absolute(path))
        .map_err(|e| refused(&e))?;
    let existing = fs::metadata(&destination).ok();
    let names_folder =
        path.to_string_lossy().ends_with(std::path::is_separator) || destination.is_dir();
    let Some(folder) = destination.parent().filter(|_| !names_folder) else {
        return Err(refused(&"it is a folder"));
    };
    // `File::create_new` gives the usual permissions, where tempfile's own would be private.
    let staged = tempfile::Builder::new()
        .prefix(".vkproc-")
        .make_in(folder, |path| File::create_new(path));
    let staged = staged.map_err(|cause| refused(&cause.kind()))?;
    if let Some(existing) = existing {
        if existing.permissions().readonly() {
            return Err(refused(&"it is read-only"));
        }
        staged
            .as_file()
            .set_permissions(existing.permissions())
            .map_err(|e| refused(&e))?;
    }
    Ok((staged, destination))
}

/// Refuses to let one output take the place of an input, or of another output.
pub(crate) fn check_distinct(outputs: &[&Path], inputs: &[PathBuf]) -> Result<()> {
    for (index, &output) in outputs.iter().enumerate() {
        let is_it = |other: &Path| {
            (is_stdout(output) && is_stdout(other))
                || (!is_stream(output) && !is_stdout(output) && is_same_file(output, other))
        };
        if inputs.iter().any(|input| is_it(input)) {
            bail!(
                "{}: this is an input too, and would be overwritten; write to another file",
                output.display()
            );
        }
        if outputs[..index].iter().any(|other| is_it(other)) {
            bail!(
                "{}: this is named for two outputs; give each its own file",
                output.display()
            );
        }
    }
    Ok(())
}

/// Whether two paths lead to one file, which need not exist yet. Links are followed.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    resolved(one) == resolved(other)
}

pub(crate) fn resolved(path: &Path) -> PathBuf {
    let in_its_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(
            fs::canonicalize(absolute.parent()?)
                .ok()?
                .join(absolute.file_name()?),
        )
    };
    fs::canonicalize(path)
        .ok()
        .or_else(in_its_folder)
        .unwrap_or(path.into())
}

pub(crate) fn json_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let mut paths: Vec<_> = paths.filter(|path| is_json(path)).collect();
    paths.sort();
    paths
}

pub(crate) fn is_json(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
}

/// The first bytes of a file.
pub(crate) fn head(path: &Path, length: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(crate) const TEMPORARY_REMEDY: &str =
    "cannot write a temporary file; make room, or set TMPDIR to a folder that you may write to";
