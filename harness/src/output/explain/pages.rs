//! One page for a command, an extension, a rule or a test.

use super::conditions::conditions;
use crate::output::{explanation, layout::Layout};
use crate::results::{Answers, Cause, Results};
use crate::text;
use std::collections::BTreeSet;
use vkproc_registry::{Command, Extension, Registry};
use vkproc_suite::{Names, Query, Recipes, Rule, Test};

fn page(title: &str, rows: &[(&str, String)], layout: Layout) -> String {
    layout.line(title)
        + &rows
            .iter()
            .map(|(label, text)| layout.row(2, 12, label, text))
            .collect::<String>()
}

/// One row for each item, with the label only in the first.
fn listed(label: &str, items: Vec<String>) -> Vec<(&str, String)> {
    let items = if items.is_empty() {
        vec!["none".into()]
    } else {
        items
    };
    items
        .into_iter()
        .enumerate()
        .map(|(index, item)| (if index == 0 { label } else { "" }, item))
        .collect()
}

pub(crate) fn of_command(registry: &Registry, command: &Command, layout: Layout) -> String {
    let aliases = registry.commands().iter().filter(|other| {
        other.name != command.name && other.canonical_name() == command.canonical_name()
    });
    let mut rows = vec![
        ("level", command.level.name().into()),
        (
            "aliases",
            text::joined_or_none(&Vec::from_iter(aliases.map(|alias| &alias.name)), ", "),
        ),
    ];
    rows.extend(listed("provided by", registry.provider_names(command)));
    rows.extend(
        command
            .changes
            .iter()
            .map(|change| ("history", change.in_words())),
    );
    let called = Recipes::builtin()
        .why_never(command.canonical_name())
        .map_or("yes, where the stack has it".into(), |why| {
            format!("no: {why}")
        });
    rows.push(("called", called));
    let mut page = page(&command.name, &rows, layout);
    for query in Query::ALL {
        page += &format!("\n{}\n", query.call(&format!("{:?}", command.name)));
        page.extend(
            conditions(registry, command, query)
                .iter()
                .map(|(answer, when)| layout.row(2, 8, answer, when)),
        );
    }
    page
}

pub(crate) fn of_extension(registry: &Registry, extension: &Extension, layout: Layout) -> String {
    let provisional = if extension.provisional {
        ", provisional"
    } else {
        ""
    };
    let mut rows = vec![
        (
            "kind",
            format!(
                "{} extension, revision {}{provisional}",
                extension.kind.name(),
                extension.revision
            ),
        ),
        (
            "depends on",
            extension
                .depends
                .as_ref()
                .map_or("nothing".into(), |depends| depends.spell(" and ", " or ")),
        ),
    ];
    rows.extend(
        extension
            .promoted_to
            .clone()
            .map(|successor| ("promoted to", successor)),
    );
    let commands = registry.commands().iter().flat_map(|command| {
        let its_providers = command
            .providers
            .iter()
            .filter(|provider| registry.extensions()[provider.extension].name == extension.name);
        its_providers.map(|provider| {
            let condition = provider
                .depends
                .as_ref()
                .map(|depends| format!(", with {}", depends.spell(" and ", " or ")));
            format!(
                "{} ({}{})",
                command.name,
                command.level.name(),
                condition.unwrap_or_default()
            )
        })
    });
    rows.extend(listed("commands", commands.collect()));
    let changes = registry
        .history()
        .changes()
        .filter(|change| change.extension == extension.name);
    rows.extend(changes.map(|change| {
        (
            "history",
            format!("{}: {}", change.command, change.in_words()),
        )
    }));
    page(&extension.name, &rows, layout)
}

/// The page of a rule. `rules` has two items if both tables have a rule of that name.
pub(crate) fn of_rule(registry: &Registry, rules: &[Rule], layout: Layout) -> String {
    let tests = Test::all(registry);
    let one = |&rule: &Rule| {
        let mut rows = vec![("why", rule.why().into())];
        if let Some(row) = rule.row() {
            rows.push((
                "query",
                if row.is_of_device_table() {
                    "vkGetDeviceProcAddr"
                } else {
                    "vkGetInstanceProcAddr"
                }
                .into(),
            ));
            rows.push(("expects", rule.expect().to_string()));
        }
        let test = rule.row().map(Test::Row).or(rule.dedicated_test());
        rows.push((
            "test",
            tests
                .iter()
                .find(|(candidate, _)| Some(*candidate) == test)
                .map_or("that of the command".into(), |(_, name)| name.clone()),
        ));
        let consequence = match rule.severity() {
            _ if rule.expect() == vkproc_suite::Expect::Either => {
                "nothing: the answer is only recorded"
            }
            vkproc_suite::Severity::Error => "an error",
            vkproc_suite::Severity::Warning => "a warning",
        };
        rows.push(("if broken", consequence.into()));
        rows.extend(rule.remedy().map(|remedy| ("remedy", remedy.into())));
        page(rule.name(), &rows, layout)
    };
    rules.iter().map(one).collect::<Vec<_>>().join("\n")
}

pub(crate) fn of_test(test: Test, name: &str, names: &Names, layout: Layout) -> String {
    let mut rows = vec![("checks", test.purpose())];
    if let Test::NoCommand(_) = test {
        rows.push((
            "names",
            text::some_names(
                names
                    .all()
                    .iter()
                    .filter(|looked_up| Test::of_name(looked_up.kind) == test)
                    .map(|looked_up| looked_up.text.as_str()),
                3,
            ),
        ));
    }
    let rules = Rule::ALL
        .iter()
        .filter(|&&rule| rule.row().map(Test::Row).or(rule.dedicated_test()) == Some(test));
    let rules = BTreeSet::from_iter(rules.map(|rule| format!("{}: {}", rule.name(), rule.why())));
    rows.extend(
        listed("rules", rules.into_iter().collect())
            .into_iter()
            .filter(|(_, text)| text != "none"),
    );
    rows.push((
        "run it",
        format!(
            "vkproc --exact {name}{}",
            if test.undefined_row().is_some() {
                " --ignored"
            } else {
                ""
            }
        ),
    ));
    page(name, &rows, layout)
}

/// What a stack answered in the tests that the page explains.
pub(crate) fn answers(results: &Results, commands: &[&str], layout: Layout) -> String {
    let cells = |cells: Vec<&str>| {
        cells
            .iter()
            .map(|cell| format!("{cell:<9}"))
            .collect::<String>()
    };
    let mut page = String::new();
    for &name in commands {
        page += &format!("This stack answers for {name} (both: by the extensions enabled):\n");
        page += &format!(
            "  {:<15}{}\n",
            "apiVersion",
            cells(results.versions.iter().map(String::as_str).collect()).trim_end()
        );
        for (query, answers) in results.commands.get(name).into_iter().flatten() {
            let line = cells(answers.all.chars().map(Answers::word).collect())
                + answers.owner.as_deref().unwrap_or_default();
            page += &format!("  {query:<15}{}\n", line.trim_end());
        }
        let called = results.calls.get(name).map(|call| {
            call.reason
                .as_ref()
                .map_or("yes".into(), |why| format!("no: {why}"))
        });
        page.extend(called.map(|called| layout.row(2, 14, "called", &called)));
    }
    page.extend(
        results
            .tests
            .iter()
            .filter(|_| commands.is_empty())
            .map(|test| {
                layout.line(&format!(
                    "{}: {}{}",
                    test.name,
                    test.status.word(),
                    test.reason
                        .as_ref()
                        .map(|why| format!(": {why}"))
                        .unwrap_or_default()
                ))
            }),
    );
    let causes = Cause::group(&results.findings);
    page.extend(causes.values().map(|findings| {
        format!(
            "\n{}",
            explanation::of_cause("vkproc", &results.stack, findings, layout)
        )
    }));
    page + if causes.is_empty() {
        "No finding.\n"
    } else {
        ""
    }
}
