//! The reference drivers of a trial, and a call that is routed into them, in C.

use super::c_text::{items, literal};
use super::c_values::CValues;
use crate::results::Finding;
use anyhow::{Context, Result};
use vkproc_registry::{Command, ExtensionKind, Level, Registry, Scalar, Types, Version};
use vkproc_suite::{
    Configuration, Description, Expect, Query, Rule, Statement, Value, told_results,
    unchanged_parameters, wrapped_handles,
};

pub(super) struct ReferenceView {
    pub drivers: Vec<DriverView>,
    /// All names of the finding's command.
    pub aliases: String,
    pub is_physical: bool,
    /// The look-up of a sound driver that gives null for the finding's name, as the template numbers them.
    pub hidden_from: i32,
}

pub(super) struct DriverView {
    pub api_version: Version,
    pub version: u32,
    pub devices: usize,
    pub ids: String,
    /// Of the instance and of the device: those that the trial needs.
    pub extensions: [String; 2],
    /// The commands of the enabled instance extensions that it does not have.
    pub lacks: String,
}

pub(super) fn view(
    descriptions: &[Description],
    configuration: &Configuration,
    finding: &Finding,
) -> ReferenceView {
    let registry = Registry::builtin();
    let command = registry.command(&finding.command);
    let providers = |command: &'static Command| {
        command
            .providers
            .iter()
            .map(|provider| &registry.extensions()[provider.extension])
    };
    let driver = |description: &Description| {
        let offered = [ExtensionKind::Instance, ExtensionKind::Device]
            .map(|kind| description.extensions(kind));
        let is_needed = |name: &&String| {
            configuration.enabled_names().contains(name.as_str())
                || command
                    .is_some_and(|own| providers(own).any(|extension| extension.name == **name))
        };
        let lacks = registry.commands().iter().filter(|&command| {
            providers(command).any(|extension| configuration.enables(&extension.name))
                && providers(command)
                    .all(|extension| offered.iter().all(|own| !own.contains_key(&extension.name)))
        });
        DriverView {
            api_version: description.version,
            version: description.version.packed(),
            devices: description.devices,
            ids: format!("{:#x}, {:#x}", description.vendor_id, description.device_id),
            lacks: items(lacks.map(|command| &command.name)),
            extensions: offered
                .each_ref()
                .map(|own| items(own.keys().filter(is_needed))),
        }
    };
    let aliases = registry
        .commands()
        .iter()
        .filter(|other| command.is_some_and(|own| own.canonical_name() == other.canonical_name()));
    ReferenceView {
        drivers: descriptions.iter().map(driver).collect(),
        aliases: items(aliases.map(|alias| &alias.name)),
        is_physical: command.is_some_and(|command| command.level == Level::PhysicalDevice),
        hidden_from: match (finding.expected, finding.query) {
            (Expect::Null, Query::Device) => 2,
            (Expect::Null, _) => 0,
            _ => -1,
        },
    }
}

pub(super) struct RoutedCall {
    /// The driver's function of the command.
    pub function: String,
    /// The call through `pointer`, and the verdict on what arrived.
    pub lines: Vec<String>,
}

fn c_type(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::F32 => "float",
        Scalar::U64 | Scalar::F64 => "uint64_t",
        Scalar::Word => "size_t",
        Scalar::U8 | Scalar::U16 | Scalar::U32 => "uint32_t",
    }
}

/// With `tries_null`, the call is made again with null for each handle that may be null, as its recipes do.
pub(super) fn routed_call(
    command: &Command,
    rule: Rule,
    tries_null: bool,
    values: &mut CValues,
) -> Result<RoutedCall> {
    let missing = || format!("no program can be written for a call of {}", command.name);
    let statement = Statement::for_routing(&command.name).with_context(missing)?;
    let signature = statement.signature;
    let (returns, scalars) = Types::builtin().passing(signature).with_context(missing)?;
    let each = |spell: &dyn Fn(usize, &str) -> String| {
        Vec::from_iter(
            scalars
                .iter()
                .enumerate()
                .map(|(index, &scalar)| spell(index, c_type(scalar))),
        )
        .join(", ")
    };
    let bits = |index: usize| {
        if scalars[index] == Scalar::F32 {
            format!("bits_of(a{index})")
        } else {
            format!("a{index}")
        }
    };
    let (returned, arguments, name) = (
        returns.map_or("uint32_t", c_type),
        each(&|index, _| format!("a{index}")),
        literal(&signature.name),
    );
    let cast = format!("({returned} (VKAPI_PTR *)({}))", each(&|_, of| of.into()));

    let mut function = vec![format!(
        "{returned} VKAPI_CALL r_under_test({}) {{",
        each(&|index, of| format!("{of} a{index}"))
    )];
    for wrapped in wrapped_handles(signature) {
        let handle = wrapped.offset.map_or(
            format!("(Object *)(size_t)a{}", wrapped.parameter),
            |offset| format!("*(Object **)(a{} + {offset})", wrapped.parameter),
        );
        let unless_null = if tries_null && wrapped.field.is_optional {
            format!("if ({handle}) ")
        } else {
            String::new()
        };
        function.push(format!(
            "    {unless_null}must_own(owner((Object *)a0), {handle}, {name});"
        ));
    }
    function.push(format!(
        "    has_arrived = true, {};",
        each(&|index, _| format!("arrived[{index}] = {}", bits(index)))
    ));
    function.push(format!(
        "    {returned} result = told || is_foreign ? 0 : ({cast}function_of({name}))({arguments});"
    ));
    function.push("    return is_routing ? told : result;\n}".into());

    let mut lines = Vec::new();
    for (index, (parameter, value)) in signature
        .parameters
        .iter()
        .zip(&statement.arguments)
        .enumerate()
    {
        let spelt = match value {
            Value::Output | Value::Count | Value::Items => "calloc(1, 65536)".into(),
            _ if parameter.array.is_some() => "scratch".into(),
            _ => values.value(parameter, parameter.pointers, value),
        };
        lines.push(format!(
            "{0} a{index} = ({0})({spelt});",
            c_type(scalars[index])
        ));
    }
    let broken_if = |rules: &[Rule], condition: String, what: &str| {
        format!(
            "if ({condition}) failed(name, {}, \"{what}\");",
            rules.contains(&rule)
        )
    };
    for told in told_results(signature) {
        lines.push(format!(
            "told = {told:#x}, is_routing = true, has_arrived = is_foreign = false;"
        ));
        lines.push(format!("returned = ({cast}pointer)({arguments});"));
        lines.push(broken_if(
            &[Rule::Misrouted, Rule::ForeignHandle],
            "is_foreign".into(),
            "the driver got a handle that it did not make",
        ));
        // Only the routing requires a call to arrive, and to arrive unchanged.
        if matches!(
            rule,
            Rule::Misrouted | Rule::ArgumentChanged | Rule::ResultChanged
        ) {
            lines.push(broken_if(
                &[Rule::Misrouted],
                "!has_arrived".into(),
                "the call did not arrive at the driver's function",
            ));
            for index in unchanged_parameters(signature) {
                lines.push(broken_if(
                    &[Rule::ArgumentChanged],
                    format!("arrived[{index}] != {}", bits(index)),
                    &format!("{} arrived changed", signature.parameters[index].name),
                ));
            }
            lines.extend(returns.map(|_| {
                broken_if(
                    &[Rule::ResultChanged],
                    "returned != told".into(),
                    "the caller did not get the driver's result",
                )
            }));
        }
    }
    if tries_null
        && wrapped_handles(signature)
            .iter()
            .any(|wrapped| wrapped.field.is_optional)
    {
        let body = lines.iter().map(|line| format!("    {line}"));
        let head = "for (int round = 0; round < 2; round++, surface = messenger = callback = 0) {";
        lines = [head.into()]
            .into_iter()
            .chain(body)
            .chain(["}".into()])
            .collect();
    }
    lines.push("finish(0, \"The fault is not there.\");".into());
    Ok(RoutedCall {
        function: function.join("\n"),
        lines,
    })
}
