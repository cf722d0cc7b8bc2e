//! Runs the real binary in a folder of its own, with no Vulkan or vkproc variable inherited.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};
use tempfile::TempDir;

pub(crate) struct Sandbox {
    folder: TempDir,
    variables: Vec<(String, String)>,
}

pub(crate) struct Finished {
    pub status: i32,
    /// Standard output, then standard error.
    pub text: String,
}

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self {
            folder: TempDir::with_prefix("vkproc tëst ").unwrap(),
            variables: Vec::new(),
        }
    }

    pub(crate) fn with(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.variables
            .push((name.into(), value.as_ref().to_str().unwrap().into()));
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        // Under Wine, the loader's variables choose the host's driver.
        let prefix = if cfg!(windows) { "VKPROC" } else { "VK" };
        for (name, _) in
            env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with(prefix))
        {
            command.env_remove(name);
        }
        command
            .current_dir(&self.folder)
            .envs(self.variables.iter().cloned());
        command
    }

    pub(crate) fn vkproc(&self, arguments: &[&str]) -> Finished {
        finish(self.command(env!("CARGO_BIN_EXE_vkproc")).args(arguments))
    }
}

pub(crate) fn finish(command: &mut Command) -> Finished {
    // On a busy machine, Wine now and then cannot start a process, and gives ERROR_INTERNAL_ERROR.
    let output = match command.output() {
        Err(error) if cfg!(windows) && error.raw_os_error() == Some(1359) => command.output(),
        output => output,
    };
    let output = output.unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    Finished {
        status: output.status.code().unwrap_or(-1),
        text,
    }
}

impl Finished {
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}", self.tail());
        self
    }

    #[track_caller]
    pub(crate) fn says(self, wanted: &str) -> Self {
        // A sentence may be wrapped anywhere.
        let unwrapped = Vec::from_iter(self.text.lines().map(str::trim_start)).join(" ");
        assert!(
            self.text.contains(wanted) || unwrapped.contains(wanted),
            "no {wanted:?} in:\n{}",
            self.tail()
        );
        self
    }

    fn tail(&self) -> String {
        let lines: Vec<_> = self.text.lines().collect();
        lines[lines.len().saturating_sub(60)..].join("\n")
    }
}
