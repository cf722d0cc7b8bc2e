//! The child's side: every Vulkan call. It reports what happens and knows no rule.
#![allow(unsafe_code)]

pub mod limits;
pub mod protocol;
pub mod text;

mod builtin_layers;
mod calls;
mod children;
mod code_map;
mod describe;
mod describe_device;
mod enumerate;
mod features;
mod find_device;
mod first_word;
mod function;
mod handles;
mod host;
mod inspect_driver;
mod layer_interface;
mod layer_library;
mod library;
mod objects;
mod platform;
mod progress;
mod queues;
mod race;
mod reference;
mod routing;
mod serve;
mod shared_objects;
mod state;
mod steps;
mod stubs;
mod system_loader;
mod undefined;
mod witness;

pub use platform::was_stdout_closed;
pub use serve::serve;
pub use system_loader::LOADER_NAMES;
