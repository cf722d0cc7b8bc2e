use rstest::rstest;
use std::collections::BTreeSet;
use vkproc_registry::{Change, Command, Level, Provision, Registry, Revision, Version};

fn count(matches: impl Fn(&Command) -> bool) -> usize {
    let registry = Registry::builtin();
    registry
        .commands()
        .iter()
        .filter(|c| registry.is_vulkan(c) && matches(c))
        .count()
}

#[test]
fn header_366_has_its_commands() {
    assert_eq!(Registry::builtin().header(), Version::new(1, 4, 366));
    assert_eq!(Registry::builtin().commands().len(), 865);
    assert_eq!(count(|_| true), 842);
    assert_eq!(count(|c| c.alias_of.is_some()), 105);
}

#[rstest]
#[case(Level::Global, 4)]
#[case(Level::Instance, 29)]
#[case(Level::PhysicalDevice, 90)]
#[case(Level::Device, 719)]
fn commands_per_level(#[case] level: Level, #[case] expected: usize) {
    assert_eq!(count(|c| c.level == level), expected);
}

#[rstest]
#[case("1.0", 137)]
#[case("1.1", 28)]
#[case("1.2", 13)]
#[case("1.3", 37)]
#[case("1.4", 19)]
fn commands_per_core_version(#[case] version: Version, #[case] expected: usize) {
    assert_eq!(count(|c| c.core == Some(version)), expected);
}

#[rstest]
#[case("vkGetDeviceProcAddr", Level::Device)]
#[case("vkGetInstanceProcAddr", Level::Instance)]
#[case("vkCreateDevice", Level::PhysicalDevice)]
#[case("vkGetExternalComputeQueueDataNV", Level::Device)]
#[case("vkGetPhysicalDeviceFeatures2KHR", Level::PhysicalDevice)]
fn levels(#[case] name: &str, #[case] level: Level) {
    assert_eq!(Registry::builtin().command(name).unwrap().level, level);
}

#[test]
fn the_history_ends_in_todays_table() {
    let registry = Registry::builtin();
    let today = Revision {
        header: registry.header().patch,
        revision: u32::MAX,
    };
    for Change {
        extension, command, ..
    } in registry.history().changes()
    {
        let providers = registry
            .command(command)
            .into_iter()
            .flat_map(|command| &command.providers);
        let mut blocks = providers
            .filter(|provider| registry.extensions()[provider.extension].name == *extension);
        let terms = |text: String| text.split(',').map(String::from).collect::<BTreeSet<_>>();
        let in_table = match blocks.next().map(|block| block.depends.clone()) {
            None => Provision::Never,
            Some(depends) => depends.map_or(Provision::Always, Provision::With),
        };
        let latest = registry
            .history()
            .provision_at(today, extension, command)
            .unwrap();
        assert_eq!(
            terms(latest.to_string()),
            terms(in_table.to_string()),
            "{command}"
        );
    }
}
