//! The tests. Each is a view on the shared observations, and may bring trials of its own.

mod attribution;
mod declarations;
mod naming;
mod needs;
mod selection;
mod subjects;

pub use declarations::{Test, Trials};
pub use needs::{Need, Offered};
pub use selection::Selection;
pub use subjects::Subject;
