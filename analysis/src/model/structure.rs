//! The shaft or a holder as it answers a force, whether modelled or measured.

use super::{
    oscillator::{Complex, Oscillator},
    response::FrfFit,
    solve::extremes,
};

pub(super) enum Structure<'a> {
    /// Its modes, and the compliance of those that are left out.
    Modelled(Vec<Oscillator>, f64),
    /// A measurement, and how many times softer this place is than the measured one.
    Measured(&'a FrfFit, f64),
}

impl Structure<'_> {
    fn poles(&self) -> &[Oscillator] {
        match self {
            Self::Modelled(modes, _) => modes,
            Self::Measured(fit, _) => fit.poles(),
        }
    }

    pub(super) fn receptance(&self, hz: f64) -> Complex {
        match self {
            Self::Modelled(modes, residual_um_per_n) => {
                modes.iter().map(|mode| mode.receptance(hz)).sum::<Complex>() + residual_um_per_n
            }
            Self::Measured(fit, scale) => fit.receptance(hz) * scale,
        }
    }
}

/// Frequencies between which the receptances of `parts` are as good as straight.
pub(super) fn frequencies_hz(parts: &[Structure]) -> Vec<f64> {
    let poles = || parts.iter().flat_map(Structure::poles);
    let (lowest_hz, highest_hz) = extremes(poles().map(|pole| pole.frequency_hz));
    let mut all_hz = Vec::new();
    let mut hz = 0.5 * lowest_hz;
    while hz < 4.0 * highest_hz {
        all_hz.push(hz);
        // A receptance changes over a span that is its distance from the nearest pole.
        let distances = poles()
            .map(|pole| (hz - pole.frequency_hz).hypot(pole.damping_ratio * pole.frequency_hz));
        hz += distances.fold(f64::INFINITY, f64::min) / 8.0;
    }
    for part in parts {
        if let Structure::Measured(fit, _) = part {
            all_hz.extend(fit.lines_hz());
        }
    }
    all_hz.sort_by(f64::total_cmp);
    all_hz.dedup();
    all_hz
}
