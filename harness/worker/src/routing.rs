//! Calls through the loader into the reference driver, and notes what arrives and what comes back.

use super::builtin_layers::{BelowTop, below_top};
use super::calls::{Scratch, Variables, with_arguments};
use super::function::{erased, invoke};
use super::handles::Device;
use super::reference;
use super::state::WorkerState;
use ash::vk::Handle;
use std::ffi::{CStr, CString};
use vkproc_registry::{ExtensionKind, Level, Registry};
use vkproc_suite::{
    Action, Arrival, Failure, InstanceConfiguration, LayerLibrary, NameId, Query, ROUTING_HANDLES,
    Round, Statement, told_results,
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
        let below = (!layers.is_empty())
            .then(|| below_top(device))
            .transpose()?;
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
                let new_variables = variables.insert(Variables::default());
                new_variables.set_number("scratch", "size_t", scratch.address());
                ROUTING_HANDLES
                    .into_iter()
                    .zip(handles)
                    .for_each(|((name, of), handle)| new_variables.set_number(name, of, handle));
            }
            let name = self.name(name);
            let arrival = variables
                .as_ref()
                .and_then(|variables| self.arrival(device, name, query, below.as_ref(), variables));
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
        layers: Option<&BelowTop>,
        variables: &Variables,
    ) -> Option<Arrival> {
        let statement = Statement::for_routing(name.to_str().ok()?)?;
        let function = match self.look_up_to_call(device, query, name) {
            (_, Some(function)) => function,
            (answer, None) => return Some(Arrival::NoPointer(answer)),
        };
        let names = [name, &CString::new(statement.name()).ok()?];
        if layers.is_some_and(|layers| names.iter().any(|name| self.is_intercepted(layers, name))) {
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

    /// Whether a layer intercepts the command: it gives other code than the loader's or ours. A layer that cannot be
    /// asked counts as intercepting.
    fn is_intercepted(&mut self, layers: &BelowTop, name: &CStr) -> bool {
        let registry = Registry::builtin();
        let Some(command) = registry.command(&name.to_string_lossy()) else {
            return true;
        };
        let mut providers = command.providers.iter();
        let is_of_instance = command.level != Level::Device
            || providers.any(|provider| {
                registry.extensions()[provider.extension].kind == ExtensionKind::Instance
            });
        let look_ups = [
            (
                layers.of_instance.filter(|_| is_of_instance),
                layers.instance,
                Query::Instance,
            ),
            (
                layers
                    .of_physical_device
                    .filter(|_| command.level == Level::PhysicalDevice),
                layers.instance,
                Query::Instance,
            ),
            (
                layers.of_device.filter(|_| command.level == Level::Device),
                layers.device,
                Query::Device,
            ),
        ];
        let ours = [self.library.get_instance_proc_addr as _, below_top as _]
            .map(|look_up| self.code.module_of(erased(look_up)));
        let mut asked = look_ups
            .into_iter()
            .filter(|(look_up, ..)| look_up.is_some());
        asked.any(|(look_up, handle, query)| {
            let answer = self.ask_layer(look_up, handle, query, name);
            answer.is_none_or(|pointer| {
                pointer.is_some() && !ours.contains(&self.code.module_of(pointer))
            })
        })
    }
}
