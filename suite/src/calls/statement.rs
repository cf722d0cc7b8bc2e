//! Turns one written call into a statement, and finds the call that undoes it.

use super::arguments::Arguments;
use super::mistake::{Mistake, Word, mistake};
use super::recipe::{Role, Statement, Value, Variable, written_type};
use super::scope::Scope;
use super::syntax::{Expression, Invocation};
use vkproc_registry::{Level, Registry, Scalar, Signature, Types};

/// The variables of a call that is only routed, with their types.
pub const ROUTING_HANDLES: [(&str, &str); 8] = [
    ("instance", "VkInstance"),
    ("physical_device", "VkPhysicalDevice"),
    ("device", "VkDevice"),
    ("queue", "VkQueue"),
    ("commands", "VkCommandBuffer"),
    ("surface", "VkSurfaceKHR"),
    ("messenger", "VkDebugUtilsMessengerEXT"),
    ("callback", "VkDebugReportCallbackEXT"),
];

impl Statement {
    /// A call that only needs to get through the loader. No argument is zero, so that a lost one shows.
    pub fn for_routing(command: &str) -> Option<Self> {
        let mut scope = Scope::new();
        scope.any_handle = Some("scratch");
        // A loader may read these even where they are optional.
        for name in ["surface", "messenger", "callback"] {
            scope.defaults.add(name, Expression::Word(name));
        }
        scope.local.extend(ROUTING_HANDLES.map(Variable::new));
        let command = Registry::builtin().command(command)?;
        let mut made = statement(
            &mut scope,
            &Invocation {
                command: command.canonical_name(),
                ..Invocation::default()
            },
        )
        .ok()?;
        let (parameters, scratch) = (&made.signature.parameters, scope.place("scratch").ok()?);
        for (index, (parameter, value)) in parameters.iter().zip(&mut made.arguments).enumerate() {
            let is_scratch = matches!(value, Value::Place(place) if place.variable == "scratch")
                && parameter.pointers == 0;
            let is_count = parameters
                .iter()
                .any(|other| other.length.as_ref() == Some(&parameter.name));
            *value = match Types::builtin().of(parameter).scalar() {
                // The loader finds its table through the first handle, and any of the device's own will do.
                _ if index == 0 && is_scratch => Value::Place(scope.place("queue").ok()?),
                _ if value.number() != Some(0) && !is_scratch => continue,
                // The loader itself uses an allocator that is given to an instance's command.
                _ if parameter.pointers > 0 && command.level == Level::Instance => continue,
                _ if parameter.pointers > 0 => Value::Place(scratch.clone()),
                _ if is_count => Value::Integer(1),
                Some(Scalar::F32) => Value::Float(1.5 + index as f32),
                Some(Scalar::U64) => Value::Integer(0x1122_3344_5566_7700 + index as u64),
                _ => Value::Integer(0x1200 + index as u64),
            };
        }
        Some(made)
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
    let is_comparable = of.is_some()
        && !super::compared::may_change(&signature.name)
        && !places.any(|place| scope.is_local(place));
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
    let creates = starts_with(made.signature, ["vkCreate", "vkAllocate"]);
    let Some(variable) = made.output.as_ref().filter(|_| creates) else {
        return Ok(None);
    };
    let Some(&(signature, parameter)) = DESTROYERS
        .iter()
        .find(|(_, last)| last.type_name == variable.of.name)
    else {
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

fn starts_with(signature: &Signature, verbs: [&str; 2]) -> bool {
    verbs.iter().any(|verb| signature.name.starts_with(verb))
}

/// The commands that destroy an object, each with the parameter that it destroys.
static DESTROYERS: std::sync::LazyLock<Vec<(&Signature, &vkproc_registry::Field)>> =
    std::sync::LazyLock::new(|| {
        let types = Types::builtin();
        let destroyers = types
            .signatures
            .values()
            .filter(|signature| starts_with(signature, ["vkDestroy", "vkFree"]));
        let with_object = |signature: &'static Signature| {
            Some((
                signature,
                signature
                    .parameters
                    .iter()
                    .rfind(|parameter| types.of(parameter).is_handle())?,
            ))
        };
        destroyers.filter_map(with_object).collect()
    });
