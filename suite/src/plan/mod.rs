//! The trials of a run, and smaller ones derived from them.

mod bare_driver;
mod builder;
mod case;
mod case_trials;
mod covering;
mod enabler;
mod extension_filter;
mod layer_alone;
mod layer_in_host;
mod loader_alone;
mod planner;
mod routing;
mod shrink;
mod shrink_trial;
mod survey;
mod undefined_rows;

pub use bare_driver::BareDriver;
pub use builder::FAR_FUTURE;
pub use case::Case;
pub use case_trials::{batches, trial_of_case};
pub(crate) use enabler::Enabler;
pub use extension_filter::for_extensions;
pub use layer_alone::LayerAlone;
pub use layer_in_host::LayerInHost;
pub use loader_alone::LoaderAlone;
pub(crate) use planner::bare_and_with_features;
pub use planner::{Depth, plainest, plan, sparse_devices};
pub use shrink::{at_every_version, only_providers, restricted, shrunk};
pub use shrink_trial::{shrunk_configuration, shrunk_history};
pub use survey::survey_instances;
pub use undefined_rows::undefined_trial;
