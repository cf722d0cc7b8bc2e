//! The pipeline: survey, run the trials, gather the faults, shrink, blame.

use crate::observe::{self, Executor, Launcher};
use crate::planning::{self, Wanted};
use crate::results::{Results, Stack, UnderTest, Verdict};
use crate::settings::Settings;
use crate::snapshot::Snapshot;
use crate::stack::Target;
use crate::verdict::{self, Evidence, Known};
use crate::{console, discovery, examination, machine, text};
use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::OnceLock;
use vkproc_registry::Registry;
use vkproc_suite::{Action, Death, Names, Observed, Recipes, Selection, Test, TrialStack};
use vkproc_worker::limits;

pub(crate) struct Request<'a> {
    pub settings: &'a Settings,
    pub registry: &'a Registry,
    pub selection: Selection<'a>,
    /// The tests that the user left out by name. Their trials are not run for a selected command either.
    pub skipped: Selection<'a>,
    /// The filters, if all of them are names of extensions. They only go into the results.
    pub only_extensions: &'a [String],
    pub show_output: bool,
    pub wants_snapshot: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Run {
    pub results: Results,
    pub snapshot: Option<Snapshot>,
}

/// Makes a whole run, and passes the stack to `announce` as soon as it is known.
pub(crate) fn run(request: &Request, announce: impl FnOnce(&Stack)) -> Result<Run> {
    limits::exit_when_out_of_memory();
    // Close to a limit anything may fail, and its own message would mislead.
    catching_bugs(|| run_with(request, &observe::start_process, &tell_of_death, announce)).map_err(
        |error| match limits::shortage() {
            Some(remedy) if !error.to_string().contains(remedy) => {
                anyhow::anyhow!("{remedy}\n  what failed: {error:#}")
            }
            _ => error,
        },
    )
}

/// Runs the work, and turns a panic into an error that says that the bug is vkproc's.
pub(crate) fn catching_bugs<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(observe::our_bug("it panicked, as is printed above")))
}

pub(crate) fn run_with(
    request: &Request,
    launcher: Launcher,
    on_death: &(dyn Fn(&Death, &TrialStack, bool) + Sync),
    announce: impl FnOnce(&Stack),
) -> Result<Run> {
    let &Request {
        settings,
        registry,
        only_extensions,
        ..
    } = request;
    Recipes::check_builtin()?;
    let (known, names) = (Known::load(settings, registry)?, Names::new(registry));
    let mut target = Target::new(settings, &names, request.show_output)?;
    discovery::find_named_layers(&names, settings, &mut target, launcher)?;

    let known_deaths = OnceLock::<BTreeSet<String>>::new();
    let on_death = |death: &Death, stack: &TrialStack| {
        let both = known_deaths.get().zip(death.operation.name.as_ref());
        on_death(
            death,
            stack,
            both.is_some_and(|(known, name)| known.contains(name)),
        )
    };
    let executor = Executor::new(&names, settings, &target, launcher, &on_death);

    let surveyed = discovery::identify(&executor, announce)?;
    let under_test = &UnderTest::new(&settings.under_test, &[&surveyed.stack])?;
    let known = known.without_builtin_for(under_test, surveyed.survey.libraries.loader_is_driver);
    known_deaths.get_or_init(|| known.deaths_on(&surveyed.stack));
    let (selection, unrelated) =
        &planning::by_relevance(&request.selection, under_test, &surveyed.stack);
    let for_commands = &planning::for_commands(selection, &request.skipped);
    let (for_commands, _) = &planning::by_relevance(for_commands, under_test, &surveyed.stack);
    let seen = planning::observe(
        &executor,
        &surveyed,
        &Wanted {
            selection,
            for_commands,
            under_test,
            snapshot: request.wants_snapshot,
        },
    )?;
    let faults = seen.runs().flat_map(|run| run.judgement.set_up_faults());
    discovery::require_same_devices(&executor, &surveyed, faults)?;
    let evidence = Evidence {
        names: &names,
        settings,
        selection,
        unrelated,
        for_commands,
        under_test,
        only_extensions,
        users_stack: executor.users_stack(),
        surveyed: &surveyed,
        seen: &seen,
    };

    let (blamed, matches) = examination::examine(&executor, &evidence, &known)?;
    let results = verdict::results(&evidence, blamed, executor.warnings());
    verdict::require_device_nodes(&results, machine::has_nvidia_uvm())?;
    Ok(Run {
        results: known.checked(&evidence, &matches, results),
        snapshot: seen
            .snapshot
            .as_ref()
            .map(|tallies| Snapshot::of(&names, &surveyed.stack, tallies, settings.quick)),
    })
}

/// Announces a death as it happens, since a run with a hang would be silent for long.
fn tell_of_death(
    Death {
        operation,
        observed,
        how,
        ..
    }: &Death,
    stack: &TrialStack,
    is_known: bool,
) {
    let name = text::name(operation.name.as_deref().unwrap_or_default());
    let what = match operation.action {
        Action::Undefined => return,
        Action::Load => "loading the stack".into(),
        Action::Race => "a look-up beside another thread".into(),
        Action::LookUp | Action::Inspect | Action::AskNext => format!("the look-up of {name}"),
        Action::Negotiate
        | Action::SetUp
        | Action::OtherThread
        | Action::Call
        | Action::Help
        | Action::Proof => name,
    };
    let verb = match observed {
        Observed::Timeout => "hangs",
        Observed::Exit => "ends the process",
        _ => "crashes",
    };
    console::print_aside(&match stack.is_over_reference() {
        _ if is_known => format!("vkproc: {what} {verb}, which is a known fault; going on\n"),
        true => format!("vkproc: over the reference driver, {what} {verb}; going on\n"),
        false => format!("vkproc: {what} {verb}: {how}; going on\n"),
    });
}

/// Every test but the undefined rows.
pub(crate) fn default_tests(registry: &Registry) -> impl Iterator<Item = (Test<'_>, String)> {
    Test::all(registry)
        .into_iter()
        .filter(|(test, _)| test.undefined_row().is_none())
}

/// Fails for a run that judged too little, which must never pass.
pub(crate) fn require_conclusion(results: &Results) -> Result<()> {
    match (results.verdict, &results.error, results.untested.first()) {
        (Verdict::Pass | Verdict::Fail, ..) => Ok(()),
        (_, Some(error), _) => bail!("the run could not be made: {error}"),
        (_, _, Some(untested)) if untested.for_lack_of_resources => {
            bail!(
                "too little could be judged: {}; {}",
                untested.reason,
                machine::GPU_REMEDY
            )
        }
        (_, _, Some(untested)) if untested.for_lack_of_own_part => {
            bail!(
                "too little could be judged: {}; or leave out the tests that need it, with --skip loader:: --skip pointer::routing --skip layer_interface::requests",
                untested.reason
            )
        }
        (_, _, Some(untested)) => {
            bail!(
                "too little could be judged: {}; repair the stack, or choose another with --driver or --device",
                untested.reason
            )
        }
        _ => bail!(
            "nothing was judged: every selected test was skipped; select more tests, or use a stack that they apply to"
        ),
    }
}
