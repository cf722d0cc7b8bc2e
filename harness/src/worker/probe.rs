//! Makes single look-ups, noting each step in the marker first.

use super::code_map::CodeMap;
use super::function::cast;
use super::library::Library;
use crate::protocol::{Action, DeviceKey, Marker, Modules, Refusal, Start, Step};
use anyhow::Result;
use ash::vk;
use std::ffi::{CStr, CString, c_char};
use std::rc::Rc;
use vkproc_suite::{Answer, Query};

/// Where a pointer is asked for. The handles in it are alive.
#[derive(Clone, Copy)]
pub(super) enum Source {
    NullInstance,
    Instance(vk::Instance),
    Device(vk::Device, vk::PFN_vkGetDeviceProcAddr),
}

impl Source {
    pub(super) fn query(self) -> Query {
        match self {
            Self::NullInstance => Query::NullInstance,
            Self::Instance(_) => Query::Instance,
            Self::Device(..) => Query::Device,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Device {
    pub handle: vk::Device,
    pub get_proc_addr: vk::PFN_vkGetDeviceProcAddr,
    pub physical: vk::PhysicalDevice,
    /// That of its one queue.
    pub queue_family: u32,
    pub family_properties: vk::QueueFamilyProperties,
}

impl Device {
    pub(super) fn source(self) -> Source {
        Source::Device(self.handle, self.get_proc_addr)
    }
}

pub(super) struct Probe {
    pub library: Library,
    pub code: CodeMap,
    pub layers: Vec<CString>,
    pub names: Rc<[CString]>,
    /// Known once an instance has been created.
    pub modules: Option<Modules>,
    pub oddities: Vec<String>,
    /// An instance that one job has left for the next.
    pub kept: Option<vk::Instance>,
    /// Of the instances that are alive.
    pub physical_devices: Vec<(vk::Instance, DeviceKey, vk::PhysicalDevice)>,
    marker: &'static Marker,
    avoid: Vec<Step>,
}

impl Probe {
    pub(super) fn new(start: Start, marker: &'static Marker) -> Result<Self> {
        let c_strings = |texts: Vec<String>| {
            texts
                .into_iter()
                .map(CString::new)
                .collect::<Result<Vec<_>, _>>()
        };
        Ok(Self {
            library: Library::load(&start.entry, start.is_linked)?,
            code: CodeMap::default(),
            layers: c_strings(start.layers)?,
            names: c_strings(start.names)?.into(),
            modules: None,
            oddities: Vec::new(),
            kept: None,
            physical_devices: Vec::new(),
            marker,
            avoid: Vec::new(),
        })
    }

    pub(super) fn begin_task(&mut self, avoid: Vec<Step>) {
        self.avoid = avoid;
        self.oddities.clear();
        self.code.forget_transient_regions();
    }

    /// Null for the stack's own extensions, then each layer that brings its own.
    pub(super) fn layer_arguments(&self) -> Vec<*const c_char> {
        [std::ptr::null()]
            .into_iter()
            .chain(self.layers.iter().map(|layer| layer.as_ptr()))
            .collect()
    }

    pub(super) fn avoids(&self, action: Action, query: Query, name: &CStr) -> bool {
        let is_this = |step: &Step| {
            (step.action, step.query) == (action, query)
                && step
                    .name
                    .as_ref()
                    .is_none_or(|own| own.as_bytes() == name.to_bytes())
        };
        self.avoid.iter().any(is_this)
    }

    /// Notes the step. False if it must be left out.
    pub(super) fn enter(&self, action: Action, query: Query, name: &CStr) -> bool {
        let is_allowed = !self.avoids(action, query, name);
        if is_allowed {
            self.marker.note_step(action, query, name.to_bytes());
        }
        is_allowed
    }

    /// The answer, and the pointer if it is safe to jump to.
    pub(super) fn look_up(
        &mut self,
        source: Source,
        name: &CStr,
    ) -> (Answer, vk::PFN_vkVoidFunction) {
        if !self.enter(Action::LookUp, source.query(), name) {
            return (Answer::NotAsked, None);
        }
        self.look_up_unnoted(source, name)
    }

    /// For a caller that has noted a step of its own.
    pub(super) fn look_up_unnoted(
        &mut self,
        source: Source,
        name: &CStr,
    ) -> (Answer, vk::PFN_vkVoidFunction) {
        let get_instance_proc_addr = self.library.get_instance_proc_addr;
        let name = name.as_ptr();
        // SAFETY: a source's handles are alive, and the name is a C string.
        let pointer = unsafe {
            match source {
                Source::NullInstance => get_instance_proc_addr(vk::Instance::null(), name),
                Source::Instance(instance) => get_instance_proc_addr(instance, name),
                Source::Device(device, get_device_proc_addr) => get_device_proc_addr(device, name),
            }
        };
        let answer = self.code.classify(pointer);
        (answer, pointer.filter(|_| answer != Answer::NotCode))
    }

    /// A command that set-up needs, to be called next. Where the look-up is at fault, the loader's
    /// export stands in, so that one fault does not stop the run.
    ///
    /// # Safety
    /// `F` must be the type of the command.
    pub(super) unsafe fn for_set_up<F: Copy>(
        &mut self,
        source: Source,
        name: &CStr,
    ) -> Result<F, Refusal> {
        let command = || name.to_string_lossy().into_owned();
        let pointer = self
            .look_up(source, name)
            .1
            .or_else(|| self.library.export(name));
        let function = pointer.ok_or_else(|| Refusal::NoPointer(command()))?;
        if !self.enter(Action::SetUp, source.query(), name) {
            return Err(Refusal::Avoided(command()));
        }
        // SAFETY: the caller vouches for the type.
        Ok(unsafe { cast(function) })
    }
}

/// `set_up!(probe, source, vkFoo as PFN_vkFoo)` gives the typed pointer. It needs an `unsafe` block.
macro_rules! set_up {
    ($probe:expr, $source:expr, $command:ident as $kind:ident) => {
        $probe.for_set_up::<ash::vk::$kind>(
            $source,
            std::ffi::CStr::from_bytes_with_nul_unchecked(
                concat!(stringify!($command), "\0").as_bytes(),
            ),
        )
    };
}
pub(super) use set_up;

pub(super) fn result_name(result: vk::Result) -> String {
    match format!("{result:?}") {
        number if number.parse::<i32>().is_ok() => format!("VkResult {number}"),
        name => format!("VK_{name}"),
    }
}

pub(super) fn succeeded(command: &str, result: vk::Result) -> Result<(), Refusal> {
    result.result().map_err(|result| Refusal::Returned {
        command: command.into(),
        result: result_name(result),
    })
}
