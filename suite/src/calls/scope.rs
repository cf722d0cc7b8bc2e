//! What the recipes have defined so far, and what a single word means there.

use super::mistake::{Mistake, Word, mistake};
use super::recipe::{GIVEN, Place, Value, Variable};
use super::syntax::Expression;
use std::cell::Cell;
use std::collections::HashMap;
use vkproc_registry::{Scalar, Type, Types};

/// Things that recipes define by name. An unused one is a mistake, since it is never checked and probably misspelt.
pub(super) struct Definitions<T> {
    /// Each definition with its name, and whether it was used.
    all: Vec<(Word, T, Cell<bool>)>,
    latest: HashMap<Word, usize>,
}

impl<T> Definitions<T> {
    pub(super) fn new() -> Self {
        Self {
            all: Vec::new(),
            latest: HashMap::new(),
        }
    }

    pub(super) fn add(&mut self, name: Word, definition: T) {
        self.latest.insert(name, self.all.len());
        self.all.push((name, definition, Cell::new(false)));
    }

    pub(super) fn get(&self, name: &str) -> Option<&T> {
        let (_, definition, is_used) = &self.all[*self.latest.get(name)?];
        is_used.set(true);
        Some(definition)
    }

    pub(super) fn check_all_are_used(&self, kind: &str) -> Result<(), Mistake> {
        match self.all.iter().find(|(.., is_used)| !is_used.get()) {
            Some((name, ..)) => mistake(
                name,
                format!("nothing uses the {kind} `{name}`; correct its name, or remove it"),
            ),
            None => Ok(()),
        }
    }
}

pub(super) struct Scope {
    pub defaults: Definitions<Expression>,
    pub values: Definitions<Expression>,
    /// The variable that stands for any handle which has no default.
    pub any_handle: Option<Word>,
    /// The given variables, and those of the scene's objects.
    pub shared: Vec<Variable>,
    /// The variables of the recipe at hand. The latest of a handle's type is that type's default.
    pub local: Vec<Variable>,
}

impl Scope {
    pub(super) fn new() -> Self {
        Self {
            defaults: Definitions::new(),
            values: Definitions::new(),
            any_handle: None,
            shared: GIVEN.map(Variable::new).into(),
            local: Vec::new(),
        }
    }

    pub(super) fn is_local(&self, place: &Place) -> bool {
        self.local
            .iter()
            .any(|variable| variable.name == place.variable)
    }

    pub(super) fn expanded<'a>(&'a self, expression: &'a Expression) -> &'a Expression {
        match expression {
            Expression::Word(word) => self.values.get(word).unwrap_or(expression),
            _ => expression,
        }
    }

    /// The word as a value of this type.
    pub(super) fn word(&self, of: &Type, word: Word) -> Result<Value, Mistake> {
        if word == "null" {
            Ok(Value::Zero)
        } else if word.starts_with('"') {
            Ok(Value::Text(word.trim_matches('"').into()))
        } else if word.starts_with("VK_") {
            constants(word)
        } else if word.starts_with(|c: char| c.is_ascii_digit()) {
            number(of, word)
        } else if let Some((list, index)) = word.split_once('@') {
            match self.word(of, list)? {
                Value::Place(list) if list.of.is_handle() => Ok(Value::Item {
                    list,
                    index: self.place(index)?,
                }),
                _ => mistake(word, format!("`{list}` is no list of handles")),
            }
        } else if let Some((kind, bits)) = word.split_once(':') {
            if !["visible", "lowest"].contains(&kind) {
                return mistake(
                    word,
                    format!("expected `visible:` or `lowest:`, and found `{kind}:`"),
                );
            }
            Ok(Value::MemoryType {
                bits: self.place(bits)?,
                host_visible: kind == "visible",
            })
        } else {
            let place = self.place(word)?;
            if of.is_handle() && place.of.is_handle() && place.of.name != of.name {
                return mistake(
                    word,
                    format!("`{word}` is a {}, not a {}", place.of.name, of.name),
                );
            }
            Ok(Value::Place(place))
        }
    }

    /// A word that must be a number or constants.
    pub(super) fn literal(&self, of: &Type, word: Word) -> Result<Value, Mistake> {
        match self.word(of, word)? {
            value if value.number().is_some() => Ok(value),
            _ => mistake(
                word,
                format!("expected a number or a constant, and found `{word}`"),
            ),
        }
    }

    pub(super) fn place(&self, path: Word) -> Result<Place, Mistake> {
        let mut parts = path.split('.');
        let name = parts.next().unwrap_or_default();
        let mut variables = self.shared.iter().chain(&self.local);
        let Some(variable) = variables.rfind(|variable| variable.name == name) else {
            return mistake(path, format!("there is no variable or value `{name}`"));
        };
        let mut place = Place {
            path: path.into(),
            ..variable.place()
        };
        for part in parts {
            let members = place.of.members();
            let Some(index) = members.iter().position(|member| member.name == part) else {
                return mistake(path, format!("{} has no field `{part}`", place.of.name));
            };
            place.offset += Types::builtin().offsets(place.of).0[index];
            place.of = Types::builtin().of(&members[index]);
        }
        Ok(place)
    }
}

fn constants(word: Word) -> Result<Value, Mistake> {
    let mut bits = 0;
    for name in word.split('|') {
        let Some(constant) = Types::builtin().constants.get(name) else {
            return mistake(
                word,
                format!("there is no constant `{name}`; correct it, or run ci/update-registry"),
            );
        };
        bits |= constant.value;
    }
    Ok(Value::Constants(
        bits,
        word.split('|').map(Into::into).collect(),
    ))
}

fn number(of: &Type, word: Word) -> Result<Value, Mistake> {
    let value = match word.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok().map(Value::Integer),
        None if of.scalar() == Some(Scalar::F32) => word.parse().ok().map(Value::Float),
        None => word.parse().ok().map(Value::Integer),
    };
    value.map_or_else(|| mistake(word, format!("`{word}` is no {}", of.name)), Ok)
}
