//! Which parameter of a command is the object that it creates or destroys.

use vkproc_registry::{Signature, Types};

/// The type whose objects are not followed, since vkCreatePipelineBinariesKHR gives them inside a structure.
const NOT_FOLLOWED: &str = "VkPipelineBinaryKHR";

/// The index of the parameter that receives the new objects. Objects that go with their pool are left out.
pub fn created_parameter(signature: &Signature) -> Option<usize> {
    let name = &signature.name;
    let creates = ["vkCreate", "vkAllocateMemory", "vkRegister"]
        .iter()
        .any(|verb| name.starts_with(verb));
    let last = signature.parameters.last()?;
    (creates && last.pointers == 1 && Types::builtin().of(last).is_handle())
        .then(|| signature.parameters.len() - 1)
}

/// The index of the parameter that is destroyed.
pub fn destroyed_parameter(signature: &Signature) -> Option<usize> {
    let destroys = signature.name.starts_with("vkDestroy") || signature.name == "vkFreeMemory";
    let last_handle = signature
        .parameters
        .iter()
        .rposition(|parameter| Types::builtin().of(parameter).is_handle());
    last_handle.filter(|&index| destroys && signature.parameters[index].type_name != NOT_FOLLOWED)
}

/// Whether the command only asks for something. A layer may answer such a query from memory, and need not pass its
/// error on.
pub fn is_query(command: &str) -> bool {
    command.starts_with("vkGet") || command.starts_with("vkEnumerate")
}
