//! The pipeline: survey, plan, observe, judge, blame.

use crate::blame::{Laboratory, assign_blame, name_killers, shrink_new_errors};
use crate::observe::{self, Examiner, Session};
use crate::results::{FORMAT, Results, Stack, Verdict};
use crate::verdict::{self, Coverage, Known, Snapshot};
use crate::{host, settings::Settings, stack::Target};
use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use vkproc_registry::Registry;
use vkproc_suite::{Calls, Case, Depth, Names, Selection, Test, plan};

pub(crate) struct Request<'a> {
    pub settings: &'a Settings,
    pub registry: &'a Registry,
    pub selection: Selection<'a>,
    pub show_output: bool,
    pub wants_snapshot: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Run {
    pub results: Results,
    pub snapshot: Option<Snapshot>,
}

/// `announce` gets the stack as soon as it is known.
pub(crate) fn run(request: &Request, announce: impl FnOnce(&Stack)) -> Result<Run> {
    let &Request {
        settings,
        registry,
        ref selection,
        ..
    } = request;
    vkproc_suite::Recipes::check_builtin()?;
    let (mut known, names, jobs) = (
        Known::load(settings, registry)?,
        Names::new(registry),
        settings.jobs(),
    );
    let target = Target::new(settings, &names, request.show_output)?;
    let mut sessions = (0..jobs)
        .map(|_| Session::new(&target.launch))
        .collect::<Result<Vec<_>>>()?;

    let surveyed = observe::survey(
        &target,
        settings,
        registry,
        &names,
        &mut sessions[0],
        announce,
    )?;
    let (stack, parts, survey) = (&surveyed.stack, &surveyed.parts, &surveyed.attempt);
    let mut examiner = Examiner::new(
        stack,
        registry,
        &names,
        !settings.no_calls && selection.needs_calls(),
        surveyed.slots,
    );

    let (cases, needed) = (
        chosen_cases(request, &examiner),
        selection.needed_names(&names),
    );
    let only = (needed.len() < names.all().len()).then_some(&needed[..]);
    let mut seen = observe::observe_matrix(
        &mut examiner,
        cases,
        only,
        sessions,
        survey,
        request.wants_snapshot,
    )?;
    observe::observe_interfaces(&examiner, &target, parts, selection, jobs, &mut seen)?;

    let laboratory = Laboratory {
        examiner: &examiner,
        target: &target,
        parts,
        jobs,
    };
    name_killers(&laboratory, &surveyed, &mut seen);
    known.split(&surveyed, &names, &mut seen);
    verdict::keep_selected(&examiner, selection, &mut seen);
    let unshrunk = shrink_new_errors(
        &laboratory,
        &mut seen,
        settings.quick,
        |sighting, configuration| known.covers(&surveyed, &names, sighting, configuration),
    )?;
    let findings = verdict::findings(
        &examiner,
        selection,
        &seen,
        assign_blame(&laboratory, &surveyed, &seen),
    );

    let tests = verdict::statuses(&examiner, &target.launch, selection, &seen, &findings)?;
    let (counts, commands) =
        verdict::tabulate(&examiner, &seen, &survey.outcome.modules.dispatchers);
    let mut results = Results {
        format: FORMAT,
        vkproc: env!("CARGO_PKG_VERSION").into(),
        verdict: verdict::verdict(&tests, &findings, &seen),
        quick: settings.quick,
        strict: settings.strict,
        stack: stack.clone(),
        counts,
        tests,
        findings,
        untested: seen.untested.clone(),
        notes: survey.outcome.oddities.clone(),
        versions: verdict::versions(registry),
        commands,
        no_calls: settings.no_calls,
        calls: verdict::calls(&examiner, &seen),
        warnings: surveyed.warnings.clone(),
        unshrunk,
        error: None,
    };
    results.notes.splice(0..0, known.near_misses(&results));
    let stale = known.stale(&Coverage::new(
        &results,
        registry,
        &names,
        seen.cases[..seen.planned].to_vec(),
    ));
    Known::record_stale(stale, &mut results);
    let snapshot = seen
        .snapshot_judge
        .as_ref()
        .map(|judge| Snapshot::of(&examiner, stack, judge, settings.quick));
    Ok(Run { results, snapshot })
}

fn chosen_cases(request: &Request, examiner: &Examiner) -> Vec<Case> {
    let mut cases = plan(
        examiner.basis,
        examiner.tested,
        if request.settings.quick {
            Depth::Quick
        } else {
            Depth::Full
        },
    );
    cases.retain(|case| {
        request.selection.needs_case(case) && (host::HAS_GLOBAL_SCOPE || !case.is_linked)
    });
    if !examiner.makes_calls {
        cases.retain(|case| case.is_in_snapshot || case.calls < Calls::All);
        cases.iter_mut().for_each(|case| case.calls = Calls::None);
    }
    cases
}

/// Every test but the undefined rows.
pub(crate) fn default_tests(registry: &Registry) -> impl Iterator<Item = (Test<'_>, String)> {
    Test::all(registry)
        .into_iter()
        .filter(|(test, _)| test.undefined_row().is_none())
}

/// A run that judged too little is an error, never a pass.
pub(crate) fn require_conclusion(results: &Results) -> Result<()> {
    match (results.verdict, &results.error, results.untested.first()) {
        (Verdict::Pass | Verdict::Fail, ..) => Ok(()),
        (_, Some(error), _) => bail!("the run could not be made: {error}"),
        (_, _, Some(untested)) => bail!(
            "too little could be judged: {}; repair the stack, or choose another with --driver or --device",
            untested.reason
        ),
        _ => bail!(
            "nothing was judged: every selected test was skipped; select more tests, or use a stack that they apply to"
        ),
    }
}
