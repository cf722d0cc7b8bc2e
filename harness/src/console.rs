//! Standard output and standard error.

use crate::text;
use anstream::{AutoStream, ColorChoice};
use anyhow::{Result, bail};
use std::io::{self, ErrorKind, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static FAILURE: OnceLock<String> = OnceLock::new();
static IS_CLOSED: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stream {
    Out,
    /// Standard error, for when standard output carries data.
    Aside,
}

impl Stream {
    /// Prints any text safely, also a driver's.
    pub(crate) fn print(self, text: &str) {
        self.print_styled(&text::printable(text));
    }

    /// Prints text whose only control sequences are our own colours.
    pub(crate) fn print_styled(self, text: &str) {
        self.write(&text::without_log_commands(text));
    }

    /// Prints a report that a program reads.
    pub(crate) fn print_data(self, text: &str) {
        self.write(&text::printable(text));
    }

    fn write(self, text: &str) {
        let written = match self {
            Self::Out if IS_CLOSED.load(Relaxed) => Err(io::Error::other("it is closed")),
            Self::Out => write_all(anstream::stdout(), text),
            Self::Aside => write_all(anstream::stderr(), text),
        };
        // A reader such as `head` has had what it wanted.
        if let Err(error) = written
            && self == Self::Out
            && error.kind() != ErrorKind::BrokenPipe
        {
            FAILURE.get_or_init(|| error.to_string());
        }
    }

    pub(crate) fn has_colour(self) -> bool {
        let choice = match self {
            Self::Out => AutoStream::choice(&io::stdout()),
            Self::Aside => AutoStream::choice(&io::stderr()),
        };
        choice != ColorChoice::Never
    }

    /// The terminal's width. A file or a pipe has none, so that its lines stay whole for `grep`.
    pub(crate) fn width(self) -> Option<usize> {
        let size = match self {
            Self::Out => terminal_size::terminal_size_of(io::stdout()),
            Self::Aside => terminal_size::terminal_size_of(io::stderr()),
        };
        size.map(|(width, _)| usize::from(width.0).max(40))
    }
}

fn write_all(mut stream: impl Write, text: &str) -> io::Result<()> {
    stream.write_all(text.as_bytes())?;
    stream.flush()
}

pub(crate) fn print(text: &str) {
    Stream::Out.print(text);
}

pub(crate) fn print_aside(text: &str) {
    Stream::Aside.print(text);
}

/// Notes that standard output was closed at the start. Rust's runtime would let writes to it succeed.
pub(crate) fn note_that_stdout_is_closed() {
    IS_CLOSED.store(true, Relaxed);
}

/// Fails if anything that was printed got lost.
pub(crate) fn check() -> Result<()> {
    match FAILURE.get() {
        Some(cause) => bail!("standard output cannot be written: {cause}; send it somewhere else"),
        None => Ok(()),
    }
}
