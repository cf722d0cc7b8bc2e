//! Looks names up while another thread creates and destroys devices.

use super::function::cast;
use super::handles::{Device, Source};
use super::objects::DeviceRequest;
use super::platform;
use super::progress::Progress;
use super::state::WorkerState;
use crate::protocol::Thread;
use ash::vk;
use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};
use vkproc_suite::{
    Action, Answer, DeviceConfiguration, Failure, NameId, Query, RACE_ROUNDS, Reason, Script,
};

/// During how many creations each name is asked, since a fault may need one moment of a creation.
const CREATIONS_FOR_A_NAME: usize = 3;
/// The time after which no further round begins, once the first few are done. A loader may keep a look-up waiting until
/// a creation ends.
const LONGEST: Duration = Duration::from_millis(500);
/// The most rounds of a race. A simulated kernel device runs out of memory after a few hundred creations in one
/// process.
const MOST_ROUNDS: usize = 40;

/// What the two threads tell each other.
#[derive(Default)]
struct Signals {
    /// A count of the starts and ends of creations, which is odd during a creation.
    phase: AtomicUsize,
    /// Every name has been asked often enough.
    is_enough: AtomicBool,
}

/// One look-up that is made over and over.
struct Question {
    name: NameId,
    usual: Answer,
    /// During how many creations the look-up was made.
    creations: usize,
    last_phase: usize,
}

impl WorkerState {
    /// The answers that ever differ from those given with no other thread running.
    pub(super) fn race(
        &mut self,
        device: &Device,
        other: &DeviceConfiguration,
        queries: &[Query],
        script: &Script,
    ) -> Result<Vec<(Query, NameId, Answer)>, Failure> {
        let mut lists = Vec::new();
        for &query in queries {
            let answers = script
                .names
                .iter()
                .zip(self.ask(device.source(query), &script.names).0);
            let asked = answers.filter(|&(_, answer)| answer != Answer::NotAsked);
            let question = |(name, usual)| Question {
                name,
                usual,
                creations: 0,
                last_phase: 0,
            };
            lists.push((query, VecDeque::from_iter(asked.map(question))));
        }
        let request = self.device_request(device.instance(), other, &script.devices)?;
        let (signals, mut changed) = (Signals::default(), BTreeMap::new());
        self.progress
            .require(Action::Race, Query::Device, c"vkGetDeviceProcAddr")?;
        let (marker, beside) = (
            self.progress.marker,
            Progress {
                thread: Thread::Other,
                ..self.progress.clone()
            },
        );
        thread::scope(|scope| {
            let other_thread = scope.spawn(|| {
                platform::as_other_thread(|| {
                    let rounds = create_over_and_over(&request, &beside, &signals);
                    marker.note_rest(Thread::Other);
                    rounds
                })
            });
            while !other_thread.is_finished() {
                let round = signals.phase.load(SeqCst) / 2;
                // The queries take turns, since a look-up of one may have to wait for the whole creation.
                let (query, questions) = &mut lists[round % queries.len()];
                let answers =
                    self.ask_during_round(device.source(*query), questions, &signals, round);
                changed.extend(
                    answers
                        .into_iter()
                        .map(|(name, answer)| ((*query, name), answer)),
                );
                let mut all = lists.iter().flat_map(|(_, questions)| questions);
                signals.is_enough.store(
                    all.all(|pace| pace.creations >= CREATIONS_FOR_A_NAME),
                    SeqCst,
                );
            }
            marker.note_rest(Thread::Main);
            other_thread
                .join()
                .expect("a panic has ended the worker already")
        })?;
        Ok(changed
            .into_iter()
            .map(|((query, name), answer)| (query, name, answer))
            .collect())
    }

    /// Makes each look-up once, or until the round is over, and returns the unusual answers. Those that were not
    /// reached come first next time.
    fn ask_during_round(
        &mut self,
        source: Source,
        questions: &mut VecDeque<Question>,
        signals: &Signals,
        round: usize,
    ) -> Vec<(NameId, Answer)> {
        let mut changed = Vec::new();
        for _ in 0..questions.len() {
            let (question, phase) = (&mut questions[0], signals.phase.load(SeqCst));
            if phase / 2 != round {
                break;
            }
            self.progress.marker.note_progress(Thread::Main);
            let (now, _) = self.look_up_unnoted(source, self.name(question.name));
            changed.extend((now != question.usual).then_some((question.name, now)));
            if phase % 2 == 1 && phase != question.last_phase {
                (question.creations, question.last_phase) = (question.creations + 1, phase);
            }
            questions.rotate_left(1);
        }
        changed
    }
}

fn create_over_and_over(
    request: &DeviceRequest,
    progress: &Progress,
    signals: &Signals,
) -> Result<(), Failure> {
    let start = Instant::now();
    let goes_on = |&round: &usize| {
        round < RACE_ROUNDS || !signals.is_enough.load(SeqCst) && start.elapsed() < LONGEST
    };
    (0..MOST_ROUNDS)
        .take_while(goes_on)
        .try_for_each(|_| create_and_destroy(request, progress, signals))
}

fn create_and_destroy(
    request: &DeviceRequest,
    progress: &Progress,
    signals: &Signals,
) -> Result<(), Failure> {
    progress.require(Action::OtherThread, Query::Instance, c"vkCreateDevice")?;
    signals.phase.fetch_add(1, SeqCst);
    let device = request.create();
    signals.phase.fetch_add(1, SeqCst);
    let device = device?;
    let missing = || {
        Failure::new(
            "vkDestroyDevice",
            Query::Device,
            Reason::NoPointer(Answer::Null),
        )
    };
    progress.require(Action::OtherThread, Query::Device, c"vkDestroyDevice")?;
    // SAFETY: the type is the command's, and the device has no child and is not used again.
    unsafe {
        let destroy = device.get_proc_addr()(device.handle(), c"vkDestroyDevice".as_ptr())
            .ok_or_else(missing)?;
        cast::<vk::PFN_vkDestroyDevice>(destroy)(device.handle(), std::ptr::null());
    }
    Ok(())
}
