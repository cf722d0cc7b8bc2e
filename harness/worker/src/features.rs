//! Chains of feature structures, for a query or for creating a device.

use super::calls::{Block, blank};
use std::ffi::c_void;
use vkproc_registry::Types;
use vkproc_suite::Feature;

pub(super) struct Chain {
    /// Each structure with its name. The last is the head of the chain.
    structures: Vec<(&'static str, Block)>,
    /// Each feature with its structure's index and its offset there.
    members: Vec<(Feature, usize, usize)>,
}

impl Chain {
    pub(super) fn new<'a>(features: impl IntoIterator<Item = &'a Feature>, are_on: bool) -> Self {
        let mut chain = Self {
            structures: Vec::new(),
            members: Vec::new(),
        };
        for (feature, (holder, member)) in features
            .into_iter()
            .filter_map(|feature| Some((feature, feature.holder()?)))
        {
            let offsets = Types::builtin().offsets(holder).0;
            let index = chain
                .structures
                .iter()
                .position(|(name, _)| *name == holder.name)
                .unwrap_or_else(|| {
                    let mut structure = Block::of(&blank(holder, 0));
                    structure.write(offsets[1], &(chain.head() as usize).to_ne_bytes());
                    chain.structures.push((&holder.name, structure));
                    chain.structures.len() - 1
                });
            chain.structures[index]
                .1
                .write(offsets[member], &u32::from(are_on).to_ne_bytes());
            chain
                .members
                .push((feature.clone(), index, offsets[member]));
        }
        chain
    }

    pub(super) fn head(&self) -> *mut c_void {
        self.structures
            .last()
            .map_or(0, |(_, structure)| structure.address() as usize) as *mut c_void
    }

    pub(super) fn those_that_are_on(self) -> impl Iterator<Item = Feature> {
        let is_on = move |(feature, index, offset): (Feature, usize, usize)| {
            (self.structures[index].1.bytes()[offset..][..4] != [0; 4]).then_some(feature)
        };
        self.members.into_iter().filter_map(is_on)
    }
}
