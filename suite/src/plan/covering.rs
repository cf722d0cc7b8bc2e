//! A few sets of extensions, among which every legal ordered pair has its first on and its second off.

use super::builder::Builder;
use super::enabler::Set;
use crate::Configuration;
use std::collections::BTreeMap;

/// The pairs that are not covered yet: for each extension that is to be off, those that are to be on.
type Pairs<'a> = BTreeMap<&'a str, Set<'a>>;

pub(super) fn sets(builder: &Builder) -> Vec<Configuration> {
    let all: Vec<_> = builder
        .offered()
        .map(String::as_str)
        .filter(|name| builder.alone(name).is_some())
        .collect();
    let mut open: Pairs = all
        .iter()
        .map(|&off| (off, all.iter().copied().filter(|&on| on != off).collect()))
        .collect();
    let mut sets = Vec::new();
    // Each extension gets its own half of the sets, so no two are always on together.
    let (count, codes) = codes(all.len());
    for bit in 0..count {
        let on = all
            .iter()
            .zip(&codes)
            .filter(|(_, code)| *code >> bit & 1 == 1)
            .map(|(name, _)| *name);
        sets.extend(cover(builder, &mut open, Set::new(), on.collect()));
    }
    // Dependencies and conflicts leave some pairs over.
    for (&off, on) in &mut open {
        let without = builder.enabler.without([off].into());
        on.retain(|name| {
            without
                .enable(name)
                .and_then(|set| builder.finish(set))
                .is_some_and(|legal| !legal.enables(off))
        });
    }
    while let Some((&first, _)) = open
        .iter()
        .filter(|(_, on)| !on.is_empty())
        .max_by_key(|(_, on)| on.len())
    {
        let (mut banned, mut wanted) = (Set::from([first]), open[first].clone());
        for (&off, on) in open.iter().filter(|(_, on)| !on.is_empty()) {
            let without = builder.enabler.without(&banned | &[off].into());
            if wanted.iter().all(|name| without.enable(name).is_some()) {
                wanted.extend(on.iter().filter(|name| without.enable(name).is_some()));
                banned.insert(off);
            }
        }
        let set = cover(builder, &mut open, banned, wanted);
        if set.is_none() {
            open.remove(first);
        }
        sets.extend(set);
    }
    sets
}

/// The fewest bits that give each of `count` things its own pattern with half of them set.
fn codes(count: usize) -> (u32, Vec<u32>) {
    let patterns = |bits: u32| (0..1u32 << bits).filter(move |code| code.count_ones() == bits / 2);
    let bits = (2..)
        .find(|&bits| patterns(bits).count() >= count)
        .expect("some width is enough");
    let all: Vec<_> = patterns(bits).collect();
    (
        bits,
        (0..count)
            .map(|index| all[index * all.len() / count])
            .collect(),
    )
}

/// Enables as many of `wanted` as are legal together. `None` if that covers no further pair.
fn cover<'a>(
    builder: &Builder<'a>,
    open: &mut Pairs<'a>,
    banned: Set<'a>,
    wanted: Set<'a>,
) -> Option<Configuration> {
    let enabler = builder.enabler.without(banned);
    let configuration = builder.finish(enabler.as_many_as_possible(wanted.into_iter()))?;
    let mut covered = 0;
    for (_, on) in open
        .iter_mut()
        .filter(|(off, _)| !configuration.enables(off))
    {
        covered += on.len();
        on.retain(|name| !configuration.enables(name));
        covered -= on.len();
    }
    (covered > 0).then_some(configuration)
}
