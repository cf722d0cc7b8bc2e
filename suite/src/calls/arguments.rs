//! Fills in the arguments that a recipe leaves out, from the signature and the defaults.

use super::mistake::{Mistake, Word, mistake};
use super::recipe::{Value, written_type};
use super::scope::Scope;
use super::syntax::{Expression, Members};
use vkproc_registry::{Field, Kind, Signature, Type, Types};

/// Completes one call. A mistake that has no word of its own is reported at the command.
pub(super) struct Arguments<'a> {
    pub scope: &'a Scope,
    pub command: Word,
}

fn types() -> &'static Types {
    Types::builtin()
}

fn has_field(fields: &[Field], name: &str) -> bool {
    fields.iter().any(|field| field.name == name)
}

impl Arguments<'_> {
    pub(super) fn of(
        &self,
        signature: &'static Signature,
        given: &Members,
    ) -> Result<Vec<Value>, Mistake> {
        // A member of a parameter's structure may be named as if it were a parameter.
        let (parameters, mut members_of_call) = (&signature.parameters, Members::new());
        for (name, expression) in given.iter().cloned() {
            let holder = parameters.iter().find(|parameter| {
                parameter.is_const && has_field(types().of(parameter).members(), name)
            });
            let Some(holder) = holder.filter(|_| !has_field(parameters, name)) else {
                members_of_call.push((name, expression));
                continue;
            };
            match members_of_call
                .iter_mut()
                .find(|(name, _)| *name == holder.name)
            {
                Some((_, Expression::Structure(_, members))) => members.push((name, expression)),
                Some(_) => return mistake(name, format!("`{}` is given twice", holder.name)),
                None => members_of_call.push((
                    &holder.name,
                    Expression::Structure("{", vec![(name, expression)]),
                )),
            }
        }
        check_names(&signature.name, parameters, &members_of_call)?;
        let value = |field| self.field(field, parameters, &members_of_call, true);
        parameters.iter().map(value).collect()
    }

    fn written<'a>(&'a self, field: &Field, given: &'a Members) -> Option<&'a Expression> {
        let written = given.iter().find(|(name, _)| *name == field.name);
        written
            .map(|(_, expression)| expression)
            .or_else(|| self.scope.defaults.get(&field.name))
    }

    /// The value of one parameter or member. `fields` are all those of its command or structure.
    fn field(
        &self,
        field: &'static Field,
        fields: &'static [Field],
        given: &Members,
        is_parameter: bool,
    ) -> Result<Value, Mistake> {
        let counted_by = |count: &'static Field| {
            fields
                .iter()
                .filter(move |field| field.length.as_ref() == Some(&count.name))
        };
        let count_of = |count: &'static Field| {
            let arrays = counted_by(count).filter_map(|array| self.written(array, given));
            let lengths = arrays.map(|array| match self.scope.expanded(array) {
                Expression::List(_, items) => items.len(),
                _ => 1,
            });
            lengths.max().unwrap_or(usize::from(!count.is_optional))
        };
        let count = fields
            .iter()
            .find(|other| field.length.as_ref() == Some(&other.name));
        let is_count = counted_by(field).next().is_some();
        let is_output = is_parameter && field.pointers > 0 && !field.is_const;
        match (self.written(field, given), count) {
            (Some(expression), _) => self.value(field, field.pointers, expression),
            _ if is_output && is_count => Ok(Value::Count),
            (_, Some(count)) if is_output && count.pointers > 0 => {
                let is_first = counted_by(count).next() == Some(field);
                Ok(if is_first { Value::Items } else { Value::Zero })
            }
            _ if is_output && written_type(field).kind == Kind::Opaque => {
                self.scope.place("scratch").map(Value::Place)
            }
            _ if is_output => Ok(Value::Output),
            _ if is_count => Ok(Value::Integer(count_of(field) as u64)),
            _ if field.is_optional => Ok(Value::Zero),
            (_, Some(count)) => self.defaults_of(field, count_of(count)),
            _ if field.pointers > 0 || field.array.is_some() => self.defaults_of(field, 1),
            _ => self.default_of(types().of(field)),
        }
    }

    fn defaults_of(&self, field: &'static Field, count: usize) -> Result<Value, Mistake> {
        let of = types().of(field);
        Ok(match count {
            _ if of.name == "char" && field.pointers == 1 => Value::Text("vkproc".into()),
            _ if of.kind == Kind::Opaque => Value::Place(self.scope.place("scratch")?),
            0 => Value::Zero,
            _ => {
                let element = (1..field.pointers)
                    .fold(self.default_of(of)?, |inner, _| Value::Array(vec![inner]));
                Value::Array(vec![element; count])
            }
        })
    }

    fn default_of(&self, of: &'static Type) -> Result<Value, Mistake> {
        let mut local = self.scope.local.iter();
        if let Some(variable) =
            local.rfind(|variable| of.is_handle() && variable.of.name == of.name)
        {
            return Ok(Value::Place(variable.place()));
        }
        if let Kind::Structure { .. } = of.kind {
            return self.structure(of, &Members::new());
        }
        match (self.scope.defaults.get(&of.name), self.scope.any_handle) {
            (Some(Expression::Word(word)), _) => self.scope.word(of, word),
            (Some(other), _) => {
                mistake(other.first_word(), format!("a {} takes one word", of.name))
            }
            (None, _) if !of.is_handle() => Ok(Value::Zero),
            (None, Some(variable)) => self.scope.word(of, variable),
            (None, None) => mistake(
                self.command,
                format!(
                    "`{}` needs a {}; name one, or add a default",
                    self.command, of.name
                ),
            ),
        }
    }

    fn value(
        &self,
        field: &'static Field,
        pointers: usize,
        expression: &Expression,
    ) -> Result<Value, Mistake> {
        let of = types().of(field);
        let value = match self.scope.expanded(expression) {
            Expression::List(bracket, _) if field.pointers == 0 && field.array.is_none() => {
                return mistake(bracket, format!("`{}` is no array", field.name));
            }
            Expression::List(_, items) => {
                let items = items
                    .iter()
                    .map(|item| self.value(field, pointers.saturating_sub(1), item));
                return items.collect::<Result<_, _>>().map(Value::Array);
            }
            Expression::Structure(start, members) => {
                self.structure(structure_type(start, field)?, members)?
            }
            Expression::Word(word) => self.scope.word(of, word)?,
        };
        Ok(match &value {
            Value::Text(_) | Value::Zero => value,
            Value::Place(place) if place.of.name == "size_t" => value,
            _ => (0..pointers).fold(value, |inner, _| Value::Array(vec![inner])),
        })
    }

    fn structure(&self, of: &'static Type, given: &Members) -> Result<Value, Mistake> {
        let mut members = given.clone();
        match self.scope.defaults.get(&of.name) {
            Some(Expression::Structure(_, defaults)) => members.extend(defaults.iter().cloned()),
            Some(other) => {
                return mistake(other.first_word(), format!("a {} takes braces", of.name));
            }
            None => {}
        }
        members.extend(of.tag().map(|tag| ("sType", Expression::Word(tag))));
        check_names(&of.name, of.members(), &members)?;
        let is_union = matches!(of.kind, Kind::Structure { is_union: true, .. });
        let value = |member: &'static Field| match members.first() {
            _ if !is_union => self.field(member, of.members(), &members, false),
            Some((name, expression)) if *name == member.name => {
                self.value(member, member.pointers, expression)
            }
            _ => Ok(Value::Zero),
        };
        let values = of.members().iter().map(value).collect::<Result<_, _>>()?;
        Ok(Value::Structure(of, values))
    }
}

fn check_names(owner: &str, fields: &[Field], given: &Members) -> Result<(), Mistake> {
    match given.iter().find(|(name, _)| !has_field(fields, name)) {
        Some((name, _)) => mistake(name, format!("{owner} has no field `{name}`")),
        None => Ok(()),
    }
}

/// The type of a written structure. `start` is the type's name, or a brace for the type of the field.
fn structure_type(start: Word, field: &'static Field) -> Result<&'static Type, Mistake> {
    let field_type = types().of(field);
    let named = if start == "{" {
        Some(field_type)
    } else {
        types().types.get(start)
    };
    match named {
        None => mistake(
            start,
            format!("there is no type `{start}`; correct it, or run ci/update-registry"),
        ),
        Some(of) if of.members().is_empty() => {
            mistake(start, format!("{} is no structure", of.name))
        }
        Some(of) if of.name != field_type.name && field_type.kind != Kind::Opaque => mistake(
            start,
            format!("`{}` takes a {}", field.name, field_type.name),
        ),
        Some(of) => Ok(of),
    }
}
