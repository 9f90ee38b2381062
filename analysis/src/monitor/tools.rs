//! Overload and breakage.

use lathewatch_config::{Component, Side};

use super::{
    Confidence, Event, Kind, State,
    board::Board,
    forces::Forces,
    level::Held,
    loads::Loads,
    moment::{Moment, Phase},
    streams::Stream,
};

/// An overload is over once the force has stayed under the limit for this long.
const CALM_S: f64 = 1.0;
/// A broken edge rubs, which raises radial over tangential force by at least this factor.
/// Halving the depth does as much on real data, but lowers the axial ratio.
const RADIAL_STEP: f64 = 1.35;
const AXIAL_STEP: f64 = 1.15;
/// An edge that gives way is first jammed: past the cut's own peaks by this share of its force.
const SPIKE_SHARE: f64 = 0.5;
/// In this last share of the job's cut, a spike and a fall are the tool meeting its shoulder.
const END_SHARE: f64 = 0.05;

/// Judges every sample as it arrives, without waiting for a tick.
#[derive(Debug, Default)]
pub(super) struct Overload {
    last_s: [f64; 2],
}

impl Overload {
    /// Looks at the newest `count` frames of `stream`.
    pub(super) fn inspect(
        &mut self,
        stream: &Stream,
        count: u64,
        limit_n: f64,
        forces: &Forces,
        board: &mut Board,
    ) {
        for channel in stream.channels() {
            let gauge = forces.gauges.iter().find(|gauge| gauge.signal() == channel.signal());
            let Some(gauge) = gauge else { continue };
            // One wild sample is a damaged frame. Two running are a force.
            let first = channel.end().saturating_sub(count + 1);
            let Some(span) = channel.span(first..channel.end()) else { continue };
            let load_n = |sample: f32| (f64::from(sample) - gauge.zero_n).abs();
            let over = |pair: &[f32]| pair.iter().all(|&sample| load_n(sample) > limit_n);
            let Some(place) = span.samples.windows(2).position(over) else { continue };
            let number = first + place as u64 + 1;
            if channel.span(number..number + 1).is_some_and(|sample| sample.missing > 0) {
                continue;
            }
            let (t_s, name) = (channel.time_of(number), gauge.side.name());
            self.last_s[gauge.side as usize] = t_s;
            if !board.is_raised(Kind::Overload, name) {
                let force_n = load_n(span.samples[place + 1]);
                let message = format!(
                    "The {name} tool is overloaded: {force_n:.0} N {} (limit {limit_n:.0} N).",
                    gauge.component.name()
                );
                let event = Event::new(Kind::Overload, State::Raised, t_s, message)
                    .with("tool", name)
                    .with("signal", gauge.signal().name())
                    .with("force_n", force_n)
                    .with("limit_n", limit_n)
                    .sure(Confidence::High)
                    .remedy(
                        "Stop the feed. Look for packed chips or a collision, and check the depth.",
                    );
                board.raise(name, event);
            }
        }
    }

    pub(super) fn step(&self, t_s: f64, board: &mut Board) {
        for side in Side::ALL {
            if t_s - self.last_s[side as usize] > CALM_S
                && board.is_raised(Kind::Overload, side.name())
            {
                board.clear(
                    Kind::Overload,
                    side.name(),
                    t_s,
                    "The force is under its limit again.",
                );
            }
        }
    }
}

/// Compares the last window with the steady cut just before it, at every tick.
#[derive(Debug, Default)]
pub(super) struct Breakage {
    steady: Held,
    /// The end of the last steady stretch that was long enough to compare with.
    steady_s: Option<f64>,
    suspected: [Held; 2],
}

impl Breakage {
    pub(super) fn step(&mut self, now: &Moment<'_>, forces: &Forces, board: &mut Board) {
        let window_s = forces.window_s;
        if self.steady.update(now.phase == Phase::Steady, now.t_s) > 0.0 {
            self.steady_s = Some(now.t_s);
        }
        // The step lies in the three windows between the two that are compared.
        if self.steady_s.is_none_or(|steady_s| now.t_s - steady_s > 4.0 * window_s) {
            self.suspected = Default::default();
            return;
        }
        let (before, after) = (forces.mean(4.0 * window_s, window_s), &forces.loads);
        for side in Side::ALL {
            let evidence = blunted(side, &before, after).or_else(|| {
                let is_calm = !board.any_raised(Kind::Chatter) && !is_at_the_end(now);
                is_calm.then(|| snapped(side, &before, after, forces)).flatten()
            });
            let held_s = self.suspected[side as usize].update(evidence.is_some(), now.t_s);
            if let Some(evidence) = evidence.filter(|_| held_s >= 1.5 * window_s) {
                raise_breakage(now.t_s, side, evidence, Confidence::High, board);
            }
        }
    }
}

fn is_at_the_end(now: &Moment<'_>) -> bool {
    now.setup.job.as_ref().zip(now.x_mm).is_some_and(|(job, x_mm)| {
        (x_mm - job.end_mm).abs() < END_SHARE * (job.start_mm() - job.end_mm).abs()
    })
}

/// A shoulder or an offset changes the size of the force; a broken edge changes its direction.
fn blunted(side: Side, before: &Loads, after: &Loads) -> Option<&'static str> {
    let rise = |component| Some(after.ratio(side, component)? / before.ratio(side, component)?);
    let tangential =
        after.get(side, Component::Tangential)? / before.get(side, Component::Tangential)?;
    let agrees = match rise(Component::Axial) {
        Some(axial) => axial > AXIAL_STEP && tangential > 0.3,
        None => tangential > 1.1,
    };
    (rise(Component::Radial)? > RADIAL_STEP && agrees)
        .then_some("its force turned towards the shaft in one step")
}

fn snapped(side: Side, before: &Loads, after: &Loads, forces: &Forces) -> Option<&'static str> {
    let before_n = before.resultant_n(side)?;
    if after.resultant_n(side)? > 0.6 * before_n || before_n < 0.3 * before.strongest_n()? {
        return None;
    }
    let window_s = forces.window_s;
    let peak_n = |ago_s, span_s| forces.each(|gauge| gauge.peak_n(ago_s, span_s)).resultant_n(side);
    let usual_n = peak_n(4.0 * window_s, 2.0 * window_s)?;
    (peak_n(0.0, 4.0 * window_s)? - usual_n > (SPIKE_SHARE * before_n).max(usual_n - before_n))
        .then_some("its force spiked and then fell away")
}

pub(super) fn raise_breakage(
    t_s: f64,
    side: Side,
    evidence: &str,
    confidence: Confidence,
    board: &mut Board,
) {
    let name = side.name();
    if !board.is_raised(Kind::Breakage, name) {
        let event = Event::new(
            Kind::Breakage,
            State::Raised,
            t_s,
            format!("The {name} tool has broken: {evidence}."),
        )
        .with("tool", name)
        .with("evidence", evidence)
        .sure(confidence)
        .remedy(format!("Stop the feed and change the {name} insert."));
        board.raise(name, event);
    }
}
