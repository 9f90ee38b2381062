//! A force over its limit. Every sample is judged as it arrives, without waiting for a tick.

use lathewatch_config::Side;

use super::common::{Check, Coverage, Fault, Observed, Reporter, Severity};
use crate::monitor::{
    event::{Confidence, Kind},
    machine::Conditions,
    timebase::{Channel, Stream},
};

pub(crate) const OVERLOAD: Fault = Fault {
    kind: Kind::Overload,
    name: "overload",
    all_clear: "The force is under its limit again.",
};

#[derive(Debug, Default)]
pub(crate) struct OverloadCheck;

impl Check for OverloadCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        Coverage::of_forces(seen.now, |_| true).needed_if(seen.now.limits.overload_n.is_some())
    }

    fn tick(&mut self, _: &Observed<'_>, out: &mut dyn Reporter) {
        for side in Side::ALL {
            OVERLOAD.report(out, side.name(), Severity::NONE, || None);
        }
    }

    fn samples(
        &mut self,
        now: &Conditions<'_>,
        stream: &Stream,
        count: u64,
        out: &mut dyn Reporter,
    ) {
        let Some(limit_n) = now.limits.overload_n else { return };
        for channel in stream.channels() {
            let gauge = now.forces.gauges.iter().find(|gauge| gauge.signal() == channel.signal());
            let Some(gauge) = gauge else { continue };
            let Some((t_s, force_n)) = first_over(channel, count, gauge.zero_n, limit_n) else {
                continue;
            };
            let name = gauge.side.name();
            OVERLOAD.report(out, name, Severity::CERTAIN, || {
                let message = format!(
                    "The {name} tool is overloaded: {force_n:.0} N {} (limit {limit_n:.0} N).",
                    gauge.component.name()
                );
                OVERLOAD
                    .alarm(t_s, message)
                    .with("tool", name)
                    .with("signal", gauge.signal().name())
                    .with("force_n", force_n)
                    .with("limit_n", limit_n)
                    .sure(Confidence::High)
                    .remedy(
                        "Stop the feed. Look for packed chips or a collision, and check the depth.",
                    )
            });
        }
    }
}

/// The time and size of the first overload in the newest `count` samples.
fn first_over(channel: Channel<'_>, count: u64, zero_n: f64, limit_n: f64) -> Option<(f64, f64)> {
    // One wild sample is a damaged frame. Two running are a force.
    let first = channel.end().saturating_sub(count + 1);
    let samples = channel.span(first..channel.end())?.samples;
    let load_n = |sample: f32| (f64::from(sample) - zero_n).abs();
    let place =
        samples.windows(2).position(|pair| pair.iter().all(|&it| load_n(it) > limit_n))? + 1;
    let number = first + place as u64;
    (channel.span(number..number + 1)?.missing == 0)
        .then(|| (channel.time_of(number), load_n(samples[place])))
}
