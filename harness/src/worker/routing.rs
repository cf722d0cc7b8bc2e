//! Calls through the loader into the reference driver, and notes what arrives and what comes back.

use super::calls::{Scratch, Variables, with_arguments};
use super::function::invoke;
use super::handles::Device;
use super::layer_library::OpenLayer;
use super::reference;
use super::state::WorkerState;
use ash::vk::Handle;
use std::ffi::{CStr, CString};
use vkproc_suite::{
    Action, Arrival, Failure, InstanceConfiguration, LayerLibrary, NameId, Owner, Query,
    ROUTING_HANDLES, Round, Statement, told_results,
};

impl WorkerState {
    pub(super) fn route(
        &mut self,
        device: &Device,
        instance: &InstanceConfiguration,
        calls: &[(NameId, Query)],
        layers: &[LayerLibrary],
    ) -> Result<Vec<Arrival>, Failure> {
        let children = self.create_children(device)?;
        let layers = layers
            .iter()
            .map(|layer| self.open_layer(layer, device))
            .collect::<Result<Vec<_>, _>>()?;
        let (scratch, mut variables, mut arrivals) = (Scratch::new(), None, Vec::new());
        for &(name, query) in calls {
            if variables.is_none() {
                let shared = self.create_shared_objects(device.instance(), instance)?;
                self.ask_surface_support(device.physical(), &shared)?;
                let handles = [
                    device.instance().handle().as_raw(),
                    device.physical().handle().as_raw(),
                    device.handle().as_raw(),
                    children.queue.as_raw(),
                    children.buffer.as_raw(),
                    shared.surface.as_raw(),
                    shared.messenger.as_raw(),
                    shared.callback.as_raw(),
                ];
                let own = variables.insert(Variables::default());
                own.set_number("scratch", "size_t", scratch.address());
                ROUTING_HANDLES
                    .into_iter()
                    .zip(handles)
                    .for_each(|((name, of), handle)| own.set_number(name, of, handle));
            }
            let name = self.name(name);
            let arrival = variables
                .as_ref()
                .and_then(|variables| self.arrival(device, name, query, &layers, variables));
            arrivals.push(arrival.unwrap_or(Arrival::NotCalled));
            variables.take_if(|_| {
                [&b"vkDestroySurface"[..], b"vkDestroyDebug"]
                    .iter()
                    .any(|start| name.to_bytes().starts_with(start))
            });
        }
        self.destroy_children(children).map(|()| arrivals)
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
        let round = |told| {
            let round = with_arguments(&statement, variables, |given| {
                // SAFETY: the signature is the command's. A loader reads only the handles that it made itself.
                let (returned, received) = reference::recording(told, || unsafe {
                    invoke(function, statement.signature, given)
                });
                Some(Round {
                    given: given.into(),
                    told,
                    returned: returned?,
                    received,
                })
            });
            round.flatten()
        };
        told_results(statement.signature)
            .into_iter()
            .map(round)
            .collect::<Option<_>>()
            .map(Arrival::Rounds)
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
