//! Copies all that a create info holds and points to, to see whether a layer writes into it.

use crate::reference::structure_with_tag;
use ash::vk;
use std::ffi::c_void;
use vkproc_registry::Types;

/// Each part with its name, its address and the bytes that it had.
#[derive(Default)]
pub(super) struct CreateInfoCopy(Vec<(&'static str, *const u8, Vec<u8>)>);

impl CreateInfoCopy {
    /// # Safety
    /// The create info is valid, and outlives the copy. The same holds for each unsafe function in this file.
    pub(super) unsafe fn of_instance(info: *const vk::InstanceCreateInfo) -> Self {
        let mut copy = Self::default();
        // SAFETY: the caller vouches for the structure and its arrays.
        unsafe {
            copy.add_structure(info.cast());
            copy.add_structure((*info).p_application_info.cast());
            copy.add_array(
                "ppEnabledExtensionNames",
                (*info).pp_enabled_extension_names,
                (*info).enabled_extension_count,
            );
            copy.add_chain((*info).p_next);
        }
        copy
    }

    pub(super) unsafe fn of_device(info: *const vk::DeviceCreateInfo) -> Self {
        let mut copy = Self::default();
        // SAFETY: the caller vouches for the structure and its arrays.
        unsafe {
            copy.add_structure(info.cast());
            for index in 0..(*info).queue_create_info_count as usize {
                copy.add_structure((*info).p_queue_create_infos.add(index).cast());
            }
            copy.add_array(
                "ppEnabledExtensionNames",
                (*info).pp_enabled_extension_names,
                (*info).enabled_extension_count,
            );
            copy.add_chain((*info).p_next);
        }
        copy
    }

    unsafe fn add_array<T>(&mut self, name: &'static str, first: *const T, count: u32) {
        if !first.is_null() {
            // SAFETY: the caller vouches for that many items.
            let bytes = unsafe {
                std::slice::from_raw_parts(first.cast::<u8>(), count as usize * size_of::<T>())
            };
            self.0.push((name, first.cast(), bytes.into()));
        }
    }

    /// Copies a structure member by member, since padding holds no value. The loader's structures are skipped, as the
    /// registry's table lacks them.
    unsafe fn add_structure(&mut self, structure: *const vk::BaseInStructure) {
        let types = Types::builtin();
        // SAFETY: the caller vouches for the structure, whose tag tells its members.
        unsafe {
            let Some(of) = structure
                .as_ref()
                .and_then(|head| structure_with_tag(head.s_type))
            else {
                return;
            };
            for (member, offset) in of.members().iter().zip(types.offsets(of).0) {
                let size = if member.pointers > 0 {
                    size_of::<usize>()
                } else {
                    types.layout(types.of(member)).size
                };
                self.add_array(&of.name, structure.cast::<u8>().add(offset), size as u32);
            }
        }
    }

    unsafe fn add_chain(&mut self, first: *const c_void) {
        let mut link = first.cast::<vk::BaseInStructure>();
        while !link.is_null() {
            // SAFETY: the caller vouches for the chain.
            unsafe {
                self.add_structure(link);
                link = (*link).p_next;
            }
        }
    }

    /// The name of the first part that no longer holds what it did.
    pub(super) fn changed_part(&self) -> Option<&'static str> {
        let is_changed = |address: *const u8, bytes: &[u8]| {
            // SAFETY: the create info is still alive. A layer may have written to it, unknown to the compiler.
            (0..bytes.len())
                .any(|index| unsafe { address.add(index).read_volatile() } != bytes[index])
        };
        Some(
            self.0
                .iter()
                .find(|(_, address, bytes)| is_changed(*address, bytes))?
                .0,
        )
    }
}
