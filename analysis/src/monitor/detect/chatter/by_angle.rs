//! Whether a vibration is a low order of a speed that changes. In time such an order is a sweep, but
//! by the spindle's angle it is the same wave in every revolution.

use std::{
    f64::consts::{SQRT_2, TAU},
    ops::Range,
};

use realfft::num_complex::Complex64;

use crate::{
    model::solve::extremes,
    monitor::{
        machine::{Conditions, MOST_LOBES, MOST_ORDER, SpindleAngle},
        timebase::{Channel, TickLevel},
        tuning::tuning,
    },
};

tuning! {
    AngleTuning {
        /// The angle is taken to rise evenly over this long.
        piece_s: f64 = 0.004,
        /// An order explains a suspect if it has this share of the suspect's power.
        least_share: f64 = 0.4,
        /// An order that sweeps through a mode loses half a cycle in it. So one that has this share...
        near_share: f64 = 0.25,
        /// ...and slips by no more than this part of a cycle in each revolution, may be what is seen.
        near_slip: f64 = 0.15,
    }
}

/// How a vibration's phase keeps to the spindle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Following {
    Order(f64),
    Nearly,
}

/// The order that holds the `power` seen in `band_hz` over the last `span_s`, if one does.
pub(crate) fn order_by_angle(
    channel: Channel<'_>,
    now: &Conditions<'_>,
    band_hz: &Range<f64>,
    power: f32,
    span_s: f64,
) -> Option<Following> {
    let angle = &now.spindle.angle;
    let cycle_revs = now.orders.repeat_revs();
    let (first, last) = angle.revs_at(now.t_s - span_s).zip(angle.revs_at(now.t_s))?;
    let cycles = ((last - first) / cycle_revs) as usize;
    let edges_s: Vec<f64> = (0..=cycles)
        .map(|cycle| angle.time_at(first + cycle as f64 * cycle_revs))
        .collect::<Option<_>>()?;
    let (shortest_s, longest_s) = extremes(edges_s.windows(2).map(|edge| edge[1] - edge[0]));
    let highest = (band_hz.end * longest_s).min(2.0 * MOST_ORDER * cycle_revs) as u32;
    let tie = |order: f64| {
        let waves = edges_s.windows(2).map(|edge| wave(channel, angle, edge[0]..edge[1], order));
        let waves: Vec<_> =
            waves.collect::<Option<_>>().filter(|waves: &Vec<_>| waves.len() > 1)?;
        let alike = waves.windows(2).map(|it| it[1] * it[0].conj()).sum::<Complex64>()
            / (waves.len() - 1) as f64;
        let (share, slip) = (alike.norm() / f64::from(power), (alike.arg() / TAU).abs());
        if share >= TUNING.least_share && slip <= now.orders.slack(order)? * cycle_revs {
            return Some(Following::Order(order));
        }
        // Loud hum beside the order fills each single revolution, but cancels over many.
        let mean_share =
            (waves.iter().sum::<Complex64>() / waves.len() as f64).norm_sqr() / f64::from(power);
        let is_near = share >= TUNING.near_share && slip <= TUNING.near_slip
            || mean_share >= TUNING.near_share;
        (is_near && order <= MOST_LOBES).then_some(Following::Nearly)
    };
    let numbers = (band_hz.start * shortest_s).ceil().max(1.0) as u32..=highest;
    let ties = numbers.filter_map(|number| tie(f64::from(number) / cycle_revs));
    ties.min_by_key(|tie| *tie == Following::Nearly)
}

/// The root mean square and the phase of one order in one cycle.
fn wave(
    channel: Channel<'_>,
    angle: &SpindleAngle,
    cycle_s: Range<f64>,
    order: f64,
) -> Option<Complex64> {
    let first = channel.number_at(cycle_s.start);
    let samples = channel.span(first..channel.number_at(cycle_s.end))?.samples;
    let (mean, len) =
        (TickLevel::mean_of(samples), (TUNING.piece_s * channel.rate_hz()).ceil() as usize);
    let phase_at =
        |sample: usize| Some(-TAU * order * angle.revs_at(channel.time_of(first + sample as u64))?);
    let mut sum = Complex64::ZERO;
    for (index, piece) in samples.chunks(len).enumerate() {
        let (from, to) = phase_at(index * len).zip(phase_at((index + 1) * len))?;
        let step = Complex64::cis((to - from) / len as f64);
        let turned = piece
            .iter()
            .rev()
            .fold(Complex64::ZERO, |sum, &sample| sum * step + (f64::from(sample) - mean));
        sum += turned * Complex64::cis(from);
    }
    Some(sum * SQRT_2 / samples.len() as f64)
}
