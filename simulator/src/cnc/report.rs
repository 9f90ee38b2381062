//! What the control tells of itself: now and then, late, and only when something has changed.

use std::collections::VecDeque;

use lathewatch_config::{ControlItems, ControlReading, ControlState, Execution};
use rand::{Rng, SeedableRng};

use crate::lathe::stepping::{Random, normal};

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ControlHabits {
    pub period_s: f64,
    pub latency_s: f64,
    /// The load's noise, in percent rms, before it is rounded to whole ones.
    pub load_noise: f64,
    pub hides_tool_in_change: bool,
    /// If not, the count is stuck at 0.
    pub counts_parts: bool,
    /// What it shows between parts. A program that loops by M99 stays `Running`.
    pub between_parts: Execution,
}

#[derive(Debug)]
pub(super) struct ControlReporter {
    habits: ControlHabits,
    random: Random,
    due_s: f64,
    last: ControlState,
    wire: VecDeque<(f64, ControlReading)>,
}

impl ControlReporter {
    pub(super) fn new(habits: ControlHabits, seed: u64) -> Self {
        Self {
            habits,
            random: Random::seed_from_u64(seed),
            due_s: 0.0,
            last: ControlState::default(),
            wire: VecDeque::from([(0.0, ControlReading::Connected)]),
        }
    }

    pub(super) fn is_due(&self, t_s: f64) -> bool {
        t_s >= self.due_s
    }

    /// Takes the exact state, and sends it as a control would show it.
    pub(super) fn report(&mut self, t_s: f64, mut state: ControlState) {
        let (habits, random) = (&self.habits, &mut self.random);
        self.due_s = t_s + habits.period_s * random.random_range(0.95..1.05);
        let noise = habits.load_noise * normal(random) * f64::from(state.rpm > Some(0.0));
        let to_um = |mm: f64| (mm * 1e3).round() / 1e3;
        state.spindle_load_percent =
            state.spindle_load_percent.map(|it| (it + noise).abs().round());
        state.rpm = state.rpm.map(f64::round);
        state.feed_mm_per_min = state.feed_mm_per_min.map(|it| (it * 10.0).round() / 10.0);
        (state.x_mm, state.z_mm) = (state.x_mm.map(to_um), state.z_mm.map(to_um));
        state.part_count = state.part_count.map(|count| count * u64::from(habits.counts_parts));
        if state != self.last {
            self.last = state.clone();
            let late_s = habits.latency_s + random.random_range(0.0..0.01);
            self.wire.push_back((t_s + late_s, ControlReading::State(state)));
        }
    }

    /// The next news that has reached the host by `t_s`.
    pub(super) fn arrival(&mut self, t_s: f64) -> Option<ControlReading> {
        self.wire.front().filter(|(due_s, _)| *due_s <= t_s)?;
        self.wire.pop_front().map(|(_, reading)| reading)
    }
}

/// The `[control.items]` that read [`shdr_line`]. Its feed is in mm/min.
pub fn shdr_items() -> ControlItems {
    let mut items = ControlItems::default();
    for (name, key) in items.by_name() {
        *key = Some(name.to_owned());
    }
    items
}

/// The SHDR line, with its line feed and no time, that tells a client who knows `before` of `now`.
/// A new client knows nothing, and is sent every item. `None` if nothing has changed.
pub fn shdr_line(before: Option<&ControlState>, now: &ControlState) -> Option<String> {
    let known = before.map(shdr_values);
    let mut line = String::new();
    for (index, (key, value)) in shdr_values(now).into_iter().enumerate() {
        if known.as_ref().is_none_or(|known| known[index].1 != value) {
            line.extend(["|", key, "|", value.as_deref().unwrap_or("UNAVAILABLE")]);
        }
    }
    (!line.is_empty()).then(|| line + "\n")
}

fn shdr_values(state: &ControlState) -> [(&'static str, Option<String>); 9] {
    let number = |value: Option<f64>| value.map(|it| it.to_string());
    let execution = state.execution.map(|execution| match execution {
        Execution::Running => "ACTIVE",
        Execution::Held => "FEED_HOLD",
        Execution::Completed => "PROGRAM_COMPLETED",
        _ => "READY",
    });
    [
        ("rpm", number(state.rpm)),
        ("feed", number(state.feed_mm_per_min)),
        ("x_mm", number(state.x_mm)),
        ("z_mm", number(state.z_mm)),
        ("spindle_load_percent", number(state.spindle_load_percent)),
        ("program", state.program.clone()),
        ("tool", state.tool.clone()),
        ("part_count", state.part_count.map(|it| it.to_string())),
        ("execution", execution.map(str::to_owned)),
    ]
}
