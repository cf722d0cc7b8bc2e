//! The shared memory in which a worker notes each operation before it makes it.
//!
//! It costs no system call to write, and outlives any kind of death. Both sides map it, since Windows
//! does not promise that reading a file shows what a mapped view holds.

use memmap2::MmapRaw;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use vkproc_suite::{Action, Operation, Query};

const COUNTER: Range<usize> = 0..4;
const ACTION: usize = 4;
const QUERY: usize = 5;
const STEP: usize = 6;
const IS_CRASHING: usize = 8;
const IS_DISMISSED: usize = 9;
/// Each of these starts with its length.
const NAME: Range<usize> = 10..4096;
const LIBRARY: Range<usize> = 4096..8192;

pub(crate) struct Marker(MmapRaw);

impl Marker {
    pub(crate) fn create(mut file: &File) -> io::Result<Self> {
        // A mere length would reserve no space, and a full disk would then kill whoever writes.
        file.write_all(&[0; LIBRARY.end])?;
        Self::open(file)
    }

    pub(crate) fn open(file: &File) -> io::Result<Self> {
        memmap2::MmapOptions::new()
            .len(LIBRARY.end)
            .map_raw(file)
            .map(Self)
    }

    #[allow(unsafe_code)]
    fn bytes(&self) -> &[AtomicU8] {
        // SAFETY: the mapping lives as long as `self`, and both processes use it only through atomics.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len()) }
    }

    fn store(&self, start: usize, bytes: &[u8]) {
        self.bytes()[start..]
            .iter()
            .zip(bytes)
            .for_each(|(slot, &byte)| slot.store(byte, Relaxed));
    }

    fn load<const N: usize>(&self, start: usize) -> [u8; N] {
        std::array::from_fn(|index| self.bytes()[start + index].load(Relaxed))
    }

    fn store_text(&self, field: Range<usize>, text: &[u8]) {
        let text = &text[..text.len().min(field.len() - 2)];
        self.store(field.start, &(text.len() as u16).to_le_bytes());
        self.store(field.start + 2, text);
    }

    fn load_text(&self, field: Range<usize>) -> Option<String> {
        let length = u16::from_le_bytes(self.load(field.start));
        let text = self.bytes()[field].get(2..2 + usize::from(length))?;
        String::from_utf8(text.iter().map(|byte| byte.load(Relaxed)).collect()).ok()
    }

    pub(crate) fn note(&self, step: usize, action: Action, query: Query, name: &[u8]) {
        self.store(
            COUNTER.start,
            &self.operations_made().wrapping_add(1).to_le_bytes(),
        );
        self.store(STEP, &(step as u16).to_le_bytes());
        self.store(ACTION, &[action as u8, query as u8]);
        self.store_text(NAME, name);
    }

    /// It allocates nothing, so a signal handler may call it.
    pub(crate) fn note_crash_in(&self, library: &[u8]) {
        self.store(IS_CRASHING, &[1]);
        self.store_text(LIBRARY, library);
    }

    pub(crate) fn is_crashing(&self) -> bool {
        self.load(IS_CRASHING) == [1]
    }

    /// Tells the worker that its input closes on purpose, and not because the parent was killed.
    pub(crate) fn dismiss(&self) {
        self.store(IS_DISMISSED, &[1]);
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        self.load(IS_DISMISSED) == [1]
    }

    pub(crate) fn operations_made(&self) -> u32 {
        u32::from_le_bytes(self.load(COUNTER.start))
    }

    /// With the index of its step. `None` if the stack overwrote the marker.
    pub(crate) fn operation(&self) -> Option<(usize, Operation)> {
        let ([action], [query]) = (self.load(ACTION), self.load(QUERY));
        let step = u16::from_le_bytes(self.load(STEP)).into();
        Some((
            step,
            Operation {
                action: *Action::ALL.get(usize::from(action))?,
                query: *Query::ALL.get(usize::from(query))?,
                name: Some(self.load_text(NAME)?),
            },
        ))
    }

    pub(crate) fn crashed_in(&self) -> Option<String> {
        self.load_text(LIBRARY)
            .filter(|library| !library.is_empty())
    }
}
