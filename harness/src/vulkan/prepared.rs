//! The calls whose arguments are written by hand.

use super::calls::{Objects, POISON, count, outcome};
use super::library::{Function, cast};
use ash::vk::{self, Handle};
use std::mem::MaybeUninit;
use std::ptr::{null, null_mut};
use vkproc_suite::{CallOutcome, Prepared};

/// Every implementation can sample a 2D image of this format.
const FORMAT: vk::Format = vk::Format::R8G8B8A8_UNORM;
const IMAGE_TYPE: vk::ImageType = vk::ImageType::TYPE_2D;
const TILING: vk::ImageTiling = vk::ImageTiling::OPTIMAL;
const USAGE: vk::ImageUsageFlags = vk::ImageUsageFlags::SAMPLED;
const SAMPLES: vk::SampleCountFlags = vk::SampleCountFlags::TYPE_1;
const BUFFER_USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::TRANSFER_SRC;
/// `sType` and `pNext`, which are inputs.
const HEADER: usize = size_of::<vk::BaseOutStructure>();

/// `None` if an object that the call needs is not there.
///
/// # Safety
/// `function` must be that command or an alias of it, and valid for these objects.
pub(super) unsafe fn invoke(
    command: Prepared,
    function: Function,
    objects: &Objects,
) -> Option<CallOutcome> {
    use Prepared::*;
    macro_rules! call {
        ($kind:ident($($argument:expr),*)) => { cast::<vk::$kind>(function)($($argument),*) };
    }
    macro_rules! void {
        ($($call:tt)*) => {{
            call!($($call)*);
            vk::Result::SUCCESS
        }};
    }
    let Objects {
        queue,
        pool,
        command_buffer: commands,
        ..
    } = *objects;
    let (physical, device, family) = (
        objects.device.physical,
        objects.device.handle,
        objects.device.queue_family,
    );
    let done = |result| outcome(result, Some(String::new()));
    let label = vk::DebugUtilsLabelEXT::default().label_name(c"vkproc");
    let viewport = vk::Viewport::default().width(1.0).height(1.0);
    // SAFETY: each arm uses its command's type, with arguments that outlive the call.
    Some(unsafe {
        match command {
            EnumerateInstanceVersion => {
                query(0, |out| call!(PFN_vkEnumerateInstanceVersion(out)), shown)
            }
            GetPhysicalDeviceProperties => query(
                0,
                |out| void!(PFN_vkGetPhysicalDeviceProperties(physical, out)),
                identity,
            ),
            GetPhysicalDeviceProperties2 => query(
                HEADER,
                |out| void!(PFN_vkGetPhysicalDeviceProperties2(physical, out)),
                |out| identity(&out.properties),
            ),
            GetPhysicalDeviceFeatures => query(
                0,
                |out| void!(PFN_vkGetPhysicalDeviceFeatures(physical, out)),
                shown,
            ),
            GetPhysicalDeviceFeatures2 => query(
                HEADER,
                |out| void!(PFN_vkGetPhysicalDeviceFeatures2(physical, out)),
                |out| shown(&out.features),
            ),
            GetPhysicalDeviceMemoryProperties => query(
                0,
                |out| void!(PFN_vkGetPhysicalDeviceMemoryProperties(physical, out)),
                memory,
            ),
            GetPhysicalDeviceMemoryProperties2 => query(
                HEADER,
                |out| void!(PFN_vkGetPhysicalDeviceMemoryProperties2(physical, out)),
                |out| memory(&out.memory_properties),
            ),
            GetPhysicalDeviceFormatProperties => query(
                0,
                |out| {
                    void!(PFN_vkGetPhysicalDeviceFormatProperties(
                        physical, FORMAT, out
                    ))
                },
                shown,
            ),
            GetPhysicalDeviceFormatProperties2 => query(
                HEADER,
                |out| {
                    void!(PFN_vkGetPhysicalDeviceFormatProperties2(
                        physical, FORMAT, out
                    ))
                },
                |out| shown(&out.format_properties),
            ),
            GetPhysicalDeviceImageFormatProperties => {
                let flags = vk::ImageCreateFlags::empty();
                query(
                    0,
                    |out| {
                        call!(PFN_vkGetPhysicalDeviceImageFormatProperties(
                            physical, FORMAT, IMAGE_TYPE, TILING, USAGE, flags, out
                        ))
                    },
                    shown,
                )
            }
            GetPhysicalDeviceImageFormatProperties2 => {
                let info = vk::PhysicalDeviceImageFormatInfo2::default()
                    .format(FORMAT)
                    .ty(IMAGE_TYPE)
                    .tiling(TILING)
                    .usage(USAGE);
                query(
                    HEADER,
                    |out| {
                        call!(PFN_vkGetPhysicalDeviceImageFormatProperties2(
                            physical, &info, out
                        ))
                    },
                    |out| shown(&out.image_format_properties),
                )
            }
            GetPhysicalDeviceSparseImageFormatProperties => count(|out| {
                void!(PFN_vkGetPhysicalDeviceSparseImageFormatProperties(
                    physical,
                    FORMAT,
                    IMAGE_TYPE,
                    SAMPLES,
                    USAGE,
                    TILING,
                    out,
                    null_mut()
                ))
            }),
            GetPhysicalDeviceSparseImageFormatProperties2 => {
                let info = vk::PhysicalDeviceSparseImageFormatInfo2::default()
                    .format(FORMAT)
                    .ty(IMAGE_TYPE)
                    .samples(SAMPLES)
                    .usage(USAGE)
                    .tiling(TILING);
                count(|out| {
                    void!(PFN_vkGetPhysicalDeviceSparseImageFormatProperties2(
                        physical,
                        &info,
                        out,
                        null_mut()
                    ))
                })
            }
            GetPhysicalDeviceExternalBufferProperties => {
                let info = vk::PhysicalDeviceExternalBufferInfo::default()
                    .usage(BUFFER_USAGE)
                    .handle_type(vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD);
                query(
                    HEADER,
                    |out| {
                        void!(PFN_vkGetPhysicalDeviceExternalBufferProperties(
                            physical, &info, out
                        ))
                    },
                    |out| shown(&out.external_memory_properties),
                )
            }
            GetPhysicalDeviceExternalFenceProperties => {
                let info = vk::PhysicalDeviceExternalFenceInfo::default()
                    .handle_type(vk::ExternalFenceHandleTypeFlags::OPAQUE_FD);
                query(
                    HEADER,
                    |out| {
                        void!(PFN_vkGetPhysicalDeviceExternalFenceProperties(
                            physical, &info, out
                        ))
                    },
                    shown,
                )
            }
            GetPhysicalDeviceExternalSemaphoreProperties => {
                let info = vk::PhysicalDeviceExternalSemaphoreInfo::default()
                    .handle_type(vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD);
                query(
                    HEADER,
                    |out| {
                        void!(PFN_vkGetPhysicalDeviceExternalSemaphoreProperties(
                            physical, &info, out
                        ))
                    },
                    shown,
                )
            }
            GetPhysicalDeviceMultisamplePropertiesEXT => query(
                HEADER,
                |out| {
                    void!(PFN_vkGetPhysicalDeviceMultisamplePropertiesEXT(
                        physical, SAMPLES, out
                    ))
                },
                shown,
            ),
            GetDeviceQueue => query(
                0,
                |out| void!(PFN_vkGetDeviceQueue(device, family, 0, out)),
                shown,
            ),
            GetDeviceQueue2 => {
                let info = vk::DeviceQueueInfo2::default().queue_family_index(family);
                query(
                    0,
                    |out| void!(PFN_vkGetDeviceQueue2(device, &info, out)),
                    shown,
                )
            }
            GetDescriptorSetLayoutSupport => {
                let info = vk::DescriptorSetLayoutCreateInfo::default();
                query(
                    HEADER,
                    |out| void!(PFN_vkGetDescriptorSetLayoutSupport(device, &info, out)),
                    shown,
                )
            }
            GetDeviceBufferMemoryRequirements => {
                let buffer = vk::BufferCreateInfo::default()
                    .size(1000)
                    .usage(BUFFER_USAGE);
                let info = vk::DeviceBufferMemoryRequirements::default().create_info(&buffer);
                query(
                    HEADER,
                    |out| void!(PFN_vkGetDeviceBufferMemoryRequirements(device, &info, out)),
                    |out| shown(&out.memory_requirements),
                )
            }
            DeviceWaitIdle => done(call!(PFN_vkDeviceWaitIdle(device))),
            QueueWaitIdle => done(call!(PFN_vkQueueWaitIdle(queue))),
            QueueSubmit => done(call!(PFN_vkQueueSubmit(
                queue,
                0,
                null(),
                vk::Fence::null()
            ))),
            TrimCommandPool | FreeCommandBuffers if pool.is_null() => return None,
            TrimCommandPool => done(void!(PFN_vkTrimCommandPool(
                device,
                pool,
                vk::CommandPoolTrimFlags::empty()
            ))),
            FreeCommandBuffers => done(void!(PFN_vkFreeCommandBuffers(
                device,
                pool,
                1,
                &vk::CommandBuffer::null()
            ))),
            QueueInsertDebugUtilsLabelEXT => {
                done(void!(PFN_vkQueueInsertDebugUtilsLabelEXT(queue, &label)))
            }
            CmdInsertDebugUtilsLabelEXT => {
                done(void!(PFN_vkCmdInsertDebugUtilsLabelEXT(commands, &label)))
            }
            CmdSetViewport => done(void!(PFN_vkCmdSetViewport(commands, 0, 1, &viewport))),
            CmdSetViewportWithCount => {
                done(void!(PFN_vkCmdSetViewportWithCount(commands, 1, &viewport)))
            }
            CmdSetScissor => done(void!(PFN_vkCmdSetScissor(
                commands,
                0,
                1,
                &vk::Rect2D::default()
            ))),
            CmdSetScissorWithCount => done(void!(PFN_vkCmdSetScissorWithCount(
                commands,
                1,
                &vk::Rect2D::default()
            ))),
            CmdSetBlendConstants => done(void!(PFN_vkCmdSetBlendConstants(commands, &[0.0; 4]))),
        }
    })
}

/// Calls with an output that is poisoned after its first `header` bytes. Outputs are compared as
/// text, field by field, since padding may hold anything.
///
/// # Safety
/// After the header, `T` must be plain numbers.
unsafe fn query<T: Default>(
    header: usize,
    call: impl FnOnce(*mut T) -> vk::Result,
    show: fn(&T) -> String,
) -> CallOutcome {
    let mut output = MaybeUninit::new(T::default());
    let (pointer, length) = (output.as_mut_ptr(), size_of::<T>() - header);
    // SAFETY: the bytes lie within `output` and are all initialised, and any value of them is a `T`.
    unsafe {
        let body = pointer.cast::<u8>().add(header);
        body.write_bytes(POISON, length);
        let result = call(pointer);
        let is_written = std::slice::from_raw_parts(body, length)
            .iter()
            .any(|&byte| byte != POISON);
        outcome(result, is_written.then(|| show(&*pointer)))
    }
}

fn shown(output: &impl std::fmt::Debug) -> String {
    format!("{output:?}")
}

fn identity(properties: &vk::PhysicalDeviceProperties) -> String {
    let vk::PhysicalDeviceProperties {
        vendor_id,
        device_id,
        api_version,
        driver_version,
        ..
    } = properties;
    format!(
        "device {vendor_id:#x}:{device_id:#x} with versions {api_version:#x} and {driver_version:#x}"
    )
}

fn memory(properties: &vk::PhysicalDeviceMemoryProperties) -> String {
    let types: Vec<_> = properties
        .memory_types
        .iter()
        .take(properties.memory_type_count as usize)
        .collect();
    format!("{} heaps with {types:?}", properties.memory_heap_count)
}
