//! The error for any text that a user supplies.

use std::fmt;

/// What is wrong with a text, and on which line. The caller adds the file's name.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InputError {
    pub line: usize,
    pub message: String,
}

impl InputError {
    /// An error on the line of `text` that holds byte `offset`.
    pub fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let line = 1 + text.bytes().take(offset).filter(|&b| b == b'\n').count();
        let message = message.into();
        Self { line, message }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for InputError {}
