//! One mode of vibration.

pub(super) type Complex = nalgebra::Complex<f64>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Oscillator {
    pub(super) frequency_hz: f64,
    pub(super) compliance_um_per_n: f64,
    pub(super) damping_ratio: f64,
}

impl Oscillator {
    pub(super) fn receptance(&self, hz: f64) -> Complex {
        let ratio = hz / self.frequency_hz;
        self.compliance_um_per_n
            / Complex::new(1.0 - ratio * ratio, 2.0 * self.damping_ratio * ratio)
    }
}
