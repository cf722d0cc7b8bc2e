//! The description of a planted fault.

use serde::Deserialize;
use std::sync::{LazyLock, OnceLock};

pub(crate) static PLANT: LazyLock<Plant> = LazyLock::new(|| {
    serde_json::from_str(&variable("PLANTED").unwrap_or("{}".into())).expect("PLANTED is valid")
});

/// A loader or a driver sets it before all else. A layer has too many entry points, and is the default.
pub static ROLE: OnceLock<&str> = OnceLock::new();

/// With the role behind its name, a variable is for that stand-in alone.
pub(crate) fn variable(name: &str) -> Option<String> {
    let of_role = format!("{name}_{}", ROLE.get().unwrap_or(&"LAYER"));
    std::env::var(of_role).or(std::env::var(name)).ok()
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Plant {
    pub query: Option<Query>,
    /// `*` strikes every name, and commas separate several.
    pub name: String,
    pub matching: Matching,
    pub effect: Option<Effect>,
    /// All of these hold where the fault shows.
    pub when: Vec<Condition>,
    pub lie: Option<Lie>,
    pub flaw: Option<Flaw>,
    /// The command that a pointer leads to instead.
    pub other: std::ffi::CString,
    /// A device is refused if all of these are on: extensions, `maintenance5`, or `*` for any extension.
    pub refuses: Vec<String>,
    /// This command of creation returns that result, where `when` holds for the new object.
    pub fails: Option<(String, i32)>,
    /// The creation of a device dies so, where `when` holds for it.
    pub dies_creating: Option<Death>,
    /// The minor version of Vulkan that the stand-in claims to be.
    pub presents: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Query {
    NullInstance,
    Instance,
    Device,
    PhysicalDevice,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Matching {
    #[default]
    Exact,
    AnyCase,
    Longer,
    Shorter,
    AnySuffix,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Effect {
    Leak,
    Hide,
    NotCode,
    DoNothing,
    /// Returns this `VkResult`.
    Returns(i32),
    /// Claims that there is nothing to enumerate.
    WrongCount,
    /// Answers `vkGetDeviceQueue` with a queue of its own.
    WrongQueue,
    /// Reads standard input, prints what looks like a reply, and answers correctly.
    Chatter,
    LeadsToOther,
    /// Hands on zero for an argument. Integers and floats are counted apart, as x86-64 Linux passes them.
    LosesInteger(usize),
    LosesFloat(usize),
    /// Hands on a copy of the structure, of 32 bytes, that this integer argument points to.
    CopiesStructure(usize),
    /// Returns zero, which is `VK_SUCCESS`.
    LosesResult,
    /// Of an enumeration whose count is the argument with this index.
    SkipsArray(usize),
    OverrunsArray(usize),
    /// Crashes when it is to name an object of this `VkObjectType`.
    CannotName(i32),
    /// The dispatchable object that this argument receives has no dispatch table.
    LeavesUnprepared(usize),
    /// Crashes on a thread that has created no device.
    NeedsItsThread,
    /// Crashes unless its dispatchable object still begins with the loader's magic.
    NeedsMagic,
    /// Throws a C++ exception.
    Throws,
    /// The look-up returns, and keeps a mutex that every other needs.
    KeepsMutex,
    DieInLookUp(Death),
    DieInCall(Death),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Death {
    Crash,
    Abort,
    Exit,
    Hang,
}

/// At a driver's or a layer's own interface.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Flaw {
    NegotiatesTooHigh,
    /// As a sound driver does that finds no hardware.
    DeclinesNegotiation,
    AbortsOnOldInterface,
    StaysAtInterface4,
    NoPhysicalLookUp,
    HidesNegotiation,
    NoLoaderMagic,
    RecyclesWithoutMagic,
    RefusesNewVersions,
    PassesOwnNameDown,
    PassesDeviceLookUpDown,
    BindsToGlobalScope,
    DiesOnOwnLookUp,
    AsksWithoutInstance,
    /// A sound driver that tries an instruction in a child process, and takes its time afterwards.
    ForksAChildThatDies,
    /// It crashes in `vkDestroyInstance` once it has refused a device.
    DiesAfterARefusal,
    /// A sound layer that asks for a device command inside `vkCreateDevice`, after calling down.
    AsksLate,
}

pub fn flaw() -> Option<Flaw> {
    PLANT.flaw
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Condition {
    /// The packed `apiVersion`, exactly.
    ApiVersion(u32),
    MinorAtLeast(u32),
    MinorBelow(u32),
    HasPatch,
    NoApplicationInfo,
    Enabled(String),
    Disabled(String),
    Maintenance5,
    AnyLayer,
    AnyDeviceExtension,
    /// Another object of the same kind is alive.
    AnotherAlive,
    /// An instance with this extension was destroyed earlier in the process.
    AfterInstanceWith(String),
    /// The loader is in the global scope.
    Linked,
    /// Another object of the same kind, made before or after this one, has been destroyed.
    OutlivedOlder,
    OutlivedYounger,
    /// This thread did not create the instance.
    OnAnotherThread,
    /// The file does not exist yet. It is then made.
    Once(std::path::PathBuf),
    /// In every other process that gets this far, starting with the first. They are counted in the file.
    EveryOtherProcess(std::path::PathBuf),
    /// Another thread is creating a device.
    WhileCreating,
    /// On another object of the same kind that is alive.
    EnabledElsewhere(String),
    /// This name has been looked up in the process.
    AfterLookUpOf(String),
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Lie {
    NameNotUtf8,
    NameNotTerminated,
    NameIsMarkup,
    DuplicateExtensions,
    CountChangesOnce,
    CountKeepsChanging,
    NoDevices,
    IsGpu,
    /// Not a lie: every other instance lists the physical devices in reverse.
    OrderChanges,

    /// Not a lie but invalid usage, passed down as if it were the caller's.
    BadQueuePriority,
}

impl Plant {
    pub(crate) fn strikes(&self, name: &str) -> bool {
        let stem = |name: &'_ str| {
            name.trim_end_matches(|c: char| c.is_ascii_uppercase())
                .to_owned()
        };
        match self.matching {
            Matching::Exact => {
                self.name == "*" || self.name.split(',').any(|struck| struck == name)
            }
            Matching::AnyCase => name != self.name && name.eq_ignore_ascii_case(&self.name),
            Matching::Longer => {
                name.len() == self.name.len() + 1
                    && name.starts_with(&self.name)
                    && !name.ends_with(char::is_numeric)
            }
            Matching::Shorter => name.len() + 1 == self.name.len() && self.name.starts_with(name),
            Matching::AnySuffix => name != self.name && stem(name) == stem(&self.name),
        }
    }
}
