//! What the CNC's control has said, as of the present tick.
//!
//! A control reports a few times a second and late. So it names a cut and gives its speed, and
//! whatever is concluded from it must hold for [`Control::lag_s`] either way.

use std::collections::VecDeque;

use lathewatch_config::{ControlReading, ControlState};
use serde::{Deserialize, Serialize};

/// The time between reports that is assumed at first, and the bounds of what is believed.
const USUAL_REPORT_S: f64 = 0.35;
const REPORT_S: [f64; 2] = [0.04, 5.0];
/// What a report may take on its way, besides the wait for it.
const TRANSIT_S: f64 = 0.15;
/// A speed that changes by more than this share a second is being ramped by the drive. Constant
/// surface speed changes it more slowly, except at the very centre of a face.
const RAMP_PER_S: f64 = 0.3;
/// So is one whose step from report to report changes by this share, as when the override is turned.
const JERK: f64 = 0.02;

/// After a ramp, a load that falls below this share from one report to the next is still its own.
const DYING_SHARE: f64 = 0.85;
/// A move is a rapid if it is this many times what the feed explains, and this much more.
const JUMP: f64 = 3.0;
const JUMP_MM: f64 = 1.0;
/// No tool cuts at a higher feed, not even a coarse thread.
const RAPID_MM_PER_REV: f64 = 8.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Control {
    pub(crate) state: ControlState,
    /// Why there is no link.
    pub(crate) outage: Option<String>,
    /// How often the link has been lost, and how often the part count has risen.
    pub(crate) losses: u64,
    pub(crate) parts_counted: u64,
    /// The time between reports while something changes.
    pub(crate) report_s: f64,
    reported_s: f64,
    /// The last step of the speed.
    step_rpm: f64,
    /// When the speed was last seen to be ramped.
    ramped_s: Option<f64>,
    /// Between the last two reports, the axes went further than their feed could take them.
    has_jumped: bool,
    /// Readings that are later than the samples.
    waiting: VecDeque<(f64, ControlReading)>,
}

impl Default for Control {
    fn default() -> Self {
        Self {
            state: ControlState::default(),
            outage: Some("it has not answered yet".to_owned()),
            losses: 0,
            parts_counted: 0,
            report_s: USUAL_REPORT_S,
            reported_s: 0.0,
            step_rpm: 0.0,
            ramped_s: None,
            has_jumped: false,
            waiting: VecDeque::new(),
        }
    }
}

impl Control {
    pub(crate) fn expect(&mut self, t_s: f64, reading: ControlReading) {
        self.waiting.push_back((t_s, reading));
    }

    /// Takes up the readings that are due.
    pub(crate) fn advance(&mut self, t_s: f64) {
        while self.waiting.front().is_some_and(|(due_s, _)| *due_s <= t_s) {
            match self.waiting.pop_front() {
                Some((t_s, ControlReading::State(state))) => self.take(t_s, state),
                Some((_, ControlReading::Lost { cause })) => self.forget(Some(cause)),
                _ => self.forget(None),
            }
        }
    }

    /// How long after a change on the machine it is sure to have been reported.
    pub(crate) fn lag_s(&self) -> f64 {
        2.0 * self.report_s + TRANSIT_S
    }

    /// Whether the drive is changing the speed, which loads it as a cut does.
    pub(crate) fn is_ramping(&self, t_s: f64) -> bool {
        self.ramped_s.is_some_and(|ramped_s| t_s - ramped_s < 1.2 * self.report_s)
    }

    /// False if the axes stand, or make a rapid move or just have. `None` if no feed is reported.
    pub(crate) fn is_feeding(&self) -> Option<bool> {
        let (mm_per_min, rpm) = self.state.feed_mm_per_min.zip(self.state.rpm)?;
        Some(mm_per_min > 0.0 && mm_per_min <= RAPID_MM_PER_REV * rpm && !self.has_jumped)
    }

    /// A rapid between two passes is often over before the next report.
    fn jumps_to(&self, state: &ControlState, gap_s: f64) -> bool {
        let moved = |of: fn(&ControlState) -> Option<f64>| {
            of(&self.state).zip(of(state)).map_or(0.0, |(from, to)| to - from)
        };
        let moved_mm = (moved(|it| it.x_mm) / 2.0).hypot(moved(|it| it.z_mm));
        let feeds = self.state.feed_mm_per_min.zip(state.feed_mm_per_min);
        // One of the two may be the rapid's own, or that of a standstill.
        let feed = feeds.map(|(a, b)| if a.min(b) > 0.0 { a.min(b) } else { a.max(b) });
        feed.is_some_and(|mm_per_min| moved_mm > JUMP * mm_per_min / 60.0 * gap_s + JUMP_MM)
    }

    fn forget(&mut self, outage: Option<String>) {
        self.losses += u64::from(self.outage.is_none());
        (self.state, self.outage) = (ControlState::default(), outage);
    }

    fn take(&mut self, t_s: f64, state: ControlState) {
        // Some controls send one update as many lines.
        let gap_s = t_s - self.reported_s;
        if gap_s >= REPORT_S[0] / 2.0 {
            // Silence only says that nothing has changed, so a long gap counts for little.
            let step_s = (gap_s - self.report_s).min(0.3 * self.report_s);
            self.report_s = (self.report_s + 0.2 * step_s).clamp(REPORT_S[0], REPORT_S[1]);
            (self.reported_s, self.has_jumped) = (t_s, false);
        }
        self.has_jumped |= self.jumps_to(&state, gap_s.max(self.report_s));
        if let Some((before, now)) =
            self.state.rpm.zip(state.rpm).filter(|(before, now)| before != now)
        {
            let (step_rpm, most) = (now - before, (RAMP_PER_S * self.report_s).clamp(0.03, 0.25));
            let jerk_rpm = (step_rpm - std::mem::replace(&mut self.step_rpm, step_rpm))
                .abs()
                .min(step_rpm.abs());
            if step_rpm.abs() > most * before.max(now) || jerk_rpm > JERK * now {
                self.ramped_s = Some(t_s);
            }
        }
        // A load meter is damped, so the load of a ramp dies away after it.
        let loads = self.state.spindle_load_percent.zip(state.spindle_load_percent);
        if self.is_ramping(t_s) && loads.is_some_and(|(before, now)| now < DYING_SHARE * before) {
            self.ramped_s = Some(t_s);
        }
        let counts = self.state.part_count.zip(state.part_count);
        self.parts_counted += u64::from(counts.is_some_and(|(before, now)| now > before));
        (self.state, self.outage) = (state, None);
    }
}
