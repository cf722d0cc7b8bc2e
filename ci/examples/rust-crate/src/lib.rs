//! Stands for your own code. The suite is in `tests/vkproc.rs`.
