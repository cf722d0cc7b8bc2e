//! What must arrive when a call goes through the loader.

use super::context::Context;
use crate::{
    Arrival, NameId, Observed, Query, ResultCode, Round, Rule, Step, Test, unchanged_parameters,
};
use vkproc_registry::{Field, Kind, Registry, Signature, Types};

impl Context<'_> {
    pub(super) fn arrivals(&mut self, step: &Step, arrivals: &[Arrival]) {
        let Step::Route(calls, _) = step else { return };
        for (&(name, query), arrival) in calls.iter().zip(arrivals) {
            match arrival {
                // The look-up, and any death in the call, are judged by themselves.
                Arrival::NoPointer(_) | Arrival::NotCalled => {}
                Arrival::Intercepted => self.judgement.intercepted.push(name),
                Arrival::Rounds(rounds) => self.rounds(name, query, rounds),
            }
        }
        if self.judgement.routed.is_empty() {
            self.judgement
                .tests
                .retain(|test| !matches!(test, Test::Routing | Test::LayerRouting));
        }
    }

    fn rounds(&mut self, name: NameId, query: Query, rounds: &[Round]) {
        let command = Registry::builtin().command(&self.names[name].text);
        let Some(signature) =
            command.and_then(|command| Types::builtin().signatures.get(command.canonical_name()))
        else {
            return;
        };
        match rounds.iter().find_map(|round| flaw(signature, round)) {
            Some((rule, text)) => {
                self.fault(name, query, rule, Observed::WrongOutput, text);
                return;
            }
            None => self.judgement.routed.push(name),
        }
        let mut changes = rounds.iter().flat_map(|round| changes(signature, round));
        if let Some((parameter, ..)) = changes.next() {
            let text = format!("{} arrived as another address", parameter.name);
            self.fault(
                name,
                query,
                Rule::ArgumentCopied,
                Observed::WrongOutput,
                text,
            );
        }
    }
}

/// Each parameter that did not arrive as it was given, with both values.
fn changes(signature: &'static Signature, round: &Round) -> Vec<(&'static Field, u64, u64)> {
    let received = round
        .received
        .iter()
        .rfind(|received| received.command == signature.name);
    let values = |index: usize| {
        Some((
            &signature.parameters[index],
            *round.given.get(index)?,
            *received?.arguments.get(index)?,
        ))
    };
    unchanged_parameters(signature)
        .into_iter()
        .filter_map(values)
        .filter(|(_, given, arrived)| given != arrived)
        .collect()
}

/// Whether a pointer that arrived may be the loader's copy. What has no known size cannot be copied, and another
/// argument's value is no copy.
fn may_be_copy(round: &Round, &(parameter, given, arrived): &(&Field, u64, u64)) -> bool {
    parameter.pointers > 0
        && Types::builtin().of(parameter).kind != Kind::Opaque
        && given != 0
        && arrived != 0
        && !round.given.contains(&arrived)
}

fn flaw(signature: &'static Signature, round: &Round) -> Option<(Rule, String)> {
    let Some(received) = round
        .received
        .iter()
        .rfind(|received| received.command == signature.name)
    else {
        let place = round
            .received
            .last()
            .map_or("nowhere".into(), |other| format!("at {}", other.command));
        return Some((Rule::Misrouted, format!("it arrived {place}")));
    };
    if let Some(handle) = &received.foreign_handle {
        return Some((
            Rule::Misrouted,
            format!("it arrived with a {handle} that is not the driver's"),
        ));
    }
    if let Some((parameter, given, arrived)) = changes(signature, round)
        .into_iter()
        .find(|change| !may_be_copy(round, change))
    {
        let how = match (parameter.pointers, arrived) {
            (0, _) => format!("was {given:#x}, and arrived as {arrived:#x}"),
            (_, 0) => "arrived as null".into(),
            _ => "arrived as another address".into(),
        };
        return Some((Rule::ArgumentChanged, format!("{} {how}", parameter.name)));
    }
    let shown = |value: u64| {
        if signature.returns == "VkResult" {
            ResultCode(value as i32).to_string()
        } else {
            format!("{value:#x}")
        }
    };
    (round.returned != round.told).then(|| {
        (
            Rule::ResultChanged,
            format!(
                "the driver returned {}, and the caller got {}",
                shown(round.told),
                shown(round.returned)
            ),
        )
    })
}
