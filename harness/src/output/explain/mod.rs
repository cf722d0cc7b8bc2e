//! The pages of `vkproc explain`.

mod conditions;
mod pages;

pub(crate) use pages::{answers, of_command, of_extension, of_rule, of_test};
