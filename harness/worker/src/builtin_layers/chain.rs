//! What each of our layers reads from the loader's structures, and keeps for its instances and devices.

use crate::function::cast;
use crate::layer_interface::{
    CREATE_DEVICE_CALLBACK, LINK_INFO, Link, LookUp, find_content, table_of,
};
use crate::platform;
use ash::vk;
use std::collections::{BTreeMap, HashMap};
use std::ffi::{CString, c_void};
use std::sync::{Arc, Mutex, PoisonError};
use vkproc_registry::Command;
use vkproc_suite::BuiltinLayer;

pub(super) type CreateHelper = unsafe extern "system" fn(
    usize,
    usize,
    &vk::DeviceCreateInfo,
    usize,
    &mut usize,
    LookUp,
    &mut Option<LookUp>,
) -> vk::Result;
pub(super) type DestroyHelper = unsafe extern "system" fn(usize, usize, vk::PFN_vkVoidFunction);

/// An instance or a device, as one layer knows it.
#[derive(Default)]
pub(super) struct Object {
    /// The handle as the chain below gave it.
    pub handle: usize,
    pub given_out: usize,
    /// The next vkGetInstanceProcAddr, and then the next look-up for physical devices or for the device.
    pub link: [Option<LookUp>; 2],
    pub enabled: Vec<String>,
    /// The callbacks with which a layer creates and destroys a device for itself.
    pub helper: Option<(CreateHelper, DestroyHelper)>,
    /// A device's instance.
    pub parent: Option<Arc<Object>>,
    /// What the next layer has answered for each command.
    pub answers: Mutex<HashMap<&'static str, vk::PFN_vkVoidFunction>>,
}

impl Object {
    /// Asks the next layer, and remembers its answer. `link` is the index of the look-up.
    ///
    /// # Safety
    /// The object is alive.
    pub(super) unsafe fn ask_next(
        &self,
        link: usize,
        command: &'static Command,
    ) -> vk::PFN_vkVoidFunction {
        let name = CString::new(command.name.as_str()).ok()?;
        // SAFETY: the link came with this object.
        let answer = unsafe { self.link[link]?(self.handle, name.as_ptr()) };
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        let known = answers.entry(&command.name).or_default();
        *known = known.or(answer);
        answer
    }

    /// What the next layer answered for a name. `None` if the name was never asked for.
    pub(super) fn answer_for(&self, name: &str) -> Option<vk::PFN_vkVoidFunction> {
        let answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        answers.get(name).copied()
    }

    /// The next layer's function for exactly this name.
    pub(super) fn next_function(&self, name: &str) -> vk::PFN_vkVoidFunction {
        let of_parent = || self.parent.as_ref()?.next_function(name);
        self.answer_for(name).flatten().or_else(of_parent)
    }
}

/// Every instance and device, by the layer, and by the loader's dispatch table, which an object shares with its children.
static OBJECTS: Mutex<BTreeMap<(usize, usize), Arc<Object>>> = Mutex::new(BTreeMap::new());

/// # Safety
/// The handle is null, or dispatchable and alive.
pub(super) unsafe fn object(layer: BuiltinLayer, handle: usize) -> Option<Arc<Object>> {
    // SAFETY: the caller vouches for the handle.
    object_with_table(layer, unsafe { table_of(handle) })
}

pub(super) fn object_with_table(layer: BuiltinLayer, table: usize) -> Option<Arc<Object>> {
    let objects = OBJECTS.lock().unwrap_or_else(PoisonError::into_inner);
    objects.get(&(layer as usize, table)).cloned()
}

pub(super) unsafe fn remember(layer: BuiltinLayer, object: Object) -> Arc<Object> {
    // SAFETY: the caller vouches for the handle.
    let key = (layer as usize, unsafe { table_of(object.handle) });
    let (object, mut objects) = (
        Arc::new(object),
        OBJECTS.lock().unwrap_or_else(PoisonError::into_inner),
    );
    objects.insert(key, Arc::clone(&object));
    object
}

/// Takes this layer's link off the chain.
///
/// # Safety
/// The chain is one that a loader made for its layers. The same holds for the unsafe functions that follow.
pub(super) unsafe fn take_link(
    chain: *const c_void,
    tag: vk::StructureType,
) -> [Option<LookUp>; 2] {
    // SAFETY: such a chain has a link for each layer, which that layer is to advance.
    unsafe {
        find_content(chain, tag, LINK_INFO).map_or([None, None], |content| {
            let first = content.cast::<*mut c_void>();
            let link = first.read().cast::<Link>().read();
            first.write(link.next);
            link.look_ups
        })
    }
}

/// Replaces the link's physical-device look-up with the one that the loader gives by name, as real layers do.
/// In loaders before 1.3.219, the link's look-up asks the layers again for an unknown name, without end.
pub(super) unsafe fn with_terminator(
    link: [Option<LookUp>; 2],
    instance: usize,
) -> [Option<LookUp>; 2] {
    // SAFETY: the instance was just created through this link, and the interface gives the function this type.
    let by_name = unsafe {
        let answer =
            link[0].and_then(|next| next(instance, c"vk_layerGetPhysicalDeviceProcAddr".as_ptr()));
        answer.map(|function| cast::<LookUp>(function))
    };
    // From another library, it would lead past a layer.
    let region = |look_up: Option<LookUp>| Some(platform::code_region(look_up? as usize)?.0);
    match by_name.map(|look_up| look_up as usize) != link[1].map(|look_up| look_up as usize)
        && region(by_name) == region(link[1])
    {
        true => [link[0], by_name],
        false => link,
    }
}

pub(super) unsafe fn helper_functions(
    chain: *const c_void,
) -> Option<(CreateHelper, DestroyHelper)> {
    // SAFETY: the interface puts these two functions there.
    unsafe {
        let content = find_content(
            chain,
            vk::StructureType::LOADER_INSTANCE_CREATE_INFO,
            CREATE_DEVICE_CALLBACK,
        )?;
        let (create, destroy) =
            std::mem::transmute::<[*mut c_void; 2], [vk::PFN_vkVoidFunction; 2]>(content.read())
                .into();
        Some((cast(create?), cast(destroy?)))
    }
}
