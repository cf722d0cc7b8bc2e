//! The expectations of a run: which faults they cover, and which of them no longer happen.

use super::{Context, observe::Observations};
use crate::cli::options::RunOptions;
use crate::files::{self, Limit};
use crate::results::{KnownAs, Stack};
use crate::text;
use anyhow::Result;
use std::collections::{BTreeMap, HashSet};
use vkproc_expectations::{Deviation, StackIdentity};
use vkproc_registry::Registry;
use vkproc_suite::{Case, Fault, Rule, Test};

struct Entry {
    deviation: Deviation,
    source: String,
    is_builtin: bool,
    /// The names for which it covered something.
    matched: HashSet<String>,
}

pub(super) struct Known(Vec<Entry>);

/// A deviation that did not happen.
pub(super) struct Gone<'a> {
    /// The test that it fails. `None` makes it a note.
    pub test: Option<Test<'a>>,
    pub message: String,
}

fn identity(stack: &Stack) -> StackIdentity<'_> {
    StackIdentity {
        platform: &stack.platform,
        has_loader: stack.loader.is_some(),
        capabilities: &stack.capabilities,
        layers: &stack.layers,
    }
}

impl Known {
    pub(super) fn load(options: &RunOptions, registry: &Registry) -> Result<Self> {
        let mut entries = Vec::new();
        let mut add = |file: String, deviations: Vec<Deviation>, is_builtin| {
            entries.extend(deviations.into_iter().map(|deviation| Entry {
                source: format!("{file}:{}", deviation.line),
                deviation,
                is_builtin,
                matched: HashSet::new(),
            }));
        };
        for path in options
            .expectations
            .iter()
            .filter(|path| !path.as_os_str().is_empty())
        {
            let deviations =
                vkproc_expectations::parse(&files::read_text(path, Limit::Small)?, registry);
            add(
                path.display().to_string(),
                deviations.map_err(|error| files::located(path, error))?,
                false,
            );
        }
        for (name, deviations) in vkproc_expectations::builtin() {
            add(format!("built-in {name}"), deviations, true);
        }
        Ok(Self(if options.strict { Vec::new() } else { entries }))
    }

    /// Splits the cases that show a fault by the deviation that covers each.
    pub(super) fn split(
        &mut self,
        context: &Context,
        fault: &Fault,
        showing: &[usize],
        cases: &[Case],
    ) -> Vec<(Option<KnownAs>, Vec<usize>)> {
        let name = &context.names.all()[fault.name].text;
        let stack = identity(context.stack);
        let describes = |entry: &&mut Entry| {
            entry
                .deviation
                .describes(name, fault.query, fault.rule.name(), fault.observed)
        };
        let mut candidates: Vec<_> = self.0.iter_mut().filter(describes).collect();
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        for &case in showing {
            let first = candidates
                .iter()
                .position(|entry| entry.deviation.applies(&stack, &cases[case].configuration));
            parts.entry(first).or_default().push(case);
        }
        for entry in &mut candidates {
            if showing
                .iter()
                .any(|&case| entry.deviation.applies(&stack, &cases[case].configuration))
            {
                entry.matched.insert(name.clone());
            }
        }
        let known_as = |entry: &Entry| KnownAs {
            reason: entry.deviation.reason.clone(),
            link: entry.deviation.link.clone(),
            source: entry.source.clone(),
        };
        parts
            .into_iter()
            .map(|(first, cases)| (first.map(|index| known_as(candidates[index])), cases))
            .collect()
    }

    /// The entries that were put to the test and covered nothing.
    pub(super) fn gone<'a>(
        &self,
        context: &Context<'a>,
        observations: &Observations,
    ) -> Vec<Gone<'a>> {
        let lost: HashSet<_> = observations
            .untested
            .iter()
            .flat_map(|untested| &untested.configurations)
            .collect();
        let cases: Vec<_> = observations
            .cases
            .iter()
            .filter(|case| !lost.contains(&case.configuration))
            .collect();
        let stack = identity(context.stack);
        let is_selected = |test: &Test| context.selection.0.contains(test);
        let own_test = |name: &str| {
            context
                .names
                .position(name)
                .map(|index| Test::of_name(context.names.all()[index].kind))
        };
        let mut gone = Vec::new();
        for Entry {
            deviation,
            source,
            is_builtin,
            matched,
        } in &self.0
        {
            if !cases.iter().any(|case| {
                case.queries().contains(&deviation.query)
                    && deviation.applies(&stack, &case.configuration)
            }) {
                continue;
            }
            let what = format!(
                "{} from the {} query ({})",
                deviation.observed, deviation.query, deviation.rule
            );
            let listed: Vec<_> = deviation
                .listed_commands()
                .filter_map(|name| Some((name, own_test(name)?)))
                .collect();
            let row_test = Rule::named(&deviation.rule, deviation.query)
                .and_then(Rule::row)
                .map_or(Test::SetUp, Test::Row);
            let is_wildcard = deviation.listed_commands().count() < deviation.commands.len();
            let was_all_tried = if is_wildcard {
                is_selected(&row_test)
            } else {
                !listed.is_empty() && listed.iter().all(|(_, test)| is_selected(test))
            };
            let unexpected_pass = |name: &str, test| Gone {
                test: Some(test),
                message: format!(
                    "unexpected pass: {source} expects {what} for {name}, which no longer happens; remove it there"
                ),
            };
            if *is_builtin {
                let message =
                    format!("{source} expects {what}, which does not happen on this stack");
                gone.extend((was_all_tried && matched.is_empty()).then_some(Gone {
                    test: None,
                    message,
                }));
                continue;
            }
            gone.extend(
                (is_wildcard && was_all_tried && matched.is_empty())
                    .then(|| unexpected_pass("any name", row_test)),
            );
            let unmatched = listed.iter().filter(|(name, test)| {
                is_selected(test)
                    && !matched.contains(*name)
                    && !observations.names_left_out.contains(name)
            });
            gone.extend(unmatched.map(|(name, test)| unexpected_pass(&text::name(name), *test)));
        }
        gone
    }
}
