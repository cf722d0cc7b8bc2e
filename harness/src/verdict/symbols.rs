//! Gives the frames of a backtrace their function, file and line, from the library or its debug file.

use crate::text;
use object::{Object, ObjectSegment, ObjectSymbol, ReadCache, SymbolKind};
use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use vkproc_suite::Frame;

const DEBUG_FOLDER: &str = "/usr/lib/debug";

struct Library {
    /// Each segment's place in the file, and its address.
    segments: Vec<(Range<u64>, u64)>,
    functions: Vec<(Range<u64>, String)>,
    lines: Option<addr2line::Loader>,
}

/// The libraries that have been read, by their paths.
#[derive(Default)]
pub(super) struct Symbols(HashMap<String, Option<Library>>);

impl Symbols {
    /// The frame with its names, after the functions that were inlined there. It is unchanged if its library cannot be
    /// read.
    pub(super) fn resolved(&mut self, frame: &Frame) -> Vec<Frame> {
        let library = self
            .0
            .entry(frame.library.clone())
            .or_insert_with(|| Library::read(frame.library.as_ref()));
        library
            .as_ref()
            .and_then(|library| library.resolved(frame))
            .unwrap_or_else(|| vec![frame.clone()])
    }
}

impl Library {
    fn read(path: &Path) -> Option<Self> {
        let file = ReadCache::new(File::open(path).ok()?);
        let object = object::File::parse(&file).ok()?;
        let segments = object.segments().map(|segment| {
            let (start, size) = segment.file_range();
            (start..start.saturating_add(size), segment.address())
        });
        let debug_file = debug_files(path, &object)
            .find(|candidate| has_build_id(candidate, object.build_id().ok().flatten()));
        let mut functions = functions_in(path);
        functions.extend(debug_file.iter().flat_map(|path| functions_in(path)));
        Some(Self {
            segments: segments.collect(),
            functions,
            lines: addr2line::Loader::new(debug_file.as_deref().unwrap_or(path)).ok(),
        })
    }

    fn resolved(&self, frame: &Frame) -> Option<Vec<Frame>> {
        let (place, start) = self
            .segments
            .iter()
            .find(|(place, _)| place.contains(&frame.offset))?;
        let offset = start.wrapping_add(frame.offset - place.start);
        let symbol = self
            .functions
            .iter()
            .find(|(range, _)| range.contains(&offset));
        let readable = |name: &str| text::shortened(&text::one_line(name), 300);
        let plain = Frame {
            offset,
            function: symbol
                .map(|(_, name)| readable(&addr2line::demangle_auto(name.into(), None))),
            ..frame.clone()
        };
        let mut frames = Vec::new();
        if let Some(mut inlined) = self
            .lines
            .as_ref()
            .and_then(|lines| lines.find_frames(offset).ok())
        {
            while let Ok(Some(found)) = inlined.next() {
                let function = found
                    .function
                    .as_ref()
                    .and_then(|function| function.demangle().ok());
                let location = found.location.as_ref();
                frames.push(Frame {
                    function: function.as_deref().map(readable).or(plain.function.clone()),
                    file: location.and_then(|location| location.file).map(readable),
                    line: location.and_then(|location| location.line),
                    ..plain.clone()
                });
            }
        }
        Some(if frames.is_empty() {
            vec![plain]
        } else {
            frames
        })
    }
}

fn functions_in(path: &Path) -> Vec<(Range<u64>, String)> {
    let read = || {
        let file = ReadCache::new(File::open(path).ok()?);
        let object = object::File::parse(&file).ok()?;
        let symbols = object.symbols().chain(object.dynamic_symbols());
        let functions = symbols
            .filter(|symbol| symbol.kind() == SymbolKind::Text)
            .filter_map(|symbol| {
                Some((
                    symbol.address()..symbol.address().saturating_add(symbol.size()),
                    symbol.name().ok()?.into(),
                ))
            });
        Some(functions.collect())
    };
    read().unwrap_or_default()
}

/// The places in which gdb looks for a separate debug file: by the build ID, and by the name that the library gives.
fn debug_files<'a>(path: &Path, object: &impl Object<'a>) -> impl Iterator<Item = PathBuf> {
    let hex = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
    let id = object
        .build_id()
        .ok()
        .flatten()
        .and_then(|id| id.split_at_checked(1));
    let by_id = id.map(|(first, rest)| {
        format!(
            "{DEBUG_FOLDER}/.build-id/{}/{}.debug",
            hex(first),
            hex(rest)
        )
        .into()
    });
    let folder = path.with_file_name("");
    let folders = [
        folder.join(".debug"),
        format!("{DEBUG_FOLDER}{}", folder.display()).into(),
        folder,
    ];
    let name = object
        .gnu_debuglink()
        .ok()
        .flatten()
        .map(|(name, _)| String::from_utf8_lossy(name).into_owned());
    by_id.into_iter().chain(
        name.into_iter()
            .flat_map(move |name| folders.clone().map(|folder| folder.join(&name))),
    )
}

/// Whether a debug file is of this build. That of another build would name wrong lines.
fn has_build_id(path: &Path, wanted: Option<&[u8]>) -> bool {
    File::open(path).map(ReadCache::new).is_ok_and(|file| {
        object::File::parse(&file).is_ok_and(|object| object.build_id().ok().flatten() == wanted)
    })
}
