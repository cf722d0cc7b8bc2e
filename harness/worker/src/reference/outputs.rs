//! Writes the outputs of any command, by the types that the registry gives them.

use super::state::{Call, optional_pointer, required_pointer};
use super::values::{Place, count_of, extensions, number_at, text_at};
use crate::calls::to_bytes;
use ash::vk;
use std::collections::HashMap;
use std::sync::LazyLock;
use vkproc_registry::{Field, Kind, Scalar, Type, Types};

/// The structures that may stand in a `pNext` chain, by their `sType`.
static TAGGED: LazyLock<HashMap<u64, &Type>> = LazyLock::new(|| {
    let types = Types::builtin();
    types
        .types
        .values()
        .filter_map(|of| Some((types.constants.get(of.tag()?)?.value, of)))
        .collect()
});
pub(crate) fn structure_with_tag(tag: vk::StructureType) -> Option<&'static Type> {
    TAGGED.get(&(tag.as_raw() as u64)).copied()
}

/// The address that every vkMapMemory gives.
static MAPPED: LazyLock<usize> = LazyLock::new(|| {
    vec![0u8; 1 << 22]
        .leak()
        .as_ptr()
        .addr()
        .next_multiple_of(1 << 16)
});

/// Writes the call's outputs, and returns the command's return value.
///
/// # Safety
/// The call's output parameters are valid. The same holds for every address in this file.
pub(super) unsafe fn write(call: &Call) -> u64 {
    let (parameters, mut result) = (&call.signature.parameters, 0);
    let counted = |field: &Field| {
        parameters
            .iter()
            .position(|other| field.length.as_ref() == Some(&other.name))
    };
    for (field, &address) in parameters
        .iter()
        .zip(call.arguments)
        .filter(|(field, _)| field.pointers > 0 && !field.is_const)
    {
        let (of, address) = (Types::builtin().of(field), address as usize);
        let is_count = parameters
            .iter()
            .any(|other| other.length.as_ref() == Some(&field.name));
        // SAFETY: the caller vouches for the addresses, and each arm writes no more than its count.
        unsafe {
            match counted(field).map(|index| (&parameters[index], call.arguments[index])) {
                Some((count, at)) if count.pointers > 0 => {
                    result |= list(call, of, (Types::builtin().of(count), at as usize), address)
                }
                _ if is_count || address == 0 => {}
                _ if field.pointers > 1 => *required_pointer::<usize>(address as u64) = *MAPPED,
                _ if of.kind == Kind::Opaque => {}
                count => items(
                    call,
                    of,
                    &field.name,
                    count.map_or_else(|| allocation_count(call), |(_, count)| count as usize),
                    address,
                ),
            }
        }
    }
    match call.signature.returns.as_str() {
        "void" | "VkResult" => result,
        other => number_at(
            call,
            Place {
                member: other,
                ..Place::default()
            },
        ),
    }
}

/// The number of outputs of the two commands that have it in a structure.
unsafe fn allocation_count(call: &Call) -> usize {
    let info = call.argument("pAllocateInfo");
    // SAFETY: the caller vouches for the structure, whose type is the command's.
    unsafe {
        match call.signature.name.as_str() {
            "vkAllocateCommandBuffers" => {
                (*required_pointer::<vk::CommandBufferAllocateInfo>(info)).command_buffer_count
                    as usize
            }
            "vkAllocateDescriptorSets" => {
                (*required_pointer::<vk::DescriptorSetAllocateInfo>(info)).descriptor_set_count
                    as usize
            }
            _ => 1,
        }
    }
}

unsafe fn list(
    call: &Call,
    of: &'static Type,
    (count_type, count_at): (&Type, usize),
    address: usize,
) -> u64 {
    let (all, count_size) = (count_of(call, of), Types::builtin().layout(count_type).size);
    // SAFETY: the caller vouches for the count, and for room for as many items.
    unsafe {
        let room = vkproc_suite::to_number(std::slice::from_raw_parts(
            required_pointer::<u8>(count_at as u64),
            count_size,
        )) as usize;
        let given = if address == 0 { all } else { all.min(room) };
        put(count_at, &to_bytes(given as u64, count_size));
        items(
            call,
            of,
            &of.name,
            if address == 0 { 0 } else { given },
            address,
        );
        if given < all {
            vk::Result::INCOMPLETE.as_raw() as u64
        } else {
            0
        }
    }
}

unsafe fn items(call: &Call, of: &'static Type, name: &str, count: usize, address: usize) {
    let size = Types::builtin().layout(of).size.max(1);
    // A loader asks for this list several times for each device, and it has hundreds of items.
    if of.name == "VkExtensionProperties" {
        for (index, (name, revision)) in extensions(call).iter().take(count).enumerate() {
            let mut item = name.as_bytes().to_vec();
            item.resize(vk::MAX_EXTENSION_NAME_SIZE, 0);
            item.extend(revision.to_ne_bytes());
            // SAFETY: the caller vouches for room for that many.
            unsafe { put(address + index * size, &item) };
        }
        return;
    }
    for index in 0..count {
        let place = Place {
            member: name,
            index,
            ..Place::default()
        };
        // SAFETY: the caller vouches for room for that many.
        unsafe { fill(call, of, place, address + index * size) };
    }
}

unsafe fn fill(call: &Call, of: &'static Type, place: Place, address: usize) {
    let number = match (&of.kind, of.name.as_str()) {
        // SAFETY: the caller vouches for the address.
        (Kind::Structure { .. }, _) => return unsafe { structure(call, of, place, address) },
        (Kind::Scalar(Scalar::F32), _) => (number_at(call, place) as i64 as f32).to_bits().into(),
        (Kind::Handle { .. }, "VkPhysicalDevice") => {
            call.object.children.get(place.index).copied().unwrap_or(0)
        }
        (Kind::Handle { .. }, "VkQueue") => call.object.children.first().copied().unwrap_or(0),
        (Kind::Handle { .. }, "VkImage") if call.argument("swapchain") != 0 => {
            call.argument("swapchain") + 1 + place.index as u64
        }
        (Kind::Handle { .. }, _) => call.create(of, &call.object.enabled),
        (Kind::Scalar(_) | Kind::Opaque, _) => number_at(call, place),
    };
    let size = Types::builtin().layout(of).size;
    // SAFETY: the caller vouches for the address.
    unsafe { put(address, &to_bytes(number, size.max(1))) };
}

unsafe fn structure(call: &Call, of: &'static Type, outer: Place, address: usize) {
    let types = Types::builtin();
    for (member, offset) in of.members().iter().zip(types.offsets(of).0) {
        let (inner, at) = (types.of(member), address + offset);
        let place = Place {
            of: &of.name,
            outer: outer.member,
            member: &member.name,
            index: outer.index,
        };
        // SAFETY: the caller vouches for the structure, its chain, and the arrays that it points to.
        unsafe {
            match (member.name.as_str(), member.array) {
                ("sType", _) => {}
                ("pNext", _) => chain(call, outer, *required_pointer::<usize>(at as u64)),
                ("pCopySrcLayouts" | "pCopyDstLayouts", _) => {
                    optional_pointer::<u32>(*required_pointer::<usize>(at as u64) as u64)
                        .into_iter()
                        .for_each(|layout| *layout = 1)
                }
                _ if member.pointers > 0 => {}
                (_, Some(length)) if inner.name == "char" => {
                    let mut text = text_at(place).as_bytes().to_vec();
                    text.resize(length, 0);
                    put(at, &text);
                }
                // A group has one device.
                (_, Some(_)) if inner.is_handle() => fill(call, inner, place, at),
                (_, Some(length)) => (0..length).for_each(|index| {
                    fill(
                        call,
                        inner,
                        Place { index, ..place },
                        at + index * types.layout(inner).size,
                    )
                }),
                (_, None) => fill(call, inner, place, at),
            }
        }
    }
}

/// Fills the structures of a `pNext` chain. One that the registry's table lacks is left as it is.
unsafe fn chain(call: &Call, outer: Place, mut address: usize) {
    while let Some(link) = optional_pointer::<vk::BaseOutStructure>(address as u64) {
        // SAFETY: the caller vouches for the chain.
        let link = unsafe { &*link };
        if let Some(of) = structure_with_tag(link.s_type) {
            // SAFETY: its `sType` tells its type. It goes on with the rest of the chain.
            return unsafe {
                structure(
                    call,
                    of,
                    Place {
                        member: "",
                        ..outer
                    },
                    address,
                )
            };
        }
        address = link.p_next as usize;
    }
}

unsafe fn put(address: usize, bytes: &[u8]) {
    // SAFETY: the caller vouches for the room.
    unsafe { (address as *mut u8).copy_from(bytes.as_ptr(), bytes.len()) };
}
