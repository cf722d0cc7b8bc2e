//! What a run put to the test. Only that can be called gone, fixed or new.

use crate::results::{Finding, Results, Status};
use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use vkproc_expectations::{Component, Deviation};
use vkproc_registry::Level;
use vkproc_registry::{Registry, Version};
use vkproc_suite::{
    Calls, Case, Configuration, ConfiguredStack, Depth, Expect, NameKind, Names, Query, Rule,
    Support, Test, for_extensions, plan,
};

pub(crate) struct Coverage<'a> {
    pub results: &'a Results,
    names: &'a Names<'a>,
    support: Support<'a>,
    /// The cases that were finished.
    pub(super) cases: Vec<Case>,
    /// The tests that ran, each with its name and whether it judged anything.
    tests: HashMap<Test<'a>, (String, bool)>,
}

impl<'a> Coverage<'a> {
    pub(crate) fn new(
        results: &'a Results,
        registry: &'a Registry,
        names: &'a Names<'a>,
        mut cases: Vec<Case>,
    ) -> Self {
        let lost: HashSet<_> = results
            .untested
            .iter()
            .flat_map(|untested| &untested.configurations)
            .collect();
        cases.retain(|case| !lost.contains(&case.configuration));
        let finished = results.tests.iter().filter(|test| !test.unfinished);
        let finished: HashMap<_, _> = finished
            .map(|test| (&test.name, test.status != Status::Skip))
            .collect();
        let tests = Test::all(registry)
            .into_iter()
            .filter_map(|(test, name)| {
                finished
                    .get(&name)
                    .map(|&has_judged| (test, (name, has_judged)))
            })
            .collect();
        Self {
            results,
            names,
            support: results.stack.support(registry),
            cases,
            tests,
        }
    }

    /// The coverage of stored results, whose plan follows from their stack.
    pub(crate) fn replanned(
        results: &'a Results,
        registry: &'a Registry,
        names: &'a Names<'a>,
        depth: Depth,
    ) -> Self {
        let support = results.stack.support(registry);
        let mut cases = for_extensions(
            support,
            plan(support, &results.stack.tested_devices, depth),
            &results.only_extensions,
        );
        // Results that name no architecture were made of that part of the plan alone.
        cases.retain(|case| case.is_in_snapshot || results.stack.architecture.is_some());
        Self::new(results, registry, names, cases)
    }

    /// Why this run cannot show that a deviation is gone.
    pub(crate) fn shortcoming(&self) -> Option<&'static str> {
        let Results { stack, gave_up, .. } = self.results;
        let shortcomings = [
            (self.results.doubt().is_some(), "it judged too little"),
            (
                stack.tested_devices.len() < stack.capabilities.devices.len(),
                "it tested only some of the devices",
            ),
            (*gave_up == Some(true), "it gave up on a part of the stack"),
        ];
        shortcomings
            .into_iter()
            .find(|(holds, _)| *holds)
            .map(|(_, why)| why)
    }

    /// For each of the deviation's commands, the test in which the fault would have shown. `None` if a command was not
    /// tried.
    pub(super) fn tests_of(&self, deviation: &Deviation) -> Vec<Option<String>> {
        let (stack, rule) = (
            self.results.stack.identity(),
            Rule::named(&deviation.rule, deviation.query),
        );
        let needs_calls = rule.is_some_and(Rule::is_about_calls);
        let fits = |case: &Case| {
            case.configuration.queries().contains(&deviation.query)
                && (case.calls == Calls::All || !needs_calls)
                && deviation.applies(&stack, &case.configuration)
        };
        // A loader hides some of a driver's faults, and a bare driver is not asked for all that a loader is.
        let is_same_way = deviation.direct != stack.has_loader
            || self.results.tested_alone.contains(&deviation.component)
                && self.results.under_test.includes(
                    deviation.component,
                    deviation.name.as_deref(),
                    None,
                )
            || !deviation.direct
                && rule
                    .and_then(Rule::row)
                    .is_none_or(|row| row.is_of_device_table());
        // The run was not asked about any other component.
        let is_asked_about = deviation.component == Component::Unknown
            || self.results.under_test.has_any(deviation.component);
        let was_tried = is_asked_about
            && !deviation.flaky
            && self.shortcoming().is_none()
            && is_same_way
            && self.cases.iter().any(fits);
        let configured_stacks = LazyCell::new(|| self.configured_stacks());
        let test = |name: &String| {
            let commands_test = || Some(Test::of_name(self.names[self.names.id(name)?].kind));
            let test = match rule.and_then(Rule::dedicated_test) {
                Some(test) => return self.tests.get(&test).filter(|(_, has_judged)| *has_judged),
                None if name == "*" => rule.and_then(Rule::row).map_or(Test::SetUp, Test::Row),
                None => commands_test()?,
            };
            // A name that keeps killing workers is left out of the rest of a run.
            let was_left_out = self
                .results
                .untested
                .iter()
                .any(|untested| untested.name.as_ref() == Some(name));
            let was_called = if name == "*" {
                !self.results.no_calls
            } else {
                self.was_called(name)
            };
            // This driver may lack the command's extension. A loader is asked over the reference driver, which has all.
            let was_at_stake = || {
                let at_stake = rule
                    .filter(|_| deviation.component != Component::Loader)
                    .and_then(|rule| {
                        self.configurations_at_stake(
                            &configured_stacks,
                            name,
                            deviation.query,
                            rule,
                        )
                    });
                at_stake.is_none_or(|all| {
                    all.iter()
                        .any(|configuration| deviation.applies(&stack, configuration))
                })
            };
            self.tests
                .get(&test)
                .filter(|_| !was_left_out && (was_called || !needs_calls) && was_at_stake())
        };
        deviation
            .commands
            .iter()
            .map(|name| {
                was_tried
                    .then(|| test(name))
                    .flatten()
                    .map(|(name, _)| name.clone())
            })
            .collect()
    }

    /// The configurations in which the command can break the rule. `None` for a rule that the tables do not decide.
    pub(super) fn configurations_at_stake<'b>(
        &self,
        configured_stacks: &[(&'b Case, ConfiguredStack)],
        name: &str,
        query: Query,
        rule: Rule,
    ) -> Option<Vec<&'b Configuration>> {
        let kind = self.names[self.names.id(name)?].kind;
        // A device-level command is called only on a device that has it, through either pointer.
        let is_of_device =
            matches!(kind, NameKind::Command(command) if command.level == Level::Device);
        let query = if rule.is_about_calls() && is_of_device {
            Query::Device
        } else {
            query
        };
        let is_at_stake = |(case, configured): &&(&Case, ConfiguredStack)| {
            case.configuration.queries().contains(&query) && {
                let applying = configured.rule(query, kind);
                applying == rule || rule.is_about_calls() && applying.expect() == Expect::Pointer
            }
        };
        let at_stake = configured_stacks.iter().filter(is_at_stake);
        (rule.row().is_some() || rule.is_about_calls())
            .then(|| at_stake.map(|(case, _)| &case.configuration).collect())
    }

    pub(super) fn was_called(&self, name: &str) -> bool {
        self.results.calls.get(name).is_some_and(|call| call.called)
    }

    /// Whether any test of the finding ran here.
    pub(super) fn has_test_of(&self, finding: &Finding) -> bool {
        let was_alone = self.results.tested_alone.contains(&finding.blame)
            || finding.blame == Component::Driver && self.results.stack.loader.is_none();
        if finding.only_alone && !was_alone {
            return false;
        }
        let is_run = |name: &String| {
            self.results
                .tests
                .iter()
                .any(|test| test.name == *name && test.status != Status::Skip)
        };
        let of_command = format!("command::{}", finding.command);
        let was_run_for_command = |name: &String| {
            self.results.run_for_commands.contains(name)
                && self
                    .results
                    .tests
                    .iter()
                    .any(|test| test.name == of_command)
        };
        // The test of its command may have run without the trial of a single component that showed it.
        let mut telling = finding
            .tests
            .iter()
            .filter(|name| finding.is_about_its_command() || **name != of_command)
            .peekable();
        telling.peek().is_none() || telling.any(|name| is_run(name) || was_run_for_command(name))
    }

    pub(super) fn configured_stacks(&self) -> Vec<(&Case, ConfiguredStack<'_>)> {
        self.cases
            .iter()
            .map(|case| {
                let configured = ConfiguredStack::new(self.support, &case.configuration);
                (
                    case,
                    configured.testing_only(&self.results.stack.tested_devices),
                )
            })
            .collect()
    }

    /// The requested versions at which these cases hold the name to the finding's rule.
    pub(super) fn versions_under_rule(
        &self,
        configured_stacks: &[(&Case, ConfiguredStack)],
        finding: &Finding,
    ) -> HashSet<Option<Version>> {
        let (kind, rule) = (
            self.names
                .id(&finding.command)
                .map(|id| self.names[id].kind),
            finding.broken_rule(),
        );
        let fits = |(case, configured): &&(&Case, ConfiguredStack)| {
            let is_under = |(kind, rule): (_, Rule)| match configured.rule(finding.query, kind) {
                applying if rule.row().is_some() => applying == rule,
                applying => applying.expect() == finding.expected || finding.row.is_none(),
            };
            case.configuration.queries().contains(&finding.query)
                && finding
                    .when
                    .enabled
                    .iter()
                    .all(|name| case.configuration.enables(name))
                && kind.zip(rule).is_some_and(is_under)
        };
        configured_stacks
            .iter()
            .filter(fits)
            .map(|(case, _)| case.configuration.requested())
            .collect()
    }
}
