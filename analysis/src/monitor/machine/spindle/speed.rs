//! Spindle speed from the best source there is: a tachometer, an rpm channel, the control or the
//! settings.

use lathewatch_config::{Machine, Signal};

use super::{angle::SpindleAngle, evenness::Evenness, tacho::Tacho};
use crate::monitor::{
    machine::setup::LatheSetup,
    timebase::{Channel, Streams, TICK_S, TickLevel},
};

/// An rpm channel is smoothed over this long.
const SMOOTHING_S: f64 = 0.1;
/// Its reading is kept for this long after it falls silent.
const SILENCE_S: f64 = 1.0;
/// If it reads less than this, it shows only its own noise.
const CREEP_RPM: f64 = 5.0;

/// What the `tacho` channel gives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pulses {
    #[default]
    Absent,
    Regular,
    Irregular,
    /// The channel is too slow for the pulses of `rpm`. They would read as a low, steady speed.
    TooFast {
        top_rpm: f64,
        rpm: f64,
    },
}

/// A speed that was read from the spindle's own lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SpeedEstimate {
    pub(crate) rpm: f64,
    /// It was seen in this cut, and lately, in lines that chatter could not have made.
    pub(crate) is_proven: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Spindle {
    tacho: Tacho,
    pub(crate) pulses: Pulses,
    gauge_rpm: Option<f64>,
    gauge_read_s: f64,
    /// When the rpm channel last had a sample, if lately.
    sampled_s: Option<f64>,
    /// Zero when the spindle is seen to stand.
    pub(crate) measured_rpm: Option<f64>,
    pub(crate) evenness: Evenness,
    /// What the vibration says of a speed that is not measured.
    pub(crate) estimate: Option<SpeedEstimate>,
    pub(crate) angle: SpindleAngle,
    /// The rpm channel's newest reading, before any smoothing.
    gauge_now_rpm: f64,
}

impl Spindle {
    /// Called at every tick.
    pub(crate) fn step(
        &mut self,
        t_s: f64,
        streams: &Streams,
        reported_rpm: Option<f64>,
        setup: &LatheSetup,
    ) {
        let pulsed_rpm = streams.channel(Signal::Tacho).and_then(|one| self.count(t_s, one, setup));
        let span = streams.channel(Signal::Rpm).and_then(|one| one.between(t_s - TICK_S, t_s));
        let sampled_rpm = span.filter(|it| it.is_valid()).map(|it| TickLevel::mean_of(it.samples));
        // A slow channel has no sample in most ticks, and is still the better source.
        self.sampled_s =
            sampled_rpm.map(|_| t_s).or(self.sampled_s.filter(|it| t_s - it <= SILENCE_S));
        let gauged_rpm =
            self.read_gauge(t_s, sampled_rpm.or(reported_rpm.filter(|_| self.sampled_s.is_none())));
        // Pulses are the more exact, but their silence may be a broken wire.
        self.measured_rpm = pulsed_rpm.filter(|&rpm| rpm > 0.0).or(gauged_rpm).or(pulsed_rpm);
        if let Some(rpm) = self.measured_rpm {
            self.evenness.follow(t_s, rpm);
        }
        if self.pulses != Pulses::Regular {
            let gauged_rpm = gauged_rpm.filter(|&rpm| rpm > 0.0).map(|_| self.gauge_now_rpm);
            self.angle.coast(t_s, gauged_rpm.or(self.unmeasured_rpm(setup)).unwrap_or(0.0));
        }
    }

    /// The best that is known without a channel.
    pub(crate) fn unmeasured_rpm(&self, setup: &LatheSetup) -> Option<f64> {
        self.estimate.map(|estimate| estimate.rpm).or(setup.set_rpm())
    }

    pub(crate) fn is_seen_to_stand(&self) -> bool {
        self.measured_rpm.is_some_and(|rpm| rpm < 1.0)
    }

    fn count(&mut self, t_s: f64, channel: Channel<'_>, setup: &LatheSetup) -> Option<f64> {
        let per_rev = f64::from(setup.machine.tacho_pulses_per_rev.max(1));
        let top_rpm = setup.machine.tacho_top_rpm(channel.stream.clock.nominal_hz());
        let rpm = setup.set_rpm().unwrap_or(Machine::ORDINARY_RPM);
        if rpm > top_rpm {
            self.pulses = Pulses::TooFast { top_rpm, rpm };
            return None;
        }
        let pulse_hz = self.tacho.follow(t_s, channel);
        self.pulses = match pulse_hz {
            Some(hz) if hz > 0.0 => Pulses::Regular,
            _ if self.tacho.is_irregular() => Pulses::Irregular,
            _ => Pulses::Absent,
        };
        let rpm = pulse_hz.map(|hz| 60.0 * hz / per_rev);
        for (at_s, periods) in self.tacho.take_pulses(channel) {
            match periods {
                Some(periods) => self.angle.advance(at_s, periods / per_rev),
                None => self.angle.coast(at_s, rpm.unwrap_or(0.0)),
            }
        }
        rpm
    }

    fn read_gauge(&mut self, t_s: f64, reading_rpm: Option<f64>) -> Option<f64> {
        if let Some(rpm) = reading_rpm {
            self.gauge_now_rpm = rpm.abs();
            let smooth = self.gauge_rpm.get_or_insert(rpm);
            *smooth += (rpm - *smooth) * TICK_S / SMOOTHING_S;
            self.gauge_read_s = t_s;
        } else if t_s - self.gauge_read_s > SILENCE_S {
            self.gauge_rpm = None;
        }
        // In reverse, some controls give a negative speed.
        self.gauge_rpm.map(|rpm| if rpm.abs() < CREEP_RPM { 0.0 } else { rpm.abs() })
    }
}
