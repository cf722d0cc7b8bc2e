//! The same results in the protocol of each test runner: libtest, nextest and deqp-runner.

pub(crate) mod deqp;
pub(crate) mod libtest;
mod shared;

pub use libtest::CargoTest;
pub(crate) use shared::Shared;
