//! Makes single look-ups, noting each step in the marker first.

use super::code_map::CodeMap;
use super::library::{Library, cast};
use crate::worker::protocol::{Modules, Refusal, Start};
use crate::worker::step::{Action, Step, write_marker};
use anyhow::Result;
use ash::vk;
use memmap2::MmapMut;
use std::ffi::{CStr, CString};
use std::{fs, rc::Rc};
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

pub(super) struct Probe {
    pub library: Library,
    pub code: CodeMap,
    pub layers: Vec<CString>,
    pub names: Rc<[CString]>,
    /// Known once an instance has been created.
    pub modules: Option<Modules>,
    pub oddities: Vec<String>,
    marker: MmapMut,
    avoid: Vec<Step>,
}

impl Probe {
    pub(super) fn new(start: Start) -> Result<Self> {
        let file = fs::File::options()
            .read(true)
            .write(true)
            .open(&start.marker)?;
        // SAFETY: the file is ours alone, and the parent only reads it.
        let marker = unsafe { MmapMut::map_mut(&file)? };
        // With its name gone, nothing is left behind however the parent ends.
        let _ = fs::remove_file(&start.marker);
        let c_strings = |texts: Vec<String>| {
            texts
                .into_iter()
                .map(CString::new)
                .collect::<Result<Vec<_>, _>>()
        };
        Ok(Self {
            library: Library::load(&start.entry)?,
            code: CodeMap::default(),
            layers: c_strings(start.layers)?,
            names: c_strings(start.names)?.into(),
            modules: None,
            oddities: Vec::new(),
            marker,
            avoid: Vec::new(),
        })
    }

    pub(super) fn begin_task(&mut self, avoid: Vec<Step>) {
        self.avoid = avoid;
        self.oddities.clear();
        self.code.forget_transient_regions();
    }

    pub(super) fn avoids_all(&self, action: Action, query: Query) -> bool {
        self.avoid.contains(&Step {
            action,
            query,
            name: None,
        })
    }

    /// Notes the step. False if it must be left out.
    pub(super) fn enter(&mut self, action: Action, query: Query, name: &CStr) -> bool {
        let name = name.to_bytes();
        let is_this = |step: &Step| {
            (step.action, step.query) == (action, query)
                && step.name.as_ref().is_some_and(|n| n.as_bytes() == name)
        };
        let allowed = !self.avoid.iter().any(is_this);
        if allowed {
            write_marker(&mut self.marker, action, query, name);
        }
        allowed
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
        let Library {
            get_instance_proc_addr,
            get_physical_device_proc_addr,
            ..
        } = self.library;
        let name = name.as_ptr();
        // SAFETY: a source's handles are alive, and the name is a C string.
        let pointer = unsafe {
            match source {
                Source::NullInstance => get_instance_proc_addr(vk::Instance::null(), name),
                Source::Instance(instance) => get_instance_proc_addr(instance, name)
                    .or_else(|| get_physical_device_proc_addr?(instance, name)),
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
