//! A worker's main loop.

use super::code_map::CodeMap;
use super::library::Library;
use super::progress::Progress;
use super::state::WorkerState;
use super::steps::Objects;
use super::{builtin_layers, platform, witness};
use crate::protocol::{GREETING, Marker, Printed, Reply, Request, Start, Thread};
use anyhow::{Context, Result};
use std::ffi::{CStr, CString, OsString};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::sync::{Mutex, OnceLock, mpsc};
use std::thread;
use vkproc_suite::{Action, Failure, Query, Trace};

static CHANNEL: OnceLock<File> = OnceLock::new();
static MARKER: OnceLock<Marker> = OnceLock::new();
/// The worker's process ID. A child that a driver forks has another, and must leave the marker alone.
static PROCESS: OnceLock<u32> = OnceLock::new();
static SCRATCH_FOLDER: OnceLock<OsString> = OnceLock::new();

pub fn serve() -> ! {
    // A panic of ours must not look like a death of the stack.
    std::panic::set_hook(Box::new(|panic| give_up(panic.to_string())));
    platform::run_with_nothing_to_catch(|| {
        platform::catch_crashes(platform::Reports {
            crash_in: |library| {
                note_end();
                MARKER
                    .get()
                    .into_iter()
                    .for_each(|marker| marker.note_crash_in(library))
            },
            backtrace: |text, is_caller| {
                MARKER.get().into_iter().for_each(|marker| {
                    marker.note_backtrace(text, is_caller.then(platform::current_thread))
                })
            },
        });
        // SAFETY: the function lives as long as the process.
        unsafe { atexit(note_end) };
        if let Err(error) = platform::with_signal_stack(answer_requests) {
            give_up(format!("{error:#}"));
        }
    });
    platform::exit_at_once()
}

unsafe extern "C" {
    fn atexit(handler: extern "C" fn()) -> i32;
}

extern "C" fn note_end() {
    if let Some(marker) = MARKER
        .get()
        .filter(|_| PROCESS.get() == Some(&std::process::id()))
    {
        marker.note_end_by(platform::current_thread());
        marker.note_whether_short_of_memory();
    }
}

fn give_up(why: String) -> ! {
    if send(&Reply::Bug(why)).is_err() {
        platform::exit_at_once();
    }
    // An exit could reach the parent before the reason does. It ends this process itself.
    loop {
        thread::park();
    }
}

fn answer_requests() -> Result<()> {
    let (input, output) = platform::take_streams()?;
    PROCESS.get_or_init(std::process::id);
    // Our panic hook needs the channel.
    let mut channel = CHANNEL.get_or_init(|| output);
    writeln!(channel, "{GREETING}")?;
    let lines = watch_parent(input)?;

    let start: Start =
        serde_json::from_str(&lines.recv()?).context("only vkproc itself starts workers")?;
    let marker = Marker::open(&File::options().read(true).write(true).open(&start.marker)?)?;
    let marker = MARKER.get_or_init(|| marker);
    SCRATCH_FOLDER.get_or_init(|| start.scratch_folder.clone());
    let printed = &*Box::leak(Box::new(Printed(File::open(&start.printed)?)));
    // With their names gone, nothing is left behind however the parent ends.
    let _ = [&start.marker, &start.printed].map(fs::remove_file);
    builtin_layers::configure(start.stack.layers.clone().unwrap_or_default());
    witness::TELL.get_or_init(|| |seen| _ = send(&Reply::Witnessed(seen)));

    let (mut loaded, mut objects) = (None::<WorkerState>, Objects::default());
    for line in lines {
        let Request { script, avoid, .. } = serde_json::from_str(&line)?;
        let progress = Progress {
            marker,
            printed,
            thread: Thread::Main,
            avoid,
            step: 0,
        };
        let worker = progress
            .require(Action::Load, Query::NullInstance, c"vkCreateInstance")
            .and_then(|()| match loaded.take() {
                Some(worker) => Ok(WorkerState { progress, ..worker }),
                None => load(&start, progress),
            });
        let reply = match worker {
            Ok(worker) => Reply::Done {
                trace: loaded.insert(worker).run(&script, &mut objects),
                is_used_up: objects.has_leftovers(),
            },
            Err(failure) => Reply::Done {
                trace: Trace::unloaded(&script, failure),
                is_used_up: true,
            },
        };
        marker.note_whether_short_of_memory();
        send(&reply)?;
    }
    Ok(())
}

fn load(start: &Start, progress: Progress) -> Result<WorkerState, Failure> {
    let layers = start.layers.iter().map(|name| CString::new(name.as_str()));
    Ok(WorkerState {
        library: Library::load(&start.entry, &start.stack, &progress)?,
        progress,
        code: CodeMap::default(),
        layers: layers
            .collect::<Result<_, _>>()
            .map_err(Failure::cannot_load)?,
        names: looked_up_names(&start.names),
        libraries: None,
        oddities: Vec::new(),
        failed_parts: Vec::new(),
    })
}

/// The names to look up. They live as long as the process, as a program's string literals do.
fn looked_up_names(list: &str) -> &'static [&'static CStr] {
    let names = Vec::from(list).leak().split_inclusive(|&byte| byte == 0);
    Vec::from_iter(names.map(|name| CStr::from_bytes_with_nul(name).expect("it was split there")))
        .leak()
}

/// Reads the parent's lines on a thread. When they end, the process ends too, even if the driver hangs.
fn watch_parent(input: File) -> Result<mpsc::Receiver<String>> {
    let (sender, receiver) = mpsc::channel();
    thread::Builder::new()
        .spawn(move || {
            for line in BufReader::with_capacity(1 << 16, input)
                .lines()
                .map_while(Result::ok)
            {
                let _ = sender.send(line);
            }
            if MARKER.get().is_some_and(|marker| !marker.is_dismissed()) {
                let _ = SCRATCH_FOLDER.get().map(fs::remove_dir_all);
            }
            platform::exit_at_once()
        })
        .context("cannot start a thread")?;
    Ok(receiver)
}

fn send(reply: &Reply) -> Result<()> {
    let mut line = serde_json::to_vec(reply)?;
    line.push(b'\n');
    // A layer's own thread may have something to tell too.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    Ok(CHANNEL
        .get()
        .context("there is no channel")?
        .write_all(&line)?)
}
