//! The shared memory in which a worker notes each operation before it makes it.
//!
//! It costs no system call to write, and outlives any kind of death. Both sides map it, since Windows
//! does not promise that reading a file shows what a mapped view holds.

use memmap2::MmapRaw;
use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicUsize, Ordering::Relaxed};
use vkproc_suite::{Action, Operation, Query};

const WORD: usize = size_of::<usize>();
const LONGEST_TEXT: usize = 4096;

pub(crate) struct Marker(MmapRaw);

/// Any bytes are a valid value, since the stack may overwrite them.
#[repr(C)]
struct Shared {
    operations_made: AtomicU32,
    step: AtomicU32,
    action: AtomicU8,
    query: AtomicU8,
    is_crashing: AtomicU8,
    is_dismissed: AtomicU8,
    name: Text,
    crashed_in: Text,
}

/// It is stored by words, since a run notes a million names.
#[repr(C)]
struct Text {
    length: AtomicUsize,
    words: [AtomicUsize; LONGEST_TEXT / WORD],
}

impl Text {
    fn store(&self, text: &[u8]) {
        self.length.store(text.len().min(LONGEST_TEXT), Relaxed);
        let (whole, rest) = text.as_chunks::<WORD>();
        let last = std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        for (word, bytes) in self.words.iter().zip(whole.iter().chain([&last])) {
            word.store(usize::from_ne_bytes(*bytes), Relaxed);
        }
    }

    fn load(&self) -> Option<String> {
        let length = Some(self.length.load(Relaxed)).filter(|length| *length <= LONGEST_TEXT)?;
        let words = self.words.iter().map(|word| word.load(Relaxed));
        String::from_utf8(words.flat_map(usize::to_ne_bytes).take(length).collect()).ok()
    }
}

impl Marker {
    pub(crate) fn create(mut file: &File) -> io::Result<Self> {
        // A mere length would reserve no space, and a full disk would then kill whoever writes.
        file.write_all(&[0; size_of::<Shared>()])?;
        Self::open(file)
    }

    pub(crate) fn open(file: &File) -> io::Result<Self> {
        memmap2::MmapOptions::new()
            .len(size_of::<Shared>())
            .map_raw(file)
            .map(Self)
    }

    #[allow(unsafe_code)]
    fn shared(&self) -> &Shared {
        // SAFETY: the mapping has this size, starts at a page, lives as long as `self`, and holds only atomics.
        unsafe { &*self.0.as_ptr().cast() }
    }

    pub(crate) fn note(&self, step: usize, action: Action, query: Query, name: &[u8]) {
        let (shared, made) = (self.shared(), self.operations_made());
        shared.operations_made.store(made.wrapping_add(1), Relaxed);
        shared.step.store(step as u32, Relaxed);
        shared.action.store(action as u8, Relaxed);
        shared.query.store(query as u8, Relaxed);
        shared.name.store(name);
    }

    /// It allocates nothing, so a signal handler may call it.
    pub(crate) fn note_crash_in(&self, library: &[u8]) {
        self.shared().is_crashing.store(1, Relaxed);
        self.shared().crashed_in.store(library);
    }

    pub(crate) fn is_crashing(&self) -> bool {
        self.shared().is_crashing.load(Relaxed) == 1
    }

    /// Tells the worker that its input closes on purpose, and not because the parent was killed.
    pub(crate) fn dismiss(&self) {
        self.shared().is_dismissed.store(1, Relaxed);
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        self.shared().is_dismissed.load(Relaxed) == 1
    }

    pub(crate) fn operations_made(&self) -> u32 {
        self.shared().operations_made.load(Relaxed)
    }

    /// With the index of its step. `None` if the stack overwrote the marker.
    pub(crate) fn operation(&self) -> Option<(usize, Operation)> {
        let shared = self.shared();
        let operation = Operation {
            action: *Action::ALL.get(usize::from(shared.action.load(Relaxed)))?,
            query: *Query::ALL.get(usize::from(shared.query.load(Relaxed)))?,
            name: Some(shared.name.load()?),
        };
        Some((shared.step.load(Relaxed) as usize, operation))
    }

    pub(crate) fn crashed_in(&self) -> Option<String> {
        let library = self.shared().crashed_in.load();
        library.filter(|library| !library.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_other_side_reads_the_last_operation_whatever_the_length_of_its_name() {
        let file = tempfile::tempfile().unwrap();
        let (parent, worker) = (Marker::create(&file).unwrap(), Marker::open(&file).unwrap());
        for length in [4002, 17, 16, 15, 8, 1, 0] {
            let name = String::from_iter(('a'..='z').cycle().take(length));
            worker.note(length, Action::LookUp, Query::Device, name.as_bytes());
            let noted = Operation::new(Action::LookUp, Query::Device, &name);
            assert_eq!(parent.operation(), Some((length, noted)));
        }
        assert_eq!(parent.operations_made(), 7);
    }
}
