//! Asks an enumeration for its count, for too short an array, and for the whole.

use super::memory::{Block, blank, size, to_bytes, to_number};
use super::output::{POISON, shown};
use crate::worker::probe::result_name;
use ash::vk;
use vkproc_registry::{Kind, Type};
use vkproc_suite::CallOutcome;

const MOST_BYTES: u64 = 1 << 26;
/// These say nothing about the array.
const MISHAPS: [vk::Result; 3] = [
    vk::Result::ERROR_OUT_OF_HOST_MEMORY,
    vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
    vk::Result::ERROR_SURFACE_LOST_KHR,
];

pub(super) struct Enumeration<'a> {
    /// Makes the call with the addresses of the count and of the items. `None` is no `VkResult`.
    pub call: &'a mut dyn FnMut(u64, u64) -> Option<vk::Result>,
    pub count_size: usize,
    pub of: &'static Type,
}

struct Filled {
    result: Option<vk::Result>,
    count: usize,
    items: Block,
    /// Whether it wrote behind the room that it was given.
    has_overrun: bool,
}

impl Enumeration<'_> {
    /// The outcome, and the first item.
    pub(super) fn run(&mut self, tries_short: bool) -> (CallOutcome, Option<Vec<u8>>) {
        let poison = vec![POISON; self.count_size];
        let count = Block::of(&poison);
        if let Some(result) = (self.call)(count.address(), 0).filter(|result| result.as_raw() < 0) {
            return (CallOutcome::Failed(result_name(result)), None);
        }
        if count.bytes() == poison {
            return (CallOutcome::Unwritten, None);
        }
        let (count, item_size) = (to_number(count.bytes()), size(self.of));
        match count.checked_mul(item_size as u64) {
            Some(0) => return (CallOutcome::Listed(0, Ok(String::new())), None),
            Some(..MOST_BYTES) => {}
            _ => {
                return (
                    CallOutcome::Listed(count, Err(format!("it claims {count} items"))),
                    None,
                );
            }
        }
        let all = count as usize;
        // An array of no items is valid too, but no program passes one.
        let short = (tries_short && all > 1).then(|| self.fill(all - 1, all));
        let whole = self.fill(all, all);
        if let Some(result) = whole.result.filter(|result| MISHAPS.contains(result)) {
            return (CallOutcome::Failed(result_name(result)), None);
        }
        let items = &whole.items.bytes()[..whole.count.min(all) * item_size];
        // A list may change between two calls, and then the shorter array may have been enough.
        let short_flaw = || {
            short
                .filter(|_| whole.count == all)
                .and_then(|short| self.flaw_of_short(&short, all))
        };
        match self.flaw_of_whole(&whole, all, items).or_else(short_flaw) {
            Some(flaw) => (CallOutcome::Listed(count, Err(flaw)), None),
            None => (
                CallOutcome::Listed(count, Ok(shown(self.of, items))),
                items.get(..item_size).map(Into::into),
            ),
        }
    }

    fn fill(&mut self, room: usize, all: usize) -> Filled {
        let before = blank(self.of, POISON).repeat(all + 2);
        let (count, items) = (
            Block::of(&to_bytes(room as u64, self.count_size)),
            Block::of(&before),
        );
        let result = (self.call)(count.address(), items.address());
        let behind = room * size(self.of)..;
        Filled {
            result,
            count: to_number(count.bytes()) as usize,
            has_overrun: items.bytes()[behind.clone()] != before[behind],
            items,
        }
    }

    fn flaw_of_whole(&self, whole: &Filled, all: usize, items: &[u8]) -> Option<String> {
        let blank = blank(self.of, POISON);
        let mut unwritten = items.chunks(blank.len()).map(|item| item == blank);
        let is_unwritten = if self.of.kind == Kind::Opaque {
            unwritten.all(|is| is)
        } else {
            unwritten.any(|is| is)
        };
        let flaw = match whole.result {
            Some(result) if result.as_raw() < 0 => format!("returned {}", result_name(result)),
            _ if whole.has_overrun => "wrote behind it".into(),
            _ if whole.count == 0 || is_unwritten => "did not fill it".into(),
            _ => return None,
        };
        Some(format!(
            "it counted {all}, and given an array for {all} it {flaw}"
        ))
    }

    fn flaw_of_short(&self, short: &Filled, all: usize) -> Option<String> {
        let flaw = match short.result {
            _ if short.has_overrun => "wrote behind it".into(),
            // Untyped data may be all or nothing, with its true size as the count.
            _ if short.count >= all && self.of.kind != Kind::Opaque => {
                format!("claimed to have written {}", short.count)
            }
            Some(vk::Result::SUCCESS) => "returned VK_SUCCESS, not VK_INCOMPLETE".into(),
            _ => return None,
        };
        Some(format!(
            "it counted {all}, and given an array for {} it {flaw}",
            all - 1
        ))
    }
}
