//! Makes single look-ups in a loaded library.

use super::code_map::CodeMap;
use super::function::cast;
use super::handles::{Device, Source};
use super::library::Library;
use super::progress::Progress;
use ash::vk;
use std::ffi::{CStr, CString, c_char};
use vkproc_registry::{Level, Registry};
use vkproc_suite::{
    Action, Answer, Answers, Failure, Libraries, NameId, NameSet, Query, Reason, ResultCode,
};

pub(super) struct WorkerState {
    pub library: Library,
    pub progress: Progress,
    pub code: CodeMap,
    pub layers: Vec<CString>,
    pub names: &'static [&'static CStr],
    /// The libraries of the process, which are known once an instance has been created.
    pub libraries: Option<Libraries>,
    pub oddities: Vec<String>,
    /// What went wrong in the step at hand without ending it.
    pub failed_parts: Vec<Failure>,
}

impl WorkerState {
    pub(super) fn name(&self, id: NameId) -> &'static CStr {
        self.names[id.index()]
    }

    /// The values of `pLayerName` to ask with: null for the stack's extensions, and then each layer that brings some.
    pub(super) fn layer_arguments(&self) -> Vec<*const c_char> {
        let layers = self.layers.iter().map(|layer| layer.as_ptr());
        [std::ptr::null()].into_iter().chain(layers).collect()
    }

    /// Adds what the stack printed during the last operation.
    pub(super) fn with_printed(&self, failure: Failure) -> Failure {
        Failure {
            printed: self.progress.last_printed(),
            ..failure
        }
    }

    /// Notes the failure of a part that its step can do without, and goes on with a default.
    pub(super) fn or_default<T: Default>(&mut self, part: Result<T, Failure>) -> T {
        part.unwrap_or_else(|failure| {
            self.failed_parts.push(self.with_printed(failure));
            T::default()
        })
    }

    pub(super) fn ask(&mut self, source: Source, wanted: &NameSet) -> Answers {
        Answers(
            wanted
                .iter()
                .map(|id| self.look_up(source, self.name(id)).0)
                .collect(),
        )
    }

    /// The answer, and the pointer if it is safe to jump to.
    pub(super) fn look_up(
        &mut self,
        source: Source,
        name: &CStr,
    ) -> (Answer, vk::PFN_vkVoidFunction) {
        if !self.progress.enter(Action::LookUp, source.query(), name) {
            return (Answer::NotAsked, None);
        }
        self.look_up_unnoted(source, name)
    }

    /// Looks up a pointer that is to be called. In our host, a device-level command is always asked of the device.
    /// A loader would lead the instance's pointer on to the device's, and the host has no such trampolines.
    pub(super) fn look_up_to_call(
        &mut self,
        device: &Device,
        query: Query,
        name: &CStr,
    ) -> (Answer, vk::PFN_vkVoidFunction) {
        let is_of_device = || {
            Registry::builtin()
                .command(&name.to_string_lossy())
                .is_some_and(|command| command.level == Level::Device)
        };
        let query = if self.library.is_host() && is_of_device() {
            Query::Device
        } else {
            query
        };
        self.look_up(device.source(query), name)
    }

    /// Looks a name up without a note in the marker, for a caller that has noted an operation already.
    pub(super) fn look_up_unnoted(
        &mut self,
        source: Source,
        name: &CStr,
    ) -> (Answer, vk::PFN_vkVoidFunction) {
        let (get_instance_proc_addr, name) = (self.library.get_instance_proc_addr, name.as_ptr());
        // SAFETY: a source's handles are alive, and the name is a C string.
        let pointer = unsafe {
            match source {
                Source::NullInstance => get_instance_proc_addr(vk::Instance::null(), name),
                Source::Instance(instance) => get_instance_proc_addr(instance.handle(), name),
                Source::Device(device) => device.get_proc_addr()(device.handle(), name),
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
    ) -> Result<F, Failure> {
        let (answer, pointer) = self.look_up(source, name);
        let Some(function) = pointer.or_else(|| self.library.export(name)) else {
            let reason = if answer == Answer::NotAsked {
                Reason::Avoided
            } else {
                Reason::NoPointer(answer)
            };
            return Err(Failure::new(
                &name.to_string_lossy(),
                source.query(),
                reason,
            ));
        };
        self.progress.require(Action::SetUp, source.query(), name)?;
        // SAFETY: the caller vouches for the type.
        Ok(unsafe { cast(function) })
    }
}

/// `set_up!(worker, source, vkFoo as PFN_vkFoo)` gives the typed pointer. It needs an `unsafe` block.
macro_rules! set_up {
    ($worker:expr, $source:expr, $command:ident as $kind:ident) => {
        $worker.for_set_up::<ash::vk::$kind>(
            $source,
            std::ffi::CStr::from_bytes_with_nul_unchecked(
                concat!(stringify!($command), "\0").as_bytes(),
            ),
        )
    };
}
pub(super) use set_up;

pub(super) fn succeeded(command: &str, query: Query, result: vk::Result) -> Result<(), Failure> {
    let failure = |result: vk::Result| {
        Failure::new(
            command,
            query,
            Reason::Returned(ResultCode(result.as_raw())),
        )
    };
    result.result().map_err(failure)
}

/// The handle that a command gave along with its result.
pub(super) fn created<H: vk::Handle + Copy>(
    command: &str,
    query: Query,
    result: vk::Result,
    handle: H,
) -> Result<H, Failure> {
    succeeded(command, query, result)?;
    match handle.is_null() {
        true => Err(Failure::new(command, query, Reason::NoHandle)),
        false => Ok(handle),
    }
}
