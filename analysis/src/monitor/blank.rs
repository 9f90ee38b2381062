//! The blank's runout and ovality, from the forces' waves once and twice a revolution.

use std::f64::consts::{PI, TAU};

use lathewatch_config::{Component, Side, Signal};
use realfft::num_complex::Complex64;

use super::{
    Confidence, Event, Kind, State,
    board::Board,
    contact::Revolution,
    forces::Forces,
    level::Mean,
    moment::Moment,
    stiffness::Give,
    streams::{Clocks, Streams},
    turn::Turn,
};

/// Revolutions are added up over at least this long, to tell an order from the hum beside it.
const LEAST_S: f64 = 1.0;
const LEAST_TURNS: usize = 6;
/// How far the spindle may be from the job's speed, or a clock that is not yet fitted from true.
const SPEED_ERROR: f64 = 0.04;
/// 50, 60, 100 and 120 Hz, as whole cycles in a tenth of a second.
const MAINS_CYCLES: [u8; 4] = [5, 6, 10, 12];
const MAINS_S: f64 = 0.1;
const CLEAR_SHARE: f64 = 0.8;
/// Noise may put the median revolution below the true wave, but not by this factor.
const MOST_OVER_MEDIAN: f64 = 1.25;

/// One error of the blank's form.
#[derive(Debug, Default)]
struct Wave {
    /// The two tools' shares of the error in each revolution, in micrometres.
    phasors: Vec<[Complex64; 2]>,
    /// The sum of the phasors, each turned back to the tachometer's mark.
    from_mark: Complex64,
    last_um: Option<f64>,
    mean_um: Mean,
}

#[derive(Debug, Default)]
pub(super) struct Blank {
    runout: Wave,
    ovality: Wave,
    hum: Hum,
    /// Of a revolution, when the speed last changed.
    period_s: f64,
}

/// The amplitude of each mains line in the radial forces together, just before the entry.
#[derive(Debug, Default)]
struct Hum([f64; MAINS_CYCLES.len()]);

/// A size from the last second or so.
#[derive(Clone, Copy)]
struct Estimate {
    size_um: f64,
    before_um: Option<f64>,
    /// Much hum had to be taken off, and the truth may be greater.
    is_least: bool,
}

impl Hum {
    fn before(entry_s: f64, streams: &Streams) -> Self {
        let idle = Side::ALL.map(|side| {
            let channel = streams.channel(Signal::Force(side, Component::Radial))?;
            Turn::<48>::read(channel, entry_s - 2.0 * MAINS_S, MAINS_S)
        });
        let amplitude_n =
            |cycles| idle.iter().flatten().map(|hum| hum.harmonic(cycles).norm()).sum();
        Self(MAINS_CYCLES.map(amplitude_n))
    }

    /// The most that hum can add to a wave that lies too near the mains to be told from it.
    fn near_n(&self, hz: f64) -> f64 {
        let reach_hz = 2.0 / LEAST_S + 0.01 * hz;
        let is_near = |cycles: u8| (f64::from(cycles) / MAINS_S - hz).abs() < reach_hz;
        MAINS_CYCLES.into_iter().zip(self.0).filter(|line| is_near(line.0)).map(|line| line.1).sum()
    }
}

impl Estimate {
    fn in_words(&self) -> String {
        format!("{}{:.0} µm", if self.is_least { "at least " } else { "" }, self.size_um)
    }
}

impl Blank {
    pub(super) fn new(streams: &Streams, entry_s: f64) -> Self {
        Self { hum: Hum::before(entry_s, streams), ..Self::default() }
    }

    pub(super) fn runout_um(&self) -> Option<f64> {
        self.runout.mean_um.get()
    }

    pub(super) fn ovality_um(&self) -> Option<f64> {
        self.ovality.mean_um.get()
    }

    /// Forgets the revolutions so far, since the next will not follow on from them.
    pub(super) fn interrupt(&mut self) {
        self.runout.phasors.clear();
        self.ovality.phasors.clear();
    }

    pub(super) fn add(
        &mut self,
        now: &Moment<'_>,
        turn: &Revolution,
        forces: &Forces,
        board: &mut Board,
    ) {
        let Some(give) = Give::at(now, &forces.loads) else { return self.interrupt() };
        // In a ramp, an order sweeps over the hum.
        if (self.period_s / turn.period_s - 1.0).abs() > SPEED_ERROR / 2.0 {
            self.period_s = turn.period_s;
            self.interrupt();
        }
        // Runout pushes the tools in turn and bends the shaft; ovality pushes both at once.
        let (once_n, twice_n, oval_um_per_n) = match turn.radial {
            [Some(front), Some(rear)] if now.two_tools => (
                [front.harmonic(1), -rear.harmonic(1)],
                [front.harmonic(2), rear.harmonic(2)],
                2.0 * give.tool_um_per_n,
            ),
            [Some(front), _] if !now.two_tools => (
                [front.harmonic(1), Complex64::ZERO],
                [front.harmonic(2), Complex64::ZERO],
                4.0 * give.um_per_n(false),
            ),
            _ => return self.interrupt(),
        };
        let runout_um_per_n = give.um_per_n(now.two_tools);
        let mark = tacho_mark(now, turn);
        self.runout.add(once_n.map(|n| n * runout_um_per_n), mark);
        self.ovality.add(twice_n.map(|n| n * oval_um_per_n), mark.map(|mark| mark * mark));
        if self.runout.phasors.len() < LEAST_TURNS.max((LEAST_S / turn.period_s) as usize) {
            return;
        }
        let limits = now.limits;
        let hum_n = |order: f64| self.hum.near_n(order / turn.period_s);

        let runout = self.runout.estimate(now, 1.0, |order| hum_n(order) * runout_um_per_n);
        judge(now, Kind::Runout, runout, limits.runout_um, give, board, |t_s| {
            let message = format!(
                "The blank runs out by {}, or {:.0} µm on a dial indicator (limit {:.0} µm).",
                runout.in_words(),
                2.0 * runout.size_um,
                limits.runout_um
            );
            let event = Event::new(Kind::Runout, State::Raised, t_s, message);
            let remedy = "Clean the centre holes or the jaws, or true the blank with a light pass.";
            self.runout.point_out(event.with("runout_um", runout.size_um), 1.0, remedy)
        });

        let ovality = self.ovality.estimate(now, 2.0, |order| hum_n(order) * oval_um_per_n);
        // Heavy runout flattens the force's troughs, which also makes a wave twice a revolution.
        let own = if turn.is_shallow() { Estimate { size_um: 0.0, ..ovality } } else { ovality };
        judge(now, Kind::Ovality, own, limits.ovality_um, give, board, |t_s| {
            let message = format!(
                "The blank is oval by {} on the diameter (limit {:.0} µm).",
                ovality.in_words(),
                limits.ovality_um
            );
            let event = Event::new(Kind::Ovality, State::Raised, t_s, message);
            let remedy = "Take a light pass to round it before the finishing cut.";
            self.ovality.point_out(event.with("ovality_um", ovality.size_um), 2.0, remedy)
        });
    }
}

impl Wave {
    fn add(&mut self, phasors_um: [Complex64; 2], mark: Option<Complex64>) {
        self.phasors.push(phasors_um);
        self.from_mark += mark.map_or(Complex64::ZERO, |mark| phasors_um[0] * mark.conj());
    }

    /// Windows overlap by half. `hum_um` gives the hum at the order where the wave is found.
    fn estimate(&mut self, now: &Moment<'_>, order: f64, hum_um: impl Fn(f64) -> f64) -> Estimate {
        let wave = |of: fn(&[Complex64; 2]) -> Complex64| {
            steady_wave(self.phasors.iter().map(of), order * SPEED_ERROR)
        };
        let waves: &[_] = match now.streams.radial_clocks() {
            Clocks::One => &[wave(|[front, rear]| front + rear)],
            Clocks::Aligned | Clocks::Apart => &[wave(|tools| tools[0]), wave(|tools| tools[1])],
        };
        let hum_um = waves.iter().map(|(_, slip)| hum_um(order + slip)).fold(0.0, f64::max);
        // A shoulder fills a revolution or two with every order. An error of form is in them all.
        let most_um = MOST_OVER_MEDIAN * self.median_um();
        let size_um = (waves.iter().map(|(um, _)| um).sum::<f64>().min(most_um) - hum_um).max(0.0);
        self.phasors.drain(..self.phasors.len() / 2);
        self.mean_um.add(size_um);
        let before_um = self.last_um.replace(size_um);
        Estimate { size_um, before_um, is_least: hum_um > 0.05 * size_um }
    }

    fn median_um(&self) -> f64 {
        let mut sizes_um: Vec<f64> =
            self.phasors.iter().map(|[front, rear]| front.norm() + rear.norm()).collect();
        let middle = (sizes_um.len() - 1) / 2;
        *sizes_um.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    /// Adds the remedy, and where the high spot lies if a tachometer gives a mark to count from.
    fn point_out(&self, event: Event, order: f64, remedy: &str) -> Event {
        if self.from_mark == Complex64::ZERO {
            return event.remedy(remedy);
        }
        let angle_deg = (-self.from_mark.arg()).rem_euclid(TAU).to_degrees() / order;
        event.with("high_spot_deg", angle_deg).remedy(format!(
            "{remedy} The high spot meets the front tool {angle_deg:.0}° after the tachometer's pulse."
        ))
    }
}

/// Two estimates running must agree, so that one hard spot raises nothing.
fn judge(
    now: &Moment<'_>,
    kind: Kind,
    Estimate { size_um, before_um, is_least }: Estimate,
    limit_um: f64,
    give: Give,
    board: &mut Board,
    event: impl FnOnce(f64) -> Event,
) {
    let Some(before_um) = before_um else { return };
    if give.certain * size_um.min(before_um) > limit_um && !board.any_raised(Kind::Chatter) {
        let confidence =
            if give.trusted && !is_least { Confidence::High } else { Confidence::Medium };
        board.raise("", event(now.t_s).with("limit_um", limit_um).sure(confidence));
    } else if size_um.max(before_um) < CLEAR_SHARE * limit_um {
        board.clear(kind, "", now.t_s, "The blank is within its limit here.");
    }
}

/// The amplitude and slip of the strongest wave in `phasors` that slips by no more than
/// `most_slip` cycles a revolution.
fn steady_wave(phasors: impl ExactSizeIterator<Item = Complex64>, most_slip: f64) -> (f64, f64) {
    let count = phasors.len() as f64;
    let hann = |turn: usize| (PI * (turn as f64 + 0.5) / count).sin().powi(2);
    let weighted: Vec<Complex64> = phasors.enumerate().map(|(n, p)| p * hann(n)).collect();
    // Steps of a quarter of the resolution lose under 1 % of the amplitude.
    let steps = (4.0 * most_slip * count).round() as i32;
    let wave = |step: i32| {
        let slip = f64::from(step) / (4.0 * count);
        let turn = Complex64::cis(TAU * slip);
        let sum = weighted.iter().fold(Complex64::ZERO, |sum, phasor| sum * turn + phasor);
        (sum.norm() * 2.0 / count, slip)
    };
    (-steps..=steps).map(wave).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

/// The phase of the tachometer's pulse in this revolution, if it gives just one.
fn tacho_mark(now: &Moment<'_>, turn: &Revolution) -> Option<Complex64> {
    let channel = now.streams.channel(Signal::Tacho)?;
    if now.setup.machine.tacho_pulses_per_rev != 1 || !now.rpm_measured {
        return None;
    }
    let pulse = Turn::<48>::read(channel, turn.from_s, turn.period_s)?;
    let points_up = pulse.most() - pulse.mean() >= pulse.mean() - pulse.least();
    let wave = pulse.harmonic(1) * if points_up { 1.0 } else { -1.0 };
    (wave.norm() > 0.0).then(|| wave / wave.norm())
}
