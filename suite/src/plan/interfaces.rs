//! The trials of one driver alone, of one layer alone, of the loader's routing, and of the undefined rows.

use super::builder::FAR_FUTURE;
use super::planner::plainest;
use crate::{
    Check, Configuration, Drivers, Inspection, LayerLibrary, NEWEST_INTERFACE, NameSet, Names,
    OwnLayer, Profile, Row, Scenario, Test, Trial, TrialStack,
};
use std::sync::Arc;

pub const DRIVER_TESTS: [Test; 5] = [
    Test::DriverNegotiation,
    Test::DriverPhysicalLookUp,
    Test::DriverOwnFunctions,
    Test::DriverLoaderMagic,
    Test::DriverApiVersion,
];
pub const LOADER_TESTS: [Test; 4] = [
    Test::Routing,
    Test::LoaderTables,
    Test::LoaderDrivers,
    Test::LoaderLayers,
];
pub const LAYER_TESTS: [Test; 6] = [
    Test::LayerOwnNames,
    Test::LayerDeviceChain,
    Test::LayerPhysicalLookUp,
    Test::LayerDisabledCommands,
    Test::LayerGlobalScope,
    Test::LayerRequests,
];

/// `stack` is the driver alone, `profile` its own, and `interface` the version that it answers to the newest offer.
pub fn driver_trials(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    interface: u32,
    makes_calls: bool,
) -> Vec<Trial> {
    let trial = |test, configuration, inspection| {
        let scenario = Scenario::new(
            configuration,
            Vec::from_iter(Option::map(inspection, Check::Inspect)),
            names.every_name(),
        );
        Trial::new(stack, profile, scenario).for_tests(&[test])
    };
    let basis = profile.basis(names.registry);
    let ([bare_instance, full_instance], [bare_device, _]) =
        (plainest(basis, None), plainest(basis, Some(0)));

    let mut functions = trial(
        Test::DriverNegotiation,
        Configuration::default(),
        Some(Inspection::DriverFunctions),
    );
    functions
        .tests
        .extend((interface >= 7).then_some(Test::DriverOwnFunctions));
    let mut trials = vec![functions];
    let magic = Inspection::LoaderMagic {
        with_children: makes_calls,
    };
    trials.extend(bare_device.map(|device| trial(Test::DriverLoaderMagic, device, Some(magic))));
    let instance = full_instance.filter(|_| interface >= 4);
    trials.extend(instance.map(|instance| {
        trial(
            Test::DriverPhysicalLookUp,
            instance,
            Some(Inspection::PhysicalLookUp),
        )
    }));
    for version in names
        .registry
        .core_versions()
        .into_iter()
        .chain([FAR_FUTURE])
    {
        if let Some(mut configuration) = bare_instance.clone().filter(|_| interface >= 5) {
            configuration
                .instance
                .iter_mut()
                .for_each(|instance| instance.api_version = Some(version));
            trials.push(trial(Test::DriverApiVersion, configuration, None));
        }
    }
    // Negotiation came with interface 2.
    for offered in 2..NEWEST_INTERFACE {
        let mut older = trial(Test::DriverNegotiation, Configuration::default(), None);
        if let Drivers::Alone { interface, .. } = &mut older.stack.drivers {
            *interface = offered;
        }
        trials.push(older);
    }
    trials
}

/// `stack` has no other layer. Further trials have the loader in the global scope, and our recording layer beneath.
pub fn layer_trials(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    layer: LayerLibrary,
) -> Vec<Trial> {
    let [Some(bare), _] = plainest(
        profile.basis(names.registry),
        profile.tested.first().copied(),
    ) else {
        return Vec::new();
    };
    let mut above_recording = Trial::new(stack, profile, Scenario::inspecting(bare.clone(), &[]))
        .for_tests(&[Test::LayerRequests]);
    above_recording
        .stack
        .layers
        .get_or_insert_default()
        .on
        .push(OwnLayer::Recording.name().into());
    let scenario = Scenario::new(
        bare,
        vec![Check::Inspect(Inspection::Layer(layer))],
        names.every_command(),
    );
    let linked = TrialStack {
        is_linked: true,
        ..stack.clone()
    };
    vec![
        Trial::new(stack, profile, scenario.clone()).for_tests(&LAYER_TESTS[..4]),
        Trial::new(&linked, profile, scenario).for_tests(&[Test::LayerGlobalScope]),
        above_recording,
    ]
}

/// `stack` has the reference driver, whose device is the tested one.
pub fn routing_trial(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    layers: Vec<LayerLibrary>,
) -> Option<Trial> {
    let [_, full] = plainest(
        profile.basis(names.registry),
        Some(*profile.tested.first()?),
    );
    let scenario = Scenario::new(full?, vec![Check::Route(layers)], names.every_command());
    Some(Trial::new(stack, profile, scenario).for_tests(&[Test::Routing]))
}

pub fn undefined_trial(
    names: &Names,
    stack: &TrialStack,
    profile: &Arc<Profile>,
    row: Row,
) -> Option<Trial> {
    let device = if row.is_of_device_table() {
        Some(*profile.tested.first()?)
    } else {
        None
    };
    let [bare, _] = plainest(profile.basis(names.registry), device);
    let scenario = Scenario::new(
        bare?,
        vec![Check::Inspect(Inspection::Undefined(row))],
        NameSet::default(),
    );
    Some(Trial::new(stack, profile, scenario).for_tests(&[Test::Row(row)]))
}
