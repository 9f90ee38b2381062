//! The model's natural frequencies, as the cut of this moment shifts them.

use std::ops::RangeInclusive;

use super::conditions::Conditions;
use crate::model::{Mode, ModePart};

/// How much a cut stiffens a mode where the tool's position is not known.
const USUAL_STIFFENING: f64 = 0.15;
/// The model's error: chatter may lie this far below a mode, or above where the cut raises it to.
const NEAR_BELOW: f64 = 0.9;
const NEAR_ABOVE: f64 = 1.15;
/// Chatter lies at the first of these times its mode as a rule, and never above the second.
const USUALLY_RAISED: f64 = 1.05;
const MOST_RAISED: f64 = 2.0;
/// A mode is named as the likely source of a vibration within this range of its frequency.
const LIKELY: RangeInclusive<f64> = 0.75..=1.8;

impl<'a> Conditions<'a> {
    pub(crate) fn modes(&self) -> &'a [Mode] {
        self.cut.map_or(&[], |cut| cut.modes())
    }

    /// By how much the cut itself stiffens a mode: cutting stiffness times compliance.
    pub(crate) fn stiffening(&self, part: ModePart) -> Option<f64> {
        let (cut, job) = (self.cut?, self.job()?);
        let stiffness = cut.cutting_stiffness_n_per_um(job.spindle_rpm);
        Some(
            stiffness
                * match part {
                    ModePart::Holder(side) => cut.holder_compliance_um_per_n(side),
                    ModePart::Shaft(1) => {
                        job.tools.sides().len() as f64 * cut.compliance_um_per_n(self.x_mm?)
                    }
                    ModePart::Shaft(_) => 0.0,
                },
        )
    }

    /// Whether `hz` lies where one of the model's modes would chatter.
    pub(crate) fn is_near_mode(&self, hz: f64) -> bool {
        self.modes().iter().any(|mode| {
            let raised =
                (1.0 + 2.0 * self.stiffening(mode.part).unwrap_or(USUAL_STIFFENING)).sqrt();
            (NEAR_BELOW..=NEAR_ABOVE * raised.min(MOST_RAISED)).contains(&(hz / mode.frequency_hz))
        })
    }

    /// The mode that most likely vibrates at `hz`. Cutting only ever raises a frequency.
    pub(crate) fn likely_mode(&self, hz: f64) -> Option<&'a Mode> {
        let distance = |mode: &Mode| (hz / (USUALLY_RAISED * mode.frequency_hz)).ln().abs();
        let near = self.modes().iter().filter(|m| LIKELY.contains(&(hz / m.frequency_hz)));
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

pub(crate) fn lowest_mode_hz(modes: &[Mode]) -> Option<f64> {
    modes.iter().map(|mode| mode.frequency_hz).reduce(f64::min)
}

/// The `mode` fact of an event, and the same in a sentence.
pub(crate) fn mode_words(part: ModePart) -> (&'static str, String) {
    match part {
        ModePart::Shaft(1) => ("shaft", "the shaft".to_owned()),
        ModePart::Shaft(number) => ("shaft", format!("bending mode {number} of the shaft")),
        ModePart::Holder(side) => ("tool holder", format!("the {} tool holder", side.name())),
    }
}
