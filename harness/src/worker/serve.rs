//! A worker's main loop.

use super::{control_layer, platform, probe::Probe};
use crate::protocol::{GREETING, Marker, OWN_FAULT, Reply, Request, Start, Task};
use anyhow::{Context, Result};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::sync::{OnceLock, mpsc};
use std::thread;

static CHANNEL: OnceLock<File> = OnceLock::new();
static MARKER: OnceLock<Marker> = OnceLock::new();

pub(crate) fn serve() -> ! {
    // A panic of ours must not look like a death of the stack.
    std::panic::set_hook(Box::new(|panic| give_up(format!("{OWN_FAULT} {panic}"))));
    platform::run_with_nothing_to_catch(|| {
        platform::catch_crashes(|library| {
            MARKER
                .get()
                .into_iter()
                .for_each(|marker| marker.note_crash_in(library))
        });
        if let Err(error) = answer_requests() {
            give_up(format!("{error:#}"));
        }
    });
    platform::exit_at_once()
}

fn give_up(why: String) -> ! {
    if send(&Reply::Unable(why)).is_err() {
        platform::exit_at_once();
    }
    // An exit could reach the parent before the reason does. It ends this process itself.
    loop {
        thread::park();
    }
}

fn answer_requests() -> Result<()> {
    let (input, output) = platform::take_streams()?;
    let lines = watch_parent(input);
    writeln!(CHANNEL.get_or_init(|| output), "{GREETING}")?;
    let start: Start =
        serde_json::from_str(&lines.recv()?).context("only vkproc itself starts workers")?;
    let marker = Marker::open(&File::options().read(true).write(true).open(&start.marker)?)?;
    // With its name gone, nothing is left behind however the parent ends.
    let _ = fs::remove_file(&start.marker);
    control_layer::supply(start.supplies.clone());
    let mut probe = Probe::new(start, MARKER.get_or_init(|| marker))?;
    for line in lines {
        let Request { task, avoid } = serde_json::from_str(&line)?;
        probe.begin_task(avoid);
        send(&match task {
            Task::Survey { newest, features } => Reply::Survey(probe.survey(newest, &features)),
            Task::Observe(job) => Reply::Observation(probe.observe(&job)),
            Task::Undefined(row, job) => Reply::Undefined(probe.try_undefined(row, &job)),
            Task::InspectDriver(job, versions) => {
                Reply::Driver(probe.inspect_driver(&job, &versions))
            }
            Task::InspectLayer(job, layer) => Reply::Layer(probe.inspect_layer(&job, &layer)),
            Task::OfferRecorder => Reply::Granted(probe.offer_recorder()),
            Task::Route(routes) => Reply::Arrivals(probe.route(&routes)),
            Task::Negotiation => Reply::Negotiation(probe.library.negotiation),
        })?;
    }
    Ok(())
}

/// The parent's lines. When they end, so does this process, even if the driver hangs.
fn watch_parent(input: File) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        for line in BufReader::with_capacity(1 << 16, input)
            .lines()
            .map_while(Result::ok)
        {
            let _ = sender.send(line);
        }
        platform::exit_at_once()
    });
    receiver
}

fn send(reply: &Reply) -> Result<()> {
    let mut line = serde_json::to_vec(reply)?;
    line.push(b'\n');
    Ok(CHANNEL
        .get()
        .context("there is no channel")?
        .write_all(&line)?)
}
