//! The description of a planted fault.

use serde::Deserialize;
use std::sync::{LazyLock, OnceLock};

pub(crate) static PLANT: LazyLock<Plant> = LazyLock::new(|| {
    serde_json::from_str(&variable("PLANTED").unwrap_or("{}".into())).expect("PLANTED is valid")
});

/// Whether this stand-in is a loader, a driver or a layer. A layer has too many entry points to set it, so that is the
/// default.
pub static ROLE: OnceLock<&str> = OnceLock::new();

/// Reads a variable of the stand-ins. The form with this stand-in's role as a suffix wins.
pub(crate) fn variable(name: &str) -> Option<String> {
    let of_role = format!("{name}_{}", ROLE.get().unwrap_or(&"LAYER"));
    std::env::var(of_role).or(std::env::var(name)).ok()
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Plant {
    pub query: Option<Query>,
    /// The names that have the fault, separated by commas. `*` is every name.
    pub name: String,
    pub matching: Matching,
    pub effect: Option<Effect>,
    /// The conditions that must all hold for the fault to show.
    pub when: Vec<Condition>,
    pub lie: Option<Lie>,
    pub flaw: Option<Flaw>,
    /// The command that a pointer leads to instead.
    pub other: std::ffi::CString,
    /// A device is refused if all of these are on: extensions, `maintenance5`, or `*` for any extension.
    pub refuses: Vec<String>,
    /// A creation command, and the result that it returns if `when` holds for the new object.
    pub fails: Option<(String, i32)>,
    /// How vkCreateDevice dies, if `when` holds for the new device.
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
    /// Answers `vkGetDeviceQueue` with a queue that the stand-in made up.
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
    /// Leaves the array of an enumeration unwritten. The number is the index of the count's argument.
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

/// A fault in the interface between the loader and a driver or a layer.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Flaw {
    NegotiatesTooHigh,
    /// The driver refuses every interface version, as a sound driver does that finds no hardware.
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
    /// The stand-in crashes in `vkDestroyInstance` once it has refused a device.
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
    /// The instance has exactly this packed `apiVersion`.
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
    /// The condition holds only while this file does not exist. Checking it creates the file.
    Once(std::path::PathBuf),
    /// The condition holds in every second process that checks it, starting with the first. This file counts the
    /// processes.
    EveryOtherProcess(std::path::PathBuf),
    /// Another thread is creating a device.
    WhileCreating,
    /// This extension is enabled on another live object of the same kind.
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
    /// Every second instance lists the physical devices in reverse order, which is legal.
    OrderChanges,

    /// The layer passes an invalid queue priority down, as if the application had given it.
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
