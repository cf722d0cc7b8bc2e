//! The file that takes what the stack prints. Its length tells what was printed before an operation.

use crate::text;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

/// So much is kept of what was printed during one operation.
const LAST_BYTES: u64 = 2000;

pub struct Printed(pub File);

impl Printed {
    pub fn length(&self) -> u64 {
        self.0.metadata().map_or(0, |metadata| metadata.len())
    }

    pub fn bytes_from(&self, start: u64) -> Vec<u8> {
        let (mut file, mut bytes) = (&self.0, Vec::new());
        let _ = file.seek(SeekFrom::Start(start)).and_then(|_| {
            file.take(self.length().saturating_sub(start))
                .read_to_end(&mut bytes)
        });
        bytes
    }

    /// The end of what came after the file had this length.
    pub fn since(&self, start: u64) -> String {
        let length = self.length();
        // The parent empties a file that grows too large.
        let start = if start > length { 0 } else { start };
        let bytes = self.bytes_from(start.max(length.saturating_sub(LAST_BYTES)));
        text::printable(String::from_utf8_lossy(&bytes).trim())
    }
}
