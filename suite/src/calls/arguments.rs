//! Fills in the arguments that a recipe leaves out, from the signature and the defaults.

use super::recipe::{Place, Value, Variable};
use super::syntax::{Expression, Members, Word};
use std::collections::HashMap;
use vkproc_registry::{Field, Kind, Scalar, Signature, Type, Types};

/// What the recipes have defined so far.
#[derive(Default)]
pub(super) struct Scope {
    pub defaults: HashMap<Word, Expression>,
    pub values: HashMap<Word, Expression>,
    /// The given variables, and those of the scene's objects.
    pub shared: Vec<Variable>,
    /// Those of the recipe at hand. The latest of a handle's type is that type's default.
    pub local: Vec<Variable>,
}

fn types() -> &'static Types {
    Types::builtin()
}

/// What a parameter writes.
pub(super) fn written_type(parameter: &Field) -> &'static Type {
    let is_address = parameter.pointers > 1;
    &types().types[if is_address {
        "size_t"
    } else {
        &parameter.type_name
    }]
}

impl Scope {
    pub(super) fn arguments(
        &self,
        signature: &'static Signature,
        given: &Members,
    ) -> Result<Vec<Value>, String> {
        // A member of a parameter's structure may be named as if it were a parameter.
        let mut own = Members::new();
        for (name, expression) in given.iter().cloned() {
            let has_it = |fields: &[Field]| fields.iter().any(|field| field.name == name);
            let holder = signature
                .parameters
                .iter()
                .find(|parameter| parameter.is_const && has_it(types().of(parameter).members()));
            match holder.filter(|_| !has_it(&signature.parameters)) {
                None => own.push((name, expression)),
                Some(holder) => match own.iter_mut().find(|(name, _)| *name == holder.name) {
                    Some((_, Expression::Structure(_, members))) => {
                        members.push((name, expression))
                    }
                    _ => own.push((
                        &holder.name,
                        Expression::Structure(None, vec![(name, expression)]),
                    )),
                },
            }
        }
        self.fields(&signature.parameters, &own, true)
    }

    fn fields(
        &self,
        fields: &'static [Field],
        given: &Members,
        are_parameters: bool,
    ) -> Result<Vec<Value>, String> {
        if let Some((name, _)) = given
            .iter()
            .find(|(name, _)| fields.iter().all(|field| field.name != *name))
        {
            return Err(format!("there is no field {name}"));
        }
        let written = |field: &Field| {
            let given = given
                .iter()
                .find(|(name, _)| *name == field.name)
                .map(|(_, expression)| expression);
            given.or(self.defaults.get(field.name.as_str()))
        };
        let counted_by = |count: &'static Field| {
            fields
                .iter()
                .filter(move |field| field.length.as_ref() == Some(&count.name))
        };
        let count_of = |count: &'static Field| {
            let lengths = counted_by(count).filter_map(written).map(|expression| {
                match self.expanded(expression) {
                    Expression::List(items) => items.len(),
                    _ => 1,
                }
            });
            lengths.max().unwrap_or(usize::from(!count.is_optional))
        };
        let value = |field: &'static Field| {
            let count = fields
                .iter()
                .find(|other| field.length.as_ref() == Some(&other.name));
            let is_count = counted_by(field).next().is_some();
            let is_output = are_parameters && field.pointers > 0 && !field.is_const;
            match (written(field), count) {
                (Some(expression), _) => self.value(field, field.pointers, expression),
                _ if is_output && is_count => Ok(Value::Count),
                (_, Some(count)) if is_output && count.pointers > 0 => {
                    let is_first = counted_by(count).next() == Some(field);
                    Ok(if is_first { Value::Items } else { Value::Zero })
                }
                _ if is_output && written_type(field).kind == Kind::Opaque => {
                    self.place("scratch").map(Value::Place)
                }
                _ if is_output => Ok(Value::Output),
                _ if is_count => Ok(Value::Integer(count_of(field) as u64)),
                _ if field.is_optional => Ok(Value::Zero),
                (_, Some(count)) => self.defaults_of(field, count_of(count)),
                _ if field.pointers > 0 || field.array.is_some() => self.defaults_of(field, 1),
                _ => self.default_of(types().of(field)),
            }
        };
        fields
            .iter()
            .map(|field| value(field).map_err(|why| format!("{}: {why}", field.name)))
            .collect()
    }

    fn defaults_of(&self, field: &'static Field, count: usize) -> Result<Value, String> {
        let of = types().of(field);
        Ok(match count {
            _ if of.name == "char" && field.pointers == 1 => Value::Text("vkproc".into()),
            _ if of.kind == Kind::Opaque => Value::Place(self.place("scratch")?),
            0 => Value::Zero,
            _ => {
                let element = (1..field.pointers)
                    .fold(self.default_of(of)?, |inner, _| Value::Array(vec![inner]));
                Value::Array(vec![element; count])
            }
        })
    }

    fn default_of(&self, of: &'static Type) -> Result<Value, String> {
        let local = self
            .local
            .iter()
            .rfind(|variable| of.is_handle() && variable.of.name == of.name);
        match (local, &of.kind, self.defaults.get(of.name.as_str())) {
            (Some(local), ..) => self.place(&local.name).map(Value::Place),
            (_, Kind::Structure { .. }, _) => self.structure(of, &Members::new()),
            (_, _, Some(Expression::Word(word))) => self.word(of, word),
            (_, Kind::Handle { .. }, _) => match self.defaults.get("handle") {
                Some(Expression::Word(word)) => self.word(of, word),
                _ => Err(format!("the scene has no {}", of.name)),
            },
            _ => Ok(Value::Zero),
        }
    }

    fn expanded<'a>(&'a self, expression: &'a Expression) -> &'a Expression {
        match expression {
            Expression::Word(word) => self.values.get(word).unwrap_or(expression),
            _ => expression,
        }
    }

    fn value(
        &self,
        field: &'static Field,
        pointers: usize,
        expression: &Expression,
    ) -> Result<Value, String> {
        let of = types().of(field);
        let value = match self.expanded(expression) {
            Expression::List(items) => {
                let items = items
                    .iter()
                    .map(|item| self.value(field, pointers.saturating_sub(1), item));
                return items.collect::<Result<_, _>>().map(Value::Array);
            }
            Expression::Structure(named, members) => {
                let named = named.map(|name| {
                    types()
                        .types
                        .get(name)
                        .ok_or(format!("there is no type {name}"))
                });
                self.structure(named.transpose()?.unwrap_or(of), members)?
            }
            Expression::Word(word) => self.word(of, word)?,
        };
        Ok(match &value {
            Value::Text(_) | Value::Zero => value,
            Value::Place(place) if place.of.name == "size_t" => value,
            _ => (0..pointers).fold(value, |inner, _| Value::Array(vec![inner])),
        })
    }

    fn structure(&self, of: &'static Type, given: &Members) -> Result<Value, String> {
        let mut members = given.clone();
        if let Some(Expression::Structure(_, defaults)) = self.defaults.get(of.name.as_str()) {
            members.extend(defaults.iter().cloned());
        }
        members.extend(of.tag().map(|tag| ("sType", Expression::Word(tag))));
        let values = match of.kind {
            Kind::Structure { is_union: true, .. } => {
                let chosen = |member: &'static Field| match members.first() {
                    Some((name, expression)) if *name == member.name => {
                        self.value(member, member.pointers, expression)
                    }
                    _ => Ok(Value::Zero),
                };
                of.members().iter().map(chosen).collect()
            }
            Kind::Structure { .. } => self.fields(of.members(), &members, false),
            _ => Err(format!("{} is no structure", of.name)),
        };
        Ok(Value::Structure(of, values?))
    }

    pub(super) fn word(&self, of: &Type, word: &str) -> Result<Value, String> {
        let malformed = || format!("{word} is no number");
        if word == "null" {
            Ok(Value::Zero)
        } else if let Some(text) = word.strip_prefix('"') {
            Ok(Value::Text(text.trim_end_matches('"').into()))
        } else if word.starts_with("VK_") {
            let constant = |name| {
                types().constants.get(name).ok_or(format!(
                    "there is no constant {name}; run ci/update-registry"
                ))
            };
            let value = word.split('|').try_fold(0, |all, name| {
                constant(name).map(|constant| all | constant.value)
            })?;
            Ok(Value::Constants(
                value,
                word.split('|').map(Into::into).collect(),
            ))
        } else if let Some((kind, bits)) = word.split_once(':') {
            Ok(Value::MemoryType {
                bits: self.place(bits)?,
                host_visible: kind == "visible",
            })
        } else if let Some(hexadecimal) = word.strip_prefix("0x") {
            u64::from_str_radix(hexadecimal, 16)
                .map(Value::Integer)
                .map_err(|_| malformed())
        } else if !word.starts_with(|c: char| c.is_ascii_digit()) {
            self.place(word).map(Value::Place)
        } else if of.scalar() == Some(Scalar::F32) {
            word.parse().map(Value::Float).map_err(|_| malformed())
        } else {
            word.parse().map(Value::Integer).map_err(|_| malformed())
        }
    }

    pub(super) fn place(&self, path: &str) -> Result<Place, String> {
        let mut parts = path.split('.');
        let name = parts.next().unwrap_or_default();
        let variable = self
            .shared
            .iter()
            .chain(&self.local)
            .rfind(|variable| variable.name == name);
        let (mut of, mut offset) = (
            variable.ok_or(format!("there is no variable {name}"))?.of,
            0,
        );
        for part in parts {
            let index = of
                .members()
                .iter()
                .position(|member| member.name == part)
                .ok_or(format!("{} has no {part}", of.name))?;
            offset += types().offsets(of).0[index];
            of = types().of(&of.members()[index]);
        }
        Ok(Place {
            variable: name.into(),
            path: path.into(),
            offset,
            of,
        })
    }
}
