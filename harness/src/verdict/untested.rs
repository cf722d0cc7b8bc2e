//! What a run left out, and why.

use super::evidence::Evidence;
use crate::results::Untested;
use crate::text;
use std::collections::BTreeMap;
use vkproc_suite::{Action, Gap, GapVerdict, Operation, Rule, Test};

pub(super) fn gap_in_words(Gap { failure, verdict }: &Gap) -> String {
    match verdict {
        GapVerdict::Allowed(rule) if *rule != Rule::NotLoadable => {
            format!("{failure}, which is allowed: {}", rule.why())
        }
        GapVerdict::Resources => format!("{failure}, also with no other worker running"),
        _ => failure.to_string(),
    }
}

/// Want of resources comes first, since it decides the verdict.
pub(super) fn untested(evidence: &Evidence) -> Vec<Untested> {
    let (seen, mut all) = (evidence.seen, BTreeMap::new());
    let mut note = |untested: Untested, configuration| {
        let key = (!untested.for_lack_of_resources, untested.reason.clone());
        all.entry(key)
            .or_insert(untested)
            .configurations
            .extend(configuration);
    };
    let of_gap = |gap: &Gap, start: &str| Untested {
        reason: format!("{start}{}", gap_in_words(gap)),
        for_lack_of_resources: gap.verdict == GapVerdict::Resources,
        ..Untested::default()
    };
    for (run, gap) in seen
        .matrix
        .iter()
        .filter_map(|run| Some((run, run.judgement.gap.as_ref()?)))
    {
        note(of_gap(gap, ""), Some(run.trial.configuration().clone()));
    }
    // Any other gap outside the matrix is a finding, or is what its trial was there to find out.
    for gap in seen
        .others
        .iter()
        .filter_map(|run| run.judgement.gap.as_ref())
    {
        if matches!(
            gap.verdict,
            GapVerdict::Resources | GapVerdict::Allowed(Rule::NotLoadable)
        ) {
            note(of_gap(gap, "a component by itself, since "), None);
        }
    }
    if let Some(gap) = &evidence.surveyed.survey.gap {
        note(
            of_gap(gap, "every device, since the devices could not be listed: "),
            None,
        );
    }
    for unplanned in seen
        .unplanned
        .iter()
        .filter(|unplanned| !unplanned.tests.contains(&Test::Routing))
    {
        note(
            Untested {
                reason: format!("an interface, since {}", unplanned.why),
                ..Untested::default()
            },
            None,
        );
    }
    seen.quarantined
        .iter()
        .filter_map(left_out)
        .for_each(|untested| note(untested, None));
    all.into_values().collect()
}

/// Set-up that is left out shows in the configurations that it costs.
fn left_out(operation: &Operation) -> Option<Untested> {
    let action = match operation.action {
        Action::LookUp | Action::Inspect => "look-ups",
        Action::Call | Action::Help => "calls",
        _ => return None,
    };
    let name = operation
        .name
        .as_deref()
        .map_or("any name".into(), text::name);
    Some(Untested {
        reason: format!(
            "further {action} of {name} with the {} query, since the stack keeps dying in them",
            operation.query
        ),
        name: operation.name.clone(),
        ..Untested::default()
    })
}
