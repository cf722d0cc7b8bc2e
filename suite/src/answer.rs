//! What came back from a stack, as plain values. No rule ever sees a pointer.

use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Query {
    NullInstance,
    Instance,
    Device,
}

impl Query {
    pub const ALL: [Self; 3] = [Self::NullInstance, Self::Instance, Self::Device];

    pub fn name(self) -> &'static str {
        match self {
            Self::NullInstance => "null-instance",
            Self::Instance => "instance",
            Self::Device => "device",
        }
    }

    /// The call as C, around an argument that is already quoted.
    pub fn call(self, argument: &str) -> String {
        match self {
            Self::NullInstance => format!("vkGetInstanceProcAddr(NULL, {argument})"),
            Self::Instance => format!("vkGetInstanceProcAddr(instance, {argument})"),
            Self::Device => format!("vkGetDeviceProcAddr(device, {argument})"),
        }
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    NotAsked,
    Null,
    /// A pointer outside executable memory.
    NotCode,
    /// A pointer into the module with this index.
    Code(u16),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Observed {
    Pointer,
    Null,
    NotCode,
    Crash,
    Exit,
    Timeout,
    Error,
    NoOutput,
    WrongOutput,
}

impl Observed {
    pub fn is_death(self) -> bool {
        matches!(self, Self::Crash | Self::Exit | Self::Timeout)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Pointer => "pointer",
            Self::Null => "null",
            Self::NotCode => "not_code",
            Self::Crash => "crash",
            Self::Exit => "exit",
            Self::Timeout => "timeout",
            Self::Error => "error",
            Self::NoOutput => "no_output",
            Self::WrongOutput => "wrong_output",
        }
    }
}

impl fmt::Display for Observed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
