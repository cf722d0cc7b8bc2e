//! Tells whether a pointer lies in executable memory, and in which module.

use super::platform;

use ash::vk;
use std::ops::Range;
use vkproc_suite::Answer;

#[derive(Default)]
pub(super) struct CodeMap {
    regions: Vec<(Range<usize>, Answer)>,
    /// The path of each module. An empty path stands for memory that no file backs.
    pub modules: Vec<String>,
}

impl CodeMap {
    pub(super) fn classify(&mut self, pointer: vk::PFN_vkVoidFunction) -> Answer {
        let Some(address) = pointer.map(|function| function as usize) else {
            return Answer::Null;
        };
        if let Some((_, answer)) = self
            .regions
            .iter()
            .find(|(range, _)| range.contains(&address))
        {
            return *answer;
        }
        let region = match platform::code_region(address) {
            None => (address..address.saturating_add(1), Answer::NotCode),
            Some((range, path)) => (range, Answer::Code(self.number_of(path))),
        };
        self.regions.push(region.clone());
        region.1
    }

    fn number_of(&mut self, module: String) -> u16 {
        let known = self.modules.iter().position(|listed| *listed == module);
        known.unwrap_or_else(|| {
            self.modules.push(module);
            self.modules.len() - 1
        }) as u16
    }

    /// The index of the module that holds the address. `None` for null, and for memory that is not executable.
    pub(super) fn module_of(&mut self, pointer: vk::PFN_vkVoidFunction) -> Option<u16> {
        match self.classify(pointer) {
            Answer::Code(module) => Some(module),
            _ => None,
        }
    }

    /// Forgets the regions that no file backs. Modules stay loaded, but other memory may have been reused.
    pub(super) fn forget_transient_regions(&mut self) {
        self.regions.retain(|(_, answer)| matches!(answer, Answer::Code(module) if !self.modules[usize::from(*module)].is_empty()));
    }
}
