//! The recipes that call a command, in C.

use super::c_checks::{Checks, tag};
use super::c_text::{literal, look_up, queues};
use super::c_values::CValues;
use anyhow::{Context, Result};
use std::collections::BTreeSet;
use vkproc_registry::{Command, Field, Kind, Level, Registry, Scalar, Types, Version};
use vkproc_suite::{
    CallPlan, Calls, Instruction, Names, Observed, Query, Recipe, Recipes, Role, Rule, Statement,
    Trial, Value, Variable,
};

pub(super) struct CallWriter<'a> {
    names: &'a Names<'a>,
    /// The calls that are valid in the configuration.
    plan: CallPlan,
    values: &'a mut CValues,
    pub lines: Vec<String>,
    depth: usize,
    /// The variables declared in the innermost block.
    declared: BTreeSet<String>,
    is_bare_driver: bool,
}

/// The C expression of a call. `output` spells each argument that the call writes through.
fn call(
    values: &mut CValues,
    statement: &Statement,
    function: &str,
    output: &dyn Fn(usize, &Value) -> String,
) -> String {
    let signature = statement.signature;
    values.called.insert(&signature.name);
    let core = Registry::builtin()
        .command(&signature.name)
        .and_then(|command| command.core);
    let function_type = if core.is_some_and(|core| core <= Version::V1_3) {
        format!("PFN_{}", signature.name)
    } else {
        let parameters: Vec<_> = signature
            .parameters
            .iter()
            .map(|parameter| values.passed_type(parameter))
            .collect();
        format!(
            "{} (VKAPI_PTR *)({})",
            values.type_name(&Types::builtin().types[&signature.returns]),
            parameters.join(", ")
        )
    };
    let argument = |(index, (parameter, value)): (usize, (&'static Field, &Value))| match value {
        Value::Output | Value::Count | Value::Items => output(index, value),
        _ => values.value(parameter, parameter.pointers, value),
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

impl<'a> CallWriter<'a> {
    pub(super) fn new(names: &'a Names<'a>, trial: &Trial, values: &'a mut CValues) -> Self {
        let configured = trial.configured(names);
        let mut plan = configured.calls(names, Calls::All);
        plan.calls
            .extend(configured.calls(names, Calls::Hazardous).calls);
        let device = trial.configuration().device.clone().unwrap_or_default();
        let is_bare_driver = trial.stack.is_bare_driver();
        Self {
            names,
            plan,
            values,
            lines: [format!("prepare_calls({});", queues(&device))]
                .into_iter()
                .chain(is_bare_driver.then(|| "overwrite_first_word(device);".into()))
                .collect(),
            is_bare_driver,
            depth: 0,
            declared: BTreeSet::new(),
        }
    }

    /// Writes each recipe that tests the command, with the call going through this query's pointer. `fault` is what the
    /// call is checked for.
    pub(super) fn recipes_of(
        &mut self,
        command: &Command,
        query: Query,
        fault: Option<(Rule, Observed)>,
    ) -> Result<()> {
        let (recipes, checks) = (Recipes::builtin(), Checks(fault.map(|(rule, _)| rule)));
        let subjects = self.subjects(command, query)?;
        let objects: BTreeSet<_> = subjects
            .iter()
            .flat_map(|&(recipe, _)| &recipes.of_calls[recipe].objects)
            .collect();
        let name = literal(&command.name);
        self.open("{");
        self.line(format!(
            "pointer = needed({}, {name});",
            look_up(query, &name)
        ));
        self.line(format!("puts({name});"));
        if fault.is_some_and(|(_, observed)| observed.is_death()) {
            self.line("status_on_death = 1;");
        }
        for &&object in &objects {
            self.recipe(&recipes.objects[object], None, checks, |statement| {
                !statement.is_cleanup
            });
        }
        self.subject_calls(command, &subjects, checks);
        // A wrong handle that our layer receives is filed under the instance query, through whichever pointer it came.
        let is_of_either_pointer = matches!(
            fault,
            Some((Rule::UnknownHandle | Rule::UnknownInstance, _))
        );
        if is_of_either_pointer && self.planned(command, Query::Device).next().is_some() {
            self.line(format!(
                "pointer = needed({}, {name});",
                look_up(Query::Device, &name)
            ));
            self.subject_calls(command, &subjects, checks);
        }
        if subjects
            .iter()
            .any(|&(recipe, _)| recipes.of_calls[recipe].is_hazardous)
            && fault.is_some()
        {
            self.line("finish(0, \"The fault is not there.\");");
        }
        for &&object in objects.iter().rev() {
            self.recipe(&recipes.objects[object], None, checks, |statement| {
                statement.is_cleanup
            });
        }
        self.declared.clear();
        self.close();
        Ok(())
    }

    /// Writes the recipes in `subjects`, each with its call under test going through `pointer`.
    fn subject_calls(
        &mut self,
        command: &Command,
        subjects: &BTreeSet<(usize, usize)>,
        checks: Checks,
    ) {
        for &(recipe, instruction) in subjects {
            // Round 2 goes through another pointer to the same command, and round 1 must give the same.
            self.open(format!(
                "for (int round = {}; round > 0; round--) {{",
                1 + usize::from(checks.compares())
            ));
            let reference = checks
                .compares()
                .then(|| format!("round == 2 ? {} : ", self.helper(command.canonical_name())));
            self.line(format!(
                "PFN_vkVoidFunction subject = {}pointer;",
                reference.unwrap_or_default()
            ));
            let outer = std::mem::take(&mut self.declared);
            let recipe = &Recipes::builtin().of_calls[recipe];
            if recipe.is_on_each_queue {
                self.open(
                    "for (uint32_t queue_number = 0; use_queue(queue_number); queue_number++) {",
                );
            }
            self.recipe(recipe, Some(instruction), checks, |_| true);
            if recipe.is_on_each_queue {
                self.close();
            }
            self.declared = outer;
            self.close();
        }
    }

    /// The plan's calls of the command through this query's pointer, each as its recipe and its index there.
    fn planned(&self, command: &Command, query: Query) -> impl Iterator<Item = (usize, usize)> {
        let calls = self.plan.calls.iter();
        calls
            .filter(move |call| self.names[call.name].text == command.name && call.query == query)
            .map(|call| (call.recipe, call.instruction))
    }

    /// The recipes that test the command here, each with the index of its call. If the plan has none, the first recipe
    /// that has the command.
    fn subjects(&self, command: &Command, query: Query) -> Result<BTreeSet<(usize, usize)>> {
        let planned = BTreeSet::from_iter(self.planned(command, query));
        if !planned.is_empty() {
            return Ok(planned);
        }
        let is_it = |(_, statement): &(usize, &Statement)| {
            statement.role == Role::Subject && statement.name() == command.canonical_name()
        };
        let first = Recipes::builtin()
            .of_calls
            .iter()
            .enumerate()
            .find_map(|(index, recipe)| Some((index, recipe.statements().find(is_it)?.0)));
        let missing = || {
            format!(
                "no program can be written for a call of {}; the failure's message has all that is known",
                command.name
            )
        };
        Ok([first.with_context(missing)?].into())
    }

    fn line(&mut self, text: impl AsRef<str>) {
        self.lines.push("    ".repeat(self.depth) + text.as_ref());
    }

    fn open(&mut self, text: impl AsRef<str>) {
        self.line(text);
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    fn helper(&self, canonical: &str) -> String {
        let mut helpers = self
            .plan
            .helpers
            .iter()
            .filter_map(|&(name, query)| Some((self.names[name].command()?, query)));
        let planned = helpers.find(|(command, _)| command.canonical_name() == canonical);
        let by_level = match Registry::builtin()
            .command(canonical)
            .map(|command| command.level)
        {
            Some(Level::Device) => Query::Device,
            Some(Level::Global) => Query::NullInstance,
            _ => Query::Instance,
        };
        let (name, query) = planned.map_or((canonical, by_level), |(command, query)| {
            (&command.name, query)
        });
        needed(query, name)
    }

    fn recipe(
        &mut self,
        recipe: &'static Recipe,
        subject: Option<usize>,
        checks: Checks,
        is_wanted: fn(&Statement) -> bool,
    ) {
        let has_run = recipe
            .statements()
            .next()
            .is_some_and(|(_, first)| !is_wanted(first));
        for (index, instruction) in recipe.instructions.iter().enumerate() {
            match instruction {
                Instruction::When(place, bits) | Instruction::Unless(place, bits) if !has_run => {
                    let wanted = if matches!(instruction, Instruction::When(..)) {
                        "!="
                    } else {
                        "=="
                    };
                    let condition =
                        format!("({} & ({})) {wanted} 0", place.path, CValues::literal(bits));
                    let otherwise = match recipe.is_on_each_queue {
                        true => "continue;",
                        false => "finish(2, \"This device does not allow the call.\");",
                    };
                    self.line(format!("if (!({condition})) {otherwise}"));
                }
                Instruction::Call(statement) if is_wanted(statement) => {
                    let (function, statement_checks) = match statement.role {
                        _ if subject == Some(index) => ("subject".into(), Some(checks)),
                        Role::Proof => (needed(Query::Instance, statement.name()), None),
                        _ => (self.helper(statement.name()), None),
                    };
                    self.statement(statement, &function, statement_checks);
                    if let Some((wanted, output)) =
                        statement.gives.as_ref().zip(statement.output.as_ref())
                    {
                        let shows_effect = subject.is_some_and(|subject_index| {
                            subject_index <= index && statement.role != Role::Proof
                        });
                        let condition = format!("{} != {}", output.name, CValues::literal(wanted));
                        self.line(Checks(checks.0.filter(|_| shows_effect)).broken_if(
                            Rule::NoEffect,
                            &condition,
                            "the call had no effect",
                        ));
                    }
                }
                _ => {}
            }
        }
    }

    /// Writes one call of a recipe. `checks` is given only for the call under test.
    fn statement(&mut self, statement: &'static Statement, function: &str, checks: Option<Checks>) {
        let variable = statement
            .output
            .as_ref()
            .filter(|variable| variable.of.kind != Kind::Opaque);
        if let Some(Variable { name, of }) = variable {
            if self.declared.insert(name.clone()) {
                let type_name = self.values.type_name(of);
                self.line(format!("{type_name} {name};"));
                if statement.is_enumeration() && of.is_handle() {
                    self.line(format!("{type_name} *all_{name} = NULL;"));
                }
            }
            self.line(format!("blank(&{name}, 1, sizeof {name}, {});", tag(of)));
        }
        if statement.is_enumeration() {
            return self.enumeration(statement, function, checks);
        }
        let name = variable.map_or("", |variable| &variable.name);
        let written = statement
            .arguments
            .iter()
            .position(|value| matches!(value, Value::Output));
        let output = |index, _: &Value| {
            if Some(index) == written {
                format!("(void *)&{name}")
            } else {
                "(void *)(uint64_t[64]){0}".into()
            }
        };
        let call = call(self.values, statement, function, &output);
        self.line(match (variable, written) {
            (Some(Variable { of, .. }), None)
                if of.scalar() == Some(Scalar::Word) && !of.is_common =>
            {
                format!("{name} = (size_t){call};")
            }
            (Some(_), None) => format!("{name} = {call};"),
            _ if statement.signature.returns == "VkResult" => {
                checks.unwrap_or(Checks(None)).result(&call, statement)
            }
            _ => format!("{call};"),
        });
        if self.is_bare_driver && statement.gives_child_of_device() {
            self.line(format!(
                "if (!count_blank(&{name}, 1, sizeof {name}, -1)) overwrite_first_word({name});"
            ));
        }
        let Some((Variable { of, .. }, checks)) = variable.zip(checks) else {
            return;
        };
        if written.is_some() {
            let is_null = if of.is_handle() {
                format!(" || !{name}")
            } else {
                String::new()
            };
            let condition = format!(
                "count_blank(&{name}, 1, sizeof {name}, {}){is_null}",
                tag(of)
            );
            self.line(checks.broken_if(
                Rule::OutputNotWritten,
                &condition,
                "the output was not written",
            ));
        }
        if checks.compares() && statement.is_comparable {
            checks
                .mix(of, name)
                .into_iter()
                .for_each(|line| self.line(line));
            self.line("compare(round);");
        }
    }

    fn enumeration(
        &mut self,
        statement: &'static Statement,
        function: &str,
        checks: Option<Checks>,
    ) {
        let count = statement
            .arguments
            .iter()
            .position(|value| matches!(value, Value::Count));
        let Some((Variable { name, of }, count)) = statement.output.as_ref().zip(count) else {
            return;
        };
        let count_type = self
            .values
            .type_name(Types::builtin().of(&statement.signature.parameters[count]));
        let (is_typed, has_result) = (
            of.kind != Kind::Opaque,
            statement.signature.returns == "VkResult",
        );
        let item_type = if is_typed {
            self.values.type_name(of)
        } else {
            "char".into()
        };
        let call = call(self.values, statement, function, &|_, value| {
            if matches!(value, Value::Count) {
                "&n"
            } else {
                "(void *)items"
            }
            .into()
        });
        let call = if has_result {
            call
        } else {
            format!("({call}, VK_SUCCESS)")
        };
        let applied = checks.unwrap_or(Checks(None));
        self.open("{");
        self.line(format!("{count_type} n, all;"));
        self.line(format!("{item_type} *items = NULL;"));
        self.line("blank(&n, 1, sizeof n, -1);");
        self.line(applied.result(&call, statement));
        self.line(applied.broken_if(
            Rule::OutputNotWritten,
            "count_blank(&n, 1, sizeof n, -1)",
            "the count was not written",
        ));
        if applied.compares() {
            self.line("mix(&n, sizeof n), compare(round);");
        }
        self.line("all = n;");
        self.line("items = malloc((all + 2) * sizeof *items);");
        self.open(format!(
            "for ({count_type} room = all{}; all && room <= all; room++) {{",
            if checks.is_some() { " - (all > 1)" } else { "" }
        ));
        self.line(format!(
            "blank(items, all + 2, sizeof *items, {});",
            tag(of)
        ));
        self.line("n = room;");
        self.line(format!("VkResult result = {call};"));
        match checks.filter(|checks| {
            !matches!(
                checks.0,
                Some(
                    Rule::CallFailed
                        | Rule::NeededCallFailed
                        | Rule::ResultsDisagree
                        | Rule::UnlistedResult
                )
            )
        }) {
            Some(checks) => checks
                .enumeration(of, has_result, vkproc_suite::may_change(statement.name()))
                .into_iter()
                .for_each(|line| self.line(line)),
            None => self.line(applied.result("result", statement)),
        }
        self.close();
        if is_typed {
            self.line(match of.is_handle() {
                true => format!("if (all) all_{name} = items, {name} = all_{name}[0];"),
                false => format!("if (all) {name} = items[0];"),
            });
            if matches!(of.kind, Kind::Scalar(_)) {
                self.line(format!("for (size_t i = 0; i < n && i < all; i++) if (items[i] < {name}) {name} = items[i];"));
            }
        }
        if applied.compares() && statement.is_comparable {
            self.open("for (size_t i = 0; i < n && i < all; i++) {");
            applied
                .mix(of, "items[i]")
                .into_iter()
                .for_each(|line| self.line(line));
            self.close();
            self.line("compare(round);");
        }
        self.close();
    }
}

fn needed(query: Query, name: &str) -> String {
    let name = literal(name);
    format!("needed({}, {name})", look_up(query, &name))
}
