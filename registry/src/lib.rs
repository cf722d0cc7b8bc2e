//! What exists in Vulkan: commands, their levels, and the versions and extensions that provide them.
//!
//! This crate is a part of `vkproc` and has no interface of its own for other programs.
#![forbid(unsafe_code)]
#![doc(hidden)]

mod comparison;
mod depends;
mod error;
mod history;
mod model;
mod registry;
mod sources;
mod table;
mod types;
mod version;
mod xml;

pub use depends::{Depends, Term};
pub use error::InputError;
pub use history::{Change, History, Provision, Revision};
pub use model::{Command, Extension, ExtensionKind, Level, Provider};
pub use registry::Registry;
pub use types::{Constant, Field, Kind, Layout, Scalar, Signature, Type, Types};
pub use version::Version;
