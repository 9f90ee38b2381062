//! Spectra of sampled signals: a windowed transform, its peaks and levels, and a running mean.

mod average;
mod median;
mod powers;
mod spectrum;
mod transform;

pub use self::{
    average::MeanSpectrum,
    spectrum::{Peak, Spectrum},
    transform::Transform,
};
pub(crate) use self::{
    median::{median, median_by},
    powers::{decibels, dot, most},
    spectrum::total,
};

#[cfg(test)]
mod tests;
