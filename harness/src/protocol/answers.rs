//! A run has a million answers, so each travels as one character of a string.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use vkproc_suite::Answer;

/// The others follow, and after them one for each module.
const NOT_ASKED: u32 = '0' as u32;

pub(super) fn serialize<S: Serializer>(
    answers: &[Vec<Answer>; 3],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let write = |answers: &Vec<Answer>| answers.iter().map(|&own| to_char(own)).collect();
    let texts: Option<Vec<String>> = answers.iter().map(write).collect();
    texts
        .ok_or_else(|| ser::Error::custom("there are too many modules"))?
        .serialize(serializer)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<[Vec<Answer>; 3], D::Error> {
    let texts = <[String; 3]>::deserialize(deserializer)?;
    match texts.map(|text| text.chars().map(from_char).collect()) {
        [Some(first), Some(second), Some(third)] => Ok([first, second, third]),
        _ => Err(de::Error::custom("this is no answer")),
    }
}

fn to_char(answer: Answer) -> Option<char> {
    let offset = match answer {
        Answer::NotAsked => 0,
        Answer::Null => 1,
        Answer::NotCode => 2,
        Answer::Code(module) => 3 + u32::from(module),
    };
    char::from_u32(NOT_ASKED + offset)
}

fn from_char(character: char) -> Option<Answer> {
    Some(match u32::from(character).checked_sub(NOT_ASKED)? {
        0 => Answer::NotAsked,
        1 => Answer::Null,
        2 => Answer::NotCode,
        offset => Answer::Code((offset - 3).try_into().ok()?),
    })
}

#[cfg(test)]
mod tests {
    use crate::protocol::Observation;
    use vkproc_suite::Answer::{Code, NotAsked, NotCode, Null};

    /// These modules take in the backslash, which JSON escapes, and characters of several bytes.
    #[test]
    fn answers_arrive_as_they_were_sent() {
        let sent = Observation {
            answers: [
                vec![NotAsked, Null, NotCode],
                Vec::new(),
                (0..3000).map(Code).collect(),
            ],
            ..Observation::default()
        };
        let line = serde_json::to_string(&sent).unwrap();
        let arrived: Observation = serde_json::from_str(&line).unwrap();
        assert_eq!(arrived.answers, sent.answers);
    }
}
