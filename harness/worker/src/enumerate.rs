//! Reads lists and strings from a stack that may lie about them.

use super::state::{WorkerState, succeeded};
use crate::text;
use ash::vk;
use std::ffi::c_char;
use vkproc_suite::{Extensions, Failure, Query};

const MAX_ROUNDS: usize = 8;
const MAX_ITEMS: u32 = 1 << 14;

impl WorkerState {
    /// Asks for the count and then the items, again if the count changes in between.
    pub(super) fn enumerate<T: Default + Clone>(
        &mut self,
        command: &str,
        query: Query,
        call: impl Fn(*mut u32, *mut T) -> vk::Result,
    ) -> Result<Vec<T>, Failure> {
        let mut items = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let mut count = 0;
            succeeded(command, query, call(&mut count, std::ptr::null_mut()))?;
            if count > MAX_ITEMS {
                self.oddities.push(format!(
                    "{command} claims {count} items; at most {MAX_ITEMS} were read"
                ));
                count = MAX_ITEMS;
            }
            items = vec![T::default(); count as usize];
            let result = if count == 0 {
                vk::Result::SUCCESS
            } else {
                call(&mut count, items.as_mut_ptr())
            };
            items.truncate(count as usize);
            if result != vk::Result::INCOMPLETE {
                return succeeded(command, query, result).map(|()| items);
            }
        }
        self.oddities.push(format!(
            "{command} returned VK_INCOMPLETE {MAX_ROUNDS} times; its last list was used"
        ));
        Ok(items)
    }

    pub(super) fn extensions(
        &mut self,
        command: &str,
        query: Query,
        call: impl Fn(*mut u32, *mut vk::ExtensionProperties) -> vk::Result,
    ) -> Result<Extensions, Failure> {
        let mut extensions = Extensions::new();
        for properties in self.enumerate(command, query, call)? {
            let name = self.string("an extension's name", &properties.extension_name);
            if let Some(revision) = extensions.get_mut(&name) {
                // The lower revision promises less.
                *revision = properties.spec_version.min(*revision);
                self.oddities
                    .push(format!("{command} lists {name} more than once"));
            } else {
                extensions.insert(name, properties.spec_version);
            }
        }
        Ok(extensions)
    }

    pub(super) fn string(&mut self, what: &str, characters: &[c_char]) -> String {
        let bytes: Vec<_> = characters
            .iter()
            .map(|c| c.to_ne_bytes()[0])
            .take_while(|&byte| byte != 0)
            .collect();
        if bytes.len() == characters.len() {
            self.oddities.push(format!("{what} is not terminated"));
        }
        if str::from_utf8(&bytes).is_err() {
            self.oddities.push(format!("{what} is not UTF-8"));
        }
        text::one_line(&String::from_utf8_lossy(&bytes))
    }
}

/// Adds a layer's extensions to the stack's. Where both list one, the stack's revision is kept.
pub(super) fn merge(all: &mut Extensions, more: Extensions) {
    for (name, revision) in more {
        all.entry(name).or_insert(revision);
    }
}
