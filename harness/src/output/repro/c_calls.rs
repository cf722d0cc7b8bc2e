//! The recipes that call a finding's command, in C.

use super::c_text::{literal, look_up};
use super::c_values::CValues;
use crate::results::Finding;
use anyhow::{Context, Result};
use std::collections::BTreeSet;
use vkproc_registry::{Command, Kind, Level, Registry, Type, Types, Version};
use vkproc_suite::{
    CallPlan, Calls, Instruction, Names, Query, Recipe, Recipes, Role, Rule, Situation, Statement,
    Value,
};

pub(super) struct CCalls {
    pub definitions: Vec<String>,
    pub lines: Vec<String>,
    variables_read: BTreeSet<String>,
}

impl CCalls {
    pub(super) fn reads(&self, variable: &str) -> bool {
        self.variables_read.contains(variable)
    }
}

struct Writer<'a> {
    names: &'a Names<'a>,
    plan: CallPlan,
    values: CValues,
    lines: Vec<String>,
    depth: usize,
    /// In the innermost block.
    declared: BTreeSet<String>,
    /// The subject is called twice, and its outputs are compared.
    compares: bool,
}

pub(super) fn of_finding(
    situation: &Situation,
    names: &Names,
    finding: &Finding,
    command: &Command,
    rule: Rule,
) -> Result<CCalls> {
    let (recipes, mut plan) = (Recipes::builtin(), situation.calls(names, Calls::All));
    plan.calls
        .extend(situation.calls(names, Calls::Hazardous).calls);
    let is_own = |name: usize, query: Query| {
        names.all()[name].text == command.name && query == finding.query
    };
    let mut subjects: BTreeSet<_> = plan
        .calls
        .iter()
        .filter(|call| is_own(call.name, call.query))
        .map(|call| (call.recipe, call.instruction))
        .collect();
    // A survey makes its calls with no device, and so outside any plan.
    if subjects.is_empty() {
        let all = recipes
            .of_calls
            .iter()
            .enumerate()
            .flat_map(|(recipe, own)| {
                own.statements()
                    .map(move |(instruction, statement)| (recipe, instruction, statement))
            });
        let mut fitting = all.filter(|(.., statement)| {
            statement.role == Role::Subject && statement.name() == command.canonical_name()
        });
        let (recipe, instruction, _) = fitting.next().with_context(|| format!("no program can be written for a call of {}; the failure's message has all that is known", command.name))?;
        subjects.insert((recipe, instruction));
    }
    let compares = matches!(rule, Rule::AliasesDisagree | Rule::WrongImplementation);
    let mut writer = Writer {
        names,
        plan,
        values: CValues::default(),
        lines: Vec::new(),
        depth: 0,
        declared: BTreeSet::new(),
        compares,
    };
    let objects: BTreeSet<_> = subjects
        .iter()
        .flat_map(|&(recipe, _)| &recipes.of_calls[recipe].objects)
        .collect();
    for &&object in &objects {
        writer.recipe(&recipes.objects[object], None, |statement| {
            !statement.is_cleanup
        });
    }
    let is_hazardous = subjects
        .iter()
        .any(|&(recipe, _)| recipes.of_calls[recipe].is_hazardous);
    for (recipe, instruction) in subjects {
        let rounds = if compares { 2 } else { 1 };
        writer.open(&format!(
            "for (int round = {rounds}; round > 0; round--) {{"
        ));
        let reference = writer.helper(command.canonical_name());
        writer.line(&format!(
            "PFN_vkVoidFunction subject = {};",
            if compares {
                format!("round == 2 ? {reference} : pointer")
            } else {
                "pointer".into()
            }
        ));
        let outer = std::mem::take(&mut writer.declared);
        writer.recipe(&recipes.of_calls[recipe], Some(instruction), |_| true);
        writer.declared = outer;
        writer.close();
    }
    if is_hazardous {
        writer.line("finish(0, \"The fault is not there.\");");
    }
    for &&object in objects.iter().rev() {
        writer.recipe(&recipes.objects[object], None, |statement| {
            statement.is_cleanup
        });
    }
    Ok(writer.finish())
}

/// One call through `pointer`, whose arguments need only get through the loader.
pub(super) fn blind(names: &Names, command: &Command) -> Result<CCalls> {
    let statement = Statement::for_routing(&command.name);
    let statement = statement
        .with_context(|| format!("no program can be written for a call of {}", command.name))?;
    let mut writer = Writer {
        names,
        plan: CallPlan::default(),
        values: CValues::default(),
        lines: Vec::new(),
        depth: 0,
        declared: BTreeSet::new(),
        compares: false,
    };
    let call = writer.call(&statement, "pointer", &|_, value| {
        if matches!(value, Value::Items) {
            "NULL".into()
        } else {
            "(void *)scratch".into()
        }
    });
    writer.values.variables_read.insert("scratch".into());
    writer.line(&format!("{call};"));
    Ok(writer.finish())
}

fn tag(of: &Type) -> String {
    of.tag().map_or("-1".into(), CValues::constant)
}

impl Writer<'_> {
    fn finish(self) -> CCalls {
        CCalls {
            definitions: self.values.definitions,
            lines: self.lines,
            variables_read: self.values.variables_read,
        }
    }

    fn line(&mut self, text: &str) {
        self.lines.push("    ".repeat(self.depth) + text);
    }

    fn open(&mut self, text: &str) {
        self.line(text);
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    fn helper(&self, canonical: &str) -> String {
        let named = |&(name, query): &(usize, Query)| {
            Some((
                self.names.all()[name]
                    .command()
                    .filter(|command| command.canonical_name() == canonical)?
                    .name
                    .as_str(),
                query,
            ))
        };
        let by_level = || match Registry::builtin()
            .command(canonical)
            .map(|command| command.level)
        {
            Some(Level::Device) => (canonical, Query::Device),
            Some(Level::Global) => (canonical, Query::NullInstance),
            _ => (canonical, Query::Instance),
        };
        let (name, query) = self
            .plan
            .helpers
            .iter()
            .find_map(named)
            .unwrap_or_else(by_level);
        format!("needed({})", look_up(query, &literal(name)))
    }

    fn recipe(
        &mut self,
        recipe: &'static Recipe,
        subject: Option<usize>,
        is_wanted: fn(&Statement) -> bool,
    ) {
        let has_run = recipe
            .statements()
            .next()
            .is_some_and(|(_, first)| !is_wanted(first));
        for (index, instruction) in recipe.instructions.iter().enumerate() {
            match instruction {
                Instruction::When(place, bits) if !has_run => {
                    let condition =
                        format!("{} & {}", self.values.place(place), CValues::literal(bits));
                    self.line(&format!(
                        "if (!({condition})) finish(2, \"This device does not allow the call.\");"
                    ));
                }
                Instruction::Call(statement) if is_wanted(statement) => {
                    let function = match statement.role {
                        _ if subject == Some(index) => "subject".into(),
                        Role::Proof => format!(
                            "needed({})",
                            look_up(Query::Instance, &literal(statement.name()))
                        ),
                        _ => self.helper(statement.name()),
                    };
                    let shows_effect = subject.is_some_and(|own| {
                        own == index || own < index && statement.role == Role::Helper
                    });
                    self.statement(statement, &function, subject == Some(index), shows_effect);
                }
                _ => {}
            }
        }
    }

    /// `output` spells each argument that the call writes through.
    fn call(
        &mut self,
        statement: &Statement,
        function: &str,
        output: &dyn Fn(usize, &Value) -> String,
    ) -> String {
        let (signature, types) = (statement.signature, Types::builtin());
        let is_common = Registry::builtin()
            .command(&signature.name)
            .and_then(|command| command.core)
            .is_some_and(|core| core <= Version::V1_3);
        let function_type = match is_common {
            true => format!("PFN_{}", signature.name),
            false => {
                let parameters: Vec<_> = signature
                    .parameters
                    .iter()
                    .map(|parameter| self.values.passed_type(parameter))
                    .collect();
                format!(
                    "{} (VKAPI_PTR *)({})",
                    self.values.type_name(&types.types[&signature.returns]),
                    parameters.join(", ")
                )
            }
        };
        let argument =
            |(index, (parameter, value)): (usize, (&'static vkproc_registry::Field, &Value))| {
                match value {
                    Value::Output | Value::Count | Value::Items => output(index, value),
                    _ => self.values.value(parameter, parameter.pointers, value),
                }
            };
        let arguments: Vec<_> = signature
            .parameters
            .iter()
            .zip(&statement.arguments)
            .enumerate()
            .map(argument)
            .collect();
        format!("(({function_type}){function})({})", arguments.join(", "))
    }

    fn statement(
        &mut self,
        statement: &'static Statement,
        function: &str,
        is_subject: bool,
        shows_effect: bool,
    ) {
        let variable = statement
            .output
            .as_ref()
            .filter(|variable| variable.of.kind != Kind::Opaque);
        if let Some(variable) = variable {
            if self.declared.insert(variable.name.clone()) {
                let declaration =
                    format!("{} {};", self.values.type_name(variable.of), variable.name);
                self.line(&declaration);
            }
            self.line(&format!(
                "blank(&{0}, 1, sizeof {0}, {1});",
                variable.name,
                tag(variable.of)
            ));
        }
        if statement.is_enumeration() {
            return self.enumeration(statement, function, is_subject);
        }
        let name = variable.map_or("", |variable| &variable.name);
        let written = statement
            .arguments
            .iter()
            .position(|value| matches!(value, Value::Output));
        let call = self.call(statement, function, &|index, _| {
            if Some(index) == written {
                format!("(void *)&{name}")
            } else {
                "(void *)(uint64_t[64]){0}".into()
            }
        });
        let check = if is_subject { "must_succeed" } else { "check" };
        self.line(&match (variable, written) {
            (Some(variable), None) if is_address(variable.of) && !variable.of.is_common => {
                format!("{name} = (size_t){call};")
            }
            (Some(_), None) => format!("{name} = {call};"),
            _ if statement.signature.returns == "VkResult" => {
                format!("{check}({call}, {});", literal(statement.name()))
            }
            _ => format!("{call};"),
        });
        let Some(variable) = variable else { return };
        if is_subject && written.is_some() {
            self.line(&format!("if (is_blank(&{name}, sizeof {name}, {})) finish(1, \"FAULT: the output was not written\");", tag(variable.of)));
        }
        if is_subject && self.compares && statement.is_comparable && !is_address(variable.of) {
            self.line(&format!("compare(round, 0, &{name}, sizeof {name});"));
        }
        if let Some(wanted) = &statement.gives {
            let (status, message) = if shows_effect {
                (1, "FAULT: the call had no effect")
            } else {
                (2, "The call cannot be checked here.")
            };
            self.line(&format!(
                "if ({name} != {}) finish({status}, \"{message}\");",
                CValues::literal(wanted)
            ));
        }
    }

    fn enumeration(&mut self, statement: &'static Statement, function: &str, is_subject: bool) {
        let Some((variable, count)) = statement.output.as_ref().zip(
            statement
                .arguments
                .iter()
                .position(|value| matches!(value, Value::Count)),
        ) else {
            return;
        };
        let count_type = self
            .values
            .type_name(Types::builtin().of(&statement.signature.parameters[count]));
        let (is_typed, tag) = (variable.of.kind != Kind::Opaque, tag(variable.of));
        let item_type = if is_typed {
            self.values.type_name(variable.of)
        } else {
            "char".into()
        };
        let call = self.call(statement, function, &|_, value| {
            if matches!(value, Value::Count) {
                "&n"
            } else {
                "(void *)items"
            }
            .into()
        });
        let has_result = statement.signature.returns == "VkResult";
        let call = if has_result {
            call
        } else {
            format!("({call}, VK_INCOMPLETE)")
        };
        self.open("{");
        self.line(&format!("{count_type} n, all;"));
        self.line(&format!("{item_type} *items = NULL;"));
        self.line("blank(&n, 1, sizeof n, -1);");
        self.line(&format!(
            "{}({call}, {});",
            if is_subject { "must_succeed" } else { "check" },
            literal(statement.name())
        ));
        self.line(&format!(
            "if (is_blank(&n, sizeof n, -1)) finish({}, \"FAULT: the count was not written\");",
            if is_subject { 1 } else { 2 }
        ));
        if is_subject && self.compares {
            self.line("compare(round, 0, &n, sizeof n);");
        }
        self.line("all = n;");
        self.line("items = malloc((all + 2) * sizeof *items);");
        self.open(&format!(
            "for ({count_type} room = all{}; all && room <= all; room++) {{",
            if is_subject { " - (all > 1)" } else { "" }
        ));
        self.line(&format!("blank(items, all + 2, sizeof *items, {tag});"));
        self.line("n = room;");
        self.line(&format!("VkResult result = {call};"));
        if is_subject {
            self.line(&format!("if (!is_blank(items + room, sizeof *items, {tag})) finish(1, \"FAULT: it wrote behind the array\");"));
            self.line(&format!("if (room < all && (result == VK_SUCCESS{})) finish(1, \"FAULT: it ignored that the array is too short\");", if is_typed { " || n > room" } else { "" }));
            self.line(&format!("if (room == all && (result < 0 || !n || is_blank(items{}, sizeof *items, {tag}))) finish(1, \"FAULT: it did not fill the array\");", if is_typed { " + n - 1" } else { "" }));
        } else {
            self.line(&format!("check(result, {});", literal(statement.name())));
        }
        self.close();
        if is_typed {
            self.line(&format!("if (all) {} = items[0];", variable.name));
        }
        if is_subject && self.compares && statement.is_comparable && !is_address(variable.of) {
            self.line("compare(round, 1, items, all * sizeof *items);");
        }
        self.close();
    }
}

/// Two sound calls may well give different ones. A device has only the one queue.
fn is_address(of: &Type) -> bool {
    of.name != "VkQueue" && (of.is_handle() || of.scalar() == Some(vkproc_registry::Scalar::Word))
}
