//! What a call gave, as text that two sound calls have in common.

use super::memory::{size, to_number};
use crate::worker::probe::result_name;
use ash::vk;
use std::hash::{DefaultHasher, Hash, Hasher};
use vkproc_registry::{Kind, Scalar, Type, Types};

/// Fills an output before a call, to show whether it is written.
pub(super) const POISON: u8 = 0xcd;

/// `bytes` may hold several values.
pub(super) fn shown(of: &Type, bytes: &[u8]) -> String {
    let mut numbers = Vec::new();
    bytes
        .chunks(size(of))
        .for_each(|value| collect(of, value, &mut numbers));
    match (of.name.as_str(), &numbers[..]) {
        // There is only one, so every way must lead to it.
        ("VkQueue", _) => format!("the queue {:#x}", to_number(bytes)),
        ("VkResult", &[result]) => result_name(vk::Result::from_raw(result as i32)),
        (_, [] | [_] | [_, _] | [_, _, _]) => format!("{numbers:?}"),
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

/// Padding, addresses, handles and the unused rest of an array may all differ between sound calls.
fn collect(of: &Type, bytes: &[u8], numbers: &mut Vec<u64>) {
    let types = Types::builtin();
    match of.kind {
        Kind::Scalar(Scalar::Word)
        | Kind::Handle { .. }
        | Kind::Opaque
        | Kind::Structure { is_union: true, .. } => {}
        Kind::Scalar(_) => numbers.push(to_number(bytes)),
        Kind::Structure { .. } => {
            for (member, offset) in of
                .members()
                .iter()
                .zip(types.offsets(of).0)
                .filter(|(member, _)| member.pointers == 0 && member.name != "sType")
            {
                let (inner, bytes) = (types.of(member), &bytes[offset..]);
                match member.array {
                    None => collect(inner, &bytes[..size(inner)], numbers),
                    Some(length) if inner.name == "char" => numbers.extend(
                        bytes[..length]
                            .iter()
                            .take_while(|&&byte| byte != 0)
                            .map(|&byte| u64::from(byte)),
                    ),
                    Some(_) => {}
                }
            }
        }
    }
}
