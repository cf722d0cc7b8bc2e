//! Steps of set-up that fail, and stacks that are not the one that was asked for.

use crate::support::{self, *};
use std::sync::Arc;
use vkproc_registry::Version;
use vkproc_suite::Query::{Device, Instance, NullInstance};
use vkproc_suite::*;

pub(crate) fn failing_device(trial: &Trial, slot: Slot, reason: Reason) -> Trace {
    trace(trial, |step| {
        matches!(step, Step::CreateDevice(created, _) if *created == slot)
            .then(|| failed("vkCreateDevice", Instance, reason.clone()))
    })
}

fn of_device(trial: &Trial, reason: Reason) -> Judgement {
    judge_attempts(trial, &[&failing_device(trial, Slot::Main, reason)])
}

fn of_instance(trial: &Trial, result: i32, loaded: Loaded) -> Judgement {
    let fails = |step: &Step| {
        (matches!(step, Step::CreateInstance(..)) && result != 0)
            .then(|| failed("vkCreateInstance", NullInstance, returned(result)))
    };
    judge_attempts(
        trial,
        &[&Trace {
            loaded,
            ..trace(trial, fails)
        }],
    )
}

#[rustfmt::skip]
pub(crate) fn rows() -> Vec<support::Row> {
    let plain = &trial(device(3, &[]), &[], &[]);
    let neighbour = Neighbour { instance: None, device: device(3, &[]).device, created_first: false, lifetime: Lifetime::Alive };
    let two = &trial(Configuration { neighbour: Some(neighbour), ..device(3, &[]) }, &[], &[]);
    let second = |result| judge_attempts(two, &[&failing_device(two, Slot::Neighbour, returned(result))]);
    let mut of_1_0 = plain.clone();
    Arc::make_mut(&mut of_1_0.profile).capabilities.instance_version = Version::V1_0;
    let over_reference = &Trial { stack: TrialStack { drivers: Drivers::Reference(vec![Description::default()]), ..TrialStack::default() }, ..plain.clone() };
    let control = BuiltinLayer::Control.name().to_owned();
    let with_control = &Trial { stack: plain.stack.with_layers(std::slice::from_ref(&control), &[]), ..plain.clone() };
    let (nothing, made) = (Loaded::default, || Loaded { had_instance: true, ..Loaded::default() });
    let listing = &trial(device(3, &[]), &[Check::Inspect(Inspection::DeviceExtensions)], &[]);
    let part = |reason| with_outcome(listing, Outcome::PartFailed(Failure::new("vkGetPhysicalDeviceFeatures2", Instance, reason)));
    let destroying = |outcome: Outcome| judged(plain, |step| matches!(step, Step::DestroyDevice(_)).then(|| outcome.clone()));
    vec![
        row(judged(plain, |_| None), ""),
        row(of_device(plain, returned(-3)), "vkCreateDevice instance setup_failed error"),
        row(of_device(plain, returned(-13)), "vkCreateDevice instance setup_failed error"),
        row(of_device(plain, returned(12345)), "vkCreateDevice instance setup_failed error"),
        row(of_device(plain, returned(-7)), "vkCreateDevice instance advertised_but_refused error"),
        row(of_device(plain, returned(-8)), "vkCreateDevice instance advertised_but_refused error"),
        row(of_device(&trial(device(3, &["VK_KHR_push_descriptor"]), &[], &[]), returned(-7)), "allowed by not_advertised"),
        row(of_device(plain, returned(-1)), "Resources"),
        row(of_device(plain, returned(-2)), "Resources"),
        row(of_device(plain, returned(-4)), "Resources"),
        row(of_device(plain, returned(-10)), "Resources"),
        row(of_device(plain, returned(-1_000_174_001)), "Resources"),
        row(second(-10), "allowed by second_device_refused"),
        row(second(-3), "vkCreateDevice instance setup_failed error"),
        row(of_device(plain, Reason::NoHandle), "vkCreateDevice instance setup_failed no_output"),
        row(of_device(plain, Reason::NoDevice), "vkCreateDevice instance device_missing no_output"),
        row(of_device(plain, Reason::NoPointer(Answer::Null)), "vkCreateDevice instance core_command null"),
        row(of_device(plain, Reason::NoPointer(Answer::NotCode)), "vkCreateDevice instance not_executable not_code"),
        row(of_device(plain, Reason::Avoided), "AfterDeath"),
        row(of_device(plain, Reason::CannotLoad(String::new())), "allowed by not_loadable"),
        row(of_device(plain, Reason::BuiltinPartMissing(String::new())), "BuiltinPartMissing"),
        row(of_instance(plain, -9, nothing()), "vkCreateInstance null-instance setup_failed error"),
        row(of_instance(&of_1_0, -9, nothing()), "allowed by higher_version_refused"),
        row(of_instance(&on_bare_driver(plain.clone(), 4), -9, nothing()), "allowed by higher_version_refused"),
        row(of_instance(&on_bare_driver(plain.clone(), 5), -9, nothing()), "vkCreateInstance null-instance driver_refuses_version error"),
        row(of_instance(&on_bare_driver(trial(device(0, &[]), &[], &[]), 5), -9, nothing()), "vkCreateInstance null-instance setup_failed error"),
        row(of_instance(over_reference, -9, nothing()), "BuiltinPartMissing"),
        row(of_instance(over_reference, -13, nothing()), "vkCreateInstance null-instance setup_failed error"),
        row(of_instance(over_reference, -9, Loaded { has_reference: true, ..nothing() }), "vkCreateInstance null-instance setup_failed error"),
        row(of_instance(over_reference, 0, made()), "BuiltinPartMissing"),
        row(of_instance(over_reference, 0, Loaded { has_reference: true, ..made() }), ""),
        row(of_instance(over_reference, 0, Loaded { has_reference: true, drivers: vec!["real.so".into()], ..made() }), "BuiltinPartMissing"),
        row(of_instance(with_control, -6, nothing()), "BuiltinPartMissing"),
        row(of_instance(with_control, -13, nothing()), "vkCreateInstance null-instance setup_failed error"),
        row(of_instance(with_control, 0, made()), "BuiltinPartMissing"),
        row(of_instance(with_control, 0, Loaded { builtin_layers: vec![control], ..made() }), ""),
        row(with_outcome(listing, Outcome::DeviceExtensions(vec![None])), "vkEnumeratePhysicalDevices instance device_missing no_output"),
        row(with_outcome(listing, Outcome::DeviceExtensions(vec![Some(Extensions::new())])), ""),
        row(with_outcome(listing, Outcome::Devices { devices: Vec::new(), layers: Vec::new() }), "vkEnumeratePhysicalDevices instance device_missing no_output"),
        row(with_outcome(listing, Outcome::Devices { devices: profile().capabilities.devices, layers: Vec::new() }), ""),
        row(part(returned(-3)), "vkGetPhysicalDeviceFeatures2 instance setup_failed error"),
        row(part(returned(-1)), "Resources"),
        row(part(Reason::NoPointer(Answer::Null)), "vkGetPhysicalDeviceFeatures2 instance core_command null"),
        row(destroying(death(Action::SetUp, Device, "vkDestroyDevice")), "vkDestroyDevice device setup_died crash"),
        row(destroying(failed("vkDestroyDevice", Device, Reason::Avoided)), ""),
        row(destroying(death(Action::OtherThread, Instance, "vkCreateDevice")), "vkCreateDevice instance setup_died crash"),
    ]
}

#[test]
fn each_gets_its_verdict() {
    check(rows());
}

#[test]
fn a_trial_that_stops_judges_none_of_its_tests_and_says_what_it_did_not_ask() {
    let trial =
        trial(device(3, &[]), &[Check::LookUp(Device)], &["vkCmdDraw"]).for_tests(&[Test::Linked]);
    let judgement = of_device(&trial, returned(-3));
    assert_eq!((judgement.tests, judgement.unasked), (vec![], vec![Device]));
}
