//! The mean spectrum of a signal of any length, in constant memory.

use super::{Spectrum, Transform};

/// Windows overlap by half until there are this many. After that, overlap adds nothing but cost.
const OVERLAPPED_WINDOWS: u64 = 64;

/// Welch's mean of windows about a second long. How the samples are split makes no difference.
#[derive(Clone, Debug)]
pub struct MeanSpectrum {
    rate_hz: f64,
    transform: Transform,
    pending: Vec<f32>,
    /// Each window's power, weighted by the samples that it stands for.
    sum: Vec<f64>,
    weight: f64,
    windows: u64,
    mean: Vec<f32>,
}

impl MeanSpectrum {
    pub fn new(rate_hz: f64) -> Self {
        Self::with_window(rate_hz, (rate_hz as usize / 2).clamp(1024, 32_768).next_power_of_two())
    }

    /// With windows of `len` samples.
    pub fn with_window(rate_hz: f64, len: usize) -> Self {
        let transform = Transform::new(len);
        let len = transform.window_len();
        Self {
            rate_hz,
            transform,
            pending: Vec::with_capacity(len),
            sum: vec![0.0; len / 2 + 1],
            weight: 0.0,
            windows: 0,
            mean: Vec::new(),
        }
    }

    /// Adds samples. A window that holds one that is not finite is left out.
    pub fn extend(&mut self, samples: impl IntoIterator<Item = f32>) {
        let mut samples = samples.into_iter();
        let len = self.transform.window_len();
        loop {
            self.pending.extend(samples.by_ref().take(len - self.pending.len()));
            if self.pending.len() < len {
                return;
            }
            let hop = if self.windows < OVERLAPPED_WINDOWS { len / 2 } else { len };
            let power = self.transform.spectrum(&self.pending, self.rate_hz).power;
            if power[1].is_finite() {
                let weight = hop as f64;
                self.sum.iter_mut().zip(power).for_each(|(sum, &p)| *sum += weight * f64::from(p));
                self.weight += weight;
                self.windows += 1;
            }
            self.pending.drain(..hop);
        }
    }

    /// The mean so far. A signal shorter than one window is taken whole, if it has 8 samples.
    pub fn spectrum(&mut self) -> Option<Spectrum<'_>> {
        self.mean.clear();
        let mut len = self.transform.window_len();
        if self.windows > 0 {
            self.mean.extend(self.sum.iter().map(|sum| (sum / self.weight) as f32));
        } else if self.pending.len() >= Transform::SHORTEST {
            len = self.pending.len();
            self.mean.extend(Transform::new(len).spectrum(&self.pending, self.rate_hz).power);
        }
        let usable = self.mean.get(1).is_some_and(|power| power.is_finite());
        usable.then(|| Spectrum { power: &self.mean, step_hz: self.rate_hz / len as f64 })
    }

    /// The frequency of the highest peak; `None` for a signal that is flat or too short.
    pub fn peak_hz(&mut self) -> Option<f64> {
        Some(self.spectrum()?.peak(Spectrum::WHOLE)?.frequency_hz)
    }
}
