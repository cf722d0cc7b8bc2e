//! The same results in the protocol of each test runner: libtest, nextest and deqp-runner.

mod cargo_test;
pub(crate) mod deqp;
mod filters;
pub(crate) mod libtest;
mod nextest;
mod shared;

pub use cargo_test::CargoTest;
pub(crate) use filters::Filters;
pub(crate) use nextest::PassedTests;
pub(crate) use shared::Shared;
