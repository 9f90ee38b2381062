//! Bounds the rate of readings, so that a flood from a control cannot crowd out the instruments.

use std::{collections::VecDeque, time::Duration};

use lathewatch_config::{ControlReading, ControlState};

/// The mean time between readings under a flood. Real controls update a few times a second.
const SPACING: Duration = Duration::from_millis(10);
/// So many may pass at once, as after a stall of the network.
const BURST: u32 = 100;
/// With so many waiting, the link stops reading, and TCP makes the peer wait.
const BACKLOG: usize = 64;

/// A state that has to wait is replaced by the next, unless something would go unseen: a change of
/// program, tool, count or execution, or the highest speed so far.
#[derive(Default)]
pub(super) struct Pacer {
    waiting: VecDeque<ControlReading>,
    /// When the readings that were passed would have ended, had they been evenly spaced.
    busy_until: Duration,
    highest_rpm: Option<f64>,
    last_is_peak: bool,
}

impl Pacer {
    pub(super) fn push(&mut self, reading: ControlReading) {
        let ControlReading::State(new) = &reading else {
            (self.highest_rpm, self.last_is_peak) = (None, false);
            return self.waiting.push_back(reading);
        };
        let hides_peak = self.last_is_peak && new.rpm < self.highest_rpm;
        let replaces = !hides_peak
            && matches!(self.waiting.back(), Some(ControlReading::State(old)) if same_step(old, new));
        self.last_is_peak = new.rpm > self.highest_rpm || replaces && self.last_is_peak;
        if new.rpm > self.highest_rpm {
            self.highest_rpm = new.rpm;
        }
        if replaces {
            self.waiting.pop_back();
        }
        self.waiting.push_back(reading);
    }

    /// The next reading, if its time has come.
    pub(super) fn pop(&mut self, now: Duration) -> Option<ControlReading> {
        self.deadline().filter(|&due| due <= now)?;
        self.busy_until = self.busy_until.max(now) + SPACING;
        self.waiting.pop_front()
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        (!self.waiting.is_empty()).then(|| self.busy_until.saturating_sub(SPACING * BURST))
    }

    pub(super) fn is_full(&self) -> bool {
        self.waiting.len() >= BACKLOG
    }
}

fn same_step(a: &ControlState, b: &ControlState) -> bool {
    (&a.program, &a.tool, a.part_count, a.execution)
        == (&b.program, &b.tool, b.part_count, b.execution)
}
