//! Encodes each answer as one character of a string, since a run has a million.

use crate::Answer;
use serde::{Deserialize, Serialize};

/// The character for a name that was not asked. The other answers follow it, and then one character for each module.
const NOT_ASKED: u32 = '0' as u32;

/// One answer for each name of a step.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Answers(pub Vec<Answer>);

impl From<Answers> for String {
    fn from(Answers(answers): Answers) -> Self {
        let offset = |answer| match answer {
            Answer::NotAsked => 0,
            Answer::Null => 1,
            Answer::NotCode => 2,
            Answer::Code(module) => 3 + u32::from(module),
        };
        let character = |answer| {
            char::from_u32(NOT_ASKED + offset(answer)).expect("a process has fewer modules")
        };
        answers.into_iter().map(character).collect()
    }
}

impl TryFrom<String> for Answers {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let answer = |character| {
            Some(match u32::from(character).checked_sub(NOT_ASKED)? {
                0 => Answer::NotAsked,
                1 => Answer::Null,
                2 => Answer::NotCode,
                offset => Answer::Code((offset - 3).try_into().ok()?),
            })
        };
        let answers: Option<_> = text.chars().map(answer).collect();
        answers.map(Self).ok_or("this is no answer")
    }
}

#[cfg(test)]
mod tests {
    use super::Answers;
    use crate::Answer::{Code, NotAsked, NotCode, Null};

    #[test]
    fn answers_arrive_as_they_were_sent() {
        let sent = Answers(
            [NotAsked, Null, NotCode]
                .into_iter()
                .chain((0..3000).map(Code))
                .collect(),
        );
        assert_eq!(String::from(sent.clone()).try_into(), Ok(sent));
    }
}
