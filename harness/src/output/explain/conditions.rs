//! When each query must give a pointer for one command, in plain words.

use vkproc_registry::{Command, ExtensionKind, Level, Registry, Version};
use vkproc_suite::{Query, optional_with};

/// Each answer with its condition. The first that holds counts.
pub(super) fn conditions(
    registry: &Registry,
    command: &Command,
    query: Query,
) -> Vec<(&'static str, String)> {
    let is_itself = command.name == "vkGetInstanceProcAddr";
    let only = |answer, when: &str| vec![(answer, when.into())];
    match (query, command.level, command.core) {
        _ if !registry.is_vulkan(command) => only(
            "null",
            "always: it belongs to Vulkan SC or to a disabled extension",
        ),
        (Query::NullInstance, ..) if is_itself => vec![
            ("pointer", "from specification 1.2.142".into()),
            ("either", "before".into()),
        ],
        (Query::NullInstance, Level::Global, Some(core)) if core > Version::V1_0 => vec![
            ("pointer", format!("from Vulkan {core}")),
            ("null", "before".into()),
        ],
        (Query::NullInstance, Level::Global, _) => {
            only("pointer", "always: it is a global command")
        }
        (Query::NullInstance, ..) => only(
            "null",
            "always: only global commands resolve without an instance",
        ),
        (Query::Instance, Level::Global, _) => vec![
            (
                "null",
                "from specification 1.2.193: it is a global command".into(),
            ),
            ("either", "before".into()),
        ],
        (Query::Device, level, _) if level != Level::Device => only(
            "null",
            &format!("always: it is {}, not device-level", level.name()),
        ),
        (_, _, Some(Version::V1_0)) => only("pointer", "always: it is core in Vulkan 1.0"),
        (_, _, Some(core)) => core_conditions(command, query, core),
        (_, _, None) => extension_conditions(registry, command, query),
    }
}

fn core_conditions(command: &Command, query: Query, core: Version) -> Vec<(&'static str, String)> {
    let feature = match optional_with(&command.name) {
        Some(feature) => format!(" and the {feature} feature"),
        _ => String::new(),
    };
    let who = match (query, command.level) {
        (Query::Device, _) => "the device",
        (_, Level::Instance) => "the instance",
        _ => "a physical device",
    };
    let mut conditions = vec![(
        "pointer",
        format!("if apiVersion is {core} or more, and {who} supports {core}{feature}"),
    )];
    if query == Query::Device {
        conditions.push(("null", format!("if apiVersion is below {core}, and the maintenance5 feature is on or the device lacks {core}")));
    }
    conditions.push(("either", "otherwise, and then it must not be called".into()));
    conditions
}

fn extension_conditions(
    registry: &Registry,
    command: &Command,
    query: Query,
) -> Vec<(&'static str, String)> {
    let mut conditions = Vec::new();
    let mut doubts = Vec::new();
    for provider in &command.providers {
        let extension = &registry.extensions()[provider.extension];
        let changes = command
            .changes
            .iter()
            .filter(|change| change.extension == extension.name);
        let revision = match changes.filter_map(|change| change.revision).max() {
            _ if extension.provisional => format!(" at revision {}", extension.revision),
            Some(least) => format!(" at revision {least} or later"),
            _ => String::new(),
        };
        let block = provider
            .depends
            .as_ref()
            .map(|depends| depends.spell(" and ", " or "));
        let (subject, with) = match (query, extension.kind) {
            (_, ExtensionKind::NotVulkan) => continue,
            (Query::Instance, ExtensionKind::Device) => {
                doubts.push(("either", "if a device lists such an extension, but its dependencies cannot be met on this instance"));
                (
                    format!(
                        "any physical device supports {}{revision}, enabled or not",
                        extension.name
                    ),
                    "and can have",
                )
            }
            _ => {
                doubts.extend(block.iter().map(|_| {
                    (
                        "either",
                        "if only a promotion meets such a further condition",
                    )
                }));
                doubts.extend(block.iter().map(|_| {
                    (
                        "null",
                        "if that condition is not met; a pointer is then only a warning",
                    )
                }));
                (
                    format!("{} is enabled{revision}", extension.name),
                    "together with",
                )
            }
        };
        doubts.extend((!revision.is_empty()).then_some(("either", "at any other revision")));
        conditions.push((
            "pointer",
            format!(
                "if {subject}{}",
                block
                    .map(|block| format!(", {with} {block}"))
                    .unwrap_or_default()
            ),
        ));
    }
    if command
        .changes
        .iter()
        .any(|change| change.revision.is_none())
    {
        conditions.insert(0, ("either", "if the stack's header is from before a change above, and the two registries differ here".into()));
    }
    for doubt in doubts
        .into_iter()
        .map(|(answer, when)| (answer, when.to_owned()))
    {
        conditions.extend((!conditions.contains(&doubt)).then_some(doubt));
    }
    let promoted = command
        .alias_of
        .as_ref()
        .map(|target| format!(", even where {target} resolves"));
    conditions.push(("null", format!("otherwise{}", promoted.unwrap_or_default())));
    conditions
}
