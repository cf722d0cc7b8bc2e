//! One worker process: starting it, talking to it, and telling how it died.

use super::worker::{Response, Worker, own_bug};
use crate::protocol::{GREETING, Marker, Reply, Request, Start, WORKER_ARGUMENT};
use crate::{console, files, host, stack::Launch, text};
use anyhow::{Context, Result, bail};
use serde::Serialize;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;
use vkproc_suite::{Action, Death, Observed, Operation, Query};

const POLL: Duration = Duration::from_millis(50);
/// A loader's whole log fits. A death shows only the end.
const OUTPUT_KEPT: usize = 1 << 20;
const LAST_WORDS: usize = 2000;

/// How long a crash handler may take to end its process.
const CRASH_HANDLING: Duration = Duration::from_secs(2);

struct WorkerProcess {
    child: Child,
    replies: Receiver<Vec<u8>>,
    marker: Marker,
    /// After the mapping, which Windows wants gone before the file goes.
    _marker_file: NamedTempFile,

    output: Arc<Mutex<Vec<u8>>>,
    output_reader: JoinHandle<()>,
    timeout: Duration,
}

pub(crate) fn start_process(launch: &Launch) -> Result<Box<dyn Worker>> {
    Ok(Box::new(WorkerProcess::start(launch)?))
}

impl Worker for WorkerProcess {
    fn ask(&mut self, request: &Request) -> Result<Response> {
        let before = self.marker.operations_made();
        self.send(request)?;
        let (mut made, mut since) = (before, Instant::now());
        let status = loop {
            match self.replies.recv_timeout(POLL) {
                Ok(line) => return response(&line),
                Err(RecvTimeoutError::Disconnected) => thread::sleep(Duration::from_millis(1)),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(status) = self.child.try_wait()? {
                break Some(status);
            }
            let patience = if self.marker.is_crashing() {
                self.timeout.min(CRASH_HANDLING)
            } else {
                self.timeout
            };
            if self.marker.operations_made() != made {
                (made, since) = (self.marker.operations_made(), Instant::now());
            } else if since.elapsed() > patience {
                break None;
            }
        };
        self.death(status, before)
    }

    fn finish(&mut self) -> String {
        self.last_output(usize::MAX)
    }
}

fn response(line: &[u8]) -> Result<Response> {
    match serde_json::from_slice(line) {
        Ok(Reply::Done { trace, is_used_up }) => Ok(Response::Done { trace, is_used_up }),
        Ok(Reply::Bug(what)) => Err(own_bug(format!("a worker {what}"))),
        Err(cause) => Err(own_bug(format!("a worker's reply cannot be read: {cause}"))),
    }
}

impl WorkerProcess {
    fn start(launch: &Launch) -> Result<Self> {
        let marker_file = NamedTempFile::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
        let marker = Marker::create(marker_file.as_file()).context(files::TEMPORARY_REMEDY)?;
        let mut command = own_executable()?;
        command
            .arg(WORKER_ARGUMENT)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command.current_dir(&launch.working_folder);
        // Ctrl-C must not reach a worker, which has to clean up after us.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        for (name, value) in launch.variables() {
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
            stack: launch.stack.clone(),
            layers: launch.layers.clone(),
            names: launch.names.to_string(),
            marker: marker_file.path().into(),
            scratch_folder: launch.scratch_folder.clone().into(),
        };
        let mut worker = Self {
            child,
            replies,
            marker,
            _marker_file: marker_file,
            output,
            output_reader,
            timeout: launch.timeout,
        };
        worker.send(&start)?;
        Ok(worker)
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
    fn last_output(&mut self, most: usize) -> String {
        self.stop();
        let tail = |bytes: &[u8]| {
            String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(most)..]).into_owned()
        };
        self.output
            .lock()
            .map(|bytes| tail(&bytes))
            .unwrap_or_default()
    }

    /// `status` is `None` for a worker that does not end. `before` is how many operations it had made before the request.
    fn death(&mut self, status: Option<ExitStatus>, before: u32) -> Result<Response> {
        let output = text::printable(self.last_output(LAST_WORDS).trim());
        let (observed, how) = match status.map(|status| (host::crash_name(status), status)) {
            None if self.marker.is_crashing() => {
                (Observed::Crash, "it crashed, and then did not end".into())
            }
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
        let (step, operation) = match self.marker.operations_made() {
            0 => bail!(
                "a worker process does not start ({how}); check VKPROC_EMULATOR, preloaded libraries and --timeout\n{output}"
            ),
            // A thread of the stack ended it while it was idle.
            made if made == before => (
                0,
                Operation::new(Action::Load, Query::NullInstance, "vkCreateInstance"),
            ),
            _ => self
                .marker
                .operation()
                .with_context(|| format!("the stack overwrote a worker's memory: {how}"))?,
        };
        let library = self
            .marker
            .crashed_in()
            .map(|path| text::one_line(&files::resolved(path.as_ref()).to_string_lossy()));
        Ok(Response::Died(
            step,
            Death {
                operation,
                observed,
                how,
                output,
                library,
            },
        ))
    }

    fn stop(&mut self) {
        self.marker.dismiss();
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

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        self.stop();
    }
}

fn read_replies(channel: ChildStdout) -> Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut channel = BufReader::with_capacity(1 << 16, channel);
        // A line without its end is that of a worker that died.
        let lines = std::iter::from_fn(|| {
            let mut line = Vec::new();
            channel.read_until(b'\n', &mut line).ok()?;
            line.pop_if(|last| *last == b'\n').map(|_| line)
        });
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
    let is_searched_for = Path::new(&emulator).components().count() == 1;
    let mut command = Command::new(if is_searched_for {
        emulator
    } else {
        std::path::absolute(emulator)?.into()
    });
    command.arg(executable);
    Ok(command)
}
