fn main() -> std::process::ExitCode {
    vkproc::run_binary()
}
