//! Decides on the culprits from what each component showed. A fault that does not show never convicts anyone.

use super::question::{Part, Question, Showing, Way};
use std::collections::BTreeMap;

/// What is known of a fault before any question.
pub(super) struct Facts {
    /// The components of the fault's trial that can have caused it.
    pub parts: Vec<Part>,
    /// The ways to ask a component, in the order in which they are tried. The first that convicts anyone ends the search.
    pub ways: Vec<Way>,
    pub binding: Binding,
    pub crashed_in: Option<Part>,
    /// The fault's trial ran in our host, and it showed again when it was repeated.
    pub repeats_in_host: bool,
    pub is_of_look_up: bool,
}

/// Whether the layers and drivers, or the loader, must give the right answer for a name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Binding {
    Everyone,
    /// The loader does not know the name, so it need serve it only as far as the others do.
    OthersFirst,
    /// The interface leaves the answer to the loader, which may pass on a layer's.
    Loader,
}

#[derive(Debug, PartialEq)]
pub(super) enum Decision {
    /// The fault's first trial already shows the culprit. The text is the evidence.
    Evident(Part, String),
    Culprits(Vec<Part>, Way),
    /// No component shows the fault by itself. These components are not cleared.
    Unknown(Vec<Part>),
    /// These layers show the fault only in our host, which may lack something that a loader does.
    OnlyInHost(Vec<Part>),
}

pub(super) type Answers = BTreeMap<Question, Showing>;

/// A decision, or as `Err` the question that must be answered before it can be made.
type Asking<T> = Result<T, Question>;

fn is(answers: &Answers, question: Question, wanted: Showing) -> Asking<bool> {
    Ok(*answers.get(&question).ok_or(question)? == wanted)
}

fn those(parts: &[Part], holds: impl Fn(Part) -> Asking<bool>) -> Asking<Vec<Part>> {
    let kept = parts.iter().map(|&part| Ok(holds(part)?.then_some(part)));
    kept.filter_map(Result::transpose).collect()
}

pub(super) fn decide(facts: &Facts, answers: &Answers) -> Asking<Decision> {
    for &way in &facts.ways {
        let mut culprits = those(&facts.parts, |part| shows(facts, answers, part, way))?;
        if facts.binding == Binding::OthersFirst && culprits.len() > 1 {
            culprits.retain(|&part| part != Part::Loader);
        }
        // The layers beneath the first one that passes down a bad handle may only be passing it on.
        if way == Way::Handles {
            culprits.truncate(1);
        }
        // A look-up needs nothing of the host but a live handle. Any other fault may come from a gap in it.
        if let [Part::Layer(layer)] = culprits[..]
            && facts.repeats_in_host
            && !facts.is_of_look_up
            && is(answers, Question::BehindLoader(layer), Showing::Absent)?
        {
            return Ok(Decision::OnlyInHost(facts.parts.clone()));
        }
        if !culprits.is_empty() {
            return Ok(Decision::Culprits(culprits, way));
        }
    }
    let is_of_host = |(question, answer): (&Question, &Showing)| {
        matches!((question, answer), (Question::Beneath(_), Showing::Shows))
    };
    if facts.repeats_in_host && answers.iter().any(is_of_host) {
        return Ok(Decision::OnlyInHost(facts.parts.clone()));
    }
    let suspects = those(&facts.parts, |part| {
        let stays = |question| is(answers, question, Showing::Shows);
        Ok(facts.crashed_in == Some(part)
            || !(stays(Question::Without(part))? || stays(Question::Replacing(part))?))
    })?;
    // If any one can be spared, it takes one or another of them.
    Ok(Decision::Unknown(if suspects.is_empty() {
        facts.parts.clone()
    } else {
        suspects
    }))
}

fn shows(facts: &Facts, answers: &Answers, part: Part, way: Way) -> Asking<bool> {
    let question = Question::Shows(part, way);
    let answer_is = |question, wanted| is(answers, question, wanted);
    // An answer that is the loader's to give can be a layer's only if the loader gets it right by itself.
    let binds_layer = || {
        Ok(facts.binding != Binding::Loader
            || answer_is(
                Question::Shows(Part::Loader, Way::Alone(0)),
                Showing::Absent,
            )?)
    };
    Ok(match (part, way) {
        (Part::Loader, Way::PhysicalLookUp | Way::Handles) => false,
        // That a request goes wrong is the cause only if the fault needs this loader.
        (Part::Loader, Way::Requests(_)) if answer_is(question, Showing::Mistreats)? => {
            answer_is(Question::Replacing(part), Showing::Absent)?
        }
        (Part::Loader, _) => answer_is(question, Showing::Shows)?,
        (Part::Driver(_), Way::Alone(_) | Way::WithLayersExtensions | Way::PhysicalLookUp) => {
            answer_is(question, Showing::Shows)?
        }
        (Part::Layer(layer), Way::Alone(_)) => {
            binds_layer()?
                && answer_is(question, Showing::Shows)?
                && !answer_is(Question::Beneath(layer), Showing::Shows)?
        }
        (Part::Layer(_), Way::Handles) => matches!(
            answers.get(&question).ok_or(question)?,
            Showing::Recorded(Some(_), _)
        ),
        (Part::Driver(_) | Part::Layer(_), _) => false,
    })
}
