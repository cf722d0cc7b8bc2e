//! Holds the `VkResult` of a call against the command's codes, and against its other names and pointers.

use super::context::Context;
use super::fault::Detail;
use super::judgement::{Gap, GapVerdict};
use crate::{
    Call, Chance, Failure, NameId, Observed, Query, Reason, ResultCode, Rule, with_printed,
};
use vkproc_registry::{Registry, Signature, Types};

/// A call that returned something other than one of its success codes.
pub(super) struct FailedCall<'a> {
    pub name: NameId,
    pub query: Query,
    pub result: ResultCode,
    pub printed: &'a str,
    pub null_handles: Vec<String>,
    pub significance: Significance<'a>,
}

pub(super) enum Significance<'a> {
    /// The failure affects no other call.
    ByItself,
    /// This other name or pointer of the command succeeded.
    DiffersFrom(&'a Call),
    /// This other command could not be called because of the failure.
    Blocks(&'a Call),
}

impl Context<'_> {
    fn signature(&self, name: NameId) -> Option<&'static Signature> {
        let command = Registry::builtin().command(&self.names[name].text)?;
        Types::builtin().signatures.get(command.canonical_name())
    }

    pub(super) fn is_success(&self, name: NameId, result: ResultCode) -> bool {
        result == ResultCode::SUCCESS
            || self
                .signature(name)
                .map_or(!result.is_error(), |signature| {
                    signature.successes.contains(&result.0) && !result.is_timeout_of(signature)
                })
    }

    pub(super) fn failed_call(&mut self, call: FailedCall) {
        let FailedCall {
            name,
            query,
            result,
            printed,
            ..
        } = call;
        let is_listed = self.signature(name).is_none_or(|signature| {
            signature.errors.contains(&result.0) || signature.successes.contains(&result.0)
        });
        let chance = result.chance();
        let text = |what: &str, other: &Call| {
            format!(
                "{result}, {what} {} from the {}",
                self.names[other.name].text, other.query
            )
        };
        let (rule, text, other) = match call.significance {
            _ if !is_listed && !result.is_error() => {
                (Rule::UnlistedResult, result.to_string(), None)
            }
            _ if !is_listed => (Rule::UnlistedError, result.to_string(), None),
            _ if chance == Chance::DeviceLost => return self.trouble_in_call(&call),
            Significance::Blocks(_) if crate::platform_limit(&self.names[name].text).is_some() => {
                (Rule::CallFailed, result.to_string(), None)
            }
            Significance::Blocks(_) if chance == Chance::Shortage => {
                return self.trouble_in_call(&call);
            }
            _ if chance != Chance::Never => (Rule::CallFailed, result.to_string(), None),
            Significance::DiffersFrom(other) => (
                Rule::ResultsDisagree,
                text("but the same call succeeds through", other),
                None,
            ),
            // That is an answer to a question, and no failure.
            Significance::Blocks(other) if result != ResultCode::FORMAT_NOT_SUPPORTED => (
                Rule::NeededCallFailed,
                text("which prevents the call of", other),
                Some(other.name),
            ),
            _ => (Rule::CallFailed, result.to_string(), None),
        };
        let detail = Detail {
            result: Some(result),
            involves: other,
            null_handles: call.null_handles,
            ..with_printed(text, printed).into()
        };
        self.fault(name, query, rule, Observed::Error, detail);
    }

    fn trouble_in_call(&mut self, call: &FailedCall) {
        let failure = Failure::new(
            &self.names[call.name].text,
            call.query,
            Reason::Returned(call.result),
        );
        self.judgement.gap.get_or_insert(Gap {
            failure: Failure {
                printed: call.printed.into(),
                ..failure
            },
            verdict: GapVerdict::Resources,
            is_in_calls: true,
        });
    }

    /// Keeps only the most telling rule for a command that fails in many calls.
    pub(super) fn drop_lesser_failures(&mut self) {
        let rank = |rule| {
            [
                Rule::CallFailed,
                Rule::NeededCallFailed,
                Rule::ResultsDisagree,
            ]
            .iter()
            .position(|ranked| *ranked == rule)
        };
        let ranks = Vec::from_iter(
            self.judgement
                .faults
                .iter()
                .filter_map(|(fault, _)| Some((fault.name, rank(fault.rule)?))),
        );
        let is_lesser = |name, its_rank| {
            ranks
                .iter()
                .any(|&(other, rank)| other == name && rank > its_rank)
        };
        self.judgement.faults.retain(|(fault, _)| {
            rank(fault.rule).is_none_or(|its_rank| !is_lesser(fault.name, its_rank))
        });
    }
}
