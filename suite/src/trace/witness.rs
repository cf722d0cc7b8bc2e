//! What one of our own drivers or layers saw.

use crate::{LayerRequest, Operation};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Witness {
    /// A driver got a handle of this type that it did not make.
    ForeignHandle {
        command: String,
        handle: String,
    },
    /// A driver that cannot create our kind of surface got one that no driver made.
    LoadersSurface {
        command: String,
    },
    /// A layer asked the next look-up for a command, and got its own function.
    OwnFunction {
        command: String,
    },
    /// A layer was called, or asked for a name, with another instance than the one that it gave out.
    UnknownInstance {
        command: String,
    },
    /// The layer above asked for a command that is not global with a null instance.
    AskedWithoutInstance {
        command: String,
    },
    BadHandle(BadHandle),
    /// The layer above made a legal request.
    Requested(LayerRequest),
    /// An instance or a device was created with these extensions, whoever enabled them.
    Enabled(Vec<String>),
}

/// A dispatchable handle that the layer above must not have passed down.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BadHandle {
    /// What the application was doing.
    pub during: Operation,
    /// The command in which it came down, and its type.
    pub command: String,
    pub handle: String,
    /// The chain below did not make it, so the call went no further. Otherwise only its dispatch pointer is wrong.
    pub is_foreign: bool,
}
