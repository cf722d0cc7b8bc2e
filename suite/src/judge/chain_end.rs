//! A layer's duties toward the chain below it, as the end of our host's chain tests them.

use super::context::Context;
use super::fault::{Detail, Fault};
use super::judgement::GapVerdict;
use crate::{Breach, ChainEnd, Check, Observed, Query, Rule, Severity};
use std::sync::Arc;
use vkproc_registry::Level;

impl Context<'_> {
    pub(super) fn breach(&mut self, command: &str, breach: &Breach) {
        let (rule, text) = match breach {
            Breach::KeptCreation => (Rule::LayerKeepsCreation, "the call succeeded, and nothing was created beneath the layer".into()),
            Breach::KeptObject => (Rule::LayerKeepsObject, "the object was still alive beneath the layer after the instance was destroyed".into()),
            Breach::DestroyedUnknown => (Rule::LayerDestroysUnknown, "the chain below did not make that handle, or had destroyed it already".into()),
            Breach::PassedDestroyed => (Rule::LayerForeignHandle, "the layer passed down a destroyed instance or device".into()),
            Breach::HiddenError => (Rule::LayerMishandlesError, "the call beneath it returned VK_ERROR_OUT_OF_HOST_MEMORY, and the layer returned success".into()),
            Breach::LinkNotAdvanced => (Rule::LayerBreaksLink, "the link was not advanced".into()),
            Breach::OutputChanged => (Rule::LayerBreaksLink, "the place for the new handle did not hold what the loader had put there".into()),
            Breach::LinkBypassed => (Rule::LayerBypassesLink, "the layer called the vkGetDeviceProcAddr that it got by name".into()),
            Breach::StructureChanged(part) => (Rule::LayerChangesStructure, format!("{part} was changed")),
            Breach::AnsweredForOtherLayer => (Rule::LayerRefusesUnknownName, "the layer answered a question for the extensions of another layer".into()),
        };
        let Some(name) = self.names.id(command) else {
            return;
        };
        let query = match self.names[name].command().map(|command| command.level) {
            Some(Level::Global) => Query::NullInstance,
            Some(Level::Device) => Query::Device,
            _ => Query::Instance,
        };
        // An object that the layer kept is noticed only when the instance is destroyed.
        if *breach == Breach::KeptObject
            && !["vkDestroyInstance", "vkDestroyDevice"].contains(&command)
        {
            let mut checks = self.trial.scenario.checks.iter();
            self.check = checks
                .find(|check| matches!(check, Check::Call(_)))
                .cloned();
        }
        self.fault(name, query, rule, Observed::WrongOutput, text);
    }

    /// Turns what goes wrong with a trial's chain end, and not in its control, into a breach of the duty that the trial
    /// tests.
    /// Of the control, only deaths and breaches count. Its answers and outputs are judged in the plan.
    pub(super) fn compare_with_control(&mut self) {
        let Some(end) = self.trial.scenario.chain_end() else {
            return;
        };
        let all = std::mem::take(&mut self.judgement.faults);
        let (mut kept, others): (Vec<_>, Vec<_>) = all
            .into_iter()
            .partition(|(_, detail)| detail.chain_end <= Some(ChainEnd::Watches));
        let is_in_control = |fault: &Fault| kept.iter().any(|(other, _)| other == fault);
        let new = Vec::from_iter(
            others
                .into_iter()
                .filter(|(fault, _)| !is_in_control(fault)),
        );
        kept.retain(|(fault, _)| {
            fault.rule.is_of_interface()
                || fault.rule.is_about_set_up()
                || fault.observed.is_death()
        });
        self.judgement.faults = kept;
        for (symptom, detail) in new {
            let Some((fault, detail)) = self.broken_duty(end, symptom, detail) else {
                continue;
            };
            if let Some(gap) = self
                .judgement
                .gap
                .as_mut()
                .filter(|gap| gap.verdict == GapVerdict::Fault(symptom))
            {
                gap.verdict = GapVerdict::Fault(fault);
            }
            if !self.judgement.has(&fault) {
                self.judgement.faults.push((fault, detail));
            }
        }
    }

    /// The fault that a symptom stands for. `None` for a warning that says nothing of the duty.
    fn broken_duty(
        &self,
        end: ChainEnd,
        symptom: Fault,
        detail: Arc<Detail>,
    ) -> Option<(Fault, Arc<Detail>)> {
        if symptom.rule.is_of_chain_end() {
            return Some((symptom, detail));
        }
        if symptom.rule.severity() == Severity::Warning && symptom.rule != Rule::CallFailed {
            return None;
        }
        let (mut fault, mut detail) = (symptom, Detail::clone(&detail));
        let command = &self.names[symptom.name].text;
        // In our host, both pointers of a device-level command are the same.
        if self.names[symptom.name]
            .command()
            .is_some_and(|command| command.level == Level::Device)
        {
            fault.query = Query::Device;
        }
        fault.rule = match end {
            ChainEnd::Watches => symptom.rule,
            ChainEnd::HasUnknownNames => Rule::LayerRefusesUnknownName,
            ChainEnd::FailsInstance | ChainEnd::FailsDevice | ChainEnd::FailsCalls => {
                Rule::LayerMishandlesError
            }
            ChainEnd::IsStrict => {
                let mut calls = self.unavailable_calls.iter();
                detail.passed_down_in = calls
                    .find(|(during, _)| during.name.as_ref() == Some(command))
                    .map(|(_, called)| called.clone());
                Rule::LayerUnavailableCall
            }
            // The symptoms of one stale entry differ from run to run, so all are one fault.
            ChainEnd::ReusesInstanceKey | ChainEnd::ReusesDeviceKey => {
                fault.name = self.names.id(end.reuses_key_after()?)?;
                fault.query = if end == ChainEnd::ReusesDeviceKey {
                    Query::Device
                } else {
                    Query::Instance
                };
                fault.observed = Observed::WrongOutput;
                detail.involves = Some(symptom.name);
                let how = detail
                    .text
                    .take()
                    .unwrap_or(format!("its look-up gave {}", symptom.observed));
                detail.text = Some(format!(
                    "with the key of a destroyed one, {command} went wrong: {how}"
                ));
                Rule::LayerStaleEntry
            }
        };
        fault.table_rule = fault.rule;
        Some((fault, Arc::new(detail)))
    }
}
