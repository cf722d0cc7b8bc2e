//! What a crash handler tells. Both functions allocate nothing.

pub(crate) struct Reports {
    /// Notes a crash. It is called at once with no library, and again if the library is found.
    pub crash_in: fn(library: &[u8]),
    /// Takes the text of one thread's frames, and whether that thread entered the stack from our code.
    pub backtrace: fn(text: &[u8], is_caller: bool),
}
