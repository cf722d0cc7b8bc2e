//! The whole parent against a scripted worker. Nothing here loads Vulkan or starts a process.

mod any_failure;
mod blame;
mod deaths;
mod own_bugs;
mod scripted_stack;
mod set_up;
mod support;
mod wording;
