//! Turns sightings into findings, and ties them to their tests.

use crate::blame::Blame;
use crate::observe::{Examiner, Observations, Origin, Sighting};
use crate::{results::Finding, text};
use std::collections::{BTreeSet, HashMap};
use vkproc_expectations::When;
use vkproc_registry::Command;
use vkproc_suite::{Calls, Case, Configuration, Observed, Rule, Selection, Test};

/// Drops the sightings that only tests outside the selection would report.
pub(crate) fn keep_selected(examiner: &Examiner, selection: &Selection, seen: &mut Observations) {
    seen.sightings.retain(|sighting| {
        // A failed set-up costs every test its configurations, whatever the filter.
        let is_of_set_up = matches!(
            sighting.first_seen_as.unwrap_or(sighting.fault).rule,
            Rule::SetUpDied | Rule::Refused
        );
        is_of_set_up || !tests_of(examiner, selection, &seen.cases, sighting).is_empty()
    });
}

pub(crate) fn findings(
    examiner: &Examiner,
    selection: &Selection,
    seen: &Observations,
    blames: Vec<Blame>,
) -> Vec<Finding> {
    let registry = examiner.basis.registry;
    let test_names: HashMap<_, _> = Test::all(registry).into_iter().collect();
    let finding = |(sighting, blame): (&Sighting, Blame)| {
        let (fault, simplest) = (sighting.fault, &seen.cases[sighting.cases[0]]);
        let name = &examiner.names.all()[fault.name];
        Finding {
            command: name.text.clone(),
            query: fault.query,
            rule: fault.rule.name().into(),
            expected: fault.table_rule.expect(),
            observed: fault.observed,
            severity: fault.rule.severity(),
            known: sighting.known_as.is_some(),
            blame: blame.component,
            blamed: blame.name,
            blamed_path: blame.path,
            evidence: blame.evidence,
            crashed_in: sighting.detail.library.clone(),
            row: fault.table_rule.row().map(|row| row.test_name().into()),
            why: fault.rule.why().into(),
            providers: name
                .command()
                .map(|command| registry.provider_names(command))
                .unwrap_or_default(),
            history: name
                .command()
                .map(|command| history(examiner, command, &simplest.configuration))
                .unwrap_or_default(),
            detail: sighting
                .detail
                .text
                .as_ref()
                .map(|detail| text::shortened(detail, 2500)),
            configuration: simplest.configuration.clone(),
            linked: simplest.is_linked,
            occurrences: sighting.cases.len(),
            when: when(examiner, seen, sighting),
            deviation: sighting.known_as.clone(),
            tests: tests_of(examiner, selection, &seen.cases, sighting)
                .iter()
                .map(|test| test_names[test].clone())
                .collect(),
        }
    };
    seen.sightings.iter().zip(blames).map(finding).collect()
}

fn when(examiner: &Examiner, seen: &Observations, sighting: &Sighting) -> When {
    let fault = sighting.first_seen_as.unwrap_or(sighting.fault);
    if sighting.first_seen_as.is_none()
        && !matches!(sighting.origin, Origin::Matrix | Origin::Survey)
    {
        return When::default();
    }
    // Calls are made at a few versions, and only a new error is then tried at the others.
    let is_at_few_versions = fault.rule.is_about_calls()
        && (!sighting.is_new_error() || fault.observed == Observed::Timeout);
    let tried = seen.cases[..seen.planned]
        .iter()
        .filter(|case| !is_at_few_versions || case.calls == Calls::All);
    let showing: Vec<_> = sighting
        .cases
        .iter()
        .map(|&case| &seen.cases[case].configuration)
        .collect();
    let mut when = When::around(
        &showing,
        &tried
            .filter_map(|case| case.configuration.requested())
            .collect(),
    );
    // A name that kept dying was not tried at the other versions, so they are not known to be spared.
    let name = Some(&examiner.names.all()[fault.name].text);
    let is_left_out = sighting.origin == Origin::Survey
        || seen
            .quarantined
            .iter()
            .any(|step| step.name.as_ref() == name);
    when.api_versions
        .take_if(|_| fault.observed.is_death() && is_left_out);
    when
}

/// Each change of the registry that bears on the command, with where this stack stands.
fn history(examiner: &Examiner, command: &Command, configuration: &Configuration) -> Vec<String> {
    let devices = &examiner.basis_for(configuration).capabilities.devices;
    let own = configuration
        .device
        .as_ref()
        .and_then(|device| devices.get(device.physical_device));
    let changes = examiner.basis.registry.history().of(&command.name).iter();
    let line = |change: &vkproc_registry::Change| {
        let built = own
            .into_iter()
            .chain(devices)
            .find_map(|device| device.revision_of(&change.extension));
        let here = built.map(|built| {
            format!(
                "; this stack has revision {}, at header {}",
                built.revision, built.header
            )
        });
        change.in_words() + &here.unwrap_or_default()
    };
    changes.map(line).collect()
}

fn tests_of<'a>(
    examiner: &Examiner<'a>,
    selection: &Selection<'a>,
    cases: &[Case],
    sighting: &Sighting,
) -> BTreeSet<Test<'a>> {
    let (fault, showing) = (
        sighting.fault,
        sighting.cases.iter().map(|&case| &cases[case]),
    );
    let name = examiner.names.all()[fault.name].kind;
    let with_device: BTreeSet<_> = showing
        .clone()
        .map(|case| case.configuration.device.is_some())
        .collect();
    // A call that goes wrong is no fault of the table's row, which only promised a pointer.
    let rules = [
        fault.rule,
        if fault.rule.is_about_calls() {
            fault.rule
        } else {
            fault.table_rule
        },
    ];
    let covering = |&with_device| {
        rules
            .into_iter()
            .flat_map(move |rule| Test::covering(name, fault.query, rule, with_device))
    };
    let needs_two_drivers = fault.rule.is_about_calls()
        && showing
            .clone()
            .any(|case| examiner.has_two_drivers(&case.configuration));
    let of_cases: Option<Vec<_>> = showing.map(Test::of_case).collect();
    let tests = with_device
        .iter()
        .flat_map(covering)
        .chain(needs_two_drivers.then_some(Test::RightDriver));
    tests
        .chain(of_cases.unwrap_or_default())
        .chain(sighting.further_tests.iter().copied())
        .filter(|test| selection.0.contains(test))
        .collect()
}
