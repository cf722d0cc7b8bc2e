//! Finds the entries that a run put to the test, and that no longer happen.

use super::entries::{Entry, Known};
use super::matching::Matches;
use crate::observe::TrialRun;
use crate::results::{Results, Status, Verdict};
use crate::text;
use crate::verdict::coverage::Coverage;
use crate::verdict::evidence::Evidence;
use std::sync::Arc;
use vkproc_expectations::Deviation;
use vkproc_suite::{Calls, Case, Check};

/// An entry that covered nothing.
struct Stale<'a> {
    entry: &'a Entry,
    /// One of the entry's commands, and the test that fails for it. A built-in entry fails no test.
    failed: Option<(&'a String, String)>,
    message: String,
}

impl Known {
    /// The results with notes on the entries that nearly covered a finding, and a failed test for each that no longer happens.
    pub(crate) fn checked(
        &self,
        evidence: &Evidence,
        matches: &Matches,
        mut results: Results,
    ) -> Results {
        results.notes.splice(0..0, self.near_misses(&results));
        let case = |run: &Arc<TrialRun>| {
            let calls = run
                .trial
                .scenario
                .checks
                .iter()
                .find_map(|check| match check {
                    Check::Call(calls) => Some(*calls),
                    _ => None,
                });
            Case {
                calls: calls.unwrap_or(Calls::None),
                ..Case::new(run.trial.configuration().clone())
            }
        };
        let cases = evidence.seen.of_cases.iter().map(case).collect();
        let stale = self.stale(
            &Coverage::new(&results, evidence.names.registry, evidence.names, cases),
            matches,
        );
        for Stale {
            entry,
            failed,
            message,
        } in stale
        {
            let mut tests = results.tests.iter_mut();
            let Some((command, test)) = failed
                .and_then(|(command, name)| Some((command, tests.find(|test| test.name == name)?)))
            else {
                results.unused_expectations.push(message);
                continue;
            };
            results.stale_expectations.push(Deviation {
                commands: vec![command.clone()],
                ..entry.deviation.clone()
            });
            let earlier = test.reason.take().filter(|_| test.status == Status::Fail);
            test.reason =
                Some(earlier.map_or(message.clone(), |earlier| format!("{earlier}\n{message}")));
            (test.status, test.stale_in, results.verdict) =
                (Status::Fail, Some(entry.file.clone()), Verdict::Fail);
        }
        results
    }

    fn stale(&self, coverage: &Coverage, matches: &Matches) -> Vec<Stale<'_>> {
        let mut stale = Vec::new();
        for (entry, matched) in self.0.iter().zip(&matches.0) {
            // Only a full run may tell us to end the range of a built-in entry.
            if entry.is_builtin && (!matched.is_empty() || coverage.results.quick) {
                continue;
            }
            let (deviation, source) = (&entry.deviation, entry.source());
            let observed =
                Vec::from_iter(deviation.observed.iter().map(|observed| observed.name()))
                    .join(" or ");
            let what = format!(
                "{observed} from the {} query ({})",
                deviation.query, deviation.rule
            );
            let tests = coverage.tests_of(deviation);
            if entry.is_builtin {
                let message =
                    format!("{source} expects {what}, which does not happen on this stack");
                stale.extend(tests.iter().all(Option::is_some).then_some(Stale {
                    entry,
                    failed: None,
                    message,
                }));
                continue;
            }
            let is_unmatched = |name: &String| {
                if name == "*" {
                    matched.is_empty()
                } else {
                    !matched.contains(name)
                }
            };
            for (command, test) in deviation
                .commands
                .iter()
                .zip(tests)
                .filter(|(name, test)| test.is_some() && is_unmatched(name))
            {
                let name = if command == "*" {
                    "any name".into()
                } else {
                    text::name(command)
                };
                stale.push(Stale {
                    entry,
                    failed: test.map(|test| (command, test)),
                    message: format!("unexpected pass: {source} expects {what} for {name}, which no longer happens; remove it there"),
                });
            }
        }
        stale
    }
}
