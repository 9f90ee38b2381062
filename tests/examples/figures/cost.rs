//! What a command costs, from its start to its end.

use std::{fmt, process::Command, time::Instant};

use anyhow::{Context, bail, ensure};

use crate::percentile;

pub(crate) const MB_PER_KIB: f64 = 1024.0 / 1e6;

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) wall_s: f64,
    cpu_s: f64,
    pub(crate) peak_mb: f64,
}

impl Cost {
    /// Runs the command under GNU time, and gives its stdout too.
    pub(crate) fn of(command: &Command) -> anyhow::Result<(Self, String)> {
        let mut timed = Command::new("time");
        timed.args(["-f", "%U %S %M"]).arg(command.get_program()).args(command.get_args());
        for (removed, _) in command.get_envs().filter(|(_, value)| value.is_none()) {
            timed.env_remove(removed);
        }
        let start = Instant::now();
        let output = timed.output().context("cannot run GNU time; install the package `time`")?;
        let wall_s = start.elapsed().as_secs_f64();
        let log = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "{}: {log}", command.get_program().display());
        let words = log.lines().last().unwrap_or_default().split(' ');
        let [user_s, system_s, peak_kib] = words.flat_map(str::parse).collect::<Vec<f64>>()[..]
        else {
            bail!("GNU time gave no figures: {log}");
        };
        let cost = Self { wall_s, cpu_s: user_s + system_s, peak_mb: peak_kib * MB_PER_KIB };
        Ok((cost, String::from_utf8(output.stdout)?))
    }

    /// The median times, and the highest peak.
    pub(crate) fn typical(runs: &[Self]) -> Self {
        let of = |figure: fn(&Self) -> f64, share| percentile(runs.iter().map(figure), share);
        Self {
            wall_s: of(|run| run.wall_s, 0.5),
            cpu_s: of(|run| run.cpu_s, 0.5),
            peak_mb: of(|run| run.peak_mb, 1.0),
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} s ({:.2} s of CPU), {:.0} MB", self.wall_s, self.cpu_s, self.peak_mb)
    }
}
