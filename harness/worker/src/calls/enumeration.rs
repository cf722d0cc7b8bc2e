//! Asks an enumeration for its count, for too short an array, and for the whole.

use super::memory::{Block, POISON, blank, size, to_bytes};
use vkproc_registry::{Kind, Type};
use vkproc_suite::{Filled, Output, ResultCode, Returned, digest, to_number};

const MOST_BYTES: u64 = 1 << 26;

pub(super) struct Enumeration<'a> {
    /// Makes the call with the addresses of the count and of the items. It gives `None` if the command returns no
    /// `VkResult`.
    pub call: &'a mut dyn FnMut(u64, u64) -> Option<ResultCode>,
    pub count_size: usize,
    pub of: &'static Type,
}

impl Enumeration<'_> {
    /// Makes the enumeration's calls. Returns what they gave, and the first item if that was written. For handles, all
    /// items are returned.
    pub(super) fn run(&mut self, tries_short: bool) -> (Returned, Option<Vec<u8>>) {
        let poison = vec![POISON; self.count_size];
        let written = Block::of(&poison);
        let result = (self.call)(written.address(), 0).unwrap_or(ResultCode::SUCCESS);
        let count = to_number(written.bytes());
        let mut first = None;
        let output = match count.checked_mul(size(self.of) as u64) {
            _ if result.is_error() => Output::None,
            _ if written.bytes() == poison => Output::Untouched,
            Some(1..MOST_BYTES) => {
                let all = count as usize;
                // An array of no items is valid too, but no program passes one.
                let short = (tries_short && all > 1).then(|| self.fill(all - 1, all).0);
                let (whole, item) = self.fill(all, all);
                first = item.filter(|_| !whole.result.is_some_and(ResultCode::is_error));
                Output::List {
                    count,
                    short,
                    whole: Some(whole),
                }
            }
            _ => Output::List {
                count,
                short: None,
                whole: None,
            },
        };
        (Returned { result, output }, first)
    }

    fn fill(&mut self, room: usize, all: usize) -> (Filled, Option<Vec<u8>>) {
        let untouched = blank(self.of, POISON);
        let count = Block::of(&to_bytes(room as u64, self.count_size));
        let array = Block::of(&untouched.repeat(all + 2));
        let result = (self.call)(count.address(), array.address());
        let count = to_number(count.bytes());
        let items = &array.bytes()[..(count as usize).min(room) * untouched.len()];
        let filled = Filled {
            result,
            count,
            has_overrun: array
                .bytes()
                .chunks(untouched.len())
                .skip(room)
                .any(|item| item != untouched),
            untouched: items
                .chunks(untouched.len())
                .filter(|item| *item == untouched)
                .count() as u64,
            digest: digest(self.of, items),
        };
        // Of enumerants, the lowest is the oldest, and asks the least of its user.
        let rank = |item: &&[u8]| {
            if matches!(self.of.kind, Kind::Scalar(_)) {
                to_number(item)
            } else {
                0
            }
        };
        let first = items
            .chunks(untouched.len())
            .min_by_key(rank)
            .filter(|item| *item != untouched);
        let kept = first.map(|first| if self.of.is_handle() { items } else { first });
        (filled, kept.map(Into::into))
    }
}
