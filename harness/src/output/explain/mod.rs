//! The pages of `vkproc explain`.

mod conditions;
mod pages;
mod words;

pub(crate) use pages::{answers, of_command, of_extension, of_rule, of_test};
pub(crate) use words::of_word;
