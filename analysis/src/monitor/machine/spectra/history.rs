//! The last spectra of one channel.

use std::ops::Range;

use crate::signal::total;

#[derive(Debug)]
pub(crate) struct History {
    /// [`Self::DEPTH`] spectra, used as a ring.
    power: Vec<f32>,
    bins: usize,
    newest: usize,
    len: usize,
}

impl History {
    /// About 1.6 s of windows.
    pub(crate) const DEPTH: usize = 32;

    pub(crate) fn new(bins: usize) -> Self {
        Self { power: vec![0.0; Self::DEPTH * bins], bins, newest: 0, len: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    pub(crate) fn push(&mut self, power: &[f32]) {
        self.newest = (self.newest + 1) % Self::DEPTH;
        self.len = (self.len + 1).min(Self::DEPTH);
        self.power[self.newest * self.bins..][..self.bins].copy_from_slice(power);
    }

    /// The newest has age 0.
    pub(crate) fn aged(&self, age: usize) -> &[f32] {
        let place = (self.newest + Self::DEPTH - age) % Self::DEPTH;
        &self.power[place * self.bins..][..self.bins]
    }

    /// The power in these bins, in each of the windows of these ages.
    pub(crate) fn levels(
        &self,
        ages: Range<usize>,
        bins: &Range<usize>,
    ) -> impl DoubleEndedIterator<Item = f32> + Clone {
        ages.map(|age| total(&self.aged(age)[bins.clone()]))
    }

    /// The mean of [`Self::levels`].
    pub(crate) fn level(&self, ages: Range<usize>, bins: &Range<usize>) -> f32 {
        self.levels(ages.clone(), bins).sum::<f32>() / ages.len() as f32
    }

    /// Fills `mean` with the mean spectrum of these ages, from bin `first` on.
    pub(crate) fn mean(&self, ages: Range<usize>, first: usize, mean: &mut [f32]) {
        let weight = (ages.len() as f32).recip();
        mean.fill(0.0);
        for age in ages {
            let power = &self.aged(age)[first..];
            mean.iter_mut().zip(power).for_each(|(mean, power)| *mean += weight * power);
        }
    }
}
