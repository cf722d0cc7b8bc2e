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
