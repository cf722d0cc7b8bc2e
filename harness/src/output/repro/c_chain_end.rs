//! The functions with which a reproducer's host tests a layer's duty, at the end of the chain and above the layer.

use super::c_checking::CheckingFunction;
use super::c_passing::Passing;
use super::c_text::{items, literal};
use crate::results::Finding;
use std::collections::BTreeSet;
use vkproc_registry::{Command, ExtensionKind, Level, Registry, Types};
use vkproc_suite::{Configuration, Rule, created_parameter, destroyed_parameter, is_query};

pub(super) struct ChainEndView {
    /// The functions that lie between the layer and the driver.
    pub functions: Vec<CheckingFunction>,
    /// The function `above`, through which the application calls the finding's command.
    pub above: Option<String>,
    pub is_query: bool,
    /// The names for which the end of the chain gives null.
    pub hidden: String,
}

/// `called` are the commands of the program's recipes.
pub(super) fn view(finding: &Finding, rule: Rule, called: &BTreeSet<&str>) -> ChainEndView {
    let registry = Registry::builtin();
    let subject = registry
        .command(&finding.command)
        .map_or("", Command::canonical_name);
    let mut commands = BTreeSet::from([subject]);
    if matches!(rule, Rule::LayerDestroysUnknown | Rule::LayerStaleEntry) {
        commands.extend(called.iter().chain(&[
            "vkCreateInstance",
            "vkCreateDevice",
            "vkDestroyInstance",
            "vkDestroyDevice",
        ]));
    }
    let hidden = match &finding.passed_down_in {
        _ if rule != Rule::LayerUnavailableCall => Vec::new(),
        Some(called) => vec![called],
        None => unavailable(&finding.configuration),
    };
    let needs_above = matches!(rule, Rule::LayerMishandlesError | Rule::LayerKeepsCreation);
    ChainEndView {
        functions: commands
            .into_iter()
            .filter(|name| !name.ends_with("ProcAddr"))
            .filter_map(|name| at_end(name, name == subject))
            .collect(),
        above: Passing::of(subject)
            .filter(|_| needs_above)
            .map(|passing| above(&passing)),
        is_query: is_query(subject),
        hidden: items(hidden),
    }
}

/// The commands of later versions, and those of the instance extensions that are off.
fn unavailable(configuration: &Configuration) -> Vec<&'static String> {
    let registry = Registry::builtin();
    let is_available = |command: &&Command| {
        let mut extensions = command
            .providers
            .iter()
            .map(|provider| &registry.extensions()[provider.extension]);
        command.level == Level::Global
            || command
                .core
                .is_some_and(|core| Some(core) <= configuration.requested())
            || extensions.any(|extension| {
                extension.kind != ExtensionKind::Instance || configuration.enables(&extension.name)
            })
    };
    registry
        .commands()
        .iter()
        .filter(|command| !is_available(command))
        .map(|command| &command.name)
        .collect()
}

fn at_end(command: &str, is_subject: bool) -> Option<CheckingFunction> {
    let passing = Passing::of(command)?;
    let (signature, last) = (passing.signature, passing.scalars.len() - 1);
    let output = &signature.parameters[last];
    let size = Types::builtin().layout(Types::builtin().of(output)).size;
    let mut statements = vec!["check_alive(a0);".to_owned()];
    match destroyed_parameter(signature) {
        Some(index) => statements.push(format!(
            "if (!a{index} || !may_destroy({}, a{index}, {is_subject})) return 0;",
            literal(command)
        )),
        None if is_subject => {
            let gives_array = Types::builtin().of(output).is_handle()
                && !output.is_const
                && output.length.is_some()
                && !is_query(command);
            let clearing = if gives_array {
                format!("memset((void *)a{last}, 0, {size}), ")
            } else {
                String::new()
            };
            statements.push(format!(
                "if (arrives_to_fail()) return {clearing}(uint32_t)VK_ERROR_OUT_OF_HOST_MEMORY;"
            ));
        }
        None => {}
    }
    statements.push(format!(
        "{} result = {};",
        passing.returned(),
        passing.call_through(&format!("next_{command}"))
    ));
    statements.extend(created_parameter(signature).map(|index| format!("if ((int32_t)result >= 0) memcpy(&alive[alive_count++ % 4096], (void *)a{index}, {size});")));
    statements.push("return result;".into());
    Some(CheckingFunction::new(&passing, &statements))
}

fn above(passing: &Passing) -> String {
    let call = passing.call_through("of_top_layer");
    format!(
        "{} {{\n    begin_call();\n    VkResult result = (VkResult){call};\n    return must_repeat(result) ? judge_repeat((VkResult){call}) : result;\n}}",
        passing.head("above")
    )
}
