//! A driver's and a layer's own interfaces.

use crate::support::{self, *};
use vkproc_suite::Owner::{Layer, LoaderExport, Nobody, Other};
use vkproc_suite::Query::{Device, Instance, NullInstance};
use vkproc_suite::*;

fn of_driver(inspection: Inspection, name: &str, interface: u32) -> Trial {
    on_bare_driver(
        trial(
            device(3, &[PROPERTIES_2]),
            &[Check::Inspect(inspection)],
            &[name],
        ),
        interface,
    )
}

fn physical(name: &str, of_instance: Answer, answer: Option<Answer>) -> Judgement {
    let outcome = Outcome::PhysicalAnswers {
        of_instance: Answers(vec![of_instance]),
        of_physical_device: answer.map(|answer| Answers(vec![answer])),
    };
    with_outcome(&of_driver(Inspection::PhysicalLookUp, name, 7), outcome)
}

fn of_layer(name: &str, is_linked: bool) -> Trial {
    let mut trial = trial(
        device(3, &[]),
        &[Check::Inspect(Inspection::Layer(LayerLibrary::default()))],
        &[name],
    );
    trial.stack.is_linked = is_linked;
    trial.for_tests(&[Test::LayerDeviceChain])
}

fn layer(
    name: &str,
    is_linked: bool,
    [of_instance, of_physical_device, of_device]: [Option<Owner>; 3],
) -> Judgement {
    with_outcome(
        &of_layer(name, is_linked),
        Outcome::Layer(vec![LayerAnswers {
            of_instance,
            of_physical_device,
            of_device,
        }]),
    )
}

#[rustfmt::skip]
pub(crate) fn rows() -> Vec<support::Row> {
    const CODE: Answer = Answer::Code(0);
    const FEATURES: &str = "vkGetPhysicalDeviceFeatures";
    const OF_EXTENSION: &str = "vkGetPhysicalDeviceFeatures2KHR";
    let functions = |interface| of_driver(Inspection::DriverFunctions, "vkCmdDraw", interface);
    let loading = |interface, outcome: Outcome| judged(&functions(interface), |step| matches!(step, Step::Load).then(|| outcome.clone()));
    let refusal = |result| failed("vk_icdNegotiateLoaderICDInterfaceVersion", NullInstance, returned(result));
    let unresolved = |interface, count| with_outcome(&functions(interface), Outcome::Unresolved(vec!["function".into(); count]));
    let magic = &of_driver(Inspection::LoaderMagic { with_children: true }, "vkCmdDraw", 7);
    let first_word = |word| with_outcome(magic, Outcome::FirstWords(vec![("vkCreateDevice".into(), word)]));
    let dying = |trial: &Trial, query, name| with_outcome(trial, death(Action::Inspect, query, name));
    let asked = &of_driver(Inspection::PhysicalLookUp, FEATURES, 7);
    vec![
        row(loading(5, Outcome::Loaded(Some(5))), ""),
        row(loading(5, Outcome::Loaded(Some(6))), "vkGetInstanceProcAddr null-instance driver_negotiation wrong_output"),
        row(loading(6, refusal(-9)), "allowed by old_interface_refused"),
        row(loading(7, refusal(-9)), "vkGetInstanceProcAddr null-instance driver_negotiation error"),
        row(loading(6, refusal(-3)), "vkGetInstanceProcAddr null-instance driver_negotiation error"),
        row(loading(6, death(Action::Negotiate, NullInstance, "negotiation")), "vkGetInstanceProcAddr null-instance driver_negotiation crash"),
        row(unresolved(4, 0), "vkGetInstanceProcAddr null-instance driver_interface_too_old wrong_output"),
        row(unresolved(5, 1), ""),
        row(unresolved(7, 0), ""),
        row(unresolved(7, 1), "vkGetInstanceProcAddr null-instance driver_interface_function null"),
        row(dying(&functions(7), NullInstance, "vkGetInstanceProcAddr"), "vkGetInstanceProcAddr null-instance driver_interface_function crash"),
        row(physical(FEATURES, CODE, None), "vkGetInstanceProcAddr null-instance driver_without_physical_look_up null"),
        row(physical(FEATURES, CODE, Some(Answer::Null)), ""),
        row(physical(OF_EXTENSION, CODE, Some(CODE)), ""),
        row(physical(OF_EXTENSION, Answer::Null, Some(Answer::Null)), ""),
        row(physical("vkGetPhysicalDeviceSurfaceFormatsKHR", CODE, Some(Answer::Null)), ""),
        row(physical(OF_EXTENSION, CODE, Some(Answer::Null)), "vkGetPhysicalDeviceFeatures2KHR instance driver_physical_look_up_lacks null"),
        row(physical("vkCmdDraw", CODE, Some(CODE)), "vkCmdDraw instance driver_physical_look_up_leaks pointer"),
        row(physical("vkCmdDraw", CODE, Some(Answer::Null)), ""),
        row(dying(asked, Instance, FEATURES), "vkGetPhysicalDeviceFeatures instance driver_physical_look_up_lacks crash"),
        row(dying(asked, Instance, "vkCmdDraw"), "vkCmdDraw instance driver_physical_look_up_leaks crash"),
        row(first_word(ICD_LOADER_MAGIC), ""),
        row(first_word(0), "vkCreateDevice null-instance driver_loader_magic wrong_output"),
        row(dying(magic, NullInstance, "vkCreateDevice"), "vkCreateDevice null-instance driver_loader_magic crash"),
        row(layer("vkCreateInstance", false, [Some(Layer), None, Some(Nobody)]), ""),
        row(layer("vkCreateInstance", false, [Some(Other), None, None]), "vkCreateInstance instance layer_own_name pointer"),
        row(layer("vkGetInstanceProcAddr", false, [Some(Nobody), None, None]), "vkGetInstanceProcAddr instance layer_own_name null"),
        row(layer("vkGetDeviceProcAddr", false, [Some(Other), None, None]), ""),
        row(layer("vkGetDeviceProcAddr", false, [Some(Other), None, Some(Layer)]), "vkGetDeviceProcAddr instance layer_device_chain pointer"),
        row(layer("vkCreateInstance", true, [Some(Other), None, None]), ""),
        row(layer("vkCreateInstance", true, [Some(LoaderExport), None, None]), "vkCreateInstance instance layer_binds_to_loader pointer"),
        row(layer("vkCreateSwapchainKHR", false, [None, None, Some(Layer)]), "vkCreateSwapchainKHR device layer_disabled_command pointer"),
        row(layer("vkCmdDraw", false, [Some(Layer), None, Some(Layer)]), ""),
        row(layer(FEATURES, false, [Some(Layer), None, None]), "vkGetPhysicalDeviceFeatures instance layer_physical_look_up null"),
        row(layer(FEATURES, false, [Some(Other), None, None]), ""),
        row(layer(FEATURES, false, [Some(Layer), Some(Layer), None]), ""),
        row(layer("vkCreateDevice", false, [Some(Layer), None, None]), ""),
        row(layer("vkCmdDraw", false, [Some(Layer), Some(Layer), None]), "vkCmdDraw instance layer_physical_look_up pointer"),
        row(dying(&of_layer("vkCmdDraw", false), Device, "vkCmdDraw"), "vkCmdDraw device layer_look_up_died crash"),
    ]
}

#[test]
fn each_gets_its_verdict() {
    check(rows());
}

#[test]
fn a_layer_outside_the_device_chain_is_not_judged_on_it() {
    let tests = |of_device| layer("vkCmdDraw", false, [Some(Other), None, of_device]).tests;
    assert_eq!(
        [tests(None), tests(Some(Other))],
        [vec![], vec![Test::LayerDeviceChain]]
    );
}
