//! Faults of the sensors, told apart from faults of the process.

use lathewatch_config::Signal;

use super::common::{Check, Coverage, Fault, Finding, Observed, Reporter, Severity};
use crate::monitor::{
    event::{Confidence, Event, Kind},
    machine::{ChannelHealth, Gauge, Phase, Pulses},
    timebase::{Channel, Held, Stream, TICK_S},
    tuning::tuning,
};

pub(crate) const FLAT_LINE: Fault =
    Fault { kind: Kind::Sensor, name: "flat_line", all_clear: "moves again" };
pub(crate) const CLIPPING: Fault =
    Fault { kind: Kind::Sensor, name: "clipping", all_clear: "is within its range again" };
pub(crate) const DRIFT: Fault =
    Fault { kind: Kind::Sensor, name: "drift", all_clear: "holds its zero again" };
pub(crate) const NO_VALUES: Fault =
    Fault { kind: Kind::Sensor, name: "no_values", all_clear: "gives values again" };
pub(crate) const NO_PULSES: Fault =
    Fault { kind: Kind::Sensor, name: "no_pulses", all_clear: "gives pulses again" };
pub(crate) const PULSES_TOO_FAST: Fault =
    Fault { kind: Kind::Sensor, name: "too_slow", all_clear: "is fast enough again" };
pub(crate) const WRONG_RATE: Fault =
    Fault { kind: Kind::Sensor, name: "rate", all_clear: "The sample rate is as set again." };

tuning! {
    SensorsTuning {
        /// A channel gives no values if more than this share of its frames hold none...
        unreadable_share: f64 = 0.5,
        /// ...over this long.
        unreadable_s: f64 = 0.5,
        /// A tachometer has failed if a tool has cut for this long...
        pulseless_s: f64 = 5.0,
        /// ...and for this many revolutions, with no regular pulses.
        pulseless_revs: f64 = 15.0,
    }
}

#[derive(Debug, Default)]
pub(crate) struct SensorCheck {
    pulseless: Held,
    /// Room for the subject of a finding, of which there are hundreds a second.
    subject: String,
}

impl Check for SensorCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        seen.now.streams.outages(seen.now.t_s).next().map_or(Coverage::Judged, Coverage::Unseen)
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        let mut teller = Teller { t_s: now.t_s, subject: &mut self.subject, out };
        now.health.channels.iter().for_each(|health| teller.range_and_life(health));
        if !now.is_time_to_publish() {
            return;
        }
        now.forces.gauges.iter().for_each(|gauge| teller.drift(gauge));
        now.streams.channels().for_each(|channel| teller.values(channel));
        now.streams.0.iter().for_each(|stream| teller.rate(stream));
        if let Some(tacho) = now.streams.channel(Signal::Tacho) {
            let has_values =
                tacho.between(now.t_s - TICK_S, now.t_s).is_some_and(|it| it.missing == 0);
            let lacks = now.phase != Phase::Idle && now.spindle.pulses == Pulses::Absent;
            let patience_s =
                now.cutting_rpm().map_or(0.0, |rpm| TUNING.pulseless_revs * 60.0 / rpm);
            let has_failed =
                self.pulseless.update(lacks, now.t_s) > patience_s.max(TUNING.pulseless_s);
            teller.tacho(now.spindle.pulses, has_failed && has_values);
        }
    }
}

struct Teller<'a> {
    t_s: f64,
    subject: &'a mut String,
    out: &'a mut dyn Reporter,
}

impl Teller<'_> {
    fn range_and_life(&mut self, health: &ChannelHealth) {
        let moves = health.is_still == Some(false);
        let flat =
            if moves { Severity::NONE } else { Severity::CERTAIN.proven_if(health.is_stuck) };
        if health.is_still.is_some() {
            self.tell(FLAT_LINE, health.signal, flat, |say| {
                say("shows a flat line: the sensor is dead, not the tool.").remedy(
                    "Check its cable and its amplifier; a charge amplifier may be in reset.",
                )
            });
        }
        self.tell(CLIPPING, health.signal, Severity::when(health.is_clipping()), |say| {
            say("is clipping at the end of its range, and cannot be judged.")
                .remedy("Choose a wider range on the amplifier.")
        });
    }

    fn drift(&mut self, gauge: &Gauge) {
        let Some(is_drifting) = gauge.drift.fast.is_drifting() else { return };
        let n_per_s = gauge.drift.n_per_s();
        self.tell(DRIFT, gauge.signal(), Severity::when(is_drifting), |say| {
            say(&format!(
                "drifts by {n_per_s:+.1} N a second with nothing cutting, and is not believed."
            ))
            .with("drift_n_per_s", n_per_s)
            .remedy("Clean and dry its connectors, and let the amplifier warm up.")
        });
    }

    fn values(&mut self, channel: Channel<'_>) {
        let Some(share) = channel.unreadable_share(self.t_s - TUNING.unreadable_s, self.t_s) else {
            return;
        };
        self.tell(NO_VALUES, channel.signal(), Severity::of(share / TUNING.unreadable_share), |say| {
            say("gives no numbers, though its instrument is sending. The other channels are still judged.")
                .with("name", channel.stream.source.name.as_str())
                .remedy("Check that sensor's wiring and range. Boards print nan or ovf for a sensor that they cannot read.")
        });
    }

    fn tacho(&mut self, pulses: Pulses, has_failed: bool) {
        let silent = if pulses == Pulses::Absent {
            Severity::CERTAIN.proven_if(has_failed)
        } else {
            Severity::NONE
        };
        self.tell(NO_PULSES, Signal::Tacho, silent, |say| {
            say("gives no regular pulses while a tool cuts, so it is not believed.")
                .remedy("Check its cable and its gap, and machine.tacho_pulses_per_rev.")
        });
        let too_fast =
            if let Pulses::TooFast { top_rpm, rpm } = pulses { Some((top_rpm, rpm)) } else { None };
        self.tell(PULSES_TOO_FAST, Signal::Tacho, Severity::when(too_fast.is_some()), |say| {
            let (top_rpm, rpm) = too_fast.unwrap_or_default();
            say(&format!("is sampled too slowly for its pulses: it can follow {top_rpm:.0} rpm and not {rpm:.0}, so its speed is not believed."))
                .with("top_rpm", top_rpm)
                .remedy("Wire an index pulse or a divider, or sample the channel faster.")
        });
    }

    fn rate(&mut self, stream: &Stream) {
        let (name, clock) = (stream.source.name.as_str(), &stream.clock);
        if clock.implausible_hz().or(clock.fitted_hz()).is_none() {
            return;
        }
        WRONG_RATE.report(self.out, name, Severity::when(clock.implausible_hz().is_some()), || {
            let (seen_hz, set_hz) = (clock.implausible_hz()?, clock.nominal_hz());
            let message = format!(
                "{name} sends {seen_hz:.0} samples a second and not {set_hz:.0}, so times and frequencies are wrong."
            );
            let event = alarm(WRONG_RATE, self.t_s, message).with("name", name).with("rate_hz", seen_hz);
            Some(event.remedy("Set rate_hz to the instrument's rate, or raise its baud rate."))
        });
    }

    /// Reports on one channel. Its name begins the sentences, both of the alarm and of the all-clear.
    fn tell(
        &mut self,
        fault: Fault,
        signal: Signal,
        severity: Severity,
        words: impl Fn(&dyn Fn(&str) -> Event) -> Event,
    ) {
        let t_s = self.t_s;
        self.subject.clear();
        self.subject.extend([signal.name(), " ", fault.name]);
        let say = |what: &str| {
            alarm(fault, t_s, format!("{signal} {what}")).with("signal", signal.name())
        };
        self.out.report(Finding {
            fault,
            subject: self.subject,
            severity,
            alarm: &|| Some(words(&say)),
            cleared: &|event| Event { message: format!("{signal} {}.", event.message), ..event },
        });
    }
}

fn alarm(fault: Fault, t_s: f64, message: String) -> Event {
    fault.alarm(t_s, message).with("fault", fault.name).sure(Confidence::High)
}
