//! Calls through the loader into the recording driver, and notes where each call arrives.

use super::calls::{Scratch, Variables, perform};
use super::layer_library::LayerLibrary;
use super::probe::{Probe, Source, set_up, succeeded};
use super::{recorder, stubs::take_arrivals};
use crate::protocol::{Action, Refusal, Routes};
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString};
use vkproc_registry::{ExtensionKind, Registry, Types};
use vkproc_suite::{Arrival, DIRECT_DRIVER_LOADING, Extensions, InstanceConfiguration, Owner};

impl Probe {
    fn instance_on_recorder(
        &mut self,
        configuration: &InstanceConfiguration,
    ) -> Result<vk::Instance, Refusal> {
        let drivers = [vk::DirectDriverLoadingInfoLUNARG::default()
            .pfn_get_instance_proc_addr(Some(recorder::get_instance_proc_addr))];
        let list = vk::DirectDriverLoadingListLUNARG::default()
            .mode(vk::DirectDriverLoadingModeLUNARG::EXCLUSIVE)
            .drivers(&drivers);
        take_arrivals();
        let instance = self.create_instance_with(configuration, (&raw const list).cast())?;
        let has_arrived = take_arrivals()
            .iter()
            .any(|(command, _)| *command == "vkCreateInstance");
        has_arrived.then_some(instance).ok_or(Refusal::NoSuchDevice)
    }

    /// A loader refuses the instance extensions that it was built without, and tells so only by refusing.
    pub(super) fn offer_recorder(&mut self) -> Result<Extensions, Refusal> {
        let layers = std::mem::take(&mut self.layers);
        let mut grants = |name: &str| {
            let extensions = [name, DIRECT_DRIVER_LOADING].map(String::from).into();
            let instance = self.instance_on_recorder(&InstanceConfiguration {
                api_version: None,
                extensions,
            })?;
            self.destroy(Source::Instance(instance))
        };
        let granted = grants(DIRECT_DRIVER_LOADING).map(|()| {
            let all = Registry::builtin()
                .extensions()
                .iter()
                .filter(|extension| extension.kind == ExtensionKind::Instance);
            all.filter(|extension| grants(&extension.name).is_ok())
                .map(|extension| (extension.name.clone(), extension.revision))
                .collect()
        });
        self.layers = layers;
        granted
    }

    /// It leaves its objects alive, so the worker is used up.
    pub(super) fn route(&mut self, routes: &Routes) -> Result<Vec<Arrival>, Refusal> {
        let configuration = &routes.configuration;
        let (of_instance, of_device) = configuration
            .instance
            .as_ref()
            .zip(configuration.device.as_ref())
            .ok_or(Refusal::NoSuchDevice)?;
        let instance = self.instance_on_recorder(of_instance)?;
        let physical = *self
            .physical_devices(instance)?
            .first()
            .ok_or(Refusal::NoSuchDevice)?;
        let device = self.blueprint(instance, physical, of_device)?.build()?;
        let (queue, buffer) = self.children(device)?;
        let mut surface = vk::SurfaceKHR::null();
        // SAFETY: the type is the command's, and the instance is alive.
        succeeded("vkCreateHeadlessSurfaceEXT", unsafe {
            let create = set_up!(
                self,
                Source::Instance(instance),
                vkCreateHeadlessSurfaceEXT as PFN_vkCreateHeadlessSurfaceEXT
            )?;
            create(
                instance,
                &Default::default(),
                std::ptr::null(),
                &mut surface,
            )
        })?;
        // A loader may make the driver's surface only once it is asked about, as every program does.
        // SAFETY: the type is the command's, and the handles are alive.
        let _ = unsafe {
            set_up!(
                self,
                Source::Instance(instance),
                vkGetPhysicalDeviceSurfaceSupportKHR as PFN_vkGetPhysicalDeviceSurfaceSupportKHR
            )
            .map(|ask| ask(physical, 0, surface, &mut 0))
        };
        let layers = routes
            .layers
            .iter()
            .map(|layer| self.open_layer(layer, instance, device))
            .collect::<Result<Vec<_>, _>>()?;

        let handles = [
            instance.as_raw(),
            physical.as_raw(),
            device.handle.as_raw(),
            queue.as_raw(),
            buffer.as_raw(),
            surface.as_raw(),
        ];
        let (scratch, mut variables) = (Scratch::new(), Variables::default());
        variables.set_number("scratch", "size_t", scratch.address());
        for ((name, of), handle) in vkproc_suite::ROUTING_HANDLES.into_iter().zip(handles) {
            variables.set_number(name, of, handle);
        }
        let names = self.names.clone();
        let arrivals = routes.calls.iter().map(|(name, query, canonical)| {
            let (name, signature) = (&names[*name], Types::builtin().signatures.get(canonical)?);
            let statement = vkproc_suite::Statement::for_routing(canonical)?;
            let source = if *query == device.source().query() {
                device.source()
            } else {
                Source::Instance(instance)
            };
            let function = self.look_up(source, name).1?;
            if self.is_intercepted(&layers, name)
                || self.is_intercepted(&layers, &CString::new(canonical.as_str()).ok()?)
            {
                return Some(Arrival::Intercepted);
            }
            self.enter(Action::Call, *query, name).then_some(())?;
            take_arrivals();
            // SAFETY: the signature is the command's. A loader reads only the handles that it made itself.
            unsafe { perform(function, &statement, &variables, false) }.ok()?;
            let own = recorder::handle_of(&signature.parameters.first()?.type_name);
            Some(Arrival::At(
                take_arrivals()
                    .into_iter()
                    .map(|(command, handle)| (command.into(), Some(handle) == own))
                    .collect(),
            ))
        });
        Ok(arrivals
            .map(|arrival| arrival.unwrap_or(Arrival::NotCalled))
            .collect())
    }

    /// A layer that cannot be asked may have it.
    fn is_intercepted(&mut self, layers: &[LayerLibrary], name: &CStr) -> bool {
        layers.iter().any(|layer| {
            self.owners(layer, name)
                .ok()
                .is_none_or(|owners| owners.contains(&Some(Owner::Layer)))
        })
    }
}
