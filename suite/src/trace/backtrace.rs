//! Where a process was when it crashed or hung. No verdict depends on it.

use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Backtrace {
    /// The address that could not be accessed, in hexadecimal.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// The frames of the thread that crashed, or of each thread inside a stack that hangs, with the worker's first.
    /// Equal threads are listed once. The innermost frame comes first.
    pub threads: Vec<Vec<Frame>>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// The frame's library. It is empty for vkproc's code.
    pub library: String,
    /// From a worker, the place in the library's file. In results, the address that `addr2line` takes.
    pub offset: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
}

/// The libraries of the C and C++ runtimes. A crash in one of them is its caller's doing.
const RUNTIME: [&str; 14] = [
    "libc.",
    "libc-",
    "libm.",
    "libm-",
    "libpthread",
    "libstdc++",
    "libc++",
    "libgcc_s",
    "libunwind",
    "libsystem_",
    "libasan",
    "libclang_rt",
    "ld-",
    "[",
];

/// Whether the path is empty or that of the C or C++ runtime. It allocates nothing, so a signal handler may call it.
pub fn is_runtime(library: &[u8]) -> bool {
    let name = library
        .rsplit(|&byte| byte == b'/')
        .next()
        .unwrap_or_default();
    name.is_empty()
        || RUNTIME
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
}

impl Frame {
    /// Whether the frame is code of a loader, a layer or a driver.
    pub fn is_of_stack(&self) -> bool {
        !is_runtime(self.library.as_bytes())
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let library = self.library.rsplit(['/', '\\']).next().unwrap_or_default();
        match (&self.function, &self.file) {
            _ if library.is_empty() => f.write_str("(vkproc)"),
            (Some(function), Some(file)) => write!(
                f,
                "{function} at {file}:{} ({library})",
                self.line.unwrap_or(0)
            ),
            (Some(function), None) => write!(f, "{function} ({library}+{:#x})", self.offset),
            (None, _) => write!(f, "{library}+{:#x}", self.offset),
        }
    }
}
