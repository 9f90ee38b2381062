//! Spectra of samples taken at equal angles, in which an order stays a line while the speed changes.

use std::collections::BTreeMap;

use crate::{
    monitor::{machine::Conditions, timebase::Channel},
    signal::{Spectrum, Transform},
};

#[derive(Debug, Default)]
pub(super) struct AngleWindows {
    /// By their length.
    transforms: BTreeMap<usize, Transform>,
    samples: Vec<f32>,
}

impl AngleWindows {
    /// Of the last `len` samples, as if the spindle had kept its present speed throughout.
    pub(super) fn spectrum(
        &mut self,
        channel: Channel<'_>,
        len: usize,
        now: &Conditions<'_>,
    ) -> Option<Spectrum<'_>> {
        let (angle, end) = (&now.spindle.angle, channel.number_at(now.t_s));
        let start = end.checked_sub(len as u64)?;
        let (timed, from_s) = (channel.span(start..end)?.samples, channel.time_of(start));
        let to_s = channel.time_of(end - 1);
        let from_revs = angle.revs_at(from_s)?;
        let step_revs = (angle.revs_at(to_s)? - from_revs) / (len - 1) as f64;
        if step_revs <= 0.0 {
            return None;
        }
        self.samples.clear();
        for n in 0..len {
            let t_s = angle.time_at(from_revs + n as f64 * step_revs)?;
            let place = (t_s - from_s) / (to_s - from_s) * (len - 1) as f64;
            let index = (place as usize).min(len - 2);
            let share = (place - index as f64) as f32;
            self.samples.push(timed[index] + share * (timed[index + 1] - timed[index]));
        }
        let transform = self.transforms.entry(len).or_insert_with(|| Transform::new(len));
        Some(transform.spectrum(&self.samples, now.orders.spindle_hz? / step_revs))
    }
}
