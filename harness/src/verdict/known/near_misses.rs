//! Says why one of the user's entries does not cover a finding that it seems to be meant for.

use super::entries::{Entry, Known};
use crate::results::{Cause, Finding, Results};
use crate::text;

impl Known {
    pub(super) fn near_misses(&self, results: &Results) -> Vec<String> {
        let why = |entry: &Entry| {
            let mut new = results
                .findings
                .iter()
                .filter(|finding| finding.is_new_error());
            new.find_map(|finding| {
                let obstacle = obstacle(entry, results, finding)?;
                Some(format!(
                    "{} does not cover {}: {obstacle}",
                    entry.source(),
                    text::name(&finding.command)
                ))
            })
        };
        self.0
            .iter()
            .filter(|entry| !entry.is_builtin)
            .filter_map(why)
            .collect()
    }
}

fn obstacle(
    Entry { deviation, .. }: &Entry,
    results: &Results,
    finding: &Finding,
) -> Option<String> {
    let is_like = |name: &&String| {
        *name == "*"
            || **name == finding.command
            || vkproc_expectations::suggestion(name, [finding.command.as_str()]).is_some()
                && !results.commands.contains_key(*name)
    };
    let name = deviation.commands.iter().find(is_like)?;
    if !deviation.describes(
        &finding.command,
        finding.query,
        &finding.rule,
        finding.observed,
    ) {
        let is_misspelt = deviation.describes(name, finding.query, &finding.rule, finding.observed);
        return is_misspelt.then(|| format!("it names {}, which is no command", text::name(name)));
    }
    deviation
        .obstacle(&results.stack.identity(), &finding.configuration)
        .or_else(|| {
            let is_refuted = !finding
                .culprits()
                .any(|name| deviation.allows_culprit(finding.blame, name));
            let component_words = [
                Some(deviation.component.to_string()),
                deviation.name.clone(),
            ];
            let component_words = Vec::from_iter(component_words.into_iter().flatten()).join(" ");
            is_refuted.then(|| {
                format!(
                    "it is for the {component_words}, and the {} is at fault",
                    Cause::of(finding).component()
                )
            })
        })
}
