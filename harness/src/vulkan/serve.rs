//! A worker's main loop.

use super::{platform, probe::Probe};
use crate::worker::protocol::{GREETING, Reply, Request, Start, Task};
use anyhow::{Context, Result, anyhow};
use std::fs::File;
use std::io::{BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{sync::mpsc, thread};

pub(crate) fn serve() -> ! {
    platform::silence_crashes();
    let lines = watch_parent();
    if let Ok(mut channel) = platform::take_stdout() {
        // A panic of ours must not look like a death of the stack.
        let served = catch_unwind(AssertUnwindSafe(|| answer_requests(&lines, &mut channel)));
        if let Err(error) = served.unwrap_or_else(|_| {
            Err(anyhow!(
                "a worker panicked; run with --nocapture and report it"
            ))
        }) {
            let _ = send(&mut channel, &Reply::Unable(format!("{error:#}")));
            // An exit could reach the parent before the reason does. It ends this process itself.
            loop {
                thread::park();
            }
        }
    }
    platform::exit_at_once()
}

fn answer_requests(lines: &mpsc::Receiver<String>, channel: &mut File) -> Result<()> {
    writeln!(channel, "{GREETING}")?;
    let start: Start =
        serde_json::from_str(&lines.recv()?).context("only vkproc itself starts workers")?;
    let mut probe = Probe::new(start)?;
    for line in lines {
        let Request { task, avoid } = serde_json::from_str(&line)?;
        probe.begin_task(avoid);
        let reply = match task {
            Task::Survey { newest } => Reply::Survey(probe.survey(newest)),
            Task::Observe(job) => Reply::Observation(probe.observe(&job)),
            Task::Undefined(row, job) => Reply::Undefined(probe.try_undefined(row, &job)),
        };
        send(channel, &reply)?;
    }
    Ok(())
}

/// The parent's lines. When they end, so does this process, even if the driver hangs.
fn watch_parent() -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        for line in std::io::stdin().lock().lines().map_while(Result::ok) {
            let _ = sender.send(line);
        }
        platform::exit_at_once()
    });
    receiver
}

fn send(channel: &mut File, reply: &Reply) -> Result<()> {
    let mut line = serde_json::to_vec(reply)?;
    line.push(b'\n');
    Ok(channel.write_all(&line)?)
}
