//! What must arrive at a driver when a command is called through the loader, and what the loader may keep or change.

use crate::DISPATCHABLE;
use vkproc_registry::{Command, Field, Level, Registry, Signature, Types};

/// The non-dispatchable types that a loader wraps, and must unwrap for the driver. It passes other such handles on as
/// they are.
const WRAPPED: [&str; 3] = [
    "VkSurfaceKHR",
    "VkDebugUtilsMessengerEXT",
    "VkDebugReportCallbackEXT",
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Exemption {
    /// The call need not arrive.
    StaysInLoader,
    /// The loader may pass copies of its structures and arrays, or memory of its own for outputs.
    Pointers,
}

/// What a loader may keep or change, each with its reason and its commands. A name matches every command that it is a
/// part of.
const EXEMPTIONS: [(Exemption, &str, &[&str]); 7] = [
    (
        Exemption::StaysInLoader,
        "set-up shows that these arrive",
        &[
            "vkCreateDevice",
            "vkDestroyDevice",
            "vkDestroyInstance",
            "ProcAddr",
        ],
    ),
    (
        Exemption::StaysInLoader,
        "the loader keeps the lists of layers and extensions",
        &["LayerProperties", "ExtensionProperties"],
    ),
    (
        Exemption::StaysInLoader,
        "it calls the application's callbacks itself",
        &["vkSubmitDebugUtilsMessageEXT"],
    ),
    (
        Exemption::StaysInLoader,
        "it may make a driver's surface only when that is first used",
        &[
            "SurfaceKHR",
            "SurfaceEXT",
            "SurfaceMVK",
            "SurfaceNN",
            "SurfaceGGP",
            "SurfaceFUCHSIA",
            "SurfaceQNX",
            "SurfaceOHOS",
            "SurfaceSEC",
        ],
    ),
    (
        Exemption::StaysInLoader,
        "it joins the lists of all drivers, and may answer from memory",
        &[
            "vkEnumeratePhysicalDevices",
            "vkEnumeratePhysicalDeviceGroups",
        ],
    ),
    (
        Exemption::Pointers,
        "it keeps one object of its own for those of all drivers",
        &[
            "vkCreateDebugUtilsMessengerEXT",
            "vkCreateDebugReportCallbackEXT",
        ],
    ),
    (
        Exemption::Pointers,
        "it unwraps the handle in a copy of the structure",
        &["vkSetDebugUtilsObject", "vkDebugMarkerSetObject"],
    ),
];

pub(crate) fn exemption(command: &str) -> Option<Exemption> {
    let is_it = |part: &&str| {
        command.contains(part)
            && (!part.starts_with("Surface")
                || command.starts_with("vkCreate") && command.ends_with(part))
    };
    EXEMPTIONS
        .iter()
        .find(|(.., parts)| parts.iter().any(is_it))
        .map(|(exemption, ..)| *exemption)
}

pub(crate) fn is_routed(command: &Command) -> bool {
    command.level != Level::Global
        && exemption(command.canonical_name()) != Some(Exemption::StaysInLoader)
}

/// A handle among a command's arguments that must arrive as the driver made it.
pub struct WrappedHandle {
    pub parameter: usize,
    /// The handle's offset in the structure that the parameter points to, if it is not the parameter itself.
    pub offset: Option<usize>,
    pub field: &'static Field,
}

pub fn wrapped_handles(signature: &'static Signature) -> Vec<WrappedHandle> {
    let is_wrapped = |field: &Field| {
        field.pointers == 0
            && DISPATCHABLE
                .iter()
                .chain(&WRAPPED)
                .any(|name| *name == field.type_name)
    };
    let mut all = Vec::new();
    for (parameter, field) in signature.parameters.iter().enumerate() {
        all.extend(is_wrapped(field).then_some(WrappedHandle {
            parameter,
            offset: None,
            field,
        }));
        let of = Types::builtin().of(field);
        let surface = of
            .members()
            .iter()
            .position(|member| member.name == "surface" && is_wrapped(member));
        if let Some(member) = surface.filter(|_| field.is_const) {
            let offset = Some(Types::builtin().offsets(of).0[member]);
            all.push(WrappedHandle {
                parameter,
                offset,
                field: &of.members()[member],
            });
        }
    }
    all
}

/// The parameters that must arrive bit for bit, by index.
pub fn unchanged_parameters(signature: &'static Signature) -> Vec<usize> {
    let registry = Registry::builtin();
    let mut providers = registry
        .command(&signature.name)
        .into_iter()
        .flat_map(|command| &command.providers);
    // A loader may have been built for another revision, with other parameters.
    if providers.any(|provider| registry.extensions()[provider.extension].provisional) {
        return Vec::new();
    }
    let (wrapped, exemption) = (wrapped_handles(signature), exemption(&signature.name));
    let is_unchanged = |&index: &usize| {
        wrapped.iter().all(|handle| handle.parameter != index)
            && (exemption.is_none() || signature.parameters[index].pointers == 0)
    };
    (0..signature.parameters.len())
        .filter(is_unchanged)
        .collect()
}

/// What the driver is told to return, in turn. For a `VkResult`, that is success and then an error.
pub fn told_results(signature: &Signature) -> Vec<u64> {
    match signature.returns.as_str() {
        "void" => vec![0],

        "VkResult" => vec![
            0,
            u64::from(signature.errors.first().copied().unwrap_or(-1) as u32),
        ],
        other => match Types::builtin().layout(&Types::builtin().types[other]).size {
            8 => vec![0x0123_4567_89ab_cdef],
            _ => vec![0x0123_4567],
        },
    }
}
