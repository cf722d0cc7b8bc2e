//! The whole parent against a scripted worker. Nothing here loads Vulkan or starts a process.

mod any_failure;
mod blame;
mod deaths;
mod declarations;
mod expectations;
mod flaky;
mod own_bugs;
mod own_parts;
mod scripted_stack;
mod set_up;
mod support;
mod under_test;
mod wording;
