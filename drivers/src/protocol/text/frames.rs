//! Makes frames of printed lines, once it is known where each channel's value stands.

use lathewatch_config::{Loss, Signal};

use super::{plan::LinePlan, unit::PrintedUnit};
use crate::{printed::PrintedLine, protocol::Samples};

/// What a line is to the stream.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LineFit {
    Taken,
    /// It took the place of a sample.
    Damaged,
    Foreign,
}

pub(super) struct LineFramer {
    pub(super) plan: LinePlan,
    units: Vec<PrintedUnit>,
    /// The unit in each channel's label.
    hints: Vec<Vec<u8>>,
    /// The channels that the latest line holds, each with its value and factor.
    found: Vec<(usize, f64, f64)>,
    values: Vec<f64>,
    factors: Vec<f64>,
    /// The turn of the latest line, while its frame waits for more.
    turn: Option<usize>,
    /// Of damaged lines since the latest good one, in a stream of several lines a frame.
    damaged_bytes: usize,
    pub(super) frames: usize,
}

impl LineFramer {
    /// Fails if a unit in `round` cannot be used.
    pub(super) fn new(
        plan: LinePlan,
        units: &[PrintedUnit],
        round: &[&PrintedLine],
    ) -> Result<Self, String> {
        let mut hints = Vec::new();
        for (place, unit) in plan.places.iter().zip(units) {
            for value in round.iter().filter_map(|line| place.as_ref()?.find(line).ok()?) {
                unit.judge(value.unit)?;
            }
            hints.push(place.as_ref().map_or(&[][..], |it| unit.in_label(&it.label)).to_owned());
        }
        Ok(Self {
            plan,
            units: units.to_vec(),
            hints,
            found: Vec::new(),
            values: vec![f64::NAN; units.len()],
            factors: vec![1.0; units.len()],
            turn: None,
            damaged_bytes: 0,
            frames: 0,
        })
    }

    pub(super) fn read(&mut self, line: &PrintedLine, bytes: usize, to: &mut Samples) -> LineFit {
        let turn = match self.gather(line) {
            Ok(turn) => turn,
            Err(fit) => return fit,
        };
        let turns = self.plan.turns;
        // A frame that began before the port opened is no loss.
        if self.frames == 0 && self.turn.is_none() && turn > 0 {
            return LineFit::Taken;
        }
        let next = self.turn.map_or(0, |latest| latest + 1);
        if turn < next {
            self.deliver(bytes, to);
        }
        // Damaged lines beyond those whose turns were missed are whole frames.
        let damaged = (std::mem::take(&mut self.damaged_bytes) + bytes / 2) / bytes;
        let lost = damaged.saturating_sub((turn + turns - next) % turns) / turns;
        if lost > 0 {
            to.skip(lost * turns * bytes, Loss::Garbage);
        }
        for &(channel, value, factor) in &self.found {
            (self.values[channel], self.factors[channel]) = (value, factor);
        }
        self.turn = Some(turn);
        if turn + 1 == turns {
            self.deliver(bytes, to);
        }
        LineFit::Taken
    }

    /// Counts a line that took the place of a good one.
    pub(super) fn lose(&mut self, bytes: usize, samples: &mut Samples) {
        if self.plan.turns == 1 {
            samples.skip(bytes, Loss::Garbage);
        } else {
            self.damaged_bytes += bytes;
        }
    }

    /// Whether a line that could not be split has the label of a channel, and a digit.
    pub(super) fn is_mentioned_in(&self, line: &[u8]) -> bool {
        let mut labels = self.plan.places.iter().flatten().map(|place| &place.label[..]);
        let is_in_line = |label: &[u8]| {
            let keys = label.split(|&byte| byte == b'.');
            let key = { keys }.find(|key| !key.is_empty()).unwrap_or(b"\n");
            let mut ends = memchr::memmem::find_iter(line, key).map(|at| &line[at + key.len()..]);
            ends.any(|end| matches!(end.trim_ascii_start(), [b':' | b'=' | b'"' | b'\'', ..]))
        };
        line.iter().any(u8::is_ascii_digit) && labels.any(is_in_line)
    }

    /// Finds the line's values, and returns its turn.
    fn gather(&mut self, line: &PrintedLine) -> Result<usize, LineFit> {
        if self.plan.wrapping.is_some_and(|usual| usual != line.wrapping || line.has_labels()) {
            return Err(LineFit::Foreign);
        }
        self.found.clear();
        let (closing_unit, closing_signal) = self.closing_unit(line).unzip();
        let (mut turn, mut is_whole, mut has_number) = (None, true, false);
        for (channel, (place, unit)) in self.plan.places.iter().zip(&mut self.units).enumerate() {
            let Some(place) = place else { continue };
            let is_wanted = unit.signal() != Signal::Skip;
            let value = match place.find(line) {
                Ok(Some(value)) => value,
                Err(()) if is_wanted && !place.label.is_empty() => return Err(LineFit::Damaged),
                _ => {
                    is_whole &= !is_wanted;
                    continue;
                }
            };
            let is_alike = closing_signal.is_some_and(|it| it.unit() == unit.signal().unit());
            let shared = closing_unit.filter(|_| is_alike).unwrap_or_default();
            let hints = [&self.hints[channel][..], value.common_unit, shared];
            let hint = hints.into_iter().find(|hint| !hint.is_empty()).unwrap_or_default();
            let number = value.number.unwrap_or(f64::NAN);
            let factor = if number.is_finite() { unit.factor(value.unit, hint) } else { Some(1.0) };
            self.found.push((channel, number, factor.ok_or(LineFit::Damaged)?));
            if is_wanted {
                turn = turn.max(Some(place.turn));
                has_number |= value.number.is_some();
            }
        }
        let is_cut = !is_whole && self.plan.turns == 1 && self.frames == 0;
        // `Fx: tared` alone is a message, and so is the end of a line that began too early.
        turn.filter(|_| (is_whole || has_number) && !is_cut).ok_or(LineFit::Foreign)
    }

    /// The unit of `x: 1, y: 2 kg`, which is meant for both, and the signal that it stands after.
    fn closing_unit<'a>(&self, line: &'a PrintedLine) -> Option<(&'a [u8], Signal)> {
        let mut values = line.values();
        let last = values.next_back().filter(|last| !last.unit.is_empty())?;
        let mut places = self.plan.places.iter();
        let channel =
            places.rposition(|it| it.as_ref().is_some_and(|it| it.label == last.label))?;
        let unit = &self.units[channel];
        let is_alone = values.all(|value| value.unit.is_empty());
        (is_alone && unit.may_be_printed()).then(|| (last.unit, unit.signal()))
    }

    fn deliver(&mut self, line_bytes: usize, samples: &mut Samples) {
        samples.begin(line_bytes * self.plan.turns);
        samples.push_times(&self.values, self.factors.iter().copied(), 0);
        self.values.fill(f64::NAN);
        self.turn = None;
        self.frames += 1;
    }
}
