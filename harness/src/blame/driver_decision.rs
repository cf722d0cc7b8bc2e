//! Decides between the loader and the drivers, for a fault in which no layer has a part.

use super::culprit::{Blame, loader, unknown};
use super::facts::{Decision, Experiment, ExperimentResult, ExperimentResults, Facts, outcome};
use vkproc_suite::{Observed, Query, Rule};

pub(super) fn between_loader_and_drivers(
    facts: &Facts,
    outcomes: &ExperimentResults,
) -> Decision<Blame> {
    if facts.is_over_reference {
        return Ok(loader(
            "no layer causes it, and the only driver was our reference driver",
        ));
    }
    if let Some(blame) = by_leaving_out_a_driver(facts, outcomes)? {
        return Ok(blame);
    }
    // A driver without a device still takes part in an instance, and can kill it or answer too much.
    let asks_idle = facts.is_new
        && facts.binds_driver
        && facts.query != Query::Device
        && (facts.observed.is_death() || facts.observed == Observed::Pointer);
    let mut asked = Vec::new();
    for (index, driver) in facts
        .drivers
        .iter()
        .enumerate()
        .filter(|(_, driver)| asks_idle || !driver.is_idle)
    {
        let own = outcome(outcomes, Experiment::Driver(index))?;
        asked.extend(
            (!driver.is_idle || *own == ExperimentResult::Persists).then_some((driver, own)),
        );
    }
    let first = |wanted: ExperimentResult| {
        asked
            .iter()
            .find(|(_, own)| **own == wanted)
            .map(|(driver, _)| *driver)
    };
    let is_gone = first(ExperimentResult::Gone).is_some();
    // One driver's pointer is enough for an instance to pass on.
    let persists = first(ExperimentResult::Persists)
        .filter(|_| !(is_gone && facts.rule == Rule::AvailableDeviceExtension));
    let unasked = asked.iter().find_map(|(_, own)| match own {
        ExperimentResult::Unasked(why) => Some(why),
        _ => None,
    });
    if persists.is_none()
        && let Some(blame) = by_physical_look_up(facts, outcomes)?
    {
        return Ok(blame);
    }
    // Where the bare driver does not settle it, a sound one in its place may.
    let is_open = match persists {
        Some(_) => facts.is_intercepted,
        None => {
            facts.binds_driver
                && (unasked.is_some() || !is_gone && first(ExperimentResult::NotOffered).is_none())
        }
    };
    match is_open
        .then(|| outcome(outcomes, Experiment::Reference))
        .transpose()?
    {
        Some(ExperimentResult::Persists) => {
            return Ok(loader(
                "it stays with our reference driver in the place of the real one",
            ));
        }
        Some(ExperimentResult::Gone) if persists.is_some() => {
            return Ok(Blame::driver(
                persists,
                "asked directly the driver gives the same, and it is gone with our reference driver in its place",
            ));
        }
        _ => {}
    }
    Ok(match (persists, facts.binds_driver, unasked) {
        (Some(_), ..) if facts.is_intercepted => loader(
            "the loader answers this name itself; asked directly, the driver has the same fault",
        ),
        (Some(_), true, _) => Blame::driver(
            persists,
            format!(
                "asked directly, with no loader, the driver gives the same: {}",
                facts.observed
            ),
        ),
        (Some(_), false, _) => loader(
            "asked directly, a driver does the same, but this answer is the loader's to give",
        ),
        (None, true, Some(why)) => unknown(format!(
            "no layer causes it, but a driver could not be asked directly: {why}"
        )),
        _ if is_gone => loader("asked directly, with no loader, the driver does not show it"),
        _ if first(ExperimentResult::NotOffered).is_some() => {
            loader("no driver advertises the extension, so the loader supplies it")
        }
        // A loader that shows us no driver, as Android's, may pass on whatever its driver says.
        (None, false, _) if facts.drivers.is_empty() && facts.rule != Rule::GlobalWithInstance => {
            unknown("no layer causes it, but no driver was found to ask directly")
        }
        (None, false, _) => loader("no layer causes it, and this answer is the loader's to give"),
        (None, true, None) => {
            unknown("no layer causes it, but no driver was found to ask directly")
        }
    })
}

/// One driver can keep an instance from all the others, whatever it does by itself.
fn by_leaving_out_a_driver(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
    let mut cures = Vec::new();
    if facts.nothing_works && facts.rule.is_about_set_up() && facts.drivers.len() > 1 {
        for (index, driver) in facts.drivers.iter().enumerate() {
            let without = outcome(outcomes, Experiment::WithoutDriver(index))?;
            cures.extend((*without == ExperimentResult::Gone).then_some(driver));
        }
    }
    Ok(match cures[..] {
        [driver] => Some(Blame::driver(
            Some(driver),
            "nothing works with this driver, and the others work without it",
        )),
        _ => None,
    })
}

/// For a name that it does not know, a loader makes the kind of pointer that this look-up tells it to.
fn by_physical_look_up(facts: &Facts, outcomes: &ExperimentResults) -> Decision<Option<Blame>> {
    let may_be_misled = facts.rule.is_about_calls()
        || matches!(
            facts.rule,
            Rule::InstanceNotACommand | Rule::InstanceNotVulkan | Rule::LookUpDied
        );
    for (index, driver) in facts
        .drivers
        .iter()
        .enumerate()
        .filter(|(_, driver)| !driver.is_idle)
    {
        if facts.query == Query::Instance
            && facts.is_unknown_to_loader
            && may_be_misled
            && *outcome(outcomes, Experiment::PhysicalLookUp(index))? == ExperimentResult::Persists
        {
            return Ok(Some(Blame::driver(
                Some(driver),
                "the loader does not know the name, and the driver's vk_icdGetPhysicalDeviceProcAddr answers wrongly for it",
            )));
        }
    }
    Ok(None)
}
