//! One worker process: starting it, talking to it, and telling how it died.

use super::watchdog::{POLL, Watchdog};
use super::worker::{Response, Worker, our_bug};
use crate::{
    console, files, machine,
    stack::{Launch, sanitizer},
    text,
};
use anyhow::{Context, Result, bail};
use serde::Serialize;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;
use vkproc_suite::{Action, Death, Observed, Operation, Query, Witness};
use vkproc_worker::limits;
use vkproc_worker::protocol::{
    GREETING, Marker, Noted, Printed, Reply, Request, Start, Thread, WORKER_ARGUMENT,
};

/// How many bytes of a worker's output are read. A loader's whole log fits.
const MOST_PRINTED: u64 = 4 << 20;

struct WorkerProcess {
    child: Child,
    replies: Receiver<Vec<u8>>,
    marker: Marker,
    printed: Printed,
    /// The marker's file and the output's. They are dropped after the mapping, as Windows requires.
    _files: [NamedTempFile; 2],
    /// How many bytes of the worker's output were passed on to the user. `None` if the user does not want it.
    shown: Option<u64>,
    timeout: Duration,
}

pub(crate) fn start_process(launch: &Launch) -> Result<Box<dyn Worker>> {
    Ok(Box::new(WorkerProcess::start(launch)?))
}

impl Worker for WorkerProcess {
    fn ask(&mut self, request: &Request) -> Result<Response> {
        let response = self.await_response(request);
        let has_failed =
            !matches!(&response, Ok(Response::Done { trace, .. }) if !trace.has_failure());
        // Close to a limit, a sound stack fails too.
        let shortage = || {
            self.marker
                .was_short_of_memory()
                .then_some(limits::MEMORY_REMEDY)
                .or_else(limits::shortage)
        };
        match has_failed.then(shortage).flatten() {
            Some(remedy) => bail!(remedy),
            None => response,
        }
    }

    fn finish(&mut self) -> String {
        self.stop();
        String::from_utf8_lossy(&self.printed.bytes_from(0)).into_owned()
    }
}

impl WorkerProcess {
    fn start(launch: &Launch) -> Result<Self> {
        let marker_file = NamedTempFile::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
        let marker = Marker::create(marker_file.as_file()).context(files::TEMPORARY_REMEDY)?;
        let printed_file =
            NamedTempFile::with_prefix("vkproc-").context(files::TEMPORARY_REMEDY)?;
        let appending = File::options()
            .append(true)
            .open(&printed_file)
            .context(files::TEMPORARY_REMEDY)?;
        let printed = Printed(printed_file.reopen().context(files::TEMPORARY_REMEDY)?);
        let mut command = machine::this_executable()?;
        command
            .arg(WORKER_ARGUMENT)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(appending);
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
        let replies = read_replies(child.stdout.take().expect("stdout is piped"))
            .inspect_err(|_| _ = child.kill())?;
        let start = Start {
            entry: launch.entry.clone(),
            stack: launch.stack.clone(),
            layers: launch.layers.clone(),
            names: launch.names.to_string(),
            marker: marker_file.path().into(),
            printed: printed_file.path().into(),
            scratch_folder: launch.scratch_folder.clone().into(),
        };
        let mut worker = Self {
            child,
            replies,
            marker,
            printed,
            _files: [marker_file, printed_file],
            shown: launch.show_output.then_some(0),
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

    fn await_response(&mut self, request: &Request) -> Result<Response> {
        let before = self.marker.operations_made(Thread::Main);
        self.send(request)?;
        let mut watchdog = Watchdog::new(self.timeout, request.expected_to_hang.as_ref());
        let mut witnessed = Vec::new();
        loop {
            let reply = self.replies.recv_timeout(POLL);
            self.pass_on_output();
            match reply.map(|line| serde_json::from_slice(&line)) {
                Ok(Ok(Reply::Done { trace, is_used_up })) => {
                    return Ok(Response::Done { trace, is_used_up });
                }
                Ok(Ok(Reply::Witnessed(witness))) => {
                    witnessed.push(witness);
                    continue;
                }
                Ok(Ok(Reply::Bug(what))) => return Err(our_bug(format!("a worker {what}"))),
                Ok(Err(cause)) => {
                    return Err(our_bug(format!("a worker's reply cannot be read: {cause}")));
                }
                Err(RecvTimeoutError::Disconnected) => thread::sleep(Duration::from_millis(1)),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if let Some(status) = self.child.try_wait()? {
                return self.death(Some(status), self.marker.ended_by(), before, witnessed);
            }
            if let Some(thread) = watchdog.stuck(&self.marker) {
                return self.death(None, thread, before, witnessed);
            }
        }
    }

    fn pass_on_output(&mut self) {
        if let Some(shown) = &mut self.shown {
            let bytes = self.printed.bytes_from(*shown);
            *shown += bytes.len() as u64;
            console::print_aside(&String::from_utf8_lossy(&bytes));
        }
        if self.printed.length() > MOST_PRINTED && self.printed.0.set_len(0).is_ok() {
            self.shown = self.shown.and(Some(0));
        }
    }

    /// How the worker died. `status` is `None` for a hang. `before` counts its operations before the request.
    fn death(
        &mut self,
        status: Option<ExitStatus>,
        thread: Thread,
        before: u32,
        witnessed: Vec<Witness>,
    ) -> Result<Response> {
        // All that a verdict rests on is read first, since the worker may crash while it notes its backtraces.
        let (is_crashing, crashed_in) = (self.marker.is_crashing(), self.marker.crashed_in());
        if status.is_none() && !is_crashing {
            self.ask_for_backtraces();
        }
        self.stop();
        if let Some(remedy) = status.and_then(machine::ended_by_system) {
            bail!(remedy);
        }
        let (observed, how) = match status.map(|status| (machine::crash_name(status), status)) {
            None if is_crashing => (Observed::Crash, "it crashed, and then did not end".into()),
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
        if self
            .printed
            .since(0)
            .contains("ASan runtime does not come first")
        {
            bail!(sanitizer::REMEDY);
        }
        let noted = match self.marker.operations_made(Thread::Main) {
            0 => bail!(
                "a worker process does not start ({how}); check VKPROC_EMULATOR, preloaded libraries and --timeout\n{}",
                self.printed.since(0)
            ),
            // A thread of the stack ended it while it was idle.
            made if made == before => Noted {
                step: 0,
                operation: Operation::new(Action::Load, Query::NullInstance, "vkCreateInstance"),
                call: None,
                printed: 0,
            },
            _ => self
                .marker
                .noted(thread)
                .with_context(|| format!("the stack overwrote a worker's memory: {how}"))?,
        };
        let library = crashed_in
            .map(|path| text::one_line(&files::resolved(path.as_ref()).to_string_lossy()));
        Ok(Response::Died(
            noted.step,
            Death {
                operation: noted.operation,
                observed,
                how,
                output: self.printed.since(noted.printed),
                library,
                backtrace: self.marker.backtrace(),
                call: noted.call,
                blocks: None,
                witnessed,
            },
        ))
    }

    /// Asks each thread of a hanging worker for its backtrace. The wait is short, since a thread that blocks the signal
    /// never answers.
    fn ask_for_backtraces(&self) {
        let (asked, start) = (machine::interrupt_threads(self.child.id()), Instant::now());
        while self.marker.backtraces_noted() < asked && start.elapsed() < Duration::from_millis(300)
        {
            thread::sleep(Duration::from_millis(1));
        }
    }

    fn stop(&mut self) {
        self.marker.dismiss();
        let _ = self.child.kill();
        // The wait is bounded, since a process can be stuck in the kernel.
        let deadline = Instant::now() + Duration::from_millis(500);
        while Instant::now() < deadline && matches!(self.child.try_wait(), Ok(None)) {
            thread::sleep(Duration::from_micros(200));
        }
        self.pass_on_output();
    }
}

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        self.stop();
    }
}

fn read_replies(channel: ChildStdout) -> Result<Receiver<Vec<u8>>> {
    let (sender, receiver) = mpsc::channel();
    let started = thread::Builder::new().stack_size(256 << 10).spawn(move || {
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
    started.map(|_| receiver).context("cannot start a thread")
}
