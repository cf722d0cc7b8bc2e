//! The C side of Vulkan: signatures, structures and constants, as far as calls need them.

mod model;
mod table;

pub use model::{Constant, Field, Kind, Layout, Scalar, Signature, Type, Types};
