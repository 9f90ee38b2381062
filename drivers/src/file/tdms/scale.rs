//! The scales that turn what a TDMS channel stores into its unit.

use super::{metadata::damaged, scan::TdmsObject};
use crate::file::{error::FileFault, wording::excerpt};

const MAX_SCALES: usize = 16;
const MAX_COEFFICIENTS: usize = 32;
/// As a scale's source, the stored value.
const STORED: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct ScaleChain {
    /// The DAQmx scaler that it starts from.
    pub(super) scaler: Option<u32>,
    /// The last to be applied comes first. Each has its constant first.
    polynomials: Vec<Vec<f64>>,
}

impl ScaleChain {
    /// The channel's own scales, or else those of its group or of the file.
    pub(super) fn of(channel: &TdmsObject, objects: &[TdmsObject]) -> Result<Self, FileFault> {
        let above = |depth| objects.iter().find(|object| object.names == channel.names[..depth]);
        let mut owners = [Some(channel), above(1), above(0)].into_iter().flatten();
        match owners.find_map(|owner| Some((owner, last_scale(owner)?))) {
            Some((owner, last)) if owner.text("NI_Scaling_Status") != Some("scaled") => {
                Self::follow(owner, last, &excerpt(channel.name()))
            }
            _ => Ok(Self::default()),
        }
    }

    fn follow(owner: &TdmsObject, mut scale: u32, channel: &str) -> Result<Self, FileFault> {
        let mut chain = Self::default();
        for _ in 0..=MAX_SCALES {
            // A DAQmx scaler has a number among the scales, and no properties.
            let Some(kind) = owner.text(&format!("NI_Scale[{scale}]_Scale_Type")) else {
                chain.scaler = Some(scale).filter(|&scale| scale != STORED);
                return Ok(chain);
            };
            let key = |name: &str| format!("NI_Scale[{scale}]_{kind}_{name}");
            let number = |name: &str| {
                let lacking = || damaged(format!("{channel} has no number for {}", key(name)));
                owner.number(&key(name)).filter(|number| number.is_finite()).ok_or_else(lacking)
            };
            match kind {
                "Linear" => chain.polynomials.push(vec![number("Y_Intercept")?, number("Slope")?]),
                "Polynomial" => {
                    let given = |n: &usize| number(&format!("Coefficients[{n}]")).is_ok();
                    let counted = || (0..=MAX_COEFFICIENTS).take_while(given).count();
                    let size =
                        number("Coefficients_Size").map_or_else(|_| counted(), |n| n as usize);
                    if size > MAX_COEFFICIENTS {
                        let what = "coefficients in a scale";
                        return Err(FileFault::TooLarge { what, limit: MAX_COEFFICIENTS });
                    }
                    let terms = (0..size.max(1)).map(|n| number(&format!("Coefficients[{n}]")));
                    chain.polynomials.push(terms.collect::<Result<_, _>>()?);
                }
                "AdvancedAPI" => {}
                _ => {
                    let kind = excerpt(kind);
                    return Err(FileFault::ambiguous(
                        format!(
                            "{channel} has a scale of the type {kind}, which is not known here"
                        ),
                        "save it scaled, or name the other channels with --sheet A,B",
                    ));
                }
            }
            // Written as a signed number, the stored value is -1.
            scale = number("Input_Source").map_or(STORED, |source| source as i64 as u32);
        }
        Err(damaged(format!("the scales of {channel} feed each other, or are over {MAX_SCALES}")))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.polynomials.is_empty()
    }

    pub(super) fn apply(&self, stored: f64) -> f64 {
        let scale = |x: f64, terms: &Vec<f64>| terms.iter().rfold(0.0, |sum, term| sum * x + term);
        self.polynomials.iter().rfold(stored, scale)
    }
}

/// The number of the scale that gives the result.
fn last_scale(object: &TdmsObject) -> Option<u32> {
    let numbered = |name: &String| {
        name.strip_prefix("NI_Scale[")?.strip_suffix("]_Scale_Type")?.parse::<u32>().ok()
    };
    match object.number("NI_Number_Of_Scales") {
        Some(count) => (count as u32).checked_sub(1),
        None => object.properties.keys().filter_map(numbered).max(),
    }
}
