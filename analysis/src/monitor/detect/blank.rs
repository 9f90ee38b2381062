//! The blank's runout and ovality, from the forces' waves once and twice a revolution.

use std::f64::consts::{PI, TAU};

use lathewatch_config::{Component, Side, Signal};
use realfft::num_complex::Complex64;

use super::common::{Check, Coverage, Fault, Figures, Observed, Reporter, Severity};
use crate::{
    model::solve::extremes,
    monitor::{
        event::{Confidence, Event, Kind},
        machine::{Compliance, Conditions, Phase, Revolution},
        timebase::{Clocks, CycleShape, Mean, Streams},
        tuning::tuning,
    },
    signal::median_by,
};

pub(crate) const RUNOUT: Fault =
    Fault { kind: Kind::Runout, name: "runout", all_clear: "The blank is within its limit here." };
pub(crate) const OVALITY: Fault = Fault { kind: Kind::Ovality, name: "ovality", ..RUNOUT };

tuning! {
    BlankTuning {
        /// Revolutions are added up over at least this long, to tell an order from the hum beside
        /// it.
        least_s: f64 = 1.0,
        /// And this many at least.
        least_turns: usize = 6,
        /// How far the spindle may be from the job's speed, or a clock that is not yet fitted from
        /// true.
        speed_error: f64 = 0.04,
        /// 50, 60, 100 and 120 Hz, as whole cycles in a tenth of a second.
        mains_cycles: [u8; 4] = [5, 6, 10, 12],
        /// Hum is measured over this long.
        mains_s: f64 = 0.1,
        /// A tool whose force falls below this share of its mean no longer follows the blank
        /// linearly.
        shallow_share: f64 = 0.2,
        /// A size is only a lower bound if hum of this share of it was taken off.
        hum_share: f64 = 0.05,
        /// The mains are within this share of their nominal frequency. Hum is measured over this
        /// long.
        mains_slack: f64 = 0.01,
        /// Noise may put the median revolution below the true wave, but not by this factor.
        most_over_median: f64 = 1.25,
    }
}

/// One error of the blank's form.
#[derive(Debug, Default)]
struct FormError {
    /// The two tools' shares of the error in each revolution, in micrometres.
    phasors: Vec<[Complex64; 2]>,
    /// The sum of the phasors, each turned back to the tachometer's mark.
    from_mark: Complex64,
    last_um: Option<f64>,
    mean_um: Mean,
}

#[derive(Debug, Default)]
pub(crate) struct BlankCheck {
    runout: FormError,
    ovality: FormError,
    hum: Hum,
    /// Of each revolution in the phasors.
    periods_s: Vec<f64>,
    /// The latest estimate was under the limits, or was reported.
    is_judged: bool,
}

/// The amplitude of each mains line in the radial forces together, just before the entry.
#[derive(Debug, Default)]
struct Hum([f64; TUNING.mains_cycles.len()]);

/// A size from the last second or so.
#[derive(Clone, Copy)]
struct Estimate {
    size_um: f64,
    before_um: Option<f64>,
    /// The standard error of the size. Uneven metal makes waves of every order.
    noise_um: f64,
    /// Much hum had to be taken off, and the truth may be greater.
    is_least: bool,
}

impl Hum {
    fn before(entry_s: f64, streams: &Streams) -> Self {
        let idle = Side::ALL.map(|side| {
            let channel = streams.channel(Signal::Force(side, Component::Radial))?;
            CycleShape::<48>::read(channel, entry_s - 2.0 * TUNING.mains_s, TUNING.mains_s)
        });
        let amplitude_n =
            |cycles| idle.iter().flatten().map(|hum| hum.harmonic(cycles).norm()).sum();
        Self(TUNING.mains_cycles.map(amplitude_n))
    }

    /// The most that hum can add to a wave that lies too near the mains to be told from it, as it
    /// moves from `low_hz` to `high_hz`.
    fn near_n(&self, low_hz: f64, high_hz: f64) -> f64 {
        let reach_hz = 2.0 / TUNING.least_s + TUNING.mains_slack * high_hz;
        let is_near = |cycles: u8| {
            (low_hz - reach_hz..high_hz + reach_hz).contains(&(f64::from(cycles) / TUNING.mains_s))
        };
        TUNING
            .mains_cycles
            .into_iter()
            .zip(self.0)
            .filter(|line| is_near(line.0))
            .map(|line| line.1)
            .sum()
    }
}

impl Estimate {
    fn in_words(&self) -> String {
        format!("{}{:.0} µm", if self.is_least { "at least " } else { "" }, self.size_um)
    }
}

impl Check for BlankCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        let now = seen.now;
        Coverage::of_radial_forces(now)
            .needed_if(now.cut.is_some() && Revolution::can_be_read(now))
            .once(self.is_judged)
    }

    fn begin_pass(&mut self, seen: &Observed<'_>, _: &mut dyn Reporter) {
        let entry_s = seen.pass.map_or(seen.now.t_s, |pass| pass.start_s);
        *self = Self { hum: Hum::before(entry_s, seen.now.streams), ..Self::default() };
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        if seen.now.phase != Phase::Steady {
            self.interrupt();
        }
        for turn in seen.pass.iter().flat_map(|pass| &pass.news.revolutions) {
            self.add(seen.now, turn, out);
        }
    }

    fn figures(&self, figures: &mut Figures) {
        (figures.runout_um, figures.ovality_um) =
            (self.runout.mean_um.get(), self.ovality.mean_um.get());
    }
}

impl BlankCheck {
    /// Forgets the revolutions so far, since the next will not follow on from them.
    fn interrupt(&mut self) {
        self.runout.phasors.clear();
        self.ovality.phasors.clear();
        self.periods_s.clear();
    }

    fn add(&mut self, now: &Conditions<'_>, turn: &Revolution, out: &mut dyn Reporter) {
        let Some(compliance) = Compliance::at(now, &now.forces.loads) else {
            return self.interrupt();
        };
        // Runout pushes the tools in turn and bends the shaft; ovality pushes both at once.
        let (once_n, twice_n, oval_um_per_n) = match turn.radial {
            [Some(front), Some(rear)] if now.two_tools => (
                [front.harmonic(1), -rear.harmonic(1)],
                [front.harmonic(2), rear.harmonic(2)],
                2.0 * compliance.tool_um_per_n,
            ),
            [Some(front), _] if !now.two_tools => (
                [front.harmonic(1), Complex64::ZERO],
                [front.harmonic(2), Complex64::ZERO],
                4.0 * compliance.um_per_n(false),
            ),
            _ => return self.interrupt(),
        };
        let runout_um_per_n = compliance.um_per_n(now.two_tools);
        let mark = tacho_mark(now, turn);
        self.runout.add(once_n.map(|n| n * runout_um_per_n), mark);
        self.ovality.add(twice_n.map(|n| n * oval_um_per_n), mark.map(|mark| mark * mark));
        self.periods_s.push(turn.period_s);
        if self.runout.phasors.len()
            < TUNING.least_turns.max((TUNING.least_s / turn.period_s) as usize)
        {
            return;
        }
        let limits = now.limits;
        // In a ramp, an order sweeps over the hum.
        let (shortest_s, longest_s) = extremes(self.periods_s.iter().copied());
        self.periods_s.drain(..self.periods_s.len() / 2);
        let hum_n = |order: f64| self.hum.near_n(order / longest_s, order / shortest_s);

        let runout = self.runout.estimate(now, 1.0, |order| hum_n(order) * runout_um_per_n);
        judge(RUNOUT, runout, limits.runout_um, compliance, out, || {
            let message = format!(
                "The blank runs out by {}, or {:.0} µm on a dial indicator (limit {:.0} µm).",
                runout.in_words(),
                2.0 * runout.size_um,
                limits.runout_um
            );
            let event = RUNOUT.alarm(now.t_s, message);
            let remedy = "Clean the centre holes or the jaws, or true the blank with a light pass.";
            self.runout.point_out(event.with("runout_um", runout.size_um), 1.0, remedy)
        });

        let ovality = self.ovality.estimate(now, 2.0, |order| hum_n(order) * oval_um_per_n);
        // Heavy runout flattens the force's troughs, which also makes a wave twice a revolution.
        let is_shallow =
            turn.trough_shares.iter().flatten().any(|&share| share < TUNING.shallow_share);
        let own = if is_shallow { Estimate { size_um: 0.0, ..ovality } } else { ovality };
        judge(OVALITY, own, limits.ovality_um, compliance, out, || {
            let message = format!(
                "The blank is oval by {} on the diameter (limit {:.0} µm).",
                ovality.in_words(),
                limits.ovality_um
            );
            let event = OVALITY.alarm(now.t_s, message);
            let remedy = "Take a light pass to round it before the finishing cut.";
            self.ovality.point_out(event.with("ovality_um", ovality.size_um), 2.0, remedy)
        });
        let is_within = runout.size_um <= limits.runout_um && own.size_um <= limits.ovality_um;
        self.is_judged = is_within || runout.before_um.is_some();
    }
}

impl FormError {
    fn add(&mut self, phasors_um: [Complex64; 2], mark: Option<Complex64>) {
        self.phasors.push(phasors_um);
        self.from_mark += mark.map_or(Complex64::ZERO, |mark| phasors_um[0] * mark.conj());
    }

    /// Windows overlap by half. `hum_um` gives the hum at the order where the wave is found.
    fn estimate(
        &mut self,
        now: &Conditions<'_>,
        order: f64,
        hum_um: impl Fn(f64) -> f64,
    ) -> Estimate {
        let wave = |of: fn(&[Complex64; 2]) -> Complex64| {
            steady_wave(self.phasors.iter().map(of), order * TUNING.speed_error)
        };
        let waves: &[_] = match now.streams.radial_clocks() {
            Clocks::One => &[wave(|[front, rear]| front + rear)],
            Clocks::Aligned | Clocks::Apart => &[wave(|tools| tools[0]), wave(|tools| tools[1])],
        };
        let hum_um = waves.iter().map(|wave| hum_um(order + wave.slip)).fold(0.0, f64::max);
        // A shoulder fills a revolution or two with every order. An error of form is in them all.
        let most_um = TUNING.most_over_median * self.median_um();
        let size_um =
            (waves.iter().map(|wave| wave.size_um).sum::<f64>().min(most_um) - hum_um).max(0.0);
        self.phasors.drain(..self.phasors.len() / 2);
        self.mean_um.add(size_um);
        let before_um = self.last_um.replace(size_um);
        let noise_um = waves.iter().map(|wave| wave.noise_um).fold(0.0, f64::hypot);
        Estimate { size_um, before_um, noise_um, is_least: hum_um > TUNING.hum_share * size_um }
    }

    fn median_um(&self) -> f64 {
        let mut sizes_um: Vec<f64> =
            self.phasors.iter().map(|[front, rear]| front.norm() + rear.norm()).collect();
        // Of two in the middle, the smaller.
        median_by(&mut sizes_um, |a, b| b.total_cmp(a))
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

/// Two estimates running must be over the limit by more than their noise, so that neither one hard
/// spot nor uneven metal raises anything.
fn judge(
    fault: Fault,
    Estimate { size_um, before_um, noise_um, is_least }: Estimate,
    limit_um: f64,
    compliance: Compliance,
    out: &mut dyn Reporter,
    alarm: impl Fn() -> Event,
) {
    let Some(before_um) = before_um else { return };
    let least = compliance.certain * (size_um.min(before_um) - noise_um) / limit_um;
    let confidence =
        if compliance.trusted && !is_least { Confidence::High } else { Confidence::Medium };
    let severity = Severity { least, most: size_um.max(before_um) / limit_um };
    fault.report(out, "", severity, || alarm().with("limit_um", limit_um).sure(confidence));
}

struct FormWave {
    size_um: f64,
    /// In cycles a revolution.
    slip: f64,
    noise_um: f64,
}

/// The strongest wave in `phasors` that slips by no more than `most_slip`.
fn steady_wave(phasors: impl ExactSizeIterator<Item = Complex64>, most_slip: f64) -> FormWave {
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
    let (size_um, slip) =
        (-steps..=steps).map(wave).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let power = |(n, phasor): (usize, &Complex64)| phasor.norm_sqr() / hann(n) * 2.0 / count;
    let scatter = (weighted.iter().enumerate().map(power).sum::<f64>() - size_um.powi(2)).max(0.0);
    // A Hann window averages two thirds as many.
    FormWave { size_um, slip, noise_um: (1.5 * scatter / count).sqrt() }
}

/// The phase of the tachometer's pulse in this revolution, if it gives just one.
fn tacho_mark(now: &Conditions<'_>, turn: &Revolution) -> Option<Complex64> {
    let channel = now.streams.channel(Signal::Tacho)?;
    if now.setup.machine.tacho_pulses_per_rev != 1 || !now.rpm_measured {
        return None;
    }
    let pulse = CycleShape::<48>::read(channel, turn.from_s, turn.period_s)?;
    let points_up = pulse.most() - pulse.mean() >= pulse.mean() - pulse.least();
    let wave = pulse.harmonic(1) * if points_up { 1.0 } else { -1.0 };
    (wave.norm() > 0.0).then(|| wave / wave.norm())
}
