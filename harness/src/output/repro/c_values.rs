//! A recipe's types and values in C. What an older header lacks is defined on the spot.

use super::c_text::literal;
use std::collections::BTreeSet;
use vkproc_registry::{Field, Kind, Scalar, Type, Types};
use vkproc_suite::Value;

#[derive(Default)]
pub(super) struct CValues {
    /// The definitions of structures, each after those of its members.
    pub definitions: Vec<String>,
    defined: BTreeSet<&'static str>,
    pub needs_memory_types: bool,
    /// The commands of the recipes that were written.
    pub called: BTreeSet<&'static str>,
}

impl CValues {
    pub(super) fn type_name(&mut self, of: &'static Type) -> String {
        match (&of.kind, of.scalar()) {
            (Kind::Opaque, _) => "void".into(),
            _ if of.is_common => of.name.clone(),
            (_, Some(scalar)) => match scalar {
                Scalar::U8 => "uint8_t",
                Scalar::U16 => "uint16_t",
                Scalar::U32 => "uint32_t",
                Scalar::U64 => "uint64_t",
                Scalar::F32 => "float",
                Scalar::F64 => "double",
                Scalar::Word => "size_t",
            }
            .into(),
            (kind, None) => {
                let name = format!("Local{}", of.name);
                if self.defined.insert(&of.name) {
                    let mut member = |member: &'static Field| {
                        format!(
                            "    {} {}{};\n",
                            self.passed_type(member),
                            member.name,
                            member
                                .array
                                .map(|length| format!("[{length}]"))
                                .unwrap_or_default()
                        )
                    };
                    let members: String = of.members().iter().map(&mut member).collect();
                    let keyword = if matches!(kind, Kind::Structure { is_union: true, .. }) {
                        "union"
                    } else {
                        "struct"
                    };
                    self.definitions
                        .push(format!("typedef {keyword} {{\n{members}}} {name};"));
                }
                name
            }
        }
    }

    pub(super) fn passed_type(&mut self, field: &'static Field) -> String {
        match (field.pointers, field.is_const) {
            (0, _) => self.type_name(Types::builtin().of(field)),
            (_, true) => "const void *".into(),
            (_, false) => "void *".into(),
        }
    }

    pub(super) fn constant(name: &str) -> String {
        match Types::builtin().constants.get(name) {
            Some(constant) if !constant.is_common => format!("{} /* {name} */", constant.value),
            _ => name.into(),
        }
    }

    pub(super) fn literal(value: &Value) -> String {
        match value {
            Value::Constants(_, names) => {
                Vec::from_iter(names.iter().map(|name| Self::constant(name))).join(" | ")
            }
            Value::Integer(number @ 0x10000..) => format!("{number:#x}"),
            other => other.number().unwrap_or(0).to_string(),
        }
    }

    /// One value of the field's type, behind the given number of pointers.
    pub(super) fn value(
        &mut self,
        field: &'static Field,
        pointers: usize,
        value: &Value,
    ) -> String {
        let of = Types::builtin().of(field);
        match value {
            Value::Zero | Value::Output | Value::Count | Value::Items if pointers > 0 => {
                "NULL".into()
            }
            Value::Zero if matches!(of.kind, Kind::Structure { .. }) => "{0}".into(),
            Value::Zero | Value::Integer(0) if of.is_handle() && of.is_common => {
                format!("VK_NULL_HANDLE /* {} */", field.name)
            }
            Value::Zero | Value::Integer(0) if of.is_handle() => {
                format!("0 /* {} is VK_NULL_HANDLE */", field.name)
            }
            Value::Float(number) => format!("{number:?}f"),
            Value::Text(text) => literal(text),
            Value::Place(place) => {
                let cast = match place.of.scalar() {
                    _ if pointers > 0 => "(void *)".into(),
                    _ if place.of.name == of.name => String::new(),
                    Some(Scalar::Word) => format!("({})(uintptr_t)", self.type_name(of)),
                    Some(_) if place.of.is_handle() => format!("({})", self.type_name(of)),
                    _ => String::new(),
                };
                cast + &place.path
            }
            Value::Item { list, index } => format!("all_{}[{}]", list.path, index.path),
            Value::MemoryType { bits, host_visible } => {
                self.needs_memory_types = true;
                format!(
                    "first_bit({}{})",
                    bits.path,
                    if *host_visible {
                        " & host_visible_types"
                    } else {
                        " & plain_types"
                    }
                )
            }
            Value::Structure(of, values) => {
                let given = of
                    .members()
                    .iter()
                    .zip(values)
                    .filter(|(_, value)| !is_zero(value));
                let members: Vec<_> = given
                    .map(|(member, value)| {
                        format!(
                            ".{} = {}",
                            member.name,
                            self.value(member, member.pointers, value)
                        )
                    })
                    .collect();
                format!(
                    "{{{}}}",
                    if members.is_empty() {
                        "0".into()
                    } else {
                        members.join(", ")
                    }
                )
            }
            Value::Array(values) => {
                let items = Vec::from_iter(
                    values
                        .iter()
                        .map(|item| self.value(field, pointers.saturating_sub(1), item)),
                )
                .join(", ");
                let element = match values.first() {
                    _ if pointers == 0 => return format!("{{{items}}}"),
                    _ if pointers > 1 => "const void *".into(),
                    Some(Value::Structure(structure, _)) => self.type_name(structure),
                    _ if of.kind == Kind::Opaque => "uint32_t".into(),
                    _ => self.type_name(of),
                };
                // Only a whole initialiser of `{0}` zeroes nested members without a warning.
                if items == "{0}" {
                    return format!("&({element}){{0}}");
                }
                format!(
                    "({element}[{}]){{{items}}}",
                    field
                        .array
                        .map(|length| length.to_string())
                        .unwrap_or_default()
                )
            }
            _ => Self::literal(value),
        }
    }
}

/// Whether the value is all zeroes, which C fills in by itself.
fn is_zero(value: &Value) -> bool {
    match value {
        Value::Structure(_, values) => values.iter().all(is_zero),
        other => other.number() == Some(0) && !matches!(other, Value::Constants(..)),
    }
}
