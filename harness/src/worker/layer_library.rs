//! Asks a layer's own look-ups, past the loader, whose code they give.

use super::function::{Function, cast};
use super::library::{open, symbol};
use super::probe::{Device, Probe};
use super::set_up::Built;
use crate::protocol::{Action, Job, Refusal};
use crate::stack::LayerManifest;
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString, c_char, c_void};
use vkproc_suite::{LayerAnswers, Owner, Query};

/// All three of a layer's look-ups have this shape.
pub(super) type LookUp = unsafe extern "system" fn(usize, *const c_char) -> vk::PFN_vkVoidFunction;

/// `VkNegotiateLayerInterface`.
#[repr(C)]
pub(super) struct Negotiation {
    tag: u32,
    next: *mut c_void,
    pub version: u32,
    pub of_instance: Option<LookUp>,
    pub of_device: Option<LookUp>,
    pub of_physical_device: Option<LookUp>,
}

pub(super) const LAYER_INTERFACE: u32 = 2;

pub(super) struct LayerLibrary {
    /// Of the instance, of a physical device and of the device, each with the handle that it takes.
    look_ups: [Option<(LookUp, u64)>; 3],
    module: Option<u16>,
}

impl Probe {
    pub(super) fn open_layer(
        &mut self,
        manifest: &LayerManifest,
        instance: vk::Instance,
        device: Device,
    ) -> Result<LayerLibrary, Refusal> {
        let missing = || {
            Refusal::NoPointer(format!(
                "vkGetInstanceProcAddr in the library of {}",
                manifest.name
            ))
        };
        self.enter(
            Action::Inspect,
            Query::NullInstance,
            c"vkGetInstanceProcAddr",
        )
        .then_some(())
        .ok_or_else(missing)?;
        let library = manifest
            .library
            .as_ref()
            .and_then(|path| open(path.as_os_str(), false).ok())
            .ok_or_else(missing)?;
        let export = |name: &str| {
            symbol::<Function>(
                &library,
                &CString::new(manifest.functions.get(name).map_or(name, String::as_str)).ok()?,
            )
        };
        let mut offer = Negotiation {
            tag: 1,
            next: std::ptr::null_mut(),
            version: LAYER_INTERFACE,
            of_instance: None,
            of_device: None,
            of_physical_device: None,
        };
        let negotiate = export("vkNegotiateLoaderLayerInterfaceVersion");
        // SAFETY: the interface gives the functions these types.
        let (of_instance, of_device) = unsafe {
            if let Some(negotiate) = negotiate {
                cast::<unsafe extern "system" fn(&mut Negotiation) -> i32>(negotiate)(&mut offer);
            }
            let exported = |name| export(name).map(|function| cast::<LookUp>(function));
            (
                offer
                    .of_instance
                    .or_else(|| exported("vkGetInstanceProcAddr")),
                offer.of_device.or_else(|| exported("vkGetDeviceProcAddr")),
            )
        };
        let module = self
            .code
            .module_of(negotiate.or_else(|| export("vkGetInstanceProcAddr")));
        std::mem::forget(library);
        let look_ups = [
            Some((of_instance.ok_or_else(missing)?, instance.as_raw())),
            offer.of_physical_device.zip(Some(instance.as_raw())),
            of_device.zip(Some(device.handle.as_raw())),
        ];
        Ok(LayerLibrary { look_ups, module })
    }

    /// For each of the layer's look-ups that it has.
    pub(super) fn owners(
        &mut self,
        layer: &LayerLibrary,
        name: &CStr,
    ) -> Result<[Option<Owner>; 3], Refusal> {
        if !self.enter(Action::Inspect, Query::Instance, name) {
            return Err(Refusal::Avoided(format!(
                "a layer's look-up of {}",
                name.to_string_lossy()
            )));
        }
        let loader = self.code.module_of(super::function::erased(
            self.library.get_instance_proc_addr as _,
        ));
        Ok(layer.look_ups.map(|look_up| {
            let (look_up, handle) = look_up?;
            // SAFETY: the handle is alive and was made through this layer, and the name is a C string.
            let pointer = unsafe { look_up(handle as usize, name.as_ptr()) };
            Some(match self.code.module_of(pointer) {
                _ if pointer.is_none() => Owner::Nobody,
                module if module == layer.module => Owner::Layer,
                module if module == loader => Owner::Loader,
                _ => Owner::Other,
            })
        }))
    }

    /// It leaves its objects alive, so the worker is used up.
    pub(super) fn inspect_layer(
        &mut self,
        job: &Job,
        manifest: &LayerManifest,
    ) -> Result<LayerAnswers, Refusal> {
        let mut built = Built::default();
        self.build(job, &mut built)?;
        let (instance, device) = built
            .instance
            .zip(built.device)
            .ok_or(Refusal::NoSuchDevice)?;
        let (layer, mut answers) = (
            self.open_layer(manifest, instance, device)?,
            LayerAnswers::default(),
        );
        for name in &self.names.clone()[..job.name_count] {
            let [of_instance, of_physical_device, of_device] = self.owners(&layer, name)?;
            answers.of_instance.extend(of_instance);
            answers.of_physical_device.extend(of_physical_device);
            answers.of_device.extend(of_device);
        }
        Ok(answers)
    }
}
