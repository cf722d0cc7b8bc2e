//! One worker process: starting it, talking to it, and telling how it died.

use super::protocol::{Entry, GREETING, Reply, Request, Start, WORKER_ARGUMENT};
use super::step::{MARKER_SIZE, Step, read_marker};
use crate::{text, vulkan::platform};
use anyhow::{Context, Result};
use serde::Serialize;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::process::{Child, ChildStderr, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;
use vkproc_suite::Observed;

const POLL: Duration = Duration::from_millis(50);
const OUTPUT_KEPT: usize = 2000;

/// How to start a worker.
#[derive(Clone)]
pub(crate) struct Launch {
    pub entry: Entry,
    pub layers: Vec<String>,
    /// `None` removes the variable.
    pub environment: Vec<(String, Option<OsString>)>,
    pub names: Arc<[String]>,
    /// For each step.
    pub timeout: Duration,
    pub show_output: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Death {
    pub step: Step,
    pub observed: Observed,
    /// The signal or the like, and the end of the worker's output.
    pub detail: String,
}

pub(super) struct Worker {
    child: Child,
    replies: Receiver<Vec<u8>>,
    marker: NamedTempFile,
    output: Arc<Mutex<Vec<u8>>>,
    output_reader: JoinHandle<()>,
    timeout: Duration,
}

impl Worker {
    pub(super) fn start(launch: &Launch) -> Result<Self> {
        let marker = NamedTempFile::with_prefix("vkproc-").context(
            "cannot create a temporary file; set TMPDIR to a folder that you may write to",
        )?;
        marker.as_file().set_len(MARKER_SIZE as u64)?;
        let mut command = Command::new(std::env::current_exe()?);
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
            layers: launch.layers.clone(),
            names: launch.names.to_vec(),
            marker: marker.path().into(),
        };
        let mut worker = Self {
            child,
            replies,
            marker,
            output,
            output_reader,
            timeout: launch.timeout,
        };
        worker.send(&start)?;
        Ok(worker)
    }

    pub(super) fn ask(&mut self, request: &Request) -> Result<Result<Reply, Death>> {
        self.send(request)?;
        let (mut last_marker, mut since) = ([0; MARKER_SIZE], Instant::now());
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
            let marker = self.marker_bytes()?;
            if marker != last_marker {
                (last_marker, since) = (marker, Instant::now());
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

    fn marker_bytes(&mut self) -> Result<[u8; MARKER_SIZE]> {
        let mut bytes = [0; MARKER_SIZE];
        self.marker.rewind()?;
        self.marker.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// `status` is `None` for a worker that hangs.
    fn death(&mut self, status: Option<ExitStatus>) -> Result<Death> {
        self.stop();
        let (observed, mut detail) =
            match status.map(|status| (platform::crash_name(status), status)) {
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
        let output = self
            .output
            .lock()
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
            .unwrap_or_default();
        if !output.trim().is_empty() {
            detail += &format!(
                "; its output ended with:\n{}",
                text::printable(output.trim())
            );
        }
        let step = read_marker(&self.marker_bytes()?)
            .with_context(|| format!("the stack overwrote a worker's memory: {detail}"))?;
        Ok(Death {
            step,
            observed,
            detail,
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
                text::print_aside(&String::from_utf8_lossy(&buffer[..length]));
            }
            if let Ok(mut kept) = kept.lock() {
                kept.extend_from_slice(&buffer[..length]);
                let excess = kept.len().saturating_sub(OUTPUT_KEPT);
                kept.drain(..excess);
            }
        }
    })
}
