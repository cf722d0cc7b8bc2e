//! A driver that hands a freed command buffer out again, just as it was.

use crate::plant::{Flaw, flaw};
use crate::state::real;
use ash::vk;
use std::sync::Mutex;

static KEPT: Mutex<Option<(vk::CommandPool, vk::CommandBuffer)>> = Mutex::new(None);

pub(crate) fn wrapper(name: &str) -> Option<*const ()> {
    let wrapper: *const () = match name {
        "vkAllocateCommandBuffers" => allocate as _,
        "vkFreeCommandBuffers" => free as _,
        _ => return None,
    };
    (flaw() == Some(Flaw::RecyclesWithoutMagic)).then_some(wrapper)
}

unsafe extern "system" fn allocate(
    device: vk::Device,
    info: &vk::CommandBufferAllocateInfo,
    out: &mut vk::CommandBuffer,
) -> vk::Result {
    match KEPT.lock().unwrap().take() {
        Some((pool, buffer)) if pool == info.command_pool => {
            *out = buffer;
            vk::Result::SUCCESS
        }
        _ => unsafe {
            real::<vk::PFN_vkAllocateCommandBuffers>("vkAllocateCommandBuffers")(device, info, out)
        },
    }
}

extern "system" fn free(_: vk::Device, pool: vk::CommandPool, _: u32, first: &vk::CommandBuffer) {
    *KEPT.lock().unwrap() = Some((pool, *first));
}
