//! Valid calls as data: the recipes in `suite/recipes`, completed from the registry's signatures.

mod arguments;
mod book;
mod recipe;
mod selection;
mod syntax;

pub use book::Book;
pub use recipe::{GIVEN, Instruction, Place, Recipe, Role, Statement, Value, Variable};
pub use selection::{Call, CallPlan, Calls, NOT_OWED};
