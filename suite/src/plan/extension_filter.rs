//! The part of a plan that a run filtered by extensions is known to have made. In 0.3 such a run made no more.

use super::case::Case;
use super::planner::plainest;
use super::shrink::restricted;
use crate::Support;
use std::collections::BTreeSet;

/// The cases with nothing enabled, and those with an extension that provides one of the commands.
/// Each device also gets one case with all other extensions, which shows a command that is gated on the wrong one.
/// If no extension provides the commands, all cases are returned.
pub fn for_extensions(support: Support, mut cases: Vec<Case>, extensions: &[String]) -> Vec<Case> {
    if extensions.is_empty() {
        return cases;
    }
    let registry = support.registry;
    let providers = registry.commands().iter().map(|command| {
        Vec::from_iter(
            command
                .providers
                .iter()
                .map(|provider| registry.extensions()[provider.extension].name.as_str()),
        )
    });
    let related = BTreeSet::from_iter(
        providers
            .filter(|all| extensions.iter().any(|name| all.contains(&name.as_str())))
            .flatten(),
    );
    let devices = BTreeSet::from_iter(cases.iter().map(|case| {
        case.configuration
            .device
            .as_ref()
            .map(|device| device.physical_device)
    }));
    let is_bare = |case: &Case| {
        case.configuration.enabled_names().is_empty() && case.configuration.neighbour.is_none()
    };
    cases.retain(|case| is_bare(case) || !related.is_disjoint(&case.configuration.enabled_names()));
    for full in devices
        .into_iter()
        .filter_map(|device| plainest(support, device)[1].clone())
    {
        let others = restricted(support, &full, &|name| !related.contains(name));
        if cases.iter().all(|case| case.configuration != others) {
            cases.push(Case::new(others));
        }
    }
    cases
}
