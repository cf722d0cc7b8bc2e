//! Turns fault records into findings, and ties them to their tests.

use super::evidence::Evidence;
use super::repeats::may_be_repeated_by;
use super::symbols::Symbols;
use crate::blame::Blamed;
use crate::discovery::counterparts;
use crate::records::{FaultRecord, is_of_plan};
use crate::results::{Finding, Relations, StoredTrial, with_relations};
use crate::text;
use std::collections::{BTreeSet, HashMap};
use vkproc_expectations::{Component, When};
use vkproc_registry::{Change, Command};
use vkproc_suite::{
    Action, Backtrace, Calls, Check, Configuration, GapVerdict, Observed, Rule, Test, Trial,
};

/// Whether a selected test reports the fault. A fault that stops a trial, or another command's call, is reported
/// whatever the filter.
pub(crate) fn is_selected(evidence: &Evidence, record: &FaultRecord) -> bool {
    let fault = record.first_seen_as.unwrap_or(record.fault);
    let stops_trial = || {
        record
            .runs
            .iter()
            .any(|run| run.judgement.gap_verdict() == Some(GapVerdict::Fault(fault)))
    };
    let stops_calls =
        fault.rule == Rule::NeededCallFailed || record.detail.action == Some(Action::Help);
    // A trial that checks no name tells nothing about the selected commands when it stops.
    let is_beside_the_point = record.runs.iter().all(|run| {
        evidence.for_commands.has_all_tests_of(&run.trial)
            && (run.trial.scenario.checks.is_empty()
                || run.trial.scenario.names.iter().next().is_none())
    });
    let mut tests = tests_of(evidence, record).into_iter();
    tests.any(|test| evidence.selection.0.contains(&test))
        || !is_beside_the_point && (fault.rule.is_about_set_up() || stops_calls || stops_trial())
}

pub(super) fn findings(evidence: &Evidence, all: Vec<Blamed>) -> Vec<Finding> {
    let (names, registry) = (evidence.names, evidence.names.registry);
    let test_names: HashMap<_, _> = Test::all(registry).into_iter().collect();
    let records = all.iter().map(|blamed| &blamed.record);
    let of_stack = Vec::from_iter(records.filter(|record| record.stack() == *evidence.users_stack));
    let mut symbols = Symbols::default();
    let finding = |Blamed { record, blame }: &Blamed| {
        let blame = blame.clone();
        let only_alone = evidence.seen.tested_alone.contains(&blame.component)
            && record.stack() != *evidence.users_stack
            && record.runs.iter().all(|run| is_of_plan(run))
            && !of_stack
                .iter()
                .any(|other| may_be_repeated_by(other, record));
        let (fault, example, name) = (record.fault, &record.example, &names[record.fault.name]);
        let finding = Finding {
            of_other_component: false,
            remedy: fault.rule.remedy().map(Into::into),
            command: name.text.clone(),
            query: fault.query,
            rule: fault.rule.name().into(),
            expected: fault.table_rule.expect(),
            observed: fault.observed,
            severity: record.severity,
            flaky: record.is_flaky,
            null_handles: record.detail.null_handles.clone(),
            blocks: record
                .detail
                .involves
                .map(|other| names[other].text.clone()),
            first_seen_in: record
                .first_seen_as
                .map(|death| names[death.name].text.clone()),
            known: record.known_as.is_some(),
            blame: blame.component,
            blamed: blame.name,
            blamed_path: blame.path,
            also_blamed: Vec::new(),
            suspects: blame.suspects,
            passed_down_in: record.detail.passed_down_in.clone(),
            evidence: match only_alone {
                true => format!(
                    "{}; {}",
                    blame.evidence,
                    what_hides(evidence, blame.component)
                ),
                false => blame.evidence,
            },
            only_alone,
            crashed_in: record.detail.library.clone(),
            backtrace: with_symbols(&record.detail.backtrace, &mut symbols),
            relations: Relations::default(),
            row: fault.table_rule.row().map(|row| row.test_name().into()),
            why: fault.rule.why().into(),
            providers: name
                .command()
                .map(|command| registry.provider_names(command))
                .unwrap_or_default(),
            history: name
                .command()
                .map(|command| history(command, example))
                .unwrap_or_default(),
            detail: record
                .detail
                .text
                .as_ref()
                .map(|detail| text::shortened(detail, 8000)),
            result: record.detail.result.map(|result| result.to_string()),
            configuration: renumbered(evidence, example),
            linked: example.stack.is_linked,
            trial: Some(StoredTrial::of(names, example)),
            occurrences: record.runs.len(),
            when: when(evidence, record),
            deviation: record.known_as.clone(),
            tests: tests_of(evidence, record)
                .iter()
                .map(|test| test_names[test].clone())
                .collect(),
        };
        Finding {
            of_other_component: evidence.under_test.leaves_out(&finding),
            ..finding
        }
    };
    with_relations(all.iter().map(finding).collect())
}

fn with_symbols(backtrace: &Backtrace, symbols: &mut Symbols) -> Option<Backtrace> {
    let threads = backtrace.threads.iter().map(|frames| {
        frames
            .iter()
            .flat_map(|frame| symbols.resolved(frame))
            .collect()
    });
    let resolved = Backtrace {
        address: backtrace.address.clone(),
        threads: threads.collect(),
    };
    (resolved != Backtrace::default()).then_some(resolved)
}

/// Why the user's stack does not show a fault that this component shows by itself.
fn what_hides(evidence: &Evidence, component: Component) -> &'static str {
    match (component, evidence.surveyed.components.layers.is_empty()) {
        (Component::Driver, true) => "in the whole stack, the loader hides it",
        (Component::Driver, false) => "in the whole stack, the loader or a layer hides it",
        (Component::Layer, _) => {
            "in the whole stack, the loader, the driver or another layer hides it"
        }
        (_, true) => "in the whole stack, the real driver hides it or lacks what it needs",
        (_, false) => {
            "in the whole stack, a layer or the real driver hides it or lacks what it needs"
        }
    }
}

/// The configuration with the device numbers of the user's stack. A driver or a layer by itself numbers its devices
/// differently.
fn renumbered(evidence: &Evidence, example: &Trial) -> Configuration {
    let mut configuration = example.configuration().clone();
    if let Some(device) = configuration
        .device
        .as_mut()
        .filter(|_| !example.stack.has_loader() && evidence.users_stack.has_loader())
    {
        let numbers = counterparts(
            &example.profile.capabilities.devices,
            &evidence.surveyed.profile.capabilities.devices,
        );
        device.physical_device = numbers[device.physical_device].unwrap_or(0);
    }
    configuration
}

fn when(evidence: &Evidence, record: &FaultRecord) -> When {
    let (fault, seen) = (record.first_seen_as.unwrap_or(record.fault), evidence.seen);
    // Where a flaky fault showed says nothing of where it can.
    if record.stack() != *evidence.users_stack || fault.rule.is_of_interface() || record.is_flaky {
        return When::default();
    }
    // Calls are made at a few versions, and only a new error is then tried at the others.
    let is_at_few_versions = fault.rule.is_about_calls()
        && (!record.is_new_error() || fault.observed == Observed::Timeout);
    let tried = seen.of_cases.iter().filter(|run| {
        !is_at_few_versions || run.trial.scenario.checks.contains(&Check::Call(Calls::All))
    });
    let versions = tried
        .filter_map(|run| run.trial.configuration().requested())
        .collect();
    let mut when = When::around(&Vec::from_iter(record.configurations()), &versions);
    // What was left out at the other versions is not known to work there.
    let name = Some(&evidence.names[fault.name].text);
    let is_quarantined = seen
        .quarantined
        .iter()
        .any(|operation| operation.name.as_ref() == name);
    let is_only_in_survey = record.runs.iter().all(|run| {
        evidence
            .surveyed
            .survey
            .runs
            .iter()
            .any(|of_survey| std::sync::Arc::ptr_eq(of_survey, run))
    });
    let is_hang_in_creation = fault.rule.is_about_set_up()
        && fault.observed == Observed::Timeout
        && !when.enabled.is_empty();
    when.api_versions.take_if(|_| {
        fault.observed.is_death() && is_quarantined
            || record.dies_in_every_call(&seen.tallies)
            || is_only_in_survey
            || is_hang_in_creation
    });
    when
}

/// Each change of the registry that concerns the command, with whether this stack is older or newer.
fn history(command: &Command, example: &Trial) -> Vec<String> {
    let devices = &example.profile.capabilities.devices;
    let its_device = example
        .configuration()
        .device
        .as_ref()
        .and_then(|device| devices.get(device.physical_device));
    let line = |change: &Change| {
        let built = its_device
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
    command.changes.iter().map(line).collect()
}

fn tests_of<'a>(evidence: &Evidence<'a>, record: &FaultRecord) -> BTreeSet<Test<'a>> {
    let (fault, name) = (record.fault, evidence.names[record.fault.name].kind);
    // A call that goes wrong is no fault of the table's row, which only promised a pointer.
    let rules = [
        fault.rule,
        if fault.rule.is_about_calls() {
            fault.rule
        } else {
            fault.table_rule
        },
    ];
    let command = evidence.names[fault.name].command();
    let mut tests = BTreeSet::from_iter(command.map(|_| Test::of_name(name)));
    tests.extend(
        fault
            .rule
            .dedicated_test()
            .filter(|_| fault.rule.is_of_chain_end()),
    );
    // The tests of the loader count for no row of the tables, since a run of a row does not have their trials.
    let is_over_reference = record.stack().is_over_reference();
    let counting = record
        .runs
        .iter()
        .filter(|run| !is_over_reference || is_of_plan(run));
    for with_device in
        BTreeSet::from_iter(counting.map(|run| run.trial.configuration().device.is_some()))
    {
        tests.extend(
            rules
                .into_iter()
                .flat_map(|rule| Test::covering(name, fault.query, rule, with_device)),
        );
    }
    if fault.rule.is_about_calls()
        && record
            .runs
            .iter()
            .any(|run| run.trial.profile.has_two_drivers(run.trial.configuration()))
    {
        tests.insert(Test::RightDriver);
    }
    tests.extend(
        record
            .tests_of_trials()
            .into_iter()
            .chain(record.further_tests.iter().copied()),
    );
    tests.retain(|test| {
        evidence.selection.0.contains(test) || evidence.for_commands.0.contains(test)
    });
    tests
}
