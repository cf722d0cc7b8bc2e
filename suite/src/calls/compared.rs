//! The parts of an output that two sound calls have in common. The worker and the reproducer compare just these.

use crate::ResultCode;
use std::hash::{DefaultHasher, Hash, Hasher};
use vkproc_registry::{Kind, Scalar, Type, Types};

/// The commands whose outputs and counts the specification lets change between two calls, by a part of their names.
const MAY_CHANGE: [(&str, &str); 8] = [
    ("Surface", "a window and its surface change at any time"),
    (
        "PresentRectangles",
        "so do the parts of a window that a device can present to",
    ),
    ("Display", "displays come and go"),
    ("ToolProperties", "tools are attached and detached"),
    (
        "vkEnumerateInstanceLayerProperties",
        "layers are installed and removed",
    ),
    (
        "vkEnumerateInstanceExtensionProperties",
        "and with them their extensions",
    ),
    ("CalibratedTimestamps", "time passes"),
    ("PipelineCacheData", "a driver may add to a cache by itself"),
];

/// The members that the specification leaves undefined for the objects that we make.
const UNDEFINED: [(&str, &str); 2] = [
    ("arrayPitch", "it is defined only for an array of images"),
    ("depthPitch", "it is defined only for a 3D image"),
];

pub fn may_change(command: &str) -> bool {
    MAY_CHANGE.iter().any(|(part, _)| command.contains(part))
}

pub struct ComparedMember {
    /// The member, as C spells it after a variable's name. It is empty for the variable itself.
    pub path: String,
    offset: usize,
    size: usize,
    /// The member is text, which is compared up to its terminating zero.
    pub is_text: bool,
}

/// The members of a type that are compared. Padding, addresses, handles and the unused rest of an array may differ
/// between sound calls.
pub fn compared_members(of: &Type) -> Vec<ComparedMember> {
    let types = Types::builtin();
    let whole = |size, is_text| {
        vec![ComparedMember {
            path: String::new(),
            offset: 0,
            size,
            is_text,
        }]
    };
    match of.kind {
        // Our device has only one, so every way must lead to it.
        Kind::Handle { .. } if of.name == "VkQueue" => whole(types.layout(of).size, false),
        Kind::Scalar(Scalar::Word)
        | Kind::Handle { .. }
        | Kind::Opaque
        | Kind::Structure { is_union: true, .. } => Vec::new(),
        Kind::Scalar(scalar) => whole(scalar.layout().size, false),
        Kind::Structure { .. } => {
            let mut all = Vec::new();
            for (member, offset) in of.members().iter().zip(types.offsets(of).0) {
                let inner = match member.array {
                    _ if member.pointers > 0 || member.name == "sType" => continue,
                    _ if UNDEFINED.iter().any(|(name, _)| *name == member.name) => continue,
                    Some(length) if member.type_name == "char" => whole(length, true),
                    Some(_) => continue,
                    None if types.of(member).is_handle() => continue,
                    None => compared_members(types.of(member)),
                };
                all.extend(inner.into_iter().map(|nested| ComparedMember {
                    path: format!(".{}{}", member.name, nested.path),
                    offset: offset + nested.offset,
                    ..nested
                }));
            }
            all
        }
    }
}

/// The compared members of one or several values, as a short text.
pub fn digest(of: &Type, bytes: &[u8]) -> String {
    let (members, mut numbers) = (compared_members(of), Vec::new());
    for value in bytes.chunks(Types::builtin().layout(of).size.max(1)) {
        for member in &members {
            let member_bytes = &value[member.offset..][..member.size];
            match member.is_text {
                true => numbers.extend(
                    member_bytes
                        .iter()
                        .take_while(|&&byte| byte != 0)
                        .map(|&byte| u64::from(byte)),
                ),
                false => numbers.push(to_number(member_bytes)),
            }
        }
    }
    match (of.name.as_str(), &numbers[..]) {
        ("VkQueue", &[queue]) => format!("the queue {queue:#x}"),
        ("VkResult", &[result]) => ResultCode(result as i32).to_string(),
        _ if numbers.len() <= 3 => format!("{numbers:?}"),
        _ => {
            let mut hasher = DefaultHasher::new();
            numbers.hash(&mut hasher);
            format!(
                "{} with the checksum {:08x}",
                of.name,
                hasher.finish() as u32
            )
        }
    }
}

/// An integer of up to eight bytes, in this machine's order.
pub fn to_number(bytes: &[u8]) -> u64 {
    let append = |number, &byte| number << 8 | u64::from(byte);
    if cfg!(target_endian = "little") {
        bytes.iter().rev().fold(0, append)
    } else {
        bytes.iter().fold(0, append)
    }
}
