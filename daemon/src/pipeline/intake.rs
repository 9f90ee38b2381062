//! The queue into the monitor. A port never waits on it: what does not fit becomes a gap.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};
use lathewatch_analysis::monitor::{Event, Input};
use lathewatch_config::{Loss, Reading};

use crate::{
    storage::recording::Received,
    system::{clock::HostClock, fault::LastingFault},
};

/// A USB adapter delivers up to a thousand blocks a second, so this is a few seconds. Any longer,
/// and alarms would come too late to act on.
const MAX_BLOCKS: usize = 4096;
/// Room beyond that for what must not be lost: connections, gaps, measurements and commands.
const RESERVE: usize = 256;

pub(super) enum EngineMessage {
    Input(Input),
    /// A command or a request, and where its `command` event goes.
    Ask(Received, Sender<Event>),
    Stop,
}

#[derive(Clone)]
pub(super) struct Intake {
    queue: Sender<EngineMessage>,
    clock: HostClock,
    overflow: Arc<LastingFault>,
}

impl Intake {
    pub(super) fn new(clock: HostClock) -> (Self, Receiver<EngineMessage>) {
        let (queue, messages) = bounded(MAX_BLOCKS + RESERVE);
        (Self { queue, clock, overflow: Arc::default() }, messages)
    }

    /// Takes the readings of one instrument, and stamps each with the time of the call.
    pub(super) fn sink(&self, source: usize, name: &str) -> impl FnMut(Reading) + Send + use<> {
        let (intake, mut lost) = (self.clone(), 0);
        let problem =
            format!("the monitor is behind; samples of {name} are lost and marked as a gap");
        move |reading| {
            let at_s = intake.clock.now_s();
            let frames = match &reading {
                Reading::Frames(frames) => Some(frames.len() as u64),
                Reading::Gap { frames, .. } => Some(*frames),
                _ => None,
            };
            let send =
                |reading| intake.send(EngineMessage::Input(Input::reading(at_s, source, reading)));
            let gap = Reading::Gap { frames: lost, reason: Loss::Overflow };
            let admitted = (frames.is_none() || intake.has_room()) && (lost == 0 || send(gap));
            if admitted {
                lost = 0;
            }
            if !(admitted && send(reading)) {
                if lost == 0 {
                    intake.overflow.report(problem.clone());
                }
                lost += frames.unwrap_or(0);
            }
        }
    }

    pub(super) fn tick(&self) {
        self.send_if_room(EngineMessage::Input(Input::tick(self.clock.now_s())));
    }

    /// `stamp` is given the time. `None` if the monitor is too far behind to be asked.
    pub(super) fn ask(&self, stamp: impl FnOnce(f64) -> Received) -> Option<Receiver<Event>> {
        let (answer, answers) = bounded(1);
        self.send_if_room(EngineMessage::Ask(stamp(self.clock.now_s()), answer)).then_some(answers)
    }

    /// The monitor handles what is queued, and ends.
    pub(super) fn stop(&self) {
        self.send(EngineMessage::Stop);
    }

    fn has_room(&self) -> bool {
        self.queue.len() < MAX_BLOCKS
    }

    fn send_if_room(&self, message: EngineMessage) -> bool {
        self.has_room() && self.send(message)
    }

    fn send(&self, message: EngineMessage) -> bool {
        self.queue.try_send(message).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_analysis::monitor::{Command, InputKind};
    use lathewatch_config::Frames;

    use super::*;

    #[test]
    fn what_does_not_fit_is_a_gap_in_its_place() {
        let (intake, messages) = Intake::new(HostClock::start());
        let mut sink = intake.sink(0, "probe");
        let block = || Reading::Frames(Frames { channels: 2, values: vec![0.0; 6], clips: vec![] });
        let unplugged = || Reading::Lost { cause: "unplugged".to_owned() };
        let received = || -> Vec<Reading> {
            let reading = |message| match message {
                EngineMessage::Input(Input {
                    kind: InputKind::Reading { reading, .. }, ..
                }) => reading,
                _ => panic!("not a reading"),
            };
            messages.try_iter().map(reading).collect()
        };
        let gap = |frames| Reading::Gap { frames, reason: Loss::Overflow };

        (0..MAX_BLOCKS + 10).for_each(|_| sink(block()));
        sink(unplugged());
        sink(block());
        sink(Reading::Gap { frames: 5, reason: Loss::Checksum });
        assert!(intake.ask(|at_s| Input::command(at_s, Command::Zero).into()).is_none());
        assert_eq!(received()[MAX_BLOCKS - 1..], [block(), gap(30), unplugged()]);
        sink(block());
        assert_eq!(received(), [gap(8), block()]);
    }
}
