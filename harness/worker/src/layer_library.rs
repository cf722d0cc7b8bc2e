//! Asks a layer's look-ups directly, past the loader, and finds out whose code they give.

use super::function::erased;
use super::layer_interface::LookUp;
use super::library::open_layer;
use super::state::WorkerState;
use ash::vk;
use std::ffi::CStr;
use vkproc_suite::{Action, Failure, LayerAnswers, LayerLibrary, NameSet, Owner, Query};

/// A layer through which a device was made.
struct OpenLayer {
    /// The instance and the device as this layer knows them.
    instance: usize,
    device: usize,
    of_instance: LookUp,
    of_physical_device: Option<LookUp>,
    of_device: Option<LookUp>,
    /// The libraries that hold the layer's code.
    modules: Vec<u16>,
}

impl WorkerState {
    fn open_layer(
        &mut self,
        layer: &LayerLibrary,
        instance: usize,
        device: usize,
    ) -> Result<OpenLayer, Failure> {
        self.progress.require(
            Action::Inspect,
            Query::NullInstance,
            c"vkGetInstanceProcAddr",
        )?;
        let found = open_layer(layer)?;
        let of_instance = found.of_instance;
        let mut open = OpenLayer {
            instance,
            device,
            of_instance,
            of_physical_device: found.of_physical_device,
            of_device: found.of_device,
            modules: Vec::new(),
        };
        // A small library may negotiate for a second one. What a layer passes down for these names is the loader's.
        let entry_points = [c"vkGetInstanceProcAddr", c"vkCreateInstance"]
            .map(|name| self.ask_layer(Some(of_instance), instance, Query::Instance, name));
        let its_functions = [found.negotiate, erased(of_instance as _)]
            .into_iter()
            .chain(entry_points.into_iter().flatten());
        let loader = self
            .code
            .module_of(erased(self.library.get_instance_proc_addr as _));
        open.modules = its_functions
            .filter_map(|pointer| self.code.module_of(pointer))
            .filter(|&module| Some(module) != loader)
            .collect();
        Ok(open)
    }

    /// The layer's answer for one name. `None` if the layer lacks this look-up, or the look-up is in quarantine.
    pub(super) fn ask_layer(
        &self,
        look_up: Option<LookUp>,
        handle: usize,
        query: Query,
        name: &CStr,
    ) -> Option<vk::PFN_vkVoidFunction> {
        let is_allowed = !self.progress.avoids(Action::LookUp, query, name)
            && self.progress.enter(Action::Inspect, query, name);
        // SAFETY: the handle is alive and is the one that this layer gave out, and the name is a C string.
        look_up
            .filter(|_| is_allowed)
            .map(|look_up| unsafe { look_up(handle, name.as_ptr()) })
    }

    fn owners(&mut self, layer: &OpenLayer, name: &CStr) -> LayerAnswers {
        let export = self.library.export(name).map(|function| function as usize);
        let mut owner = |look_up, query| {
            let handle = if query == Query::Device {
                layer.device
            } else {
                layer.instance
            };
            let pointer = self.ask_layer(look_up, handle, query, name)?;
            Some(match self.code.module_of(pointer) {
                _ if pointer.is_none() => Owner::Nobody,
                Some(module) if layer.modules.contains(&module) => Owner::Layer,
                _ if pointer.map(|function| function as usize) == export => Owner::LoaderExport,
                _ => Owner::Other,
            })
        };
        LayerAnswers {
            of_instance: owner(Some(layer.of_instance), Query::Instance),
            of_physical_device: owner(layer.of_physical_device, Query::Instance),
            of_device: owner(layer.of_device, Query::Device),
        }
    }

    pub(super) fn inspect_layer(
        &mut self,
        [instance, device]: [usize; 2],
        layer: &LayerLibrary,
        wanted: &NameSet,
    ) -> Result<Vec<LayerAnswers>, Failure> {
        let layer = self.open_layer(layer, instance, device)?;
        Ok(wanted
            .iter()
            .map(|id| self.owners(&layer, self.name(id)))
            .collect())
    }
}
