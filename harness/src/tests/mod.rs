//! The whole parent against a scripted worker. Nothing here loads Vulkan or starts a process.

mod any_failure;
mod blame;
mod builtin_parts;
mod deaths;
mod declarations;
mod expectations;
mod flaky;
mod our_bugs;
mod scripted_stack;
mod set_up;
mod support;
mod under_test;
mod wording;
