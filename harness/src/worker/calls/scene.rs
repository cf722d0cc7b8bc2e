//! Runs recipes on one device. The objects that they share are made once, when first needed.

use super::memory::{Scratch, Variables, to_number};
use super::statement::perform;
use crate::protocol::Action;
use crate::worker::function::{Function, cast};
use crate::worker::probe::{Device, Probe, Source};
use ash::vk::{self, Handle};
use std::collections::{HashMap, HashSet};
use std::ffi::{CString, c_char, c_void};
use vkproc_registry::{Level, Registry};
use vkproc_suite::{
    Answer, Call, CallOutcome, CallPlan, Instruction, Query, Recipe, Recipes, Role, Statement,
};

/// A death in one of these is one in set-up, as expectations have it. The first three are so even when tested.
const OF_SET_UP: [&str; 5] = [
    "vkCreateCommandPool",
    "vkAllocateCommandBuffers",
    "vkBeginCommandBuffer",
    "vkGetDeviceQueue",
    "vkDestroyCommandPool",
];

/// A driver may put off a recorded command's work until these. Once they have worked, a death in them is that command's.
const OF_DEFERRED_WORK: [&str; 2] = ["vkEndCommandBuffer", "vkFreeCommandBuffers"];

/// A pointer, with the step that a call through it is.
#[derive(Clone)]
struct Pointer {
    function: Function,
    step: (Action, Query, CString),
}

struct Scene<'a> {
    probe: &'a mut Probe,
    instance: vk::Instance,
    device: Device,
    given: Variables,
    scratch: Scratch,
    /// By canonical name.
    helpers: HashMap<&'static str, (usize, Query)>,
    pointers: HashMap<&'static str, Result<Pointer, String>>,
    proven: HashSet<&'static str>,
    /// In the order of their making, each with its variables or why it is not there.
    objects: Vec<(usize, Result<Variables, String>)>,
}

impl Probe {
    pub(in crate::worker) fn call_all(
        &mut self,
        plan: &CallPlan,
        instance: vk::Instance,
        device: Device,
    ) -> Vec<CallOutcome> {
        if plan.calls.is_empty() {
            return Vec::new();
        }
        let canonical = |&(name, query): &(usize, Query)| {
            Some((
                Registry::builtin()
                    .command(self.names[name].to_str().ok()?)?
                    .canonical_name(),
                (name, query),
            ))
        };
        let helpers = plan.helpers.iter().filter_map(canonical).collect();
        let mut scene = Scene {
            probe: self,
            instance,
            device,
            given: Variables::default(),
            scratch: Scratch::new(),
            helpers,
            pointers: HashMap::new(),
            proven: HashSet::new(),
            objects: Vec::new(),
        };
        scene.set_given();
        // Each name is looked up once, and before any call can do harm.
        let mut subjects = HashMap::new();
        for call in &plan.calls {
            subjects.entry((call.name, call.query)).or_insert_with(|| {
                scene.pointer(
                    scene.probe.names[call.name].clone(),
                    call.query,
                    Action::Call,
                )
            });
        }
        let outcome = |call: &Call| {
            subjects[&(call.name, call.query)]
                .clone()
                .and_then(|pointer| scene.call(call, &pointer))
                .unwrap_or_else(CallOutcome::NotCalled)
        };
        let outcomes = plan.calls.iter().map(outcome).collect();
        while let Some((object, made)) = scene.objects.pop() {
            if let Ok(variables) = made {
                scene.clean_up(&Recipes::builtin().objects[object], &variables, None);
            }
        }
        outcomes
    }
}

extern "system" fn messenger_callback(
    _: u32,
    _: u32,
    _: *const c_void,
    _: *mut c_void,
) -> vk::Bool32 {
    vk::FALSE
}

extern "system" fn report_callback(
    _: u32,
    _: u32,
    _: u64,
    _: usize,
    _: i32,
    _: *const c_char,
    _: *const c_char,
    _: *mut c_void,
) -> vk::Bool32 {
    vk::FALSE
}

impl Scene<'_> {
    fn set_given(&mut self) {
        let Device {
            handle,
            physical,
            queue_family,
            family_properties,
            ..
        } = self.device;
        let values = [
            self.instance.as_raw(),
            physical.as_raw(),
            handle.as_raw(),
            queue_family.into(),
            family_properties.queue_flags.as_raw().into(),
            family_properties.timestamp_valid_bits.into(),
            self.host_visible_types(),
            self.scratch.address(),
            messenger_callback as *const () as u64,
            report_callback as *const () as u64,
        ];
        for ((name, type_name), value) in vkproc_suite::GIVEN.into_iter().zip(values) {
            self.given.set_number(name, type_name, value);
        }
    }

    fn host_visible_types(&mut self) -> u64 {
        let mut memory = vk::PhysicalDeviceMemoryProperties::default();
        if let Ok(pointer) = self.helper("vkGetPhysicalDeviceMemoryProperties") {
            self.probe
                .enter(pointer.step.0, pointer.step.1, &pointer.step.2);
            // SAFETY: the type is the command's, and the physical device is alive.
            unsafe {
                cast::<vk::PFN_vkGetPhysicalDeviceMemoryProperties>(pointer.function)(
                    self.device.physical,
                    &mut memory,
                )
            };
        }
        let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let types = memory
            .memory_types
            .iter()
            .take(memory.memory_type_count as usize)
            .zip(0..);
        types
            .filter(|(of, _)| of.property_flags.contains(wanted))
            .map(|(_, index)| 1 << index)
            .sum()
    }

    fn pointer(&mut self, name: CString, query: Query, action: Action) -> Result<Pointer, String> {
        let source = match query {
            Query::NullInstance => Source::NullInstance,
            Query::Instance => Source::Instance(self.instance),
            Query::Device => self.device.source(),
        };
        let text = name.to_string_lossy().into_owned();
        let of_set_up = if action == Action::Call {
            &OF_SET_UP[..3]
        } else {
            &OF_SET_UP
        };
        let action = if query == Query::Device && of_set_up.contains(&text.as_str()) {
            Action::SetUp
        } else {
            action
        };
        if self.probe.avoids(action, query, &name) {
            return Err(format!("the stack dies in {text}"));
        }
        // An instance's pointer only passes the call on, so its crash would be the same fault, laid at another door.
        let is_device_level = Registry::builtin()
            .command(&text)
            .is_some_and(|command| command.level == Level::Device);
        if query == Query::Instance
            && is_device_level
            && self.probe.look_up(self.device.source(), &name).0 == Answer::Null
        {
            return Err(format!("the device has no pointer to {text}"));
        }
        let function = self
            .probe
            .look_up(source, &name)
            .1
            .ok_or(format!("there is no usable pointer to {text}"))?;
        Ok(Pointer {
            function,
            step: (action, query, name),
        })
    }

    fn helper(&mut self, canonical: &'static str) -> Result<Pointer, String> {
        if !self.pointers.contains_key(canonical) {
            let known = self
                .helpers
                .get(canonical)
                .copied()
                .ok_or(format!("it needs {canonical}"));
            let pointer = known.and_then(|(name, query)| {
                self.pointer(self.probe.names[name].clone(), query, Action::Help)
            });
            self.pointers.insert(canonical, pointer);
        }
        self.pointers[canonical].clone()
    }

    /// The pointer for one statement of a recipe. `None` leaves the statement out.
    fn pointer_for(
        &mut self,
        index: usize,
        statement: &'static Statement,
        subject: Option<(usize, &Pointer)>,
    ) -> Result<Option<Pointer>, String> {
        let name = &statement.signature.name;
        match subject {
            Some((own, pointer)) if own == index => Ok(Some(pointer.clone())),
            Some((
                _,
                Pointer {
                    step: (_, query, subject),
                    ..
                },
            )) if statement.role == Role::Proof => {
                let prover = self
                    .pointer(
                        CString::new(name.as_str()).unwrap_or_default(),
                        Query::Instance,
                        Action::Call,
                    )
                    .ok();
                let prover = prover.filter(|_| !self.probe.avoids(Action::Proof, *query, subject));
                Ok(prover.map(|prover| Pointer {
                    step: (Action::Proof, *query, subject.clone()),
                    ..prover
                }))
            }
            Some((_, Pointer { step, .. }))
                if step.2.to_bytes().starts_with(b"vkCmd")
                    && self.proven.contains(name.as_str()) =>
            {
                Ok(Some(Pointer {
                    step: step.clone(),
                    ..self.helper(name)?
                }))
            }
            _ => self.helper(name).map(Some),
        }
    }

    /// The given variables, and those of the recipe's objects. It makes sure of every helper first.
    fn prepare(
        &mut self,
        recipe: &'static Recipe,
        subject: Option<(usize, &Pointer)>,
    ) -> Result<Variables, String> {
        for (index, statement) in recipe.statements() {
            self.pointer_for(index, statement, subject)?;
        }
        let mut variables = self.given.clone();
        for &object in &recipe.objects {
            variables.add(&self.object(object)?);
        }
        Ok(variables)
    }

    fn object(&mut self, object: usize) -> Result<Variables, String> {
        if let Some((_, made)) = self.objects.iter().find(|(known, _)| *known == object) {
            return made.clone();
        }
        let recipe = &Recipes::builtin().objects[object];
        let made = self.prepare(recipe, None).and_then(|mut variables| {
            let ran = self.run(recipe, &mut variables, None, &mut None);
            if ran.is_err() {
                self.clean_up(recipe, &variables, None);
            }
            ran.map(|()| variables)
        });
        self.objects.push((object, made.clone()));
        made
    }

    fn call(&mut self, call: &Call, pointer: &Pointer) -> Result<CallOutcome, String> {
        let recipe = &Recipes::builtin().of_calls[call.recipe];

        let subject = Some((call.instruction, pointer));
        let (mut variables, mut outcome) = (self.prepare(recipe, subject)?, None);
        let ran = self.run(recipe, &mut variables, subject, &mut outcome);
        let of_cleanup = self.clean_up(recipe, &variables, subject);
        outcome
            .or(of_cleanup)
            .ok_or_else(|| ran.err().unwrap_or("there was nothing to destroy".into()))
    }

    /// Everything but the cleanup. `outcome` becomes the subject's. `Err` says why it was cut short.
    fn run(
        &mut self,
        recipe: &'static Recipe,
        variables: &mut Variables,
        subject: Option<(usize, &Pointer)>,
        outcome: &mut Option<CallOutcome>,
    ) -> Result<(), String> {
        for (index, instruction) in recipe.instructions.iter().enumerate() {
            let statement = match instruction {
                Instruction::When(place, bits)
                    if to_number(variables.read(place)?) & bits.number().unwrap_or(0) == 0 =>
                {
                    return Err(format!("this device's {} does not allow it", place.path));
                }
                Instruction::Call(statement) if !statement.is_cleanup => statement,
                _ => continue,
            };
            let name = &statement.signature.name;
            let is_subject = subject.is_some_and(|(own, _)| own == index);
            let pointer = self
                .pointer_for(index, statement, subject)?
                .ok_or(format!("{name} cannot be called"))?;
            let (own, output) = self.perform(&pointer, statement, variables, is_subject)?;
            let is_sound = matches!(
                own,
                CallOutcome::Returned(_) | CallOutcome::Listed(_, Ok(_))
            ) && output.is_some() == statement.output.is_some();
            let is_as_given = statement
                .gives
                .as_ref()
                .is_none_or(|wanted| wanted.number() == output.as_deref().map(to_number));
            match &own {
                // A helper's `gives` after the subject shows its effect, since the one before was the control.
                CallOutcome::Returned(instead)
                    if !is_as_given
                        && (is_subject || outcome.is_some() && statement.role == Role::Helper) =>
                {
                    *outcome = Some(CallOutcome::NoEffect(format!("{name} gave {instead}")));
                }
                _ if is_subject => *outcome = Some(own.clone()),
                _ => {}
            }
            if let Some((variable, bytes)) = statement.output.as_ref().zip(output) {
                variables.set(&variable.name, bytes);
            }
            match own {
                CallOutcome::Failed(result) => return Err(format!("{name} returned {result}")),
                _ if !is_sound || !is_as_given => {
                    return Err(format!("{name} gave nothing that it could go on with"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Destroys what was made. Returns the subject's outcome, if that is among it.
    fn clean_up(
        &mut self,
        recipe: &'static Recipe,
        variables: &Variables,
        subject: Option<(usize, &Pointer)>,
    ) -> Option<CallOutcome> {
        let mut outcome = None;
        for (index, statement) in recipe
            .statements()
            .filter(|(_, statement)| statement.is_cleanup)
        {
            let is_subject = subject.is_some_and(|(own, _)| own == index);
            if let Ok(Some(pointer)) = self.pointer_for(index, statement, subject)
                && let Ok((own, _)) = self.perform(&pointer, statement, variables, is_subject)
                && is_subject
            {
                outcome = Some(own);
            }
        }
        outcome
    }

    fn perform(
        &mut self,
        pointer: &Pointer,
        statement: &Statement,
        variables: &Variables,
        is_subject: bool,
    ) -> Result<(CallOutcome, Option<Vec<u8>>), String> {
        if statement
            .arguments
            .iter()
            .flat_map(|value| value.places())
            .any(|place| place.variable == "scratch")
        {
            self.scratch.clear();
        }
        let (action, query, name) = &pointer.step;
        self.probe.enter(*action, *query, name);
        // SAFETY: the pointer was looked up for this command or an alias, and the variables' objects are alive.
        let performed = unsafe { perform(pointer.function, statement, variables, is_subject) }?;
        self.proven.extend(
            OF_DEFERRED_WORK
                .into_iter()
                .filter(|name| !is_subject && *name == statement.signature.name),
        );
        Ok(performed)
    }
}
