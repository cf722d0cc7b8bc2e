//! A conformance suite for `vkGetInstanceProcAddr` and `vkGetDeviceProcAddr`.
//!
//! Most people use the `vkproc` program. To run the suite under `cargo test` in your own crate,
//! see [`cargo_test!`], which is all that this library offers.

// Each module imports only those below it.
mod cli;

mod runners;

mod output;

mod run;

mod examination;
mod snapshot;

mod verdict;

mod planning;

mod blame;

mod shrink;

mod discovery;
mod records;

mod observe;

mod results;

mod stack;

mod settings;

mod console;

mod files;

mod machine;

mod text;

#[doc(hidden)]
pub use {cli::main as run, runners::CargoTest};

/// Runs the whole suite on this machine's Vulkan, as the `main` of a test, and gives its exit code.
///
/// Add `vkproc` to your `[dev-dependencies]`, and declare a test without Rust's own harness:
///
/// ```toml
/// [[test]]
/// name = "vkproc"
/// harness = false
/// ```
///
/// All of `tests/vkproc.rs` is then:
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     vkproc::cargo_test!()
/// }
/// ```
///
/// Do nothing else in `main`: the suite starts this program again for each of its workers.
///
/// The test takes the filters and options of the `vkproc` program. Each option is also a variable,
/// such as `VKPROC_REQUIRE_GPU=1`. Snapshots lie in your crate's `tests/snapshots`. Record one with
/// `INSTA_UPDATE=always`, and review a change with `cargo insta review`.
#[macro_export]
macro_rules! cargo_test {
    () => {
        $crate::run(::core::option::Option::Some($crate::CargoTest::new(
            ::core::env!("CARGO_MANIFEST_DIR"),
            ::core::option_env!("CARGO_TARGET_TMPDIR"),
            ::core::env!("CARGO_CRATE_NAME"),
            ::core::file!(),
        )))
    };
}

#[cfg(test)]
mod tests;
