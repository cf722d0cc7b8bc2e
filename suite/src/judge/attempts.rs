//! Judges all attempts of a trial together. Nothing else forgives an outcome.

use super::dispatch::{Ran, judge_attempt};
use super::fault::{Detail, Fault};
use super::judgement::{GapVerdict, Judgement};
use crate::{Names, Observed, ResultCode, Rule, Trace, Trial};

/// The commands that a GPU which others hold may also refuse with `VK_ERROR_INITIALIZATION_FAILED`.
const OPENING_THE_GPU: [&str; 5] = [
    "vkCreateInstance",
    "vkEnumeratePhysicalDevices",
    "vkEnumeratePhysicalDeviceGroups",
    "vkEnumeratePhysicalDeviceGroupsKHR",
    "vkCreateDevice",
];

/// Judges a trial. Its last attempt says what was tested. The faults of all attempts count, except the results of a
/// busy GPU.
pub fn judge(names: &Names, trial: &Trial, ran: Ran, attempts: &[&Trace]) -> Judgement {
    let mut all = attempts
        .iter()
        .map(|trace| judge_attempt(names, trial, ran, trace));
    let mut last = all.next_back().expect("a trial has an attempt");
    let has_worked = last
        .gap
        .as_ref()
        .is_none_or(|gap| matches!(gap.verdict, GapVerdict::Allowed(_)));
    for earlier in all {
        let trouble = earlier
            .gap
            .filter(|gap| has_worked && gap.verdict == GapVerdict::Resources);
        last.forgiven
            .extend(trouble.map(|gap| gap.failure.to_string()));
        for (fault, detail) in earlier.faults {
            if last.has(&fault) {
                continue;
            }
            if has_worked && is_of_busy_gpu(names, &fault, &detail) {
                last.forgiven.push(format!(
                    "{} returned {}",
                    names[fault.name].text,
                    ResultCode::INITIALIZATION_FAILED
                ));
                continue;
            }
            // An attempt that stopped early does not show that a fault is gone.
            last.flaky.extend(has_worked.then_some(fault));
            last.faults.push((fault, detail));
        }
    }
    last
}

fn is_of_busy_gpu(names: &Names, fault: &Fault, detail: &Detail) -> bool {
    detail.result == Some(ResultCode::INITIALIZATION_FAILED)
        && OPENING_THE_GPU.contains(&names[fault.name].text.as_str())
}

impl Judgement {
    /// Whether other workers may have caused what the trial's last attempt showed. The causes of `explained` are known.
    pub fn wants_second_attempt(&self, explained: &[Fault]) -> bool {
        let is_open = |fault: &Fault| {
            let is_of_set_up = fault.rule.is_about_set_up()
                || fault.rule == Rule::DriverNegotiation && fault.observed != Observed::WrongOutput;
            is_of_set_up && !explained.contains(fault) && !self.flaky.contains(fault)
        };
        self.gap_verdict() == Some(GapVerdict::Resources)
            || self.faults.iter().any(|(fault, _)| is_open(fault))
    }
}
