//! Tests of the binary against real stacks, sound and with planted faults. `ci/stack-tests` runs them.
#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;

mod actionable;
mod alone;
mod backtraces;
mod blame;
mod counted;
mod deaths;
mod docs;
mod draw;
mod drawn_shapes;
mod drawn_stacks;
mod duties;
mod expectations;
mod first_contact;
mod interfaces;
mod layer_habits;
mod lies;
mod machine;
mod manifests;
mod mutations;
mod nights;
mod options;
mod outside_world;
mod planted;
mod real;
mod reference;
mod reports;
mod repro;
mod results;
mod set_up;
mod shapes;
mod snapshots;
mod support;
mod threads;
mod under_test;
mod untested;
mod usage;
