//! A legal step that fails is a fault, unless a rule says why it may fail.

use super::context::Context;
use super::fault::Detail;
use super::judgement::GapVerdict;
use crate::{
    Chance, Drivers, Failure, NEWEST_INTERFACE, Observed, Reason, ResultCode, Rule, RuleKind, Slot,
    Step,
};
use vkproc_registry::Version;

impl Context<'_> {
    /// Judges the failure of the step with this `index`.
    pub(super) fn failure(&mut self, index: usize, failure: &Failure) -> GapVerdict {
        let (rule, observed, result) = match failure.reason {
            Reason::Avoided => return GapVerdict::AfterDeath,
            Reason::CannotLoad(_) => return GapVerdict::Allowed(Rule::NotLoadable),
            Reason::BuiltinPartMissing(_) => return GapVerdict::BuiltinPartMissing,
            Reason::Returned(result)
                if result.is_of_machine()
                    && self.rule_of_error(index, result).kind() != RuleKind::Exception =>
            {
                return GapVerdict::Resources;
            }
            Reason::Returned(result) => (
                self.rule_of_error(index, result),
                Observed::Error,
                Some(result),
            ),
            Reason::NoHandle => (Rule::SetUpFailed, Observed::NoOutput, None),
            Reason::NoDevice => (Rule::DeviceMissing, Observed::NoOutput, None),
            Reason::NoPointer(answer) => {
                let name = self.names.id(&failure.command);
                match name.and_then(|name| self.missing_pointer(name, failure.query, answer)) {
                    Some(fault) => return GapVerdict::Fault(fault),
                    None => (Rule::SetUpFailed, Observed::Null, None),
                }
            }
        };
        if rule.kind() == RuleKind::Exception {
            return GapVerdict::Allowed(rule);
        }
        let text = result.map_or(failure.to_string(), |result| result.to_string());
        let detail = Detail {
            result,
            ..crate::with_printed(text, &failure.printed).into()
        };
        let name = self.names.id_or_entry_point(&failure.command);
        GapVerdict::Fault(self.fault(name, failure.query, rule, observed, detail))
    }

    fn rule_of_error(&self, index: usize, result: ResultCode) -> Rule {
        let step = &self.script.steps[index];
        let configuration = self.trial.configuration();
        let is_of_other = match step {
            Step::CreateInstance(_, instance) => Some(instance) != configuration.instance.as_ref(),
            Step::CreateDevice(_, device) => Some(device) != configuration.device.as_ref(),
            _ => false,
        };
        match (step, result) {
            _ if is_of_other && self.chain_end.is_some() => Rule::JudgedElsewhere,
            (Step::Inspect(_) | Step::Route(..), _) if result.chance() == Chance::WindowSystem => {
                Rule::SurfaceLost
            }
            (Step::Load, ResultCode::INCOMPATIBLE_DRIVER)
                if self.offered_interface() < Some(NEWEST_INTERFACE) =>
            {
                Rule::OldInterfaceRefused
            }
            (Step::Load, _) => Rule::DriverNegotiation,
            (Step::CreateInstance(_, instance), ResultCode::INCOMPATIBLE_DRIVER)
                if instance.requested() > Version::V1_0 =>
            {
                match self.interface {
                    Some(5..) => Rule::DriverRefusesVersion,
                    Some(_) => Rule::HigherVersionRefused,
                    None if self.trial.profile.capabilities.instance_version < Version::V1_1 => {
                        Rule::HigherVersionRefused
                    }
                    None => Rule::SetUpFailed,
                }
            }
            (Step::CreateDevice(..) | Step::Race(..), ResultCode::TOO_MANY_OBJECTS)
                if self.has_device_before(index) =>
            {
                Rule::SecondDeviceRefused
            }
            (Step::CreateDevice(Slot::Main, _), ResultCode::EXTENSION_NOT_PRESENT)
                if !self.is_listed() =>
            {
                Rule::NotAdvertised
            }
            (
                Step::CreateInstance(..) | Step::CreateDevice(..),
                ResultCode::EXTENSION_NOT_PRESENT | ResultCode::FEATURE_NOT_PRESENT,
            ) => Rule::Refused,
            _ => Rule::SetUpFailed,
        }
    }

    pub(super) fn offered_interface(&self) -> Option<u32> {
        match self.stack.drivers {
            Drivers::Alone { interface, .. } => Some(interface),
            _ => None,
        }
    }

    fn has_device_before(&self, index: usize) -> bool {
        self.script.steps[..index]
            .iter()
            .any(|step| matches!(step, Step::CreateDevice(..)))
    }

    /// Whether the trial's instance lists every extension that its device enables.
    fn is_listed(&self) -> bool {
        let both = self
            .trial
            .configuration()
            .device
            .as_ref()
            .zip(self.configured.device());
        both.is_none_or(|(device, listed)| {
            device
                .extensions
                .iter()
                .all(|name| listed.extensions.contains_key(name))
        })
    }
}
