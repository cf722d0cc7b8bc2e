//! A call that is routed into a reference driver, in C.

use super::c_passing::{Passing, c_type};
use super::c_text::literal;
use super::c_values::CValues;
use anyhow::{Context, Result};
use vkproc_registry::{Command, Scalar};
use vkproc_suite::{Rule, Statement, Value, told_results, unchanged_parameters, wrapped_handles};

pub(super) struct RoutedCall {
    /// The driver's function of the command.
    pub function: String,
    /// The call through `pointer`, and the verdict on what arrived.
    pub lines: Vec<String>,
}

/// The routed call and its checks. With `tries_null`, it is repeated with null for each handle that may be null.
pub(super) fn routed_call(
    command: &Command,
    rule: Rule,
    tries_null: bool,
    values: &mut CValues,
) -> Result<RoutedCall> {
    let missing = || format!("no program can be written for a call of {}", command.name);
    let statement = Statement::for_routing(&command.name).with_context(missing)?;
    let signature = statement.signature;
    let passing = Passing::of(&signature.name).with_context(missing)?;

    values.called.insert(&signature.name);
    let mut lines = passing.declarations(&statement, values);
    lines.extend(
        told_results(signature)
            .into_iter()
            .flat_map(|told| passing.call(told, rule)),
    );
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
        function: passing.function_of_driver(tries_null),
        lines,
    })
}

impl Passing {
    fn bits(&self, index: usize) -> String {
        match self.scalars[index] {
            Scalar::F32 => format!("bits_of(a{index})"),
            _ => format!("a{index}"),
        }
    }

    fn function_of_driver(&self, takes_null: bool) -> String {
        let (returned, name) = (self.returned(), literal(&self.signature.name));
        let mut lines = vec![self.head("r_under_test") + " {"];
        for wrapped in wrapped_handles(self.signature) {
            let handle = wrapped.offset.map_or(
                format!("(Object *)(size_t)a{}", wrapped.parameter),
                |offset| format!("*(Object **)(a{} + {offset})", wrapped.parameter),
            );
            let unless_null = match takes_null && wrapped.field.is_optional {
                true => format!("if ({handle}) "),
                false => String::new(),
            };
            lines.push(format!(
                "    {unless_null}require_owner(owner((Object *)a0), {handle}, {name});"
            ));
        }
        let notes = self.each(|index, _| format!("arrived[{index}] = {}", self.bits(index)));
        let work = self.call_through(&format!("function_of({name})"));
        lines.extend([
            format!("    has_arrived = true, {notes};"),
            format!("    {returned} result = told || is_foreign ? 0 : {work};"),
            "    return is_routing ? told : result;\n}".into(),
        ]);
        lines.join("\n")
    }

    fn declarations(&self, statement: &Statement, values: &mut CValues) -> Vec<String> {
        let mut lines = Vec::new();
        for (index, (parameter, value)) in self
            .signature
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
                c_type(self.scalars[index])
            ));
        }
        lines
    }

    /// One call in which the driver returns `told`, and the checks on it.
    fn call(&self, told: u64, rule: Rule) -> Vec<String> {
        let broken_if = |rules: &[Rule], condition: &str, what: &str| {
            format!(
                "if ({condition}) failed(name, {}, \"{what}\");",
                rules.contains(&rule)
            )
        };
        let mut lines = vec![
            format!("told = {told:#x}, is_routing = true, has_arrived = is_foreign = false;"),
            format!("returned = {};", self.call_through("pointer")),
            broken_if(
                &[Rule::Misrouted, Rule::ForeignHandle, Rule::LoadersSurface],
                "is_foreign",
                "the driver got a handle that it did not make",
            ),
        ];
        // Only the routing requires a call to arrive, and to arrive unchanged.
        if !matches!(
            rule,
            Rule::Misrouted | Rule::ArgumentChanged | Rule::ArgumentCopied | Rule::ResultChanged
        ) {
            return lines;
        }
        lines.push(broken_if(
            &[Rule::Misrouted],
            "!has_arrived",
            "the call did not arrive at the driver's function",
        ));
        for index in unchanged_parameters(self.signature) {
            lines.push(broken_if(
                &[Rule::ArgumentChanged, Rule::ArgumentCopied],
                &format!("arrived[{index}] != {}", self.bits(index)),
                &format!("{} arrived changed", self.signature.parameters[index].name),
            ));
        }
        lines.extend(self.returns.map(|_| {
            broken_if(
                &[Rule::ResultChanged],
                "returned != told",
                "the caller did not get the driver's result",
            )
        }));
        lines
    }
}
