//! Judges what the built-in drivers and layers saw.

use super::context::Context;
use super::fault::{Detail, Fault};
use super::judgement::GapVerdict;
use crate::{BadHandle, Death, LayerRequest, Observed, Query, Rule, Witness};

impl Context<'_> {
    pub(super) fn witness(&mut self, witness: &Witness) {
        let (command, rule, observed, text) = match witness {
            Witness::ForeignHandle { command, handle } => (
                command,
                Rule::ForeignHandle,
                Observed::WrongOutput,
                format!("a driver got a {handle} that it did not make"),
            ),
            Witness::LoadersSurface { command } => (
                command,
                Rule::LoadersSurface,
                Observed::WrongOutput,
                "a driver got the loader's own surface".into(),
            ),
            Witness::LedBackToLayer { command } => (
                command,
                Rule::NextLookUpLeadsUp,
                Observed::Pointer,
                "a layer got its own function".into(),
            ),
            Witness::UnknownHandle { command, handle } => (
                command,
                if handle == "VkInstance" {
                    Rule::UnknownInstance
                } else {
                    Rule::UnknownHandle
                },
                Observed::WrongOutput,
                format!("a layer got a {handle} that it did not give out"),
            ),
            Witness::ChangeIgnored { command } => (
                command,
                Rule::LayersChangeIgnored,
                Observed::WrongOutput,
                "our layer raised apiVersion from 1.0 to 1.1, and enabled VK_KHR_swapchain".into(),
            ),
            Witness::AskedWithoutInstance { command } => (
                command,
                Rule::LayerAsksWithoutInstance,
                Observed::Pointer,
                "it asked the next layer with a null instance".into(),
            ),
            Witness::BadHandle(bad) => return self.bad_handle(bad),
            Witness::Breach { command, breach } => return self.breach(command, breach),
            Witness::CalledUnavailable { during, command } => {
                return self
                    .unavailable_calls
                    .push((during.clone(), command.clone()));
            }
            Witness::Requested(request) => {
                return self.judgement.requests.extend([request.clone()]);
            }
            Witness::Enabled(extensions) => return self.enabled_below(extensions),
        };
        self.fault_of(command, Query::Instance, rule, observed, text);
    }

    /// Judges the witnesses of a death that the next process will not give again. Returns true if a bad handle from a
    /// layer explains the death.
    pub(super) fn witnesses_of_death(&mut self, death: &Death) -> bool {
        let mut is_explained = false;
        for witness in &death.witnessed {
            match witness {
                Witness::BadHandle(bad) if bad.during == death.operation => is_explained = true,
                Witness::Requested(_) | Witness::Enabled(_) | Witness::CalledUnavailable { .. } => {
                }
                _ => continue,
            }
            self.witness(witness);
        }
        is_explained
    }

    fn enabled_below(&mut self, extensions: &[String]) {
        let of_application = self.trial.configuration().enabled_names();
        let added = extensions
            .iter()
            .filter(|name| !of_application.contains(name.as_str()));
        self.judgement
            .requests
            .extend(added.cloned().map(LayerRequest::Extension));
    }

    fn bad_handle(
        &mut self,
        BadHandle {
            during,
            command,
            handle,
            is_foreign,
        }: &BadHandle,
    ) {
        let (rule, what) = match is_foreign {
            true => (
                Rule::LayerForeignHandle,
                "that the chain below did not make",
            ),
            false => (
                Rule::LayerDispatchPointer,
                "without the right dispatch pointer",
            ),
        };
        let name = self
            .names
            .id_or_entry_point(during.name.as_deref().unwrap_or_default());
        let detail = Detail {
            passed_down_in: Some(command.clone()),
            ..format!("it called {command} with a {handle} {what}").into()
        };
        self.fault(name, during.query, rule, Observed::WrongOutput, detail);
    }

    /// Drops the other faults of a trial in which our layer kept a call with a foreign handle from the driver. They may
    /// be our doing.
    pub(super) fn drop_what_follows_from_a_kept_call(&mut self) {
        let mut faults = self.judgement.faults.iter().map(|(fault, _)| *fault);
        let Some(kept) = faults.find(|fault: &Fault| fault.rule == Rule::LayerForeignHandle) else {
            return;
        };
        self.judgement
            .faults
            .retain(|(fault, _)| fault.rule.is_of_interface());
        if let Some(gap) = self
            .judgement
            .gap
            .as_mut()
            .filter(|gap| !gap.verdict.is_trouble())
        {
            gap.verdict = GapVerdict::Fault(kept);
        }
    }
}
