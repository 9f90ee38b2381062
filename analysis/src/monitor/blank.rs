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
    /// The amplitude of each mains line in the radial forces together, just before the entry.
    hum_n: [f64; MAINS_CYCLES.len()],
}

impl Blank {
    pub(super) fn new(streams: &Streams, entry_s: f64) -> Self {
        let idle = Side::ALL.map(|side| {
            let channel = streams.channel(Signal::Force(side, Component::Radial))?;
            Turn::<48>::read(channel, entry_s - 2.0 * MAINS_S, MAINS_S)
        });
        let amplitude_n =
            |cycles| idle.iter().flatten().map(|hum| hum.harmonic(cycles).norm()).sum();
        Self { hum_n: MAINS_CYCLES.map(amplitude_n), ..Self::default() }
    }

    /// The most that hum can add to an order that lies too near the mains to be told from it.
    fn hum_n(&self, order: f64, turn: &Revolution) -> f64 {
        let order_hz = order / turn.period_s;
        let reach_hz = 2.0 / LEAST_S + SPEED_ERROR * order_hz;
        let is_near = |cycles: u8| (f64::from(cycles) / MAINS_S - order_hz).abs() < reach_hz;
        MAINS_CYCLES
            .into_iter()
            .zip(self.hum_n)
            .filter(|line| is_near(line.0))
            .map(|line| line.1)
            .sum()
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
        let confidence = if give.trusted { Confidence::High } else { Confidence::Medium };
        let limits = now.limits;

        let (before_um, runout_um) =
            self.runout.estimate(now, 1.0, self.hum_n(1.0, turn) * runout_um_per_n);
        judge(now, Kind::Runout, (before_um, runout_um), limits.runout_um, give, board, |t_s| {
            let message = format!(
                "The blank runs out by {runout_um:.0} µm, or {:.0} µm on a dial indicator (limit {:.0} µm).",
                2.0 * runout_um,
                limits.runout_um
            );
            let event =
                Event::new(Kind::Runout, State::Raised, t_s, message).with("runout_um", runout_um);
            let remedy = "Clean the centre holes or the jaws, or true the blank with a light pass.";
            self.runout.point_out(event.sure(confidence), 1.0, remedy)
        });

        let (before_um, ovality_um) =
            self.ovality.estimate(now, 2.0, self.hum_n(2.0, turn) * oval_um_per_n);
        // Heavy runout flattens the force's troughs, which also makes a wave twice a revolution.
        let own_um = if turn.is_shallow() { 0.0 } else { ovality_um };
        judge(now, Kind::Ovality, (before_um, own_um), limits.ovality_um, give, board, |t_s| {
            let message = format!(
                "The blank is oval by {ovality_um:.0} µm on the diameter (limit {:.0} µm).",
                limits.ovality_um
            );
            let event = Event::new(Kind::Ovality, State::Raised, t_s, message)
                .with("ovality_um", ovality_um);
            let remedy = "Take a light pass to round it before the finishing cut.";
            self.ovality.point_out(event.sure(confidence), 2.0, remedy)
        });
    }
}

impl Wave {
    fn add(&mut self, phasors_um: [Complex64; 2], mark: Option<Complex64>) {
        self.phasors.push(phasors_um);
        self.from_mark += mark.map_or(Complex64::ZERO, |mark| phasors_um[0] * mark.conj());
    }

    /// The last estimate and the new one. Windows overlap by half.
    fn estimate(&mut self, now: &Moment<'_>, order: f64, hum_um: f64) -> (Option<f64>, f64) {
        let amplitude = |of: fn(&[Complex64; 2]) -> Complex64| {
            steady_amplitude(self.phasors.iter().map(of), order * SPEED_ERROR)
        };
        let size_um = match now.streams.radial_clocks() {
            Clocks::One => amplitude(|[front, rear]| front + rear),
            Clocks::Aligned | Clocks::Apart => {
                amplitude(|tools| tools[0]) + amplitude(|tools| tools[1])
            }
        };
        let size_um = (size_um - hum_um).max(0.0);
        self.phasors.drain(..self.phasors.len() / 2);
        self.mean_um.add(size_um);
        (self.last_um.replace(size_um), size_um)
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
    (before_um, size_um): (Option<f64>, f64),
    limit_um: f64,
    give: Give,
    board: &mut Board,
    event: impl FnOnce(f64) -> Event,
) {
    let Some(before_um) = before_um else { return };
    if give.certain * size_um.min(before_um) > limit_um && !board.any_raised(Kind::Chatter) {
        board.raise("", event(now.t_s).with("limit_um", limit_um));
    } else if size_um.max(before_um) < CLEAR_SHARE * limit_um {
        board.clear(kind, "", now.t_s, "The blank is within its limit here.");
    }
}

/// The strongest wave in `phasors` that slips by no more than `most_slip` cycles a revolution.
fn steady_amplitude(phasors: impl ExactSizeIterator<Item = Complex64>, most_slip: f64) -> f64 {
    let count = phasors.len() as f64;
    let hann = |turn: usize| (PI * (turn as f64 + 0.5) / count).sin().powi(2);
    let weighted: Vec<Complex64> = phasors.enumerate().map(|(n, p)| p * hann(n)).collect();
    // Steps of a quarter of the resolution lose under 1 % of the amplitude.
    let steps = (4.0 * most_slip * count).round() as i32;
    let amplitude = |step: i32| {
        let slip = Complex64::cis(TAU * f64::from(step) / (4.0 * count));
        weighted.iter().fold(Complex64::ZERO, |sum, phasor| sum * slip + phasor).norm()
    };
    (-steps..=steps).map(amplitude).fold(0.0, f64::max) * 2.0 / count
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
