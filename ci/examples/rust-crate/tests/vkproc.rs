fn main() -> std::process::ExitCode { vkproc::cargo_test!() }
