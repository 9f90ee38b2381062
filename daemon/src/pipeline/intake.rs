//! The queue into the monitor. A port never waits on it: what does not fit becomes a gap.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use crossbeam_channel::{Receiver, Sender, bounded};
use lathewatch_analysis::monitor::{Event, Input};
use lathewatch_config::{ControlReading, Loss, Reading};

use crate::{
    storage::recording::Received,
    system::{clock::HostClock, fault::LastingFault},
};

/// A USB adapter delivers up to a thousand blocks a second, so this is a few seconds. Any longer,
/// and alarms would come too late to act on.
const MAX_BLOCKS: usize = 4096;
/// Room beyond that for what must not be lost: connections, gaps, measurements and commands.
const RESERVE: usize = 256;
/// Room of their own, so that they take none from the samples. The link passes 100 a second at most.
const MAX_CONTROL_READINGS: usize = 2048;
const CONTROL_OVERFLOW: &str = "the monitor is behind, and cannot take its readings";

pub(super) enum EngineMessage {
    Input(Input),
    /// A command or a request, and where its `command` event goes.
    Ask(Received, Sender<Event>),
    Control(Received, ControlPlace),
    Stop,
}

/// Counts a reading of the control for as long as it is queued.
pub(super) struct ControlPlace(Arc<AtomicUsize>);

impl ControlPlace {
    fn take(count: &Arc<AtomicUsize>) -> Self {
        count.fetch_add(1, Relaxed);
        Self(Arc::clone(count))
    }
}

impl Drop for ControlPlace {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

#[derive(Clone)]
pub(super) struct Intake {
    queue: Sender<EngineMessage>,
    clock: HostClock,
    overflow: Arc<LastingFault>,
    control_places: Arc<AtomicUsize>,
}

impl Intake {
    pub(super) fn new(clock: HostClock) -> (Self, Receiver<EngineMessage>) {
        let (queue, messages) = bounded(MAX_BLOCKS + RESERVE + MAX_CONTROL_READINGS);
        (Self { queue, clock, overflow: Arc::default(), control_places: Arc::default() }, messages)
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

    /// Takes the readings of the control. While they do not fit it counts as lost, so that no old
    /// value passes for a present one.
    pub(super) fn control_sink(&self) -> impl FnMut(ControlReading) + Send + use<> {
        let (intake, mut is_behind) = (self.clone(), false);
        move |reading| {
            let send = |reading| {
                let received = Received::control(intake.clock.now_s(), reading);
                intake.send(EngineMessage::Control(
                    received,
                    ControlPlace::take(&intake.control_places),
                ))
            };
            // Once behind, it waits for ample room, so that it does not come and go.
            let room = if is_behind { MAX_CONTROL_READINGS / 2 } else { MAX_CONTROL_READINGS - 1 };
            if intake.controls_queued() < room {
                if is_behind && matches!(reading, ControlReading::State(_)) {
                    send(ControlReading::Connected);
                }
                is_behind = !send(reading);
            } else if !is_behind {
                is_behind = send(ControlReading::Lost { cause: CONTROL_OVERFLOW.to_owned() });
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

    fn controls_queued(&self) -> usize {
        self.control_places.load(Relaxed)
    }

    fn has_room(&self) -> bool {
        self.queue.len() < MAX_BLOCKS + self.controls_queued()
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

    #[test]
    fn a_flood_from_the_control_takes_no_room_from_the_samples_and_is_a_loss() {
        let (intake, messages) = Intake::new(HostClock::start());
        let (mut sink, mut control) = (intake.sink(0, "probe"), intake.control_sink());
        let state = || ControlReading::State(Default::default());
        let of_control = || -> Vec<String> {
            let text = |message| match message {
                EngineMessage::Control(received, _) => Some(format!("{received:?}")),
                _ => None,
            };
            messages.try_iter().filter_map(text).collect()
        };
        for _ in 0..MAX_BLOCKS {
            (0..5).for_each(|_| control(state()));
            sink(Reading::Frames(Frames { channels: 1, values: vec![0.0], clips: vec![] }));
        }
        assert_eq!(
            (messages.len(), intake.overflow.get()),
            (MAX_BLOCKS + MAX_CONTROL_READINGS, None)
        );
        assert!(of_control()[MAX_CONTROL_READINGS - 1].contains(CONTROL_OVERFLOW));
        control(state());
        let after = of_control();
        assert!(matches!(&after[..], [a, b] if a.contains("Connected") && b.contains("State")));
    }
}
