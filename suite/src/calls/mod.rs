//! Valid calls as data: the recipes in `suite/recipes`, completed from the registry's signatures.

mod arguments;
mod compared;
mod compiler;
mod lifetimes;
mod mistake;
mod recipe;
mod recipes;
mod routed;
mod scope;
mod selection;
mod statement;
mod syntax;

pub use compared::{ComparedMember, compared_members, digest, may_change, to_number};
pub use lifetimes::{created_parameter, destroyed_parameter, is_query};
pub use mistake::RecipeError;
pub use recipe::{GIVEN, Instruction, Place, Recipe, Role, Statement, Value, Variable};
pub use recipes::Recipes;
pub(crate) use routed::is_routed;
pub use routed::{WrappedHandle, told_results, unchanged_parameters, wrapped_handles};
pub use selection::{Call, CallPlan, Calls, NotCalled};
pub use statement::ROUTING_HANDLES;
