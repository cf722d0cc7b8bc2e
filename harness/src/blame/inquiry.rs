//! Gathers the facts of each sighting, and makes the experiments that the decision asks for.

use super::decision::{Blame, Facts, Outcomes, decide};
use super::experiment::Laboratory;
use crate::observe::{Observations, Origin, Sighting, Surveyed};
use crate::{files, text};
use std::collections::BTreeMap;
use std::path::Path;
use vkproc_expectations::Component;
use vkproc_suite::{Basis, Expect, Row, Rule, Situation};

/// One blame for each sighting.
pub(crate) fn assign_blame(
    laboratory: &Laboratory,
    surveyed: &Surveyed,
    seen: &Observations,
) -> Vec<Blame> {
    let layers = laboratory.parts.layer_names();
    let facts: Vec<_> = seen
        .sightings
        .iter()
        .map(|sighting| facts(laboratory, surveyed, seen, sighting, &layers))
        .collect();
    let mut outcomes = vec![Outcomes::new(); facts.len()];
    loop {
        let (mut blames, mut needed) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (index, sighting) in seen.sightings.iter().enumerate() {
            match seen_by_itself(laboratory, sighting)
                .map_or_else(|| decide(&facts[index], &outcomes[index]), Ok)
            {
                Ok(blame) => blames.push(Blame {
                    evidence: text::one_line(&blame.evidence),
                    path: layer_path(laboratory, &blame).or(blame.path),
                    ..blame
                }),
                Err(experiment) => needed.entry(experiment).or_default().push(index),
            }
        }
        if needed.is_empty() {
            return blames;
        }
        for (experiment, indices) in needed {
            let sightings: Vec<_> = indices
                .iter()
                .map(|&index| &seen.sightings[index])
                .collect();
            for (index, outcome) in
                indices
                    .into_iter()
                    .zip(laboratory.carry_out(&experiment, &seen.cases, &sightings))
            {
                outcomes[index].insert(experiment.clone(), outcome);
            }
        }
    }
}

fn layer_path(laboratory: &Laboratory, blame: &Blame) -> Option<String> {
    let layer = laboratory.parts.layers.iter().find(|layer| {
        blame.component == Component::Layer && Some(&layer.name) == blame.name.as_ref()
    })?;
    let library = layer.manifest.as_ref()?.library.as_ref()?;
    Some(
        if library.is_absolute() {
            files::resolved(library)
        } else {
            library.clone()
        }
        .display()
        .to_string(),
    )
}

/// What a part does with nothing else involved needs no experiment.
fn seen_by_itself(laboratory: &Laboratory, sighting: &Sighting) -> Option<Blame> {
    match (sighting.origin, sighting.first_seen_as) {
        (Origin::Driver(index), Some(death)) => {
            let creation = &laboratory.examiner.names.all()[death.name].text;
            Some(Blame::driver(
                laboratory.parts.drivers.get(index),
                format!(
                    "the stack dies in {creation}, where the loader asks for every name; asked directly, the driver dies on this one"
                ),
            ))
        }
        (Origin::Driver(index), None) => Some(Blame::driver(
            laboratory.parts.drivers.get(index),
            "the driver was asked with no loader or layer in front of it",
        )),
        (Origin::Layer(index), _) => Some(Blame::layer(
            &laboratory.parts.layers[index].name,
            "the layer's own look-up was asked, past the loader",
        )),
        _ => None,
    }
}

fn facts<'a>(
    laboratory: &Laboratory<'a>,
    surveyed: &Surveyed,
    seen: &Observations,
    sighting: &Sighting,
    layers: &'a [String],
) -> Facts<'a> {
    let (fault, parts) = (sighting.fault, laboratory.parts);
    let owner = seen
        .judge
        .tally(fault.name, fault.query)
        .owner
        .map(|module| &seen.modules[usize::from(module)]);
    let is_where_it_crashed = |library: &Path| {
        let crashed = sighting.detail.library.as_deref().map(Path::new);
        crashed.is_some_and(|crashed| {
            files::is_same_file(crashed, library)
                || crashed.file_name() == Some(library.as_os_str())
        })
    };
    let in_layer = parts
        .layers
        .iter()
        .filter_map(|layer| layer.manifest.as_ref()?.library.as_deref())
        .any(is_where_it_crashed);
    let in_driver = parts
        .drivers
        .iter()
        .any(|driver| is_where_it_crashed(driver.library.as_ref()));
    Facts {
        query: fault.query,
        rule: fault.rule,
        observed: fault.observed,
        is_new: sighting.is_new_error(),
        is_direct: laboratory.examiner.basis.direct,
        layers,
        drivers: &parts.drivers,
        binds_driver: binds_driver(laboratory, seen, sighting),
        is_intercepted: fault.rule.row().is_some_and(Row::is_of_device_table)
            && owner.is_some()
            && owner == surveyed.stack.loader.as_ref(),
        is_unknown_to_loader: fault.name >= laboratory.examiner.names.command_count()
            || surveyed.unknown_to_loader.contains(&fault.name),
        crashed_in: in_layer
            .then_some(Component::Layer)
            .or(in_driver.then_some(Component::Driver)),
    }
}

fn binds_driver(
    laboratory: &Laboratory,
    seen: &Observations,
    Sighting {
        fault,
        cases,
        origin,
        ..
    }: &Sighting,
) -> bool {
    // A loader has only the driver's word on names that it does not know itself.
    let rests_on_driver = matches!(
        fault.rule,
        Rule::AvailableDeviceExtension | Rule::InstanceNotACommand | Rule::InstanceNotVulkan
    );
    if *origin != Origin::Matrix || fault.rule.row().is_none() || rests_on_driver {
        return true;
    }
    let (examiner, configuration) = (laboratory.examiner, &seen.cases[cases[0]].configuration);
    let situation = Situation::new(
        Basis {
            direct: true,
            ..examiner.basis_for(configuration)
        },
        configuration,
    );
    situation
        .rule(fault.query, examiner.names.all()[fault.name].kind)
        .expect()
        != Expect::Either
}
