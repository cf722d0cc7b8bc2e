//! A standalone C program for one finding, and a bug report around it.

mod bug_report;
mod c_calls;
mod c_chain_end;
mod c_checking;
mod c_checks;
mod c_device;
mod c_passing;
mod c_reference;
mod c_routing;
mod c_steps;
mod c_text;
mod c_values;
mod comment;
mod plain_look_up;
mod program;
mod run_line;
mod unused;

pub(crate) use bug_report::bug_report;
pub(crate) use program::program;
