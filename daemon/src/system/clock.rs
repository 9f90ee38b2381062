//! The two clocks. Everything is measured on the monotonic one; the wall clock only says, once for
//! each recording, where its zero lies in the calendar.

use std::time::{Instant, SystemTime};

use lathewatch_analysis::{
    cycle::CycleOutput,
    monitor::{Monitor, Output},
};

pub(crate) fn now_ns() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_nanos() as i64)
}

pub(crate) fn nanoseconds(seconds: f64) -> i64 {
    (seconds * 1e9).round() as i64
}

/// Gives inputs their `at_s`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HostClock(Instant);

impl HostClock {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn now_s(self) -> f64 {
        self.0.elapsed().as_secs_f64()
    }

    /// The Unix time of its start, as the wall clock has it now.
    pub(crate) fn epoch_ns(self) -> i64 {
        now_ns() - nanoseconds(self.now_s())
    }
}

/// An output with its place in the calendar.
#[derive(Clone, Debug)]
pub(crate) struct TimedOutput {
    /// The Unix time at which the output's `t_s` is zero.
    pub(crate) zero_ns: i64,
    pub(crate) output: CycleOutput,
}

impl TimedOutput {
    pub(crate) fn of_monitor(zero_ns: i64, output: Output) -> Self {
        Self { zero_ns, output: CycleOutput::Monitor(output) }
    }
}

/// Before the first sample `t_s` stands at zero, so that zero is the present, `at_s`.
pub(crate) fn zero_ns(monitor: &Monitor, epoch_ns: i64, at_s: f64) -> i64 {
    epoch_ns.saturating_add(nanoseconds(monitor.origin_s().unwrap_or(at_s)))
}

/// A time in UTC as part of a file's name. Such names sort by age.
pub(crate) fn time_in_name(time_ns: i64) -> String {
    let time = jiff::Timestamp::from_nanosecond(time_ns.into()).unwrap_or_default();
    time.strftime("%Y%m%dT%H%M%S%.3fZ").to_string()
}
