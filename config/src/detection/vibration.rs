//! `[vibration]` and `[[band]]`: what is watched in the spectrum.

use serde::{Deserialize, Serialize};

use crate::{Component, Findings, MAX_RATE_HZ, Signal, Source};

const HIGHEST_HZ: f64 = MAX_RATE_HZ / 2.0;
/// The finest spectrum has bins of up to 1.4 Hz, and a band must hold one.
const NARROWEST_BAND_HZ: f64 = 2.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VibrationSettings {
    /// The channels to diagnose. Default: every accelerometer axis and force.
    pub signals: Vec<Signal>,
    /// Nothing slower is taken for chatter. Default: from the job's lowest mode.
    pub chatter_min_hz: Option<f64>,
    /// Some channel must see this high for a pass to count as stable. Default: from the job's modes.
    pub chatter_max_hz: Option<f64>,
    /// How much louder than the baseline a cut must be to chatter.
    pub baseline_margin_db: f64,
    /// The root mean square of a vibration, over the mean force, that is chatter on its own.
    pub chatter_force_percent: f64,
    /// How far a forced line must swing the shaft or a holder to raise the resonance alarm.
    pub resonance_um: f64,
}

/// A named range of frequencies, whose level and peak are published.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Band {
    pub name: String,
    /// Default: each of the [leading](VibrationSettings::leading) channels that can see the band.
    pub signal: Option<Signal>,
    pub low_hz: f64,
    pub high_hz: f64,
    /// In the signal's unit. Above it the band raises an alarm.
    pub limit_rms: Option<f64>,
}

impl Default for VibrationSettings {
    fn default() -> Self {
        Self {
            signals: Vec::new(),
            chatter_min_hz: None,
            chatter_max_hz: None,
            baseline_margin_db: 10.0,
            chatter_force_percent: 10.0,
            resonance_um: 1.0,
        }
    }
}

impl VibrationSettings {
    /// The channels of `sources` that are diagnosed.
    pub fn diagnosed(&self, sources: &[Source]) -> Vec<Signal> {
        let is_wanted = |signal: &Signal| self.signals.is_empty() || self.signals.contains(signal);
        let is_there = |&signal: &Signal| bandwidth_hz(signal, sources).is_some();
        Signal::ALL.into_iter().filter(shows_vibration).filter(is_wanted).filter(is_there).collect()
    }

    /// Those that show a shaft's vibration best: accelerometers and radial forces, if there are any.
    pub fn leading(&self, sources: &[Source]) -> Vec<Signal> {
        let leads = |signal: &Signal| {
            matches!(signal, Signal::Accel(_) | Signal::Force(_, Component::Radial))
        };
        let mut signals = self.diagnosed(sources);
        if self.signals.is_empty() && signals.iter().any(leads) {
            signals.retain(leads);
        }
        signals
    }

    pub fn check(&self, sources: &[Source], found: &mut Findings) {
        for &signal in &self.signals {
            check_signal("signals", signal, sources, found);
        }
        found.range("chatter_min_hz", self.chatter_min_hz, 10.0..=HIGHEST_HZ);
        let least_hz = self.chatter_min_hz.unwrap_or(0.0).max(10.0);
        found.range("chatter_max_hz", self.chatter_max_hz, least_hz..=HIGHEST_HZ);
        found.range("baseline_margin_db", self.baseline_margin_db, 4.0..=40.0);
        found.range("chatter_force_percent", self.chatter_force_percent, 2.0..=100.0);
        found.range("resonance_um", self.resonance_um, 0.1..=1000.0);
    }
}

impl Band {
    pub fn check(&self, sources: &[Source], found: &mut Findings) {
        if self.name.trim().is_empty() {
            found.error("name", "is empty; give the band a name");
        }
        found.range("low_hz", self.low_hz, 0.0..=HIGHEST_HZ);
        found.range("high_hz", self.high_hz, NARROWEST_BAND_HZ..=HIGHEST_HZ);
        if self.high_hz < self.low_hz + NARROWEST_BAND_HZ {
            found.error("high_hz", format!("must be {NARROWEST_BAND_HZ} Hz or more above low_hz"));
        }
        found.range("limit_rms", self.limit_rms, 1e-9..=1e9);

        let signals = match self.signal {
            Some(signal) if !check_signal("signal", signal, sources, found) => return,
            Some(signal) => vec![signal],
            None => VibrationSettings::default().leading(sources),
        };
        let reach = signals.iter().filter_map(|&one| Some((one, bandwidth_hz(one, sources)?)));
        let seeing = || reach.clone().filter(|&(_, hz)| hz >= self.high_hz);
        match (seeing().next(), reach.clone().max_by(|a, b| a.1.total_cmp(&b.1))) {
            (None, Some((signal, hz))) => {
                let message = format!(
                    "band `{}` reaches {} Hz, but at its sample rate and bandwidth `{signal}` \
                     cannot see above {hz:.0} Hz; lower high_hz or raise the instrument's rate_hz",
                    self.name, self.high_hz
                );
                found.error("high_hz", message);
            }
            (Some((first, _)), _)
                if self.limit_rms.is_some() && seeing().any(|(s, _)| s.unit() != first.unit()) =>
            {
                let message = "applies to forces in N and accelerations in m/s2 alike; \
                               name the band's `signal`";
                found.warn("limit_rms", message);
            }
            _ => {}
        }
    }
}

fn shows_vibration(signal: &Signal) -> bool {
    matches!(signal, Signal::Force(..) | Signal::Accel(_))
}

fn bandwidth_hz(signal: Signal, sources: &[Source]) -> Option<f64> {
    let source = sources.iter().find(|source| source.signals.contains(&signal))?;
    Some(source.bandwidth_hz.min(source.rate_hz / 2.0))
}

/// Whether a spectrum can be had of the signal. Settings for files alone list no instrument.
fn check_signal(key: &str, signal: Signal, sources: &[Source], found: &mut Findings) -> bool {
    let mistake = if !shows_vibration(&signal) {
        format!("`{signal}` shows no vibration; name a force or an accelerometer axis")
    } else if !sources.is_empty() && bandwidth_hz(signal, sources).is_none() {
        format!("no instrument has a `{signal}` channel")
    } else {
        return true;
    };
    found.error(key, mistake);
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Axis, Instrument, Protocol, Side};

    const RADIAL: Signal = Signal::Force(Side::Front, Component::Radial);
    const ACCEL: Signal = Signal::Accel(Axis::X);

    fn findings(signal: Option<Signal>, low_hz: f64, high_hz: f64) -> Findings {
        let sources = [(1000.0, RADIAL), (8000.0, ACCEL)]
            .map(|(hz, signal)| Instrument::new("one", Protocol::Text, hz, &[signal]).source());
        let mut found = Findings::default();
        Band { name: "bar".to_owned(), signal, low_hz, high_hz, limit_rms: Some(1.0) }
            .check(&sources, &mut found);
        found
    }

    #[test]
    fn a_band_must_be_visible_to_its_channel() {
        assert!(findings(None, 800.0, 1000.0).errors.is_empty());
        assert!(findings(Some(RADIAL), 800.0, 1000.0).errors[0].message.contains("500 Hz"));
        assert!(findings(None, 800.0, 4500.0).errors[0].message.contains("4000 Hz"));
    }

    #[test]
    fn senseless_bands_are_refused() {
        assert_eq!(findings(None, 300.0, 200.0).errors[0].key, "high_hz");
        assert_eq!(findings(None, f64::NAN, 200.0).errors[0].key, "low_hz");
        assert_eq!(findings(Some(Signal::Tacho), 10.0, 20.0).errors[0].key, "signal");
        assert_eq!(findings(Some(Signal::Accel(Axis::Z)), 10.0, 20.0).errors[0].key, "signal");
    }

    #[test]
    fn one_limit_for_two_units_gets_a_warning() {
        assert_eq!(findings(None, 100.0, 200.0).warnings[0].key, "limit_rms");
        assert!(findings(Some(ACCEL), 100.0, 200.0).warnings.is_empty());
    }
}
