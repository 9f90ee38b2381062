use std::time::Duration;

use lathewatch_config::{ControlReading, ControlState};

use crate::control::dialogue::Dialogue;

pub(super) struct DialogueBench<D> {
    dialogue: D,
    pub(super) now: Duration,
    /// The most bytes that arrive at once.
    pub(super) piece: usize,
    pub(super) sent: Vec<String>,
    pub(super) readings: Vec<ControlReading>,
}

impl<D: Dialogue> DialogueBench<D> {
    pub(super) fn new(dialogue: D) -> Self {
        let (sent, readings) = (Vec::new(), Vec::new());
        Self { dialogue, now: Duration::ZERO, piece: usize::MAX, sent, readings }
    }

    pub(super) fn feed(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.dialogue.advance(self.now, bytes, &mut |reading| self.readings.push(reading))
    }

    /// `peer` answers each line a millisecond later.
    pub(super) fn run(
        &mut self,
        seconds: f64,
        mut peer: impl FnMut(&str) -> String,
    ) -> Result<(), String> {
        let end = self.now + Duration::from_secs_f64(seconds);
        self.feed(b"")?;
        while self.now < end {
            let output = String::from_utf8(self.dialogue.take_output()).unwrap();
            let lines: Vec<_> = output.split_terminator("\r\n").map(str::to_owned).collect();
            let answers: String = lines.iter().map(|line| peer(line)).collect();
            self.sent.extend(lines);
            if answers.is_empty() {
                let deadline = self.dialogue.deadline().unwrap();
                assert!(deadline > self.now, "the link would spin");
                self.now = deadline.min(end);
                self.feed(b"")?;
            } else {
                self.now += Duration::from_millis(1);
                answers.as_bytes().chunks(self.piece).try_for_each(|piece| self.feed(piece))?;
            }
        }
        Ok(())
    }

    pub(super) fn states(&self) -> Vec<&ControlState> {
        let states = self.readings.iter().filter_map(|reading| match reading {
            ControlReading::State(state) => Some(state),
            _ => None,
        });
        states.collect()
    }

    pub(super) fn state(&self) -> &ControlState {
        self.states().pop().expect("a state")
    }

    pub(super) fn times_sent(&self, line: &str) -> usize {
        self.sent.iter().filter(|it| *it == line).count()
    }
}
