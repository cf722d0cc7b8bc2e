//! Valid calls as data: the recipes in `suite/recipes`, completed from the registry's signatures.

mod arguments;
mod compiler;
mod mistake;
mod recipe;
mod recipes;
mod scope;
mod selection;
mod statement;
mod syntax;

pub use mistake::RecipeError;
pub use recipe::{GIVEN, Instruction, Place, Recipe, Role, Statement, Value, Variable};
pub use recipes::Recipes;
pub use selection::{Call, CallPlan, Calls, NotCalled};
pub use statement::ROUTING_HANDLES;
