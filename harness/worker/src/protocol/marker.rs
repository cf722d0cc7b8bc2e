//! The shared memory in which a worker notes each operation before it makes it.
//!
//! It costs no system call to write, and outlives any kind of death. Both sides map it, since Windows
//! does not promise that reading a file shows what a mapped view holds.

use memmap2::MmapRaw;
use std::fs::File;
use std::io::{self, Write};
use std::sync::atomic::{
    AtomicU8, AtomicU32, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};
use vkproc_suite::{Action, Backtrace, Operation, Query};

const WORD: usize = size_of::<usize>();
pub(crate) const LONGEST_TEXT: usize = 4096;
/// How many backtraces the marker holds. Only threads that are inside the stack note one.
const MOST_BACKTRACES: usize = 16;

pub struct Marker(MmapRaw);

/// The threads of a worker that enter the stack. Each has a separate note in the marker.
#[derive(Clone, Copy, PartialEq)]
pub enum Thread {
    Main,
    /// The thread that creates devices in a race.
    Other,
}

/// What a thread was doing.
#[derive(Debug, PartialEq)]
pub struct Noted {
    pub step: usize,
    pub operation: Operation,
    /// The number of the call at hand, in a step that makes calls.
    pub call: Option<usize>,
    /// How many bytes the stack had printed before the operation.
    pub printed: u64,
}

/// The layout of the marker. Any bytes are a valid value, since the stack may overwrite them.
#[repr(C)]
struct Shared {
    notes: [Note; 2],
    is_crashing: AtomicU8,
    is_ended_by_other_thread: AtomicU8,
    is_dismissed: AtomicU8,
    is_short_of_memory: AtomicU8,
    crashed_in: Text,
    /// How many threads of the stack have begun to note their backtrace.
    backtraces_begun: AtomicUsize,
    backtraces_done: AtomicUsize,
    backtraces: [Text; MOST_BACKTRACES],
}

#[repr(C)]
struct Note {
    operations_made: AtomicU32,
    step: AtomicU32,
    /// The number of the current call, counted from 1.
    call: AtomicU32,
    printed: AtomicU32,
    action: AtomicU8,
    query: AtomicU8,
    is_at_work: AtomicU8,
    name: Text,
}

/// A text that is stored by words, since a run notes a million names.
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
    pub fn create(mut file: &File) -> io::Result<Self> {
        // A mere length would reserve no space, and a full disk would then kill whoever writes.
        file.write_all(&[0; size_of::<Shared>()])?;
        Self::open(file)
    }

    pub fn open(file: &File) -> io::Result<Self> {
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

    fn of(&self, thread: Thread) -> &Note {
        &self.shared().notes[thread as usize]
    }

    pub fn note(&self, thread: Thread, step: usize, action: Action, query: Query, name: &[u8]) {
        let note = self.of(thread);
        self.note_progress(thread);
        note.step.store(step as u32, Relaxed);
        note.action.store(action as u8, Relaxed);
        note.query.store(query as u8, Relaxed);
        note.is_at_work.store(1, Relaxed);
        note.name.store(name);
    }

    /// Notes that the current operation is made once more.
    pub fn note_progress(&self, thread: Thread) {
        self.of(thread)
            .operations_made
            .store(self.operations_made(thread).wrapping_add(1), Relaxed);
    }

    pub fn note_call(&self, call: Option<usize>) {
        self.of(Thread::Main)
            .call
            .store(call.map_or(0, |call| call as u32 + 1), Relaxed);
    }

    pub fn note_printed(&self, thread: Thread, length: u64) {
        self.of(thread).printed.store(length as u32, Relaxed);
    }

    /// Notes that the thread is outside the stack until its next operation.
    pub fn note_rest(&self, thread: Thread) {
        self.of(thread).is_at_work.store(0, Relaxed);
    }

    pub fn is_at_work(&self, thread: Thread) -> bool {
        self.of(thread).is_at_work.load(Relaxed) == 1
    }

    pub fn is_doing(&self, thread: Thread, action: Action) -> bool {
        self.of(thread).action.load(Relaxed) == action as u8
    }

    /// Notes which thread ends the process. A signal handler may call it.
    pub fn note_end_by(&self, thread: Thread) {
        self.shared()
            .is_ended_by_other_thread
            .store((thread == Thread::Other).into(), Relaxed);
    }

    pub fn ended_by(&self) -> Thread {
        if self.shared().is_ended_by_other_thread.load(Relaxed) == 1 {
            Thread::Other
        } else {
            Thread::Main
        }
    }

    /// Notes whether the process is near its memory limit. A signal handler may call it.
    pub fn note_whether_short_of_memory(&self) {
        self.shared()
            .is_short_of_memory
            .fetch_or(crate::limits::is_short_of_memory().into(), Relaxed);
    }

    pub fn was_short_of_memory(&self) -> bool {
        self.shared().is_short_of_memory.load(Relaxed) == 1
    }

    /// Notes the library of a crash. It allocates nothing, so a signal handler may call it.
    pub fn note_crash_in(&self, library: &[u8]) {
        self.shared().is_crashing.store(1, Relaxed);
        self.shared().crashed_in.store(library);
    }

    /// Notes one thread's frames. An empty text stands for a thread with none. A signal handler may call it.
    ///
    /// `caller` is given for a thread of the worker. Those come first, however many threads the stack has.
    pub fn note_backtrace(&self, text: &[u8], caller: Option<Thread>) {
        let shared = self.shared();
        let next = || shared.notes.len() + shared.backtraces_begun.fetch_add(1, Relaxed);
        if !text.is_empty()
            && let Some(place) = shared
                .backtraces
                .get(caller.map_or_else(next, |thread| thread as usize))
        {
            place.store(text);
        }
        shared.backtraces_done.fetch_add(1, Release);
    }

    pub fn backtraces_noted(&self) -> usize {
        self.shared().backtraces_done.load(Acquire)
    }

    pub fn backtrace(&self) -> Backtrace {
        super::frames::parse(self.shared().backtraces.iter().filter_map(Text::load))
    }

    pub fn is_crashing(&self) -> bool {
        self.shared().is_crashing.load(Relaxed) == 1
    }

    /// Tells the worker that its input closes on purpose, and not because the parent was killed.
    pub fn dismiss(&self) {
        self.shared().is_dismissed.store(1, Relaxed);
    }

    pub fn is_dismissed(&self) -> bool {
        self.shared().is_dismissed.load(Relaxed) == 1
    }

    pub fn operations_made(&self, thread: Thread) -> u32 {
        self.of(thread).operations_made.load(Relaxed)
    }

    /// What the thread was doing. `None` if the stack overwrote the marker.
    pub fn noted(&self, thread: Thread) -> Option<Noted> {
        let note = self.of(thread);
        Some(Noted {
            step: note.step.load(Relaxed) as usize,
            operation: Operation {
                action: *Action::ALL.get(usize::from(note.action.load(Relaxed)))?,
                query: *Query::ALL.get(usize::from(note.query.load(Relaxed)))?,
                name: Some(note.name.load()?),
            },
            call: (note.call.load(Relaxed) as usize).checked_sub(1),
            printed: note.printed.load(Relaxed).into(),
        })
    }

    pub fn crashed_in(&self) -> Option<String> {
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
            worker.note(
                Thread::Main,
                length,
                Action::LookUp,
                Query::Device,
                name.as_bytes(),
            );
            worker.note(
                Thread::Other,
                0,
                Action::OtherThread,
                Query::Instance,
                b"vkCreateDevice",
            );
            let operation = Operation::new(Action::LookUp, Query::Device, &name);
            assert_eq!(
                parent.noted(Thread::Main),
                Some(Noted {
                    step: length,
                    operation,
                    call: None,
                    printed: 0
                })
            );
        }
        assert_eq!(parent.operations_made(Thread::Main), 7);
    }
}
