//! Small pieces of C.

use vkproc_suite::{DeviceConfiguration, Query};

/// A string literal. Octal escapes cannot run on into the next character, as hexadecimal ones do.
pub(super) fn literal(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

/// The items of a null-terminated array.
pub(super) fn items(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    names
        .into_iter()
        .map(|name| literal(name.as_ref()) + ", ")
        .collect::<String>()
        + "NULL"
}

pub(super) fn look_up(query: Query, name: &str) -> String {
    match query {
        Query::NullInstance => format!("vkGetInstanceProcAddr(NULL, {name})"),
        Query::Instance => format!("vkGetInstanceProcAddr(instance, {name})"),
        Query::Device => format!("GET(instance, vkGetDeviceProcAddr)(device, {name})"),
    }
}

/// The two arguments from which the program chooses a device's queues.
pub(super) fn queues(device: &DeviceConfiguration) -> String {
    format!(
        "{}, {:#x}",
        device.every_queue,
        device.queue_creation_flags()
    )
}

pub(super) fn version(version: vkproc_registry::Version) -> String {
    format!(
        "VK_MAKE_API_VERSION(0, {}, {}, {})",
        version.major, version.minor, version.patch
    )
}

/// The type of the feature's structure, and the number of its member, counted from the one after sType and pNext.
pub(super) fn feature_member(feature: &vkproc_suite::Feature) -> Option<(String, String)> {
    let (holder, member) = feature.holder()?;
    let tag = vkproc_registry::Types::builtin()
        .constants
        .get(holder.tag()?)?;
    Some((
        tag.value.to_string(),
        format!("{} /* {} */", member - 2, holder.members()[member].name),
    ))
}
