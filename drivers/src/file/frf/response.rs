//! What is asked of the reader of frequency responses, and what it gives.

use std::str::FromStr;

use super::unit::ResponseUnit;
use crate::file::error::FileFault;

/// A measured frequency response, as a receptance whatever the file held.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeasuredFrf {
    /// What the file held, such as `accelerance`.
    pub kind: &'static str,
    pub hz: Vec<f64>,
    /// Real and imaginary part. NaN stands for a missing value.
    pub receptance_um_per_n: Vec<[f64; 2]>,
    pub coherence: Option<Vec<f64>>,
}

impl MeasuredFrf {
    pub(super) fn new(
        unit: ResponseUnit,
        hz: Vec<f64>,
        values: impl Iterator<Item = [f64; 2]>,
        coherence: Option<Vec<f64>>,
    ) -> Self {
        let values = hz.iter().zip(values).map(|(&hz, parts)| unit.receptance(hz, parts));
        Self { kind: unit.kind(), receptance_um_per_n: values.collect(), hz, coherence }
    }
}

/// What the user can say about a frequency response.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FrfOptions {
    /// In place of the file's.
    pub unit: Option<ResponseUnit>,
    /// What the columns of a table hold, by name or number.
    pub columns: Vec<(String, FrfPart)>,
}

/// What a column of a frequency response holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrfPart {
    Frequency,
    Real,
    Imaginary,
    Magnitude,
    /// The magnitude as twenty times its logarithm.
    Decibels,
    Phase,
    Coherence,
}

impl FrfPart {
    /// The words that tell each part, its name first. An earlier part wins a heading.
    const WORDS: [(Self, &[&str]); 7] = [
        (Self::Coherence, &["coherence", "coh", "kohärenz"]),
        (Self::Phase, &["phase", "angle", "arg", "phi", "deg", "degrees", "°"]),
        (Self::Decibels, &["db"]),
        (
            Self::Magnitude,
            &["magnitude", "mag", "amplitude", "amp", "ampl", "abs", "modulus", "betrag"],
        ),
        (Self::Imaginary, &["imaginary", "imag", "im", "imaginärteil"]),
        (Self::Real, &["real", "re", "realteil"]),
        (Self::Frequency, &["frequency", "freq", "frequenz", "f", "hz", "khz", "omega"]),
    ];

    pub(super) fn told_by(words: &[String]) -> Option<Self> {
        let is_told = |names: &[&str]| words.iter().any(|word| names.contains(&word.as_str()));
        Self::WORDS.into_iter().find(|(_, names)| is_told(names)).map(|(part, _)| part)
    }

    pub(super) fn name(self) -> &'static str {
        Self::WORDS.into_iter().find(|&(part, _)| part == self).map_or("", |(_, names)| names[0])
    }
}

impl FromStr for FrfPart {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::told_by(&[text.to_lowercase()])
            .ok_or("use frequency, real, imaginary, magnitude, db, phase or coherence")
    }
}

pub(super) fn unknown_unit(cause: String) -> FileFault {
    let remedy = "give the unit with --response-unit, such as um/N, m/s/N, m/s2/N or g/N";
    FileFault::ambiguous(cause, remedy)
}

/// The factor to hertz from the unit among `words`.
pub(super) fn hertz(words: &[String]) -> Option<f64> {
    words.iter().find_map(|word| match word.as_str() {
        "hz" | "hertz" | "гц" => Some(1.0),
        "khz" | "кгц" => Some(1e3),
        "rad" => Some(1.0 / std::f64::consts::TAU),
        "cpm" | "rpm" => Some(1.0 / 60.0),
        _ => None,
    })
}
