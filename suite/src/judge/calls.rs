//! Holds what calls gave against the rules, and against each other.

use super::call_results::{FailedCall, Significance};
use super::context::Context;
use super::fault::Detail;
use crate::{
    Call, CallOutcome, Chance, Filled, Instruction, Observed, Output, Recipes, ResultCode,
    Returned, Role, Rule, Step, Stop,
};
use vkproc_registry::Kind;

impl Context<'_> {
    pub(super) fn calls(&mut self, step: &Step, outcomes: &[CallOutcome]) {
        let Step::Call(plan) = step else { return };
        let made: Vec<_> = plan.calls.iter().zip(outcomes).collect();
        for twins in
            made.chunk_by(|(a, _), (b, _)| (a.recipe, a.instruction) == (b.recipe, b.instruction))
        {
            // The call that was made twice, if it gave the same both times. A clock, say, does not.
            let reference = twins
                .split_last()
                .filter(|(last, earlier)| earlier.contains(last));
            let reference =
                reference.and_then(|((call, outcome), _)| Some((*call, outcome.subject.as_ref()?)));
            let has_succeeded = |(call, outcome): &&(&Call, &CallOutcome)| {
                outcome.subject.is_some() && self.failure_of(call, outcome).is_none()
            };
            let succeeding = twins.iter().find(has_succeeded).map(|(call, _)| *call);
            for (call, outcome) in twins {
                let why_not = self.one_call(call, outcome, reference, succeeding);
                self.judgement.calls.push((call.name, call.query, why_not));
            }
        }
        self.drop_lesser_failures();
    }

    /// Judges one call, and returns why the command does not count as called, if it does not.
    fn one_call(
        &mut self,
        call: &Call,
        outcome: &CallOutcome,
        reference: Option<(&Call, &Returned)>,
        succeeding: Option<&Call>,
    ) -> Option<String> {
        let has_no_effect = self.stop(call, outcome);
        let Some(returned) = &outcome.subject else {
            return Some(self.why_not_called(outcome.stop.as_ref()));
        };
        if let Some(result) = self.failure_of(call, outcome) {
            // The same pointer that succeeds once and fails once shows only chance.
            let other =
                succeeding.filter(|other| (other.name, other.query) != (call.name, call.query));
            self.failed_call(FailedCall {
                name: call.name,
                query: call.query,
                result,
                printed: &outcome.printed,
                null_handles: call.statement().null_handles(),
                significance: other.map_or(Significance::ByItself, Significance::DiffersFrom),
            });
            return Some(format!("it returned {result}"));
        }
        if has_no_effect {
            return Some("it had no effect".into());
        }
        (self.subject(call, returned, reference) == Some(Rule::OutputNotWritten))
            .then(|| "it gave no output".into())
    }

    /// The result with which the call under test failed. Other errors of an enumeration's second call are judged with
    /// its output.
    fn failure_of(&self, call: &Call, outcome: &CallOutcome) -> Option<ResultCode> {
        let returned = outcome.subject.as_ref()?;
        let of_array = match &returned.output {
            Output::List {
                whole: Some(whole), ..
            } => whole
                .result
                .filter(|result| !result.is_error() || result.chance() != Chance::Never),
            _ => None,
        };
        [returned.result]
            .into_iter()
            .chain(of_array)
            .find(|&result| !self.is_success(call.name, result))
    }

    fn why_not_called(&self, stop: Option<&Stop>) -> String {
        match stop {
            None => "there was nothing to destroy".into(),
            Some(Stop::Lacks(why)) => why.clone(),
            Some(Stop::After { name, returned, .. })
                if !self.is_success(*name, returned.result) =>
            {
                format!("{} returned {}", self.names[*name].text, returned.result)
            }
            Some(Stop::After { name, .. }) => format!(
                "{} gave nothing that it could go on with",
                self.names[*name].text
            ),
        }
    }

    /// Judges the call after which a recipe stopped. True if it shows that the subject had no effect.
    fn stop(&mut self, call: &Call, outcome: &CallOutcome) -> bool {
        let Some(Stop::After {
            name,
            query,
            instruction,
            returned,
        }) = &outcome.stop
        else {
            return false;
        };
        if !self.is_success(*name, returned.result) && *instruction != Some(call.instruction) {
            let canonical = |name| {
                self.names[name]
                    .command()
                    .map(|command| command.canonical_name())
            };
            let is_blocked = outcome.subject.is_none() && canonical(*name) != canonical(call.name);
            self.failed_call(FailedCall {
                name: *name,
                query: *query,
                result: returned.result,
                printed: &outcome.printed,
                null_handles: Vec::new(),
                significance: if is_blocked {
                    Significance::Blocks(call)
                } else {
                    Significance::ByItself
                },
            });
            return false;
        }
        // A `gives` before the subject is the control for the one after it.
        let shows_effect = instruction.is_some_and(|index| {
            let written = &Recipes::builtin().of_calls[call.recipe].instructions[index];
            index >= call.instruction && matches!(written, Instruction::Call(written) if written.gives.is_some() && written.role != Role::Proof)
        });
        let (Output::Value(instead), true) = (&returned.output, shows_effect) else {
            return false;
        };
        let text = format!("{} gave {instead}", self.names[*name].text);
        self.fault(
            call.name,
            call.query,
            Rule::NoEffect,
            Observed::WrongOutput,
            text,
        );
        true
    }

    /// Judges the output of a call that succeeded, and returns the rule that it breaks.
    fn subject(
        &mut self,
        call: &Call,
        returned: &Returned,
        reference: Option<(&Call, &Returned)>,
    ) -> Option<Rule> {
        let differing = reference.and_then(|(other, wanted)| {
            Some((other, difference(call, &returned.output, &wanted.output)?))
        });
        let (rule, observed, detail) = match (
            &returned.output,
            differing,
            enumeration_flaw(call, &returned.output),
        ) {
            // Any other result, such as a timeout, leaves the output alone.
            (Output::Untouched, ..) if returned.result == ResultCode::SUCCESS => (
                Rule::OutputNotWritten,
                Observed::NoOutput,
                Detail::from("it left the output as it was".to_owned()),
            ),
            (Output::NullHandle, ..) if returned.result == ResultCode::SUCCESS => (
                Rule::OutputNotWritten,
                Observed::NoOutput,
                "it gave VK_NULL_HANDLE".to_owned().into(),
            ),
            (_, Some((other, [gave, wanted])), _) => {
                let rule = if other.name == call.name {
                    Rule::WrongImplementation
                } else {
                    Rule::AliasesDisagree
                };
                let name = &self.names[other.name].text;
                let text = format!(
                    "it gave {gave}, but {name} from the {} gave {wanted}",
                    other.query
                );
                (rule, Observed::WrongOutput, text.into())
            }
            (_, _, Some(flaw)) => (Rule::EnumerationBroken, Observed::WrongOutput, flaw.into()),
            (
                Output::None
                | Output::Untouched
                | Output::NullHandle
                | Output::Value(_)
                | Output::List { .. },
                None,
                None,
            ) => return None,
        };
        let null_handles = call.statement().null_handles();
        Some(
            self.fault(
                call.name,
                call.query,
                rule,
                observed,
                Detail {
                    null_handles,
                    ..detail
                },
            )
            .rule,
        )
    }
}

fn difference(call: &Call, output: &Output, wanted: &Output) -> Option<[String; 2]> {
    let items = |output: &Output| match output {
        Output::Value(digest) => Some(digest.clone()),
        Output::List {
            whole: Some(whole), ..
        } if enumeration_flaw(call, output).is_none() => Some(whole.digest.clone()),
        _ => None,
    };
    match (output, wanted) {
        (Output::List { count: one, .. }, Output::List { count: other, .. }) if one != other => {
            Some([one, other].map(|count| format!("a count of {count}")))
        }
        _ => Some([items(output)?, items(wanted)?]).filter(|[one, other]| one != other),
    }
}

fn enumeration_flaw(call: &Call, output: &Output) -> Option<String> {
    let &Output::List {
        count: all @ 1..,
        ref short,
        ref whole,
    } = output
    else {
        return None;
    };
    let Some(whole) = whole else {
        return Some(format!("it claims {all} items"));
    };
    let is_typed = call
        .statement()
        .output
        .as_ref()
        .is_some_and(|items| items.of.kind != Kind::Opaque);
    // A list may change between two calls, and then the shorter array may have been enough.
    let may_change = crate::may_change(call.statement().name());
    let short = short
        .as_ref()
        .filter(|short| short.has_overrun || whole.count == all && !may_change);
    if may_change
        && whole.count == 0
        && !whole.has_overrun
        && !whole.result.is_some_and(ResultCode::is_error)
    {
        return None;
    }
    let (room, flaw) = match flaw_of_whole(whole, all, is_typed) {
        Some(flaw) => (all, flaw),
        None => (all - 1, flaw_of_short(short?, all, is_typed)?),
    };
    Some(format!(
        "it counted {all}, and given an array for {room} it {flaw}"
    ))
}

fn flaw_of_whole(whole: &Filled, all: u64, is_typed: bool) -> Option<String> {
    // Untyped data may well hold bytes that look untouched.
    let is_unwritten = if is_typed {
        whole.untouched > 0
    } else {
        whole.untouched == whole.count.min(all)
    };
    match whole.result {
        Some(result) if result.is_error() => Some(format!("returned {result}")),
        _ if whole.has_overrun => Some("wrote behind it".into()),
        _ if whole.count == 0 || is_unwritten => Some("did not fill it".into()),
        _ => None,
    }
}

fn flaw_of_short(short: &Filled, all: u64, is_typed: bool) -> Option<String> {
    match short.result {
        _ if short.has_overrun => Some("wrote behind it".into()),
        // Untyped data may be all or nothing, with its true size as the count.
        _ if short.count >= all && is_typed => {
            Some(format!("claimed to have written {}", short.count))
        }
        Some(ResultCode::SUCCESS) => Some("returned VK_SUCCESS, not VK_INCOMPLETE".into()),
        _ => None,
    }
}
