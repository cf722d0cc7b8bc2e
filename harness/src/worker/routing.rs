//! Calls through the loader into the reference driver, and notes where each call arrives.

use super::calls::{Scratch, Variables, perform};
use super::handles::Device;
use super::layer_library::OpenLayer;
use super::probe::{Probe, created, set_up, succeeded};
use super::recorder;
use super::stubs::take_arrivals;
use ash::vk::{self, Handle};
use std::ffi::{CStr, CString};
use std::ptr::null;
use vkproc_suite::{
    Action, Arrival, Failure, LayerLibrary, NameId, Owner, Query, ROUTING_HANDLES, Statement,
};

impl Probe {
    pub(super) fn route(
        &mut self,
        device: &Device,
        calls: &[(NameId, Query)],
        layers: &[LayerLibrary],
    ) -> Result<Vec<Arrival>, Failure> {
        let (children, surface) = (self.create_children(device)?, self.create_surface(device)?);
        let layers = layers
            .iter()
            .map(|layer| self.open_layer(layer, device))
            .collect::<Result<Vec<_>, _>>()?;
        let handles = [
            device.instance().handle().as_raw(),
            device.physical().handle().as_raw(),
            device.handle().as_raw(),
            children.queue.as_raw(),
            children.buffer.as_raw(),
            surface.as_raw(),
        ];
        let (scratch, mut variables) = (Scratch::new(), Variables::default());
        variables.set_number("scratch", "size_t", scratch.address());
        for ((name, of), handle) in ROUTING_HANDLES.into_iter().zip(handles) {
            variables.set_number(name, of, handle);
        }
        let arrival = |&(name, query): &(NameId, Query)| {
            self.arrival(device, &self.name(name), query, &layers, &variables)
                .unwrap_or(Arrival::NotCalled)
        };
        Ok(calls.iter().map(arrival).collect())
    }

    fn create_surface(&mut self, device: &Device) -> Result<vk::SurfaceKHR, Failure> {
        let (source, mut surface) = (device.source(Query::Instance), vk::SurfaceKHR::null());
        // SAFETY: the types are the commands', and the handles are alive.
        unsafe {
            let create = set_up!(
                self,
                source,
                vkCreateHeadlessSurfaceEXT as PFN_vkCreateHeadlessSurfaceEXT
            )?;
            let result = create(
                device.instance().handle(),
                &Default::default(),
                null(),
                &mut surface,
            );
            created(
                "vkCreateHeadlessSurfaceEXT",
                Query::Instance,
                result,
                surface,
            )?;
            // A loader may make the driver's surface only once it is asked about, as every program does.
            let ask = set_up!(
                self,
                source,
                vkGetPhysicalDeviceSurfaceSupportKHR as PFN_vkGetPhysicalDeviceSurfaceSupportKHR
            )?;
            succeeded(
                "vkGetPhysicalDeviceSurfaceSupportKHR",
                Query::Instance,
                ask(device.physical().handle(), 0, surface, &mut 0),
            )?;
        }
        Ok(surface)
    }

    fn arrival(
        &mut self,
        device: &Device,
        name: &CStr,
        query: Query,
        layers: &[OpenLayer],
        variables: &Variables,
    ) -> Option<Arrival> {
        let statement = Statement::for_routing(name.to_str().ok()?)?;
        let function = match self.look_up(device.source(query), name) {
            (_, Some(function)) => function,
            (answer, None) => return Some(Arrival::NoPointer(answer)),
        };
        if self.is_intercepted(layers, name)
            || self.is_intercepted(layers, &CString::new(statement.name()).ok()?)
        {
            return Some(Arrival::Intercepted);
        }
        self.progress
            .enter(Action::Call, query, name)
            .then_some(())?;
        take_arrivals();
        // SAFETY: the signature is the command's. A loader reads only the handles that it made itself.
        unsafe { perform(function, &statement, variables, false) }.ok()?;
        let own = recorder::handle_of(&statement.signature.parameters.first()?.type_name);
        let arrivals = take_arrivals().into_iter();
        Some(Arrival::At(
            arrivals
                .map(|(command, handle)| (command.into(), Some(handle) == own))
                .collect(),
        ))
    }

    /// A layer that cannot be asked may have it.
    fn is_intercepted(&mut self, layers: &[OpenLayer], name: &CStr) -> bool {
        layers.iter().any(|layer| {
            let owners = self.owners(layer, name);
            owners.of_instance.is_none()
                || [
                    owners.of_instance,
                    owners.of_physical_device,
                    owners.of_device,
                ]
                .contains(&Some(Owner::Layer))
        })
    }
}
