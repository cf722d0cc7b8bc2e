//! The child's side: every Vulkan call. It reports what happens and knows no rule.
#![allow(unsafe_code)]

mod calls;
mod code_map;
mod control_layer;
mod describe;
mod describe_device;
mod enumerate;
mod features;
mod function;
mod handles;
mod inspect_driver;
mod layer_library;
mod library;
mod objects;
mod platform;
mod probe;
mod progress;
mod race;
mod recorder;
mod routing;
mod serve;
mod steps;
mod stubs;
mod undefined;

pub(crate) use platform::was_stdout_closed;
pub(crate) use serve::serve;
