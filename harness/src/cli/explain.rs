//! `vkproc explain`: a command, an extension, a rule or a test, in plain words.

use super::common::{Exit, run_aside, unknown_name};
use super::options::RunOptions;
use crate::console::{self, Stream};
use crate::output::{explain, layout::Layout};
use crate::{run::require_conclusion, settings::Settings};
use anyhow::Result;
use vkproc_registry::{Command, Registry};
use vkproc_suite::{Names, Rule, Selection, Test};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Such as vkCmdBeginRenderingKHR, VK_KHR_swapchain, not_device_level or pointer::routing
    name: String,
    /// Add what the machine's own Vulkan answers. Naming a stack does so too
    #[arg(long)]
    ask: bool,
    #[command(flatten)]
    run: RunOptions,
}

pub(super) fn main(Arguments { name, ask, run }: Arguments) -> Result<Exit> {
    let (settings, layout) = (Settings::from(run), Layout(Stream::Out.width()));
    let registry = settings.load_registry()?;
    let (page, tests) = page(&registry, name.trim(), layout)?;
    console::print(&page);
    if (ask || settings.names_a_stack()) && !tests.is_empty() {
        console::print("\n");
        let results = run_aside(
            &settings,
            &registry,
            Selection(tests.iter().copied().collect()),
            Selection::default(),
        )?;
        let commands = tests.iter().filter_map(|test| match test {
            Test::Command(name) => Some(*name),
            _ => None,
        });
        console::print(&explain::answers(
            &results,
            &commands.collect::<Vec<_>>(),
            layout,
        ));
        require_conclusion(&results)?;
    }
    Ok(Exit::NothingNew)
}

/// The page that explains the name, with the tests that bear on it.
fn page<'a>(registry: &'a Registry, name: &str, layout: Layout) -> Result<(String, Vec<Test<'a>>)> {
    // deqp-runner spells a test's name in its own way.
    let name = name
        .strip_prefix("vkproc.")
        .map_or(name.into(), |case| case.replace('.', "::"));
    let (tests, rules) = (
        Test::all(registry),
        Vec::from_iter(Rule::ALL.iter().copied().filter(|rule| rule.name() == name)),
    );
    let mut named = tests.iter().filter(|(_, test_name)| {
        *test_name == name || rules.is_empty() && test_name.rsplit("::").next() == Some(&name)
    });
    if let Some(page) = explain::of_word(&name, layout) {
        Ok((page, Vec::new()))
    } else if let Some(command) = registry.command(name.trim_start_matches("command::")) {
        Ok((
            explain::of_command(registry, command, layout),
            vec![Test::Command(&command.name)],
        ))
    } else if let Some(index) = registry.extension_index(&name) {
        let is_of_extension = |command: &&Command| {
            command
                .providers
                .iter()
                .any(|provider| provider.extension == index)
        };
        let tests = registry
            .commands()
            .iter()
            .filter(is_of_extension)
            .map(|command| Test::Command(&command.name));
        Ok((
            explain::of_extension(registry, &registry.extensions()[index], layout),
            tests.collect(),
        ))
    } else if !rules.is_empty() {
        Ok((
            explain::of_rule(registry, &rules, layout),
            rules
                .iter()
                .filter_map(|&rule| rule.row().map(Test::Row).or(rule.dedicated_test()))
                .collect(),
        ))
    } else if named.clone().next().is_some() {
        let names = Names::new(registry);
        let pages: Vec<_> = named
            .clone()
            .map(|(test, name)| explain::of_test(*test, name, &names, layout))
            .collect();
        Ok((
            pages.join("\n"),
            named.by_ref().map(|(test, _)| *test).collect(),
        ))
    } else {
        let of_tests = tests
            .iter()
            .map(|(_, test_name)| test_name.as_str())
            .filter(|test_name| !test_name.starts_with("command::"));
        let others = registry
            .extensions()
            .iter()
            .map(|extension| extension.name.as_str())
            .chain(Rule::ALL.iter().map(|rule| rule.name()))
            .chain(of_tests);
        Err(unknown_name(
            &name,
            "command, extension, rule or test",
            registry,
            &Vec::from_iter(std::collections::BTreeSet::from_iter(others)),
        ))
    }
}
