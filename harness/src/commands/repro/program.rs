//! Fills the C template for a finding.

use super::c_calls::{self, CCall};
use super::comment::{comment, values};
use crate::results::{Finding, Stack};
use crate::stack::DEFAULT_TIMEOUT;
use anyhow::{Context, Result};
use askama::Template;
use std::collections::BTreeSet;
use vkproc_registry::Registry;
use vkproc_suite::{
    Basis, DeviceConfiguration, Expect, Feature, InstanceConfiguration, Names, Observed, Query,
    Rule, Situation,
};

#[derive(Template)]
#[template(path = "repro.c", escape = "none")]
struct Program {
    comment: Vec<String>,
    /// The driver's library, for a finding made without a loader.
    driver: Option<String>,
    layers: String,
    /// Statements that create everything, and those that destroy it.
    creation: Vec<String>,
    destruction: Vec<String>,
    has_instance: bool,
    has_device: bool,
    finds_device: bool,
    /// The extensions of which a device must list one, or none, for the rule to apply.
    availability: Option<(String, bool)>,
    name: String,
    look_up: String,
    wrong_answer: Option<&'static str>,
    checks_memory: bool,
    may_die: bool,
    /// Seconds until the program counts as hung.
    patience: u64,
    call: Option<CCall>,
}

/// A C string literal. Octal escapes cannot run on into the next character, as hexadecimal ones do.
pub(super) fn literal(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}

/// The items of a null-terminated array.
fn items<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names
        .into_iter()
        .map(|name| literal(name) + ", ")
        .collect::<String>()
        + "NULL"
}

pub(super) fn render(
    stack: &Stack,
    finding: &Finding,
    registry: &Registry,
    names: &Names,
) -> Result<String> {
    let rule = Rule::named(&finding.rule, finding.query)
        .with_context(|| format!("this vkproc has no rule {}; upgrade it", finding.rule))?;
    let configuration = &finding.configuration;
    let name = literal(&finding.command);
    let (creation, destruction) = life_cycle(stack, finding)?;
    let call = if rule.is_about_calls() || rule == Rule::SetUpDied {
        let basis = Basis {
            registry,
            capabilities: &stack.capabilities,
            spec: stack.spec,
            direct: stack.loader.is_none(),
        };
        c_calls::for_finding(&Situation::new(basis, configuration), names, finding, rule)?
    } else {
        None
    };
    let providers: BTreeSet<_> = finding
        .providers
        .iter()
        .filter_map(|provider| provider.split(' ').next().map(String::from))
        .collect();
    let program = Program {
        comment: comment(stack, finding),
        driver: stack
            .drivers
            .first()
            .filter(|_| stack.loader.is_none())
            .map(|path| literal(path)),
        layers: items(stack.layers.iter().map(|(name, _)| name)),
        has_instance: !creation.is_empty(),
        has_device: configuration.device.is_some(),
        finds_device: configuration.device.is_some()
            || rule == Rule::SetUpDied && configuration.instance.is_some(),
        creation,
        destruction,
        availability: matches!(
            rule,
            Rule::AvailableDeviceExtension | Rule::ExtensionNotAvailable
        )
        .then(|| (items(&providers), rule.expect() == Expect::Pointer)),
        look_up: look_up(finding.query, "name"),
        name,
        wrong_answer: match finding.observed {
            Observed::Pointer => Some("pointer != NULL"),
            Observed::Null => Some("pointer == NULL"),
            Observed::NotCode => Some("!is_code(pointer)"),
            _ => None,
        },
        checks_memory: finding.observed == Observed::NotCode,
        may_die: finding.observed.is_death(),
        patience: values(stack, "--timeout")
            .find_map(|seconds| seconds.parse::<f64>().ok())
            .map_or(DEFAULT_TIMEOUT.as_secs(), |s| {
                (s.ceil() as u64).clamp(1, 86_400)
            }),
        call,
    };
    Ok(program.render()? + "\n")
}

pub(super) fn look_up(query: Query, name: &str) -> String {
    match query {
        Query::NullInstance => format!("vkGetInstanceProcAddr(NULL, {name})"),
        Query::Instance => format!("vkGetInstanceProcAddr(instance, {name})"),
        Query::Device => format!("GET(instance, vkGetDeviceProcAddr)(device, {name})"),
    }
}

/// As numbers where headers as old as 239 lack the name.
fn structure_type(feature: Feature) -> Option<&'static str> {
    match feature {
        Feature::Maintenance5 => Some("1000470000 /* maintenance5 */"),
        Feature::ExtendedDynamicState => {
            Some("VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTENDED_DYNAMIC_STATE_FEATURES_EXT")
        }
        Feature::ExtendedDynamicState2 => {
            Some("VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTENDED_DYNAMIC_STATE_2_FEATURES_EXT")
        }
        Feature::DrawIndirectCount | Feature::HostImageCopy => None,
    }
}

fn life_cycle(stack: &Stack, finding: &Finding) -> Result<(Vec<String>, Vec<String>)> {
    let configuration = &finding.configuration;
    let instance = |variable: &str, instance: &InstanceConfiguration| {
        let version = instance.api_version.map_or("false, 0".into(), |v| {
            format!(
                "true, VK_MAKE_API_VERSION(0, {}, {}, {})",
                v.major, v.minor, v.patch
            )
        });
        let create = format!(
            "VkInstance {variable} = create_instance({version},\n        (const char *[]){{{}}});",
            items(&instance.extensions)
        );
        (
            create,
            format!("GET({variable}, vkDestroyInstance)({variable}, NULL);"),
        )
    };
    let device = |variable: &str, parent: &str, device: &DeviceConfiguration| {
        let known = stack
            .capabilities
            .devices
            .get(device.physical_device)
            .context("the finding names a device that its stack lacks; run the suite again")?;
        let features: String = device
            .features
            .iter()
            .filter_map(|&feature| structure_type(feature))
            .map(|tag| format!("{tag}, "))
            .collect();
        let create = format!(
            "VkPhysicalDevice physical_{variable} = find_device({parent}, {:#x}, {:#x});\n    VkDevice {variable} = create_device({parent}, physical_{variable}, (const int[]){{{features}0}},\n        (const char *[]){{{}}});",
            known.vendor_id,
            known.device_id,
            items(&device.extensions)
        );
        anyhow::Ok((
            create,
            format!(
                "((PFN_vkDestroyDevice)GET({parent}, vkGetDeviceProcAddr)({variable}, \"vkDestroyDevice\"))({variable}, NULL);"
            ),
        ))
    };
    let mut steps: Vec<_> = configuration
        .instance
        .iter()
        .map(|own| instance("instance", own))
        .collect();
    steps.extend(
        configuration
            .device
            .as_ref()
            .map(|own| device("device", "instance", own))
            .transpose()?,
    );
    if let Some(neighbour) = &configuration.neighbour {
        let parent = if neighbour.instance.is_some() {
            "other_instance"
        } else {
            "instance"
        };
        let mut theirs: Vec<_> = neighbour
            .instance
            .iter()
            .map(|own| instance(parent, own))
            .collect();
        theirs.extend(
            neighbour
                .device
                .as_ref()
                .map(|own| device("other_device", parent, own))
                .transpose()?,
        );
        let asks = neighbour
            .instance
            .iter()
            .map(|_| "vkGetInstanceProcAddr(other_instance, name);".into());
        let asks = asks.chain(
            neighbour
                .device
                .iter()
                .map(|_| format!("GET({parent}, vkGetDeviceProcAddr)(other_device, name);")),
        );
        theirs.extend(asks.map(|ask| (ask, String::new())));
        let position = if neighbour.created_first {
            usize::from(neighbour.instance.is_none()).min(steps.len())
        } else {
            steps.len()
        };
        steps.splice(position..position, theirs);
    }
    let (creation, destruction): (Vec<_>, Vec<_>) = steps.into_iter().unzip();
    Ok((
        creation,
        destruction
            .into_iter()
            .rev()
            .filter(|line| !line.is_empty())
            .collect(),
    ))
}
