//! The results of a run, as `--json` stores them: fields may be added, never changed.

mod cause;
mod file;
mod finding;
mod format;
mod trial;
mod under_test;
mod upgrade;

pub(crate) use cause::{Cause, Count};
pub(crate) use format::{
    Answers, Called, Chosen, Counts, FORMAT, Finding, KnownAs, Relations, Results, SNAPSHOT_TEST,
    Stack, Status, TestResult, UnderTest, Untested, Verdict, with_relations,
};
pub(crate) use trial::StoredTrial;
