//! The results of a run, as `--json` stores them: fields may be added, never changed.

mod cause;
mod file;
mod format;

pub(crate) use cause::Cause;
pub(crate) use format::{
    Answers, Called, Counts, FORMAT, Finding, KnownAs, Results, Stack, Status, TestResult,
    Untested, Verdict,
};
