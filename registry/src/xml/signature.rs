//! Recognises the signatures that are simple enough to call blind.

use super::node::{Handles, elements, text_of};
use crate::Form;
use roxmltree::Node;

#[derive(Clone, Copy)]
enum Parameter<'a> {
    Scalar(&'a str),
    OptionalHandle,
    /// A pointer, by the type that it points to.
    Optional(&'a str),
    Required(&'a str),
    Other,
}

pub(super) fn form(command: Node, has_handle: bool, handles: &Handles) -> Option<Form> {
    use Parameter::{Optional, OptionalHandle, Required, Scalar};
    let returns = text_of(elements(command, "proto").next()?, "type")?;
    let parameters: Vec<_> = elements(command, "param")
        .skip(has_handle.into())
        .map(|p| classify(p, handles))
        .collect();
    let count = |layer_name| {
        Some(Form::Count {
            layer_name,
            returns_result: returns == "VkResult",
        })
    };
    match (returns, &parameters[..]) {
        ("void", [OptionalHandle, Optional("VkAllocationCallbacks")]) => Some(Form::Destroy),
        ("void" | "VkResult", [Required("uint32_t"), Optional(_)]) => count(false),
        ("void" | "VkResult", [Optional("char"), Required("uint32_t"), Optional(_)]) => count(true),
        ("void", [_, ..]) => {
            let types = parameters.iter().map(|p| {
                if let Scalar(name) = *p {
                    Some(name.into())
                } else {
                    None
                }
            });
            types.collect::<Option<_>>().map(Form::Scalars)
        }
        _ => None,
    }
}

fn classify<'a>(param: Node<'a, 'a>, handles: &Handles) -> Parameter<'a> {
    let Some(name) = text_of(param, "type") else {
        return Parameter::Other;
    };
    let mut declarator = param
        .children()
        .filter(Node::is_text)
        .filter_map(|text| text.text());
    let is_pointer = declarator.any(|text| text.contains(['*', '[']));
    match (
        is_pointer,
        handles.contains_key(name),
        param.attribute("optional") == Some("true"),
    ) {
        (true, _, true) => Parameter::Optional(name),
        (true, _, false) => Parameter::Required(name),
        (false, true, true) => Parameter::OptionalHandle,
        (false, true, false) => Parameter::Other,
        (false, false, _) => Parameter::Scalar(name),
    }
}
