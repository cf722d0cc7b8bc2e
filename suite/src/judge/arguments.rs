//! The arguments that set a call apart from the usual one, and that a finding must therefore name.

use crate::{Statement, Value};
use vkproc_registry::{Field, Types};

impl Statement {
    /// Each handle that is null, by the name of its parameter or member.
    pub fn null_handles(&self) -> Vec<String> {
        let given = self.signature.parameters.iter().zip(&self.arguments);
        given
            .flat_map(|(parameter, value)| null_handles(parameter, value))
            .collect()
    }
}

fn null_handles(field: &Field, value: &Value) -> Vec<String> {
    let is_handle = Types::builtin().of(field).is_handle();
    match value {
        Value::Array(items) if is_handle => {
            let nulls = items
                .iter()
                .enumerate()
                .filter(|(_, item)| item.number() == Some(0));
            nulls
                .map(|(index, _)| format!("{}[{index}]", field.name))
                .collect()
        }
        Value::Array(items) => items
            .iter()
            .flat_map(|item| null_handles(field, item))
            .collect(),
        // Most handles in a structure are null as a rule, but a surface is so only with an extension.
        Value::Structure(of, values) => {
            let surfaces = of
                .members()
                .iter()
                .zip(values)
                .filter(|(member, _)| member.type_name == "VkSurfaceKHR");
            surfaces
                .flat_map(|(member, value)| null_handles(member, value))
                .map(|name| format!("{}->{name}", field.name))
                .collect()
        }
        _ => Vec::from_iter(
            (is_handle && field.pointers == 0 && value.number() == Some(0))
                .then(|| field.name.clone()),
        ),
    }
}
