//! The modes in a measured frequency response, and the response itself as the models use it.

use std::{f64::consts::TAU, ops::RangeInclusive};

use serde::Serialize;

use super::{
    lines::{LEAST_COHERENCE, ResponseLine, averaged, clear_of_noise, passivity, phase_rises},
    modal::ModalModel,
};
use crate::model::oscillator::{Complex, Oscillator};

const FEWEST_LINES: usize = 16;

/// No lathe vibrates outside these, and they bound the work.
const WIDEST_BAND_HZ: RangeInclusive<f64> = 0.1..=1e5;

/// From far stiffer than any machine to far softer.
const PLAUSIBLE_PEAK_UM_PER_N: RangeInclusive<f64> = 1e-4..=1e5;

/// A hump that is wider than this, or lower than this share of the highest, only mends the fit.
const MOST_DAMPING: f64 = 0.3;
const LEAST_PEAK_SHARE: f64 = 0.005;

const LEAST_PASSIVITY: f64 = 0.6;
const POOR_ERROR_PERCENT: f64 = 15.0;
const WORST_ERROR_PERCENT: f64 = 60.0;

/// A response that cannot give what is asked.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum FrfError {
    #[error(
        "only {usable} of {lines} lines are in the band, coherent and clear of noise, and the fit \
         needs {FEWEST_LINES}; widen --from-hz and --to-hz, or average more strikes"
    )]
    TooFewLines { usable: usize, lines: usize },
    #[error("the frequency {hz} Hz comes twice; keep one response in the file")]
    Repeated { hz: f64 },
    #[error(
        "the response peaks at {um_per_n:.1e} um/N, which no machine does; check its unit, or give \
         it with --response-unit"
    )]
    Implausible { um_per_n: f64 },
    #[error(
        "the phase is not that of a response at the force; put the sensor opposite the hammer, and \
         check that the unit is of the right kind (--response-unit)"
    )]
    NotAtTheForce,
    #[error(
        "no mode explains the response; choose a band about its peaks with --from-hz and --to-hz"
    )]
    NoMode,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FrfMode {
    pub natural_frequency_hz: f64,
    pub damping_ratio: f64,
    /// Modal, at the place of the measurement.
    pub stiffness_n_per_mm: f64,
    pub mass_kg: f64,
    /// The mode's own receptance at its frequency.
    pub peak_um_per_n: f64,
}

impl From<&Oscillator> for FrfMode {
    fn from(mode: &Oscillator) -> Self {
        Self {
            natural_frequency_hz: mode.frequency_hz,
            damping_ratio: mode.damping_ratio,
            stiffness_n_per_mm: 1e3 / mode.compliance_um_per_n,
            mass_kg: 1e6 / mode.compliance_um_per_n / (TAU * mode.frequency_hz).powi(2),
            peak_um_per_n: mode.compliance_um_per_n / (2.0 * mode.damping_ratio),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FrfFit {
    /// From the lowest up.
    pub modes: Vec<FrfMode>,
    /// The first and the last line that were used.
    pub band_hz: [f64; 2],
    /// The rms miss over the rms receptance.
    pub error_percent: f64,
    /// The same on every second line, with the modes fitted to the others.
    pub left_out_error_percent: f64,
    pub lines: usize,
    pub lines_incoherent: usize,
    pub lines_noisy: usize,
    /// The sensor pointed against the force, and the response was turned over.
    pub sign_flipped: bool,
    /// What was repaired, and what the figures should be doubted for.
    pub notes: Vec<String>,
    #[serde(skip)]
    model: ModalModel,
    #[serde(skip)]
    measured: Vec<ResponseLine>,
    #[serde(skip)]
    first: FrfMode,
    #[serde(skip)]
    softest: FrfMode,
}

/// Fits modes to a receptance that was measured at the force, given as real and imaginary parts.
pub fn fit_frf(
    hz: &[f64],
    receptance_um_per_n: &[[f64; 2]],
    coherence: Option<&[f64]>,
    band_hz: RangeInclusive<f64>,
) -> Result<FrfFit, FrfError> {
    let (mut given, mut lines_incoherent, mut missing) = (Vec::new(), 0, 0);
    for (at, (hz, &[re, im])) in hz.iter().zip(receptance_um_per_n).enumerate() {
        if !band_hz.contains(hz) || !WIDEST_BAND_HZ.contains(hz) {
            continue;
        }
        if !re.hypot(im).is_finite() {
            missing += 1;
        } else if coherence.and_then(|it| it.get(at)).is_some_and(|&it| it < LEAST_COHERENCE) {
            lines_incoherent += 1;
        } else {
            given.push((*hz, Complex::new(re, im)));
        }
    }
    given.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = given.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(FrfError::Repeated { hz: pair[0].0 });
    }
    let given = averaged(&given);
    let mut lines = clear_of_noise(&given);
    if lines.len() < FEWEST_LINES {
        return Err(FrfError::TooFewLines { usable: lines.len(), lines: hz.len() });
    }
    let um_per_n = lines.iter().map(|it| it.um_per_n.norm()).fold(0.0, f64::max);
    if !PLAUSIBLE_PEAK_UM_PER_N.contains(&um_per_n) {
        return Err(FrfError::Implausible { um_per_n });
    }
    let mut notes =
        Vec::from_iter((missing > 0).then(|| format!("lines without a value: {missing}")));
    let sign_flipped = settle_sign(&mut lines, &mut notes)?;

    let model = ModalModel::fit(&lines);
    let band_hz = [lines[0].hz, lines[lines.len() - 1].hz];
    let modes = model.modes.iter().map(FrfMode::from).filter(|mode| {
        (band_hz[0]..=band_hz[1]).contains(&mode.natural_frequency_hz)
            && mode.damping_ratio <= MOST_DAMPING
            && mode.peak_um_per_n >= LEAST_PEAK_SHARE * um_per_n
    });
    let modes: Vec<FrfMode> = modes.collect();
    let error_percent = error_percent(&model, &lines);
    let softest = modes.iter().max_by(|a, b| a.peak_um_per_n.total_cmp(&b.peak_um_per_n));
    let softest =
        *softest.filter(|_| error_percent < WORST_ERROR_PERCENT).ok_or(FrfError::NoMode)?;
    if error_percent > POOR_ERROR_PERCENT {
        notes.push(format!(
            "the modes miss the response by {error_percent:.0} %, so their figures are rough; \
             look for a double strike or a loose sensor"
        ));
    }
    notes.extend(modes.iter().filter_map(|mode| unresolved(mode, &lines)));
    let [seen, unseen] =
        [0, 1].map(|skip| Vec::from_iter(lines.iter().copied().skip(skip).step_by(2)));
    Ok(FrfFit {
        first: modes[0],
        softest,
        modes,
        band_hz,
        error_percent,
        left_out_error_percent: self::error_percent(&model.clone().refined(&seen), &unseen),
        lines: lines.len(),
        lines_incoherent,
        lines_noisy: given.len() - lines.len(),
        sign_flipped,
        notes,
        model,
        measured: lines,
    })
}

/// Returns whether the response had to be turned over.
fn settle_sign(lines: &mut [ResponseLine], notes: &mut Vec<String>) -> Result<bool, FrfError> {
    if phase_rises(lines) {
        lines.iter_mut().for_each(|line| line.um_per_n = line.um_per_n.conj());
        notes.push("the phase rises through the modes, so it was taken as a lag".to_owned());
    }
    let passivity = passivity(lines);
    if passivity.is_nan() || passivity.abs() < LEAST_PASSIVITY {
        return Err(FrfError::NotAtTheForce);
    }
    if passivity < 0.0 {
        lines.iter_mut().for_each(|line| line.um_per_n = -line.um_per_n);
        notes.push(
            "the sign is flipped, as by a sensor that points against the force, and was turned \
             back; an accelerance that is labelled as a receptance looks the same"
                .to_owned(),
        );
    }
    Ok(passivity < 0.0)
}

fn error_percent(model: &ModalModel, lines: &[ResponseLine]) -> f64 {
    let missed: f64 = lines.iter().map(|it| (it.um_per_n - model.at(it.hz)).norm_sqr()).sum();
    100.0 * (missed / lines.iter().map(|it| it.um_per_n.norm_sqr()).sum::<f64>()).sqrt()
}

fn unresolved(mode: &FrfMode, lines: &[ResponseLine]) -> Option<String> {
    let hz = mode.natural_frequency_hz;
    let within = lines.iter().filter(|it| (it.hz / hz - 1.0).abs() <= mode.damping_ratio).count();
    (within < 2).then(|| {
        format!(
            "the peak at {hz:.0} Hz has under two good lines across it, so its damping and height \
             come from its flanks; measure with a longer record"
        )
    })
}

impl FrfFit {
    /// The lowest mode.
    pub fn first_mode(&self) -> FrfMode {
        self.first
    }

    /// The mode with the highest peak, which is the one that chatters first.
    pub fn softest_mode(&self) -> FrfMode {
        self.softest
    }

    pub(in crate::model) fn poles(&self) -> &[Oscillator] {
        &self.model.modes
    }

    pub(in crate::model) fn lines_hz(&self) -> impl Iterator<Item = f64> {
        self.measured.iter().map(|line| line.hz)
    }

    /// At a good line, the measurement itself. Between lines the modes give the shape, since a
    /// straight line across a masked peak would hide it; outside the band there are only the modes.
    pub(in crate::model) fn receptance(&self, hz: f64) -> Complex {
        let next = self.measured.partition_point(|line| line.hz <= hz);
        let Some([low, high]) = self.measured.get(next.saturating_sub(1)..=next) else {
            return self.model.of_modes(hz) + self.model.spring_um_per_n.max(0.0);
        };
        let [from, to] = [low, high].map(|line| line.um_per_n - self.model.at(line.hz));
        self.model.at(hz) + from + (to - from) * ((hz - low.hz) / (high.hz - low.hz))
    }
}
