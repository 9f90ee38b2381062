//! Whether the `tacho` channel is sampled fast enough for its pulses.

use crate::{Findings, Job, MAX_RATE_HZ, Machine, Signal, Source};

const KEY: &str = "machine.tacho_pulses_per_rev";
/// With fewer, pulses slip between samples and the speed reads low, yet steady.
const SAMPLES_PER_PULSE: f64 = 3.0;

impl Machine {
    /// Stands for the job's speed where there is no job. Nearly every lathe is run at least this fast.
    pub const ORDINARY_RPM: f64 = 500.0;

    /// The highest speed that a `tacho` channel sampled at `rate_hz` can follow.
    pub fn tacho_top_rpm(&self, rate_hz: f64) -> f64 {
        60.0 * rate_hz / (SAMPLES_PER_PULSE * f64::from(self.tacho_pulses_per_rev.max(1)))
    }
}

/// An error if a speed in use cannot be followed, or else a warning if the top speed cannot.
pub(super) fn check<'a>(
    machine: &Machine,
    sources: &[Source],
    jobs: impl Iterator<Item = &'a Job>,
) -> Findings {
    let mut found = Findings::default();
    let Some(source) = sources.iter().find(|source| source.signals.contains(&Signal::Tacho)) else {
        return found;
    };
    let (name, rate_hz, pulses) = (&source.name, source.rate_hz, machine.tacho_pulses_per_rev);
    let highest_rpm = machine.tacho_top_rpm(rate_hz);

    let message = |rpm: f64, speed: &str| {
        let needed_hz = (rpm * SAMPLES_PER_PULSE * f64::from(pulses) / 60.0).ceil();
        let most_pulses = (60.0 * rate_hz / (SAMPLES_PER_PULSE * rpm)).floor();
        let remedies = [
            (most_pulses >= 1.0).then(|| {
                format!(
                    "wire an index pulse or a divider that gives at most {most_pulses} a revolution"
                )
            }),
            (needed_hz <= MAX_RATE_HZ).then(|| format!("sample it at {needed_hz} Hz or more")),
            Some("set the channel to `skip`".to_owned()),
        ];
        format!(
            "at {pulses} a revolution, the `tacho` channel of `{name}` at {rate_hz} Hz follows at \
             most {} rpm, and {speed} is {rpm} rpm; {}",
            highest_rpm.floor(),
            remedies.into_iter().flatten().collect::<Vec<_>>().join(", or "),
        )
    };
    let (rpm, speed) = match jobs.max_by(|a, b| a.spindle_rpm.total_cmp(&b.spindle_rpm)) {
        Some(job) => (job.spindle_rpm, format!("the speed of the job `{}`", job.name)),
        None => (
            Machine::ORDINARY_RPM.max(machine.min_rpm).min(machine.max_rpm),
            "an ordinary speed".into(),
        ),
    };
    if rpm > highest_rpm {
        found.error(KEY, message(rpm, &speed));
    } else if machine.max_rpm > highest_rpm {
        found.warn(KEY, message(machine.max_rpm, "`machine.max_rpm`"));
    }
    found
}
