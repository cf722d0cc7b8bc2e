//! Holds what calls gave against the rules, and against each other.

use crate::{Call, CallOutcome, Names, Observed, Rule};

pub(crate) fn faults<'a>(
    names: &Names,
    calls: &'a [Call],
    outcomes: &[CallOutcome],
) -> Vec<(&'a Call, Rule, Observed, Option<String>)> {
    let made: Vec<_> = calls.iter().zip(outcomes).collect();
    let mut faults = Vec::new();
    for twins in
        made.chunk_by(|(a, _), (b, _)| (a.recipe, a.instruction) == (b.recipe, b.instruction))
    {
        let reference = steady_reference(twins);
        for &(call, outcome) in twins {
            let differing =
                reference.and_then(|(other, wanted)| Some((other, difference(outcome, wanted)?)));
            faults.push(match (outcome, differing) {
                (CallOutcome::Failed(result), _) => (
                    call,
                    Rule::CallFailed,
                    Observed::Error,
                    Some(result.clone()),
                ),
                (CallOutcome::Unwritten, _) => {
                    (call, Rule::OutputNotWritten, Observed::NoOutput, None)
                }
                (CallOutcome::NoEffect(instead), _) => (
                    call,
                    Rule::NoEffect,
                    Observed::WrongOutput,
                    Some(instead.clone()),
                ),
                (_, Some((other, [gave, wanted]))) => {
                    let rule = if other.name == call.name {
                        Rule::WrongImplementation
                    } else {
                        Rule::AliasesDisagree
                    };
                    let detail = format!(
                        "it gave {gave}, but {} from the {} gave {wanted}",
                        names.all()[other.name].text,
                        other.query
                    );
                    (call, rule, Observed::WrongOutput, Some(detail))
                }
                (CallOutcome::Listed(_, Err(flaw)), _) => (
                    call,
                    Rule::EnumerationBroken,
                    Observed::WrongOutput,
                    Some(flaw.clone()),
                ),
                _ => continue,
            });
        }
    }
    faults
}

/// The call that was made twice, if it gave the same both times. A clock, say, does not.
fn steady_reference<'a, 'b>(
    twins: &[(&'a Call, &'b CallOutcome)],
) -> Option<(&'a Call, &'b CallOutcome)> {
    let (last, earlier) = twins.split_last()?;
    earlier.contains(last).then_some(*last)
}

fn difference(outcome: &CallOutcome, wanted: &CallOutcome) -> Option<[String; 2]> {
    use CallOutcome::{Listed, Returned};
    match (outcome, wanted) {
        (Listed(one, _), Listed(other, _)) if one != other => {
            Some([one, other].map(|count| format!("a count of {count}")))
        }
        (Returned(one), Returned(other)) | (Listed(_, Ok(one)), Listed(_, Ok(other)))
            if one != other =>
        {
            Some([one.clone(), other.clone()])
        }
        _ => None,
    }
}
