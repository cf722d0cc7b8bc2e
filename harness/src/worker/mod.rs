//! The child's side: every Vulkan call. It records answers and knows no rule.
#![allow(unsafe_code)]

mod calls;
mod churn;
mod code_map;
mod control_layer;
mod enumerate;
mod features;
mod function;
mod inspect_driver;
mod layer_library;
mod library;
mod look_ups;
mod objects;
mod platform;
mod probe;
mod recorder;
mod routing;
mod serve;
mod set_up;
mod stubs;
mod survey;
mod survey_device;
mod undefined;

pub(crate) use platform::was_stdout_closed;
pub(crate) use serve::serve;
