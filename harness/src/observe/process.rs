//! One worker process: starting it, talking to it, and telling how it died.

use crate::protocol::{GREETING, Marker, Reply, Request, Start, Step, WORKER_ARGUMENT};
use crate::{console, files, host, stack::Launch, text};
use anyhow::{Context, Result};
use serde::Serialize;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStderr, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;
use vkproc_suite::{Detail, Observed};

const POLL: Duration = Duration::from_millis(50);
/// A loader's whole log fits. A death shows only the end.
const OUTPUT_KEPT: usize = 1 << 20;
const LAST_WORDS: usize = 2000;

#[derive(Debug, Clone)]
pub(crate) struct Death {
    pub step: Step,
    pub observed: Observed,
    /// The signal or the like, and the end of the worker's output.
    pub detail: String,
    pub library: Option<String>,
}

impl Death {
    pub(crate) fn to_detail(&self) -> Detail {
        Detail {
            text: Some(self.detail.clone()),
            library: self.library.clone(),
        }
    }
}

pub(super) struct Worker {
    child: Child,
    replies: Receiver<Vec<u8>>,
    marker: Marker,
    /// After the mapping, which Windows wants gone before the file goes.
    _marker_file: NamedTempFile,
    pub is_linked: bool,
    output: Arc<Mutex<Vec<u8>>>,
    output_reader: JoinHandle<()>,
    timeout: Duration,
}

impl Worker {
    pub(super) fn start(launch: &Launch, is_linked: bool) -> Result<Self> {
        let marker_file = NamedTempFile::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
        let marker = Marker::create(marker_file.as_file()).context(files::TEMPORARY_REMEDY)?;
        let mut command = own_executable()?;
        command
            .arg(WORKER_ARGUMENT)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        for (name, value) in &launch.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let mut child = command.spawn().context("cannot start a worker process")?;
        let replies = read_replies(child.stdout.take().expect("stdout is piped"));
        let output = Arc::default();
        let output_reader = keep_output(
            child.stderr.take().expect("stderr is piped"),
            Arc::clone(&output),
            launch.show_output,
        );
        let start = Start {
            entry: launch.entry.clone(),
            is_linked,
            layers: launch.layers.clone(),
            supplies: launch.supplies.clone(),
            names: launch.names.to_vec(),
            marker: marker_file.path().into(),
        };
        let mut worker = Self {
            child,
            replies,
            marker,
            _marker_file: marker_file,
            is_linked,
            output,
            output_reader,
            timeout: launch.timeout,
        };
        worker.send(&start)?;
        Ok(worker)
    }

    pub(super) fn ask(&mut self, request: &Request) -> Result<Result<Reply, Death>> {
        self.send(request)?;
        let (mut steps, mut since) = (self.marker.steps_taken(), Instant::now());
        let status = loop {
            match self.replies.recv_timeout(POLL) {
                Ok(line) => match serde_json::from_slice(&line) {
                    Ok(reply) => return Ok(Ok(reply)),
                    // It died in the middle of a line, which the next rounds will show.
                    Err(_) => continue,
                },
                Err(RecvTimeoutError::Disconnected) => thread::sleep(Duration::from_millis(1)),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(status) = self.child.try_wait()? {
                break Some(status);
            }
            if self.marker.steps_taken() != steps {
                (steps, since) = (self.marker.steps_taken(), Instant::now());
            } else if since.elapsed() > self.timeout {
                break None;
            }
        };
        self.death(status).map(Err)
    }

    fn send(&mut self, message: &impl Serialize) -> Result<()> {
        let mut line = serde_json::to_vec(message)?;
        line.push(b'\n');
        // A worker that is gone shows as a death when its reply is awaited.
        let _ = self
            .child
            .stdin
            .as_mut()
            .expect("stdin is piped")
            .write_all(&line);
        Ok(())
    }

    /// Ends the process, and returns the end of all that it printed.
    pub(super) fn finish(&mut self, most: usize) -> String {
        self.stop();
        let tail = |bytes: &[u8]| {
            String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(most)..]).into_owned()
        };
        self.output
            .lock()
            .map(|bytes| tail(&bytes))
            .unwrap_or_default()
    }

    /// `status` is `None` for a worker that hangs.
    fn death(&mut self, status: Option<ExitStatus>) -> Result<Death> {
        let output = self.finish(LAST_WORDS);
        let (observed, mut detail) = match status.map(|status| (host::crash_name(status), status)) {
            None => (
                Observed::Timeout,
                format!("no progress for {} s", self.timeout.as_secs_f64()),
            ),
            Some((Some(crash), _)) => (Observed::Crash, format!("killed by {crash}")),
            Some((None, status)) => (
                Observed::Exit,
                format!(
                    "the process exited with status {}",
                    status.code().unwrap_or(-1)
                ),
            ),
        };
        if !output.trim().is_empty() {
            detail += &format!(
                "; its output ended with:\n{}",
                text::printable(output.trim())
            );
        }
        let step = self
            .marker
            .step()
            .with_context(|| format!("the stack overwrote a worker's memory: {detail}"))?;
        Ok(Death {
            step,
            observed,
            detail,
            library: self
                .marker
                .crashed_in()
                .map(|path| text::one_line(&files::resolved(path.as_ref()).to_string_lossy())),
        })
    }

    fn stop(&mut self) {
        let _ = self.child.kill();
        // The waits are bounded: a process can be stuck in the kernel, and a child of it can hold the pipe.
        let deadline = Instant::now() + Duration::from_millis(500);
        while Instant::now() < deadline
            && (matches!(self.child.try_wait(), Ok(None)) || !self.output_reader.is_finished())
        {
            thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop();
    }
}

fn read_replies(channel: ChildStdout) -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let lines = BufReader::with_capacity(1 << 16, channel)
            .split(b'\n')
            .map_while(Result::ok);
        let mut replies = lines
            .skip_while(|line| !line.ends_with(GREETING.as_bytes()))
            .skip(1);
        let _ = replies.try_for_each(|line| sender.send(line));
    });
    receiver
}

fn keep_output(mut output: ChildStderr, kept: Arc<Mutex<Vec<u8>>>, show: bool) -> JoinHandle<()> {
    thread::spawn(move || {
        let mut buffer = [0; 8192];
        while let Ok(length @ 1..) = output.read(&mut buffer) {
            if show {
                console::print_aside(&String::from_utf8_lossy(&buffer[..length]));
            }
            if let Ok(mut kept) = kept.lock() {
                kept.extend_from_slice(&buffer[..length]);
                if kept.len() > 2 * OUTPUT_KEPT {
                    kept.drain(..OUTPUT_KEPT);
                }
            }
        }
    })
}

/// Under qemu-user, a program can start another of its architecture only through the emulator.
fn own_executable() -> Result<Command> {
    let executable = std::env::current_exe()?;
    let Some(emulator) = std::env::var_os("VKPROC_EMULATOR").filter(|name| !name.is_empty()) else {
        return Ok(Command::new(executable));
    };
    let mut command = Command::new(emulator);
    command.arg(executable);
    Ok(command)
}
