//! The trials that follow each call into the reference driver.

use super::planner::{at_each_version, left_out_of_full};
use crate::{
    BuiltinLayer, Check, LayerLibrary, NameSet, Names, Profile, Scenario, Trial, TrialStack,
};
use std::sync::Arc;

/// Two devices at each core version, and one for the commands of each extension that may not be enabled beside the others.
pub(super) fn routing_trials(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    layers: &[LayerLibrary],
) -> Vec<Trial> {
    let (support, Some(&device)) = (profile.support(names.registry), profile.tested.first()) else {
        return Vec::new();
    };
    // Only a layer above the user's can tell which commands those intercept.
    let stack = &match layers {
        [] => stack.clone(),
        _ => stack.clone().with_builtin_layer(0, BuiltinLayer::Top),
    };
    let commands_of = |extension: &String| -> NameSet {
        let its_commands = names.commands().filter(|(_, command)| {
            let mut providers = command.providers.iter();
            providers
                .any(|provider| names.registry.extensions()[provider.extension].name == *extension)
        });
        its_commands.map(|(id, _)| id).collect()
    };
    let left_out = left_out_of_full(support, Some(device))
        .into_iter()
        .map(|(extension, alone)| (alone, commands_of(extension)))
        .filter(|(_, commands)| commands.iter().next().is_some());
    let trial = |(configuration, commands)| {
        let checks = vec![Check::Route(layers.into())];
        Trial::new(
            stack,
            profile,
            Scenario::new(configuration, checks, commands),
        )
    };
    let whole = at_each_version(support, device)
        .into_iter()
        .map(|configuration| (configuration, names.every_command()));
    whole.chain(left_out).map(trial).collect()
}
