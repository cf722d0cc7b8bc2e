//! The table of `decision`, row by row.

use super::culprit::Blame;
use super::decision::decide;
use super::facts::{
    self, Experiment, ExperimentResult, ExperimentResult::*, ExperimentResults, Facts,
};
use crate::stack::Driver;
use rstest::rstest;
use vkproc_expectations::Component;
use vkproc_suite::{LayerRequest, Moment, Observed, Query, Rule};

fn driver(name: &str) -> Driver {
    Driver {
        library: format!("/{name}.so"),
        name: Some(name.into()),
        is_idle: name == "idle",
        ..Driver::default()
    }
}

/// `stack` names the layers in capitals, and the drivers. An outcome goes by the layers that are on
/// (`+` is the control), by a driver's name, or by a word below. Any other experiment cures the fault.
fn culprit(stack: &str, change: fn(&mut Facts), given: &[(&str, ExperimentResult)]) -> String {
    let (layers, drivers): (Vec<_>, Vec<_>) = stack
        .split(' ')
        .partition(|name| name.to_uppercase() == *name);
    let (layers, drivers) = (
        Vec::from_iter(layers.into_iter().map(String::from)),
        Vec::from_iter(drivers.into_iter().map(driver)),
    );
    let mut facts = Facts {
        query: Query::Device,
        rule: Rule::EnabledExtension,
        observed: Observed::Null,
        is_new: true,
        repeats: true,
        has_loader: true,
        is_over_reference: false,
        is_own_loader: false,
        nothing_works: false,
        first_seen_in: None,
        careless_layers: Vec::new(),
        layers,
        needs: Default::default(),
        drivers: &drivers,
        binds_driver: true,
        is_intercepted: false,
        is_unknown_to_loader: false,
        crashed_in: None,
    };
    change(&mut facts);
    let mut outcomes = ExperimentResults::new();
    loop {
        let experiment = match decide(&facts, &outcomes) {
            Ok(blame) => {
                return [Some(blame.component.to_string()), blame.name]
                    .into_iter()
                    .flatten()
                    .chain(blame.other_layers)
                    .collect::<Vec<_>>()
                    .join(" ");
            }
            Err(experiment) => experiment,
        };
        let (key, otherwise) = key_and_usual_result(&experiment, &drivers);
        let outcome = given
            .iter()
            .find(|(own, _)| *own == key)
            .map_or(otherwise, |(_, outcome)| outcome.clone());
        assert!(outcomes.insert(experiment, outcome).is_none());
    }
}

fn key_and_usual_result(experiment: &Experiment, drivers: &[Driver]) -> (String, ExperimentResult) {
    match experiment {
        Experiment::WithoutDriver(index) => (
            format!("-{}", drivers[*index].name.clone().unwrap()),
            Persists,
        ),
        Experiment::Layers(on) => (
            on.concat()
                .replace(vkproc_suite::OwnLayer::Control.name(), "+"),
            Gone,
        ),
        Experiment::Driver(index) => (drivers[*index].name.clone().unwrap(), Gone),
        Experiment::Reference => ("reference".into(), unasked()),
        Experiment::Recording(layer) => (format!("beneath {layer}"), Gone),
        Experiment::Replay {
            is_over_reference: false,
            ..
        } => ("replay".into(), Gone),
        Experiment::Replay { .. } => ("replay over reference".into(), Gone),
        Experiment::Enabling(_, inner) => {
            let (key, otherwise) = key_and_usual_result(inner, drivers);
            (format!("enabling {key}"), otherwise)
        }
        Experiment::PhysicalLookUp(_) => ("physical".into(), Gone),
    }
}

/// `is_gone` if the fault does not show above our recording layer.
fn asks(request: LayerRequest, is_gone: bool) -> ExperimentResult {
    Recorded(facts::Recorded {
        requests: [request].into(),
        is_gone,
        bad_handle: None,
    })
}

fn asks_late(is_gone: bool) -> ExperimentResult {
    asks(
        LayerRequest::LookUp(Moment::Later, "vkCmdDraw".into()),
        is_gone,
    )
}

fn enables() -> ExperimentResult {
    asks(LayerRequest::Extension("VK_KHR_swapchain".into()), false)
}

fn bad_handle() -> ExperimentResult {
    Recorded(facts::Recorded {
        bad_handle: Some("it is bad".into()),
        ..Default::default()
    })
}

fn unasked() -> ExperimentResult {
    Unasked("why".into())
}

#[rstest]
#[case::driver_shows_it("gpu", &[("gpu", Persists)], "driver gpu")]
#[case::second_driver_shows_it("cpu gpu", &[("cpu", NoDevice), ("gpu", Persists)], "driver gpu")]
#[case::driver_is_sound("gpu", &[], "loader")]
#[case::driver_cannot_be_asked("cpu gpu", &[("gpu", unasked())], "unknown")]
#[case::no_driver_has_the_device("gpu", &[("gpu", NoDevice)], "unknown")]
#[case::loader_supplies_the_extension("gpu", &[("gpu", NotOffered)], "loader")]
#[case::layers_have_no_part("A gpu", &[("", Persists), ("gpu", Persists)], "driver gpu")]
#[case::control_is_clean("A gpu", &[], "layer A")]
#[case::any_layer_sets_it_off("A gpu", &[("+", Persists)], "loader")]
#[case::layer_only_supplies("A gpu", &[("", NotOffered), ("+", Persists)], "loader")]
#[case::supplier_is_at_fault("A gpu", &[("", NotOffered)], "layer A")]
#[case::no_control("A gpu", &[("+", unasked())], "unknown")]
#[case::layer_cannot_be_removed("A gpu", &[("", unasked())], "unknown")]
#[case::one_of_two("A B gpu", &[("B", Persists)], "layer B")]
#[case::one_beside_any_other("A B gpu", &[("+B", Persists)], "layer B")]
#[case::only_both_together("A B gpu", &[], "layer A B")]
#[case::no_single_one_accounts_for_it("A B C gpu", &[("+BC", Persists), ("A+C", Persists), ("AB+", Persists)], "unknown")]
#[case::extension_of_the_layer_trips_the_driver("A gpu", &[("beneath A", enables()), ("enabling ", Persists), ("enabling gpu", Persists)], "driver gpu")]
#[case::extension_of_the_layer_trips_the_loader("A gpu", &[("beneath A", enables()), ("enabling ", Persists)], "loader")]
#[case::extension_of_the_layer_has_no_part("A gpu", &[("beneath A", enables())], "layer A")]
#[case::request_trips_the_driver("A gpu", &[("beneath A", asks_late(false)), ("replay", Persists)], "driver gpu")]
fn a_missing_pointer(
    #[case] stack: &str,
    #[case] outcomes: &[(&str, ExperimentResult)],
    #[case] wanted: &str,
) {
    assert_eq!(culprit(stack, |_| {}, outcomes), wanted);
}

fn crash(facts: &mut Facts) {
    (facts.query, facts.rule, facts.observed) = (Query::Instance, Rule::CallDied, Observed::Crash);
}

#[rstest]
#[case::by_chance("gpu", |facts: &mut Facts| facts.repeats = false, &[("gpu", Persists)], "unknown")]
#[case::over_the_reference_driver("gpu", |facts: &mut Facts| facts.is_over_reference = true, &[("gpu", Persists)], "loader")]
#[case::one_driver_stops_all("gpu idle", |facts: &mut Facts| (facts.rule, facts.nothing_works) = (Rule::SetUpFailed, true), &[("-idle", Gone)], "driver idle")]
#[case::sound_driver_cures_it("gpu", |facts: &mut Facts| facts.is_intercepted = true, &[("gpu", Persists), ("reference", Gone)], "driver gpu")]
#[case::sound_driver_shows_it_too("gpu", |_: &mut Facts| {}, &[("gpu", unasked()), ("reference", Persists)], "loader")]
#[case::legal_request_trips_the_loader("A gpu", crash, &[("beneath A", asks_late(true)), ("replay over reference", Mistreated)], "loader")]
#[case::layer_dies_by_itself("A gpu", crash, &[("beneath A", asks_late(false)), ("replay", Mistreated), ("replay over reference", Mistreated)], "layer A")]
#[case::bad_handle_kills_the_driver("A B gpu", |facts: &mut Facts| { crash(facts); facts.crashed_in = Some(Component::Driver) }, &[("beneath B", bad_handle())], "layer B")]
#[case::bad_handle_kills_now_and_then("A gpu", |facts: &mut Facts| { crash(facts); facts.repeats = false }, &[("beneath A", bad_handle())], "layer A")]
#[case::above_the_layer_that_it_needs("A B gpu", |facts: &mut Facts| facts.needs = [("A".into(), vec!["B".into()])].into(), &[("AB", Persists)], "layer A")]
#[case::in_the_layer_that_another_needs("A B gpu", |facts: &mut Facts| facts.needs = [("A".into(), vec!["B".into()])].into(), &[("AB", Persists), ("B", Persists)], "layer B")]
#[case::careless_above_strict("A B gpu", |facts: &mut Facts| facts.careless_layers = vec!["A".into()], &[], "layer A")]
#[case::direct("gpu", |facts: &mut Facts| facts.has_loader = false, &[], "driver gpu")]
#[case::without_instance("A gpu", |facts: &mut Facts| facts.query = Query::NullInstance, &[], "loader")]
#[case::loaders_own_answer("gpu", |facts: &mut Facts| facts.binds_driver = false, &[("gpu", Persists)], "loader")]
#[case::intercepted("gpu", |facts: &mut Facts| facts.is_intercepted = true, &[("gpu", Persists)], "loader")]
#[case::another_driver_has_it("cpu gpu", |facts: &mut Facts| facts.rule = Rule::AvailableDeviceExtension, &[("gpu", Persists)], "loader")]
#[case::idle_driver_dies("gpu idle", crash, &[("idle", Persists)], "driver idle")]
#[case::idle_driver_says_nothing("gpu idle", crash, &[("idle", unasked())], "loader")]
#[case::idle_driver_has_no_device_to_die_on("gpu idle", |facts: &mut Facts| { crash(facts); facts.query = Query::Device }, &[("idle", Persists)], "loader")]
#[case::idle_driver_answers_too_much("gpu idle", |facts: &mut Facts| (facts.query, facts.observed) = (Query::Instance, Observed::Pointer), &[("idle", Persists)], "driver idle")]
#[case::idle_driver_may_lack_it("gpu idle", |facts: &mut Facts| facts.query = Query::Instance, &[("idle", Persists)], "loader")]
#[case::only_a_sound_driver_can_tell("gpu", |_: &mut Facts| {}, &[("gpu", NoDevice), ("reference", Persists)], "loader")]
#[case::only_driver_is_not_left_out("gpu", |facts: &mut Facts| (facts.rule, facts.nothing_works) = (Rule::SetUpFailed, true), &[("-gpu", Gone)], "loader")]
#[case::known_name("gpu", crash, &[("physical", Persists)], "loader")]
#[case::misled_loader("gpu", |facts: &mut Facts| { crash(facts); facts.is_unknown_to_loader = true }, &[("physical", Persists)], "driver gpu")]
#[case::layer_or_driver("A gpu", |facts: &mut Facts| { crash(facts); facts.crashed_in = Some(Component::Driver) }, &[], "unknown")]
#[case::layer_that_stayed_on("A gpu", |facts: &mut Facts| { crash(facts); facts.crashed_in = Some(Component::Layer) }, &[("", Persists)], "unknown")]
#[case::stub_is_no_control("A gpu", |facts: &mut Facts| facts.rule = Rule::OutputNotWritten, &[("", NotOffered), ("+", Persists)], "unknown")]
fn other_facts(
    #[case] stack: &str,
    #[case] change: fn(&mut Facts),
    #[case] outcomes: &[(&str, ExperimentResult)],
    #[case] wanted: &str,
) {
    assert_eq!(culprit(stack, change, outcomes), wanted);
}

#[rstest]
#[case(Rule::ExtensionNotAvailable, "unknown")]
#[case(Rule::GlobalWithInstance, "loader")]
fn with_no_driver_to_ask_only_the_loaders_own_commands_are_its_fault(
    #[case] rule: Rule,
    #[case] wanted: &str,
) {
    let of_global: fn(&mut Facts) = |facts| {
        (facts.rule, facts.binds_driver, facts.drivers) = (Rule::GlobalWithInstance, false, &[])
    };
    let of_other: fn(&mut Facts) = |facts| {
        (facts.rule, facts.binds_driver, facts.drivers) = (Rule::ExtensionNotAvailable, false, &[])
    };
    assert_eq!(
        culprit(
            "gpu",
            if rule == Rule::GlobalWithInstance {
                of_global
            } else {
                of_other
            },
            &[]
        ),
        wanted
    );
}

#[rstest]
#[case(
    "/usr/lib/libGLX_nvidia.so.0",
    "/usr/lib/libnvidia-glcore.so.535.1",
    true
)]
#[case("/usr/lib/libGLX_nvidia.so.0", "/usr/lib/libc.so.6", false)]
#[case(
    "/usr/lib/libvulkan_intel.so",
    "/usr/lib/libVkLayer_INTEL_nullhw.so",
    false
)]
#[case(
    r"C:\Windows\System32\DriverStore\nv_1\nvoglv64.dll",
    r"C:\WINDOWS\System32\DriverStore\nv_1\nvgpucomp64.dll",
    true
)]
#[case(
    r"C:\Windows\System32\DriverStore\nv_1\nvoglv64.dll",
    r"C:\Windows\System32\ntdll.dll",
    false
)]
fn a_driver_has_further_libraries(
    #[case] library: &str,
    #[case] other: &str,
    #[case] wanted: bool,
) {
    let driver = Driver {
        library: library.into(),
        ..Driver::default()
    };
    assert_eq!(driver.has_further_library(other.as_ref()), wanted);
}

#[test]
fn culprits_are_the_same_whatever_the_evidence() {
    assert!(Blame::layer("A", "one").has_same_culprit(&Blame::layer("A", "other")));
    assert!(!Blame::layer("A", "one").has_same_culprit(&Blame::layer("B", "one")));
}
