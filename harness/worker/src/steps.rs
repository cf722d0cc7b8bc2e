//! Takes the steps of a script, and reports the outcome of each.

use super::handles::{Device, Instance, Source};
use super::state::WorkerState;
use super::{builtin_layers, host, platform, reference, witness};
use std::sync::Arc;
use vkproc_suite::{
    Failure, Inspection, InstanceConfiguration, Loaded, Outcome, Query, Script, Slot, Step, Trace,
};

/// What is alive in the process.
#[derive(Default)]
pub(super) struct Objects {
    /// The instances, by slot.
    instances: [Option<(Arc<Instance>, InstanceConfiguration)>; 2],
    devices: [Option<Device>; 2],
    /// An instance that one script has left for the next.
    kept: Option<(Arc<Instance>, InstanceConfiguration)>,
    has_leaked: bool,
    /// A wait has failed, so nothing in this process may be destroyed any more.
    may_be_in_use: bool,
}

impl Objects {
    /// Whether an object is alive that no later script can use or destroy.
    pub(super) fn has_leftovers(&self) -> bool {
        self.has_leaked || self.may_be_in_use || self.instances.iter().any(Option::is_some)
    }

    fn instance(&self, slot: Slot) -> Option<&Arc<Instance>> {
        let [first, other] = self
            .instances
            .each_ref()
            .map(|entry| entry.as_ref().map(|(instance, _)| instance));
        other.filter(|_| slot == Slot::Neighbour).or(first)
    }

    fn device(&self) -> Option<&Device> {
        self.devices[Slot::Main as usize].as_ref()
    }

    fn source(&self, slot: Slot, query: Query) -> Option<Source<'_>> {
        match query {
            Query::NullInstance => Some(Source::NullInstance),
            Query::Instance => self
                .instance(slot)
                .map(|instance| Source::Instance(instance)),
            Query::Device => self.devices[slot as usize].as_ref().map(Source::Device),
        }
    }
}

impl WorkerState {
    pub(super) fn run(&mut self, script: &Script, objects: &mut Objects) -> Trace {
        self.code.forget_transient_regions();
        let (mut outcomes, mut is_whole) = (Vec::new(), true);
        for (index, step) in script.steps.iter().enumerate() {
            self.progress.start_step(index);
            let is_destruction = matches!(step, Step::DestroyDevice(_) | Step::DestroyInstance(_));
            let is_creation = matches!(step, Step::CreateInstance(..) | Step::CreateDevice(..));
            // What a half-made configuration answers must not pass for the whole one's.
            let is_taken = is_whole
                || is_destruction
                || matches!(
                    step,
                    Step::KeepInstance | Step::Inspect(Inspection::Libraries)
                );
            let mut take = || self.take(step, script, objects);
            let taken = match is_taken {
                true if script.is_on_other_thread(step) => platform::on_new_thread(take),
                true => take(),
                false => None,
            };
            let outcome = taken.map_or(Outcome::LeftOut, |taken| {
                taken.unwrap_or_else(|failure| Outcome::Failed(self.with_printed(failure)))
            });
            let has_failed = matches!(outcome, Outcome::Failed(_));
            is_whole &= !(has_failed && (is_creation || is_destruction));
            // A check that failed may have left children behind.
            objects.has_leaked |= has_failed && !is_creation;
            outcomes.extend(
                self.failed_parts
                    .drain(..)
                    .map(|failure| (index, Outcome::PartFailed(failure))),
            );
            outcomes.extend(
                witness::take()
                    .into_iter()
                    .map(|seen| (index, Outcome::Witnessed(seen))),
            );
            outcomes.push((index, outcome));
        }
        Trace {
            outcomes,
            modules: self.code.modules.clone(),
            oddities: std::mem::take(&mut self.oddities),
            abandoned: Vec::new(),
            loaded: self.loaded(),
        }
    }

    fn loaded(&self) -> Loaded {
        let libraries = self.libraries.clone().unwrap_or_default();
        let is_foreign = |path: &String| {
            *path != libraries.entry
                && !crate::text::file_name(path)
                    .starts_with(crate::protocol::BUILTIN_LIBRARY_PREFIX)
        };
        Loaded {
            had_instance: self.libraries.is_some(),
            drivers: libraries
                .drivers
                .iter()
                .filter(|&path| is_foreign(path) || self.library.is_driver())
                .cloned()
                .collect(),
            layers: libraries
                .dispatchers
                .iter()
                .filter(|&x| is_foreign(x))
                .cloned()
                .collect(),
            has_reference: reference::was_found(),
            builtin_layers: builtin_layers::negotiated(),
        }
    }

    /// Takes one step. `None` if an object that the step needs is not there.
    fn take(
        &mut self,
        step: &Step,
        script: &Script,
        objects: &mut Objects,
    ) -> Option<Result<Outcome, Failure>> {
        Some(match step {
            Step::Load => Ok(Outcome::Loaded(self.library.interface)),
            Step::ChainEnd(behaviour) => {
                host::set_chain_end(*behaviour);
                // The layer may have been left in any state.
                objects.has_leaked = true;
                Ok(Outcome::Done)
            }
            Step::CreateInstance(slot, configuration) => {
                self.provide_instance(*slot, configuration, objects)
            }
            Step::CreateDevice(slot, configuration) => {
                let request =
                    self.device_request(objects.instance(*slot)?, configuration, &script.devices);
                request.and_then(|request| request.create()).map(|device| {
                    objects.devices[*slot as usize] = Some(device);
                    Outcome::Created
                })
            }
            Step::LookUp(slot, query, names) => Ok(Outcome::Answers(
                self.ask(objects.source(*slot, *query)?, names),
            )),
            Step::Race(other, queries) => self
                .race(objects.device()?, other, queries, script)
                .map(Outcome::Changed),
            Step::Call(plan) => {
                let (outcomes, is_pending) = self.call_all(plan, objects.device()?);
                objects.may_be_in_use |= is_pending;
                Ok(Outcome::Calls(outcomes))
            }
            Step::DestroyDevice(_) | Step::DestroyInstance(_) if objects.may_be_in_use => {
                Ok(Outcome::Done)
            }
            Step::Route(calls, layers) => self
                .route(
                    objects.device()?,
                    &objects.instances[Slot::Main as usize].as_ref()?.1,
                    calls,
                    layers,
                )
                .map(Outcome::Arrivals),
            Step::Inspect(inspection) => self.inspect(inspection, script, objects)?,
            Step::DestroyDevice(slot) => self
                .destroy_device(objects.devices[*slot as usize].take()?)
                .map(|()| Outcome::Done),
            Step::DestroyInstance(slot) => {
                let (instance, _) = objects.instances[*slot as usize].take()?;
                self.destroy_instance(Arc::into_inner(instance)?)
                    .map(|()| Outcome::Done)
            }
            Step::KeepInstance => {
                objects.kept = Some(objects.instances[Slot::Main as usize].take()?);
                Ok(Outcome::Done)
            }
        })
    }

    fn provide_instance(
        &mut self,
        slot: Slot,
        configuration: &InstanceConfiguration,
        objects: &mut Objects,
    ) -> Result<Outcome, Failure> {
        if let Some(kept) = objects
            .kept
            .take_if(|(_, kept_configuration)| kept_configuration == configuration)
        {
            objects.instances[slot as usize] = Some(kept);
            return Ok(Outcome::Done);
        }
        if let Some(stale) = objects
            .kept
            .take()
            .and_then(|(instance, _)| Arc::into_inner(instance))
        {
            let destroyed = self.destroy_instance(stale);
            self.or_default(destroyed);
        }
        objects.instances[slot as usize] =
            Some((self.create_instance(configuration)?, configuration.clone()));
        Ok(Outcome::Created)
    }

    fn inspect(
        &mut self,
        inspection: &Inspection,
        script: &Script,
        objects: &Objects,
    ) -> Option<Result<Outcome, Failure>> {
        let instance = objects.instances[Slot::Main as usize].as_ref();
        Some(match inspection {
            Inspection::InstanceVersion => self.instance_version().map(Outcome::InstanceVersion),
            Inspection::InstanceExtensions => self.instance_extensions(),
            Inspection::Devices => {
                self.describe_devices(&instance?.0, &instance?.1, &script.features)
            }
            Inspection::DeviceExtensions => self
                .list_device_extensions(&instance?.0, &script.devices)
                .map(Outcome::DeviceExtensions),
            Inspection::EarlyObjects => self
                .use_early_objects(&instance?.0, &instance?.1)
                .map(|()| Outcome::Done),
            Inspection::Libraries => Ok(Outcome::Libraries(
                self.libraries
                    .clone()
                    .unwrap_or_else(|| self.library.pin_modules()),
            )),
            Inspection::DriverFunctions => self.unresolved_functions().map(Outcome::Unresolved),
            Inspection::PhysicalLookUp => Ok(self.physical_answers(&instance?.0, &script.names)),
            Inspection::LoaderMagic { with_children } => self
                .first_words(objects.device()?, *with_children)
                .map(Outcome::FirstWords),
            Inspection::Layer(layer) => builtin_layers::below_top(objects.device()?)
                .and_then(|below| {
                    self.inspect_layer([below.instance, below.device], layer, &script.names)
                })
                .map(Outcome::Layer),
            Inspection::Undefined(row) => self
                .try_undefined(*row, &instance?.0, objects.device())
                .map(Outcome::Undefined),
        })
    }
}
