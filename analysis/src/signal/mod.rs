//! Spectra of sampled signals: a windowed transform, its peaks and levels, and a running mean.

mod average;
mod spectrum;
mod transform;

pub(crate) use self::spectrum::total;
pub use self::{
    average::MeanSpectrum,
    spectrum::{Peak, Spectrum},
    transform::Transform,
};

#[cfg(test)]
mod tests;
