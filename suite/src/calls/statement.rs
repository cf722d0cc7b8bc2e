//! Turns one written call into a statement, and finds the call that undoes it.

use super::arguments::Arguments;
use super::mistake::{Mistake, Word, mistake};
use super::recipe::{Role, Statement, Value, Variable, written_type};
use super::scope::Scope;
use super::syntax::{Expression, Invocation};
use vkproc_registry::{Registry, Signature, Types};

/// The variables of a call that is only routed, with their types.
pub const ROUTING_HANDLES: [(&str, &str); 6] = [
    ("instance", "VkInstance"),
    ("physical_device", "VkPhysicalDevice"),
    ("device", "VkDevice"),
    ("queue", "VkQueue"),
    ("commands", "VkCommandBuffer"),
    ("surface", "VkSurfaceKHR"),
];

impl Statement {
    /// A call that only needs to get through the loader. Any other handle in it is `scratch`.
    pub fn for_routing(command: &str) -> Option<Self> {
        let mut scope = Scope::new();
        scope.any_handle = Some("scratch");
        // A loader may read a surface even where it is optional.
        scope.defaults.add("surface", Expression::Word("surface"));
        scope.local.extend(ROUTING_HANDLES.map(Variable::new));
        let command = Registry::builtin().command(command)?.canonical_name();
        statement(
            &mut scope,
            &Invocation {
                command,
                ..Invocation::default()
            },
        )
        .ok()
    }
}

pub(super) fn signature(name: Word) -> Result<&'static Signature, Mistake> {
    match (
        Types::builtin().signatures.get(name),
        Registry::builtin().command(name),
    ) {
        (Some(signature), _) => Ok(signature),
        (None, Some(alias)) => mistake(
            name,
            format!("`{name}` is an alias; write {}", alias.canonical_name()),
        ),
        (None, None) => mistake(name, format!("there is no command `{name}`")),
    }
}

pub(super) fn statement(scope: &mut Scope, invocation: &Invocation) -> Result<Statement, Mistake> {
    let command = invocation.command.trim_start_matches(['+', '!']);
    let signature = signature(command)?;
    let arguments = Arguments { scope, command }.of(signature, &invocation.arguments)?;
    let written = arguments
        .iter()
        .position(|argument| matches!(argument, Value::Output | Value::Items));
    let of = match (written, signature.returns.as_str()) {
        (Some(index), _) => Some(written_type(&signature.parameters[index])),
        (None, "void") => None,
        (None, "VkResult") if invocation.gives.is_none() => None,
        (None, returns) => Some(&Types::builtin().types[returns]),
    };
    if let (None, Some(word)) = (of, invocation.output.or(invocation.gives)) {
        return mistake(word, format!("`{command}` has no output"));
    }
    let gives = invocation
        .gives
        .zip(of)
        .map(|(word, of)| scope.literal(of, word));
    let mut places = arguments.iter().flat_map(Value::places);
    let is_comparable = of.is_some() && !places.any(|place| scope.is_local(place));
    let number = scope.shared.len() + scope.local.len();
    let output = of.map(|of| Variable {
        name: invocation
            .output
            .map_or(format!("output{number}"), Into::into),
        of,
    });
    scope.local.extend(output.clone());
    let role = match invocation.command.as_bytes()[0] {
        b'+' => Role::Helper,
        b'!' => Role::Proof,
        _ => Role::Subject,
    };
    Ok(Statement {
        signature,
        arguments,
        output,
        gives: gives.transpose()?,
        role,
        is_cleanup: false,
        is_comparable,
    })
}

/// The call that destroys what a statement has just made. `at` is that statement's command.
pub(super) fn destruction(
    scope: &mut Scope,
    made: &Statement,
    at: Word,
) -> Result<Option<Statement>, Mistake> {
    let starts_with = |signature: &Signature, verbs: [&str; 2]| {
        verbs.iter().any(|verb| signature.name.starts_with(verb))
    };
    let creates = starts_with(made.signature, ["vkCreate", "vkAllocate"]);
    let Some(variable) = made.output.as_ref().filter(|_| creates) else {
        return Ok(None);
    };
    let signatures = Types::builtin().signatures.values();
    let mut destroyers =
        signatures.filter(|signature| starts_with(signature, ["vkDestroy", "vkFree"]));
    let destroyer = destroyers.find_map(|signature| {
        let mut parameters = signature.parameters.iter();
        let last = parameters.rfind(|parameter| Types::builtin().of(parameter).is_handle())?;
        (last.type_name == variable.of.name).then_some((signature, last))
    });
    let Some((signature, parameter)) = destroyer else {
        return mistake(at, format!("nothing destroys a {}", variable.of.name));
    };
    // The recipes are read once in a process, so this leak is small.
    let name = Expression::Word(variable.name.clone().leak());
    let invocation = Invocation {
        command: &signature.name,
        arguments: vec![(parameter.name.as_str(), name)],
        ..Invocation::default()
    };
    Ok(Some(Statement {
        role: made.role,
        is_cleanup: true,
        ..statement(scope, &invocation)?
    }))
}
