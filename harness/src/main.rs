fn main() -> std::process::ExitCode {
    vkproc::run(None)
}
