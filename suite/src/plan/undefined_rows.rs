//! The trials of the rows whose behaviour is undefined.

use super::planner::plainest;
use crate::{Check, Inspection, NameSet, Names, Profile, Row, Scenario, Test, Trial, TrialStack};
use std::sync::Arc;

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
    let [bare, _] = plainest(profile.support(names.registry), device);
    let scenario = Scenario::new(
        bare?,
        vec![Check::Inspect(Inspection::Undefined(row))],
        NameSet::default(),
    );
    Some(Trial::new(stack, profile, scenario).for_tests(&[Test::Row(row)]))
}
