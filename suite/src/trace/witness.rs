//! What a built-in driver or layer saw.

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
    LedBackToLayer {
        command: String,
    },
    /// A layer was called, or asked for a name, with a handle of this type that it did not give out.
    UnknownHandle {
        command: String,
        handle: String,
    },
    /// The loader did not serve this command, although a layer had enabled its version or its extension.
    ChangeIgnored {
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
    /// The end of the host's chain saw the layer above do this wrong in this command.
    Breach {
        command: String,
        breach: Breach,
    },
    /// The layer above called a command that the tables do not promise it.
    CalledUnavailable {
        during: Operation,
        command: String,
    },
}

/// What a layer did wrong, as the end of the host's chain saw it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Breach {
    /// The application's creation succeeded, and nothing was created beneath the layer.
    KeptCreation,
    /// The application destroyed an object that is still alive beneath the layer.
    KeptObject,
    /// The layer destroyed a handle that the chain below did not make, or had destroyed already.
    DestroyedUnknown,
    /// The layer passed down an instance or a device that is destroyed.
    PassedDestroyed,
    /// The call beneath the layer failed, and the application was told of success.
    HiddenError,
    LinkNotAdvanced,
    /// The layer asked the device look-up that it got by name, in place of its link's.
    LinkBypassed,
    /// The place for the new handle no longer held what the loader had put there.
    OutputChanged,
    /// The layer wrote into this structure or array of its caller.
    StructureChanged(String),
    /// The layer did not pass down a question for the extensions of another layer.
    AnsweredForOtherLayer,
}

/// A dispatchable handle that the layer above must not have passed down.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BadHandle {
    /// What the application was doing.
    pub during: Operation,
    /// The command in which the handle came down.
    pub command: String,
    pub handle: String,
    /// The chain below did not make it, so the call went no further. Otherwise only its dispatch pointer is wrong.
    pub is_foreign: bool,
}
