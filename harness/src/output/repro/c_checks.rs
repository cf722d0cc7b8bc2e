//! The C that holds a call's output against the rules. Only the finding's own rule exits with 1.

use super::c_text::literal;
use super::c_values::CValues;
use vkproc_registry::{Kind, Type};
use vkproc_suite::{Rule, Statement, compared_members};

/// The rule that a call is written for. `None` is a call that only has to happen.
#[derive(Clone, Copy)]
pub(super) struct Checks(pub Option<Rule>);

pub(super) fn tag(of: &Type) -> String {
    of.tag().map_or("-1".into(), CValues::constant)
}

impl Checks {
    pub(super) fn compares(self) -> bool {
        matches!(
            self.0,
            Some(Rule::AliasesDisagree | Rule::WrongImplementation)
        )
    }

    /// A statement that ends the program if the condition holds.
    pub(super) fn broken_if(self, rule: Rule, condition: &str, what: &str) -> String {
        match self.0.is_some_and(|broken| {
            broken == rule || broken == Rule::LayerBesideCopy || broken.is_of_chain_end()
        }) {
            true => format!("if ({condition}) finish(1, \"FAULT: {what}\");"),
            false => format!("if ({condition}) finish(2, \"Something else is wrong: {what}.\");"),
        }
    }

    /// The checks of a call that returns a `VkResult`.
    pub(super) fn result(self, call: &str, statement: &Statement) -> String {
        let list = |codes: &[i32]| {
            String::from_iter(
                codes
                    .iter()
                    .filter(|&&code| code != 0)
                    .map(|code| format!("{code}, ")),
            )
        };
        let (errors, successes) = (
            list(&statement.signature.errors),
            list(&statement.signature.successes),
        );
        match self.0 {
            Some(Rule::UnlistedResult) => {
                format!("judge_success({call}, (const int[]){{{successes}0}});")
            }
            Some(
                rule @ (Rule::CallFailed
                | Rule::NeededCallFailed
                | Rule::ResultsDisagree
                | Rule::UnlistedError),
            ) => {
                format!(
                    "judge_result({call}, {}, (const int[]){{{errors}0}});",
                    rule != Rule::UnlistedError
                )
            }
            _ => format!("check({call}, {});", literal(statement.name())),
        }
    }

    /// Adds to the checksum what the suite compares of this value.
    pub(super) fn mix(self, of: &Type, value: &str) -> Vec<String> {
        let members = compared_members(of).into_iter().filter(|_| self.compares());
        let mix = |member: vkproc_suite::ComparedMember| match member.is_text {
            true => format!(
                "mix({value}{0}, strnlen({value}{0}, sizeof {value}{0}));",
                member.path
            ),
            false => format!("mix(&{value}{0}, sizeof {value}{0});", member.path),
        };
        members.map(mix).collect()
    }

    /// The checks after a call with `room` for the `all` items, which left its count in `n`.
    pub(super) fn enumeration(self, of: &Type, has_result: bool, may_change: bool) -> Vec<String> {
        let (tag, is_typed) = (tag(of), of.kind != Kind::Opaque);
        let untouched = format!("count_blank(items, n < all ? n : all, sizeof *items, {tag})");
        let is_unfilled = if is_typed {
            format!("{untouched} > 0")
        } else {
            format!("{untouched} == (n < all ? n : all)")
        };
        let ignores_room = [
            has_result.then_some("result == VK_SUCCESS"),
            is_typed.then_some("n >= all"),
        ];
        let ignores_room = Vec::from_iter(
            ignores_room
                .into_iter()
                .flatten()
                .filter(|_| !may_change)
                .chain(["false"]),
        )
        .join(" || ");
        let flaws = [
            (
                format!(
                    "count_blank(items + room, all + 2 - room, sizeof *items, {tag}) < all + 2 - room"
                ),
                "it wrote behind the array",
            ),
            (
                format!("room < all && ({ignores_room})"),
                "it ignored that the array is too short",
            ),
            (
                format!(
                    "room == all && (result < 0 || (n ? {is_unfilled} : {}))",
                    !may_change
                ),
                "it did not fill the array",
            ),
        ];
        flaws
            .iter()
            .map(|(condition, what)| self.broken_if(Rule::EnumerationBroken, condition, what))
            .collect()
    }
}
