//! What the loader's documentation asks of drivers and layers, and of its own routing.

mod breach;
mod driver;
mod layer;
mod routing;

pub use breach::Breach;
pub use driver::DriverReport;
pub use layer::{LayerAnswers, LayerReport, Owner};
pub use routing::Arrival;
