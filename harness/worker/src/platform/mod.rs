//! Everything that differs between operating systems. Each module offers the same items.

#[cfg(unix)]
mod crashes;
#[cfg(unix)]
pub(crate) use crashes::*;
#[cfg(unix)]
mod unix;
#[cfg(unix)]
pub use unix::was_stdout_closed;
#[cfg(unix)]
pub(crate) use unix::*;

#[cfg_attr(all(unix, not(target_os = "macos")), path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;
#[cfg(windows)]
pub use system::was_stdout_closed;
pub(crate) use system::*;

mod reports;
pub(crate) use reports::Reports;
mod threads;
pub(crate) use threads::*;
