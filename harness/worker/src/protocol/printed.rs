//! The file that takes what the stack prints. Its length tells what was printed before an operation.

use crate::text;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

/// How much is kept of what was printed during one operation.
const LAST_BYTES: usize = 2000;
const LONGEST_REPORT: u64 = 32 << 10;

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

    /// The end of what came after the file had this length, or the sanitizer's report if that holds one.
    pub fn since(&self, start: u64) -> String {
        let length = self.length();
        // The parent empties a file that grows too large.
        let start = if start > length { 0 } else { start };
        let bytes = self.bytes_from(start.max(length.saturating_sub(LONGEST_REPORT)));
        let last = &bytes[bytes.len().saturating_sub(LAST_BYTES)..];
        let [all, last] = [&bytes[..], last].map(String::from_utf8_lossy);
        text::printable(sanitizer_report(&all).unwrap_or(&last).trim())
    }
}

/// The report, without the pages of shadow memory that follow it.
fn sanitizer_report(printed: &str) -> Option<&str> {
    let report = &printed[printed.find("ERROR: AddressSanitizer")?..];
    report.split("Shadow bytes around").next()
}
