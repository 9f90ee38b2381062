//! The step of a column that should rise evenly, such as time or distance.

/// Stamps are rounded, jitter, and now and then jump. This tells the last from the first two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Spacing {
    /// The mean step, without the jumps.
    pub(super) step: f64,
    /// How far off `step` may be, as a share of it.
    pub(super) tolerance: f64,
    /// A longer step is a jump.
    pub(super) longest: f64,
    /// The usual rise where most rows repeat the stamp before them, and otherwise zero.
    pub(super) tick: f64,
    /// Whether nearly all steps are positive and much alike.
    pub(super) even: bool,
}

impl Spacing {
    /// `None` unless the stamps mostly rise. NaN stands for a stamp that is missing.
    pub(super) fn of(stamps: &[f64]) -> Option<Self> {
        let steps =
            || stamps.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| !step.is_nan());
        let mut rises: Vec<f64> = steps().filter(|&step| step > 0.0).collect();
        if rises.len() <= 2 * steps().filter(|&step| step < 0.0).count() {
            return None;
        }
        rises.sort_unstable_by(f64::total_cmp);
        let last = rises.len() - 1;
        let (low, high) = (rises[last / 10], rises[last * 9 / 10]);
        // One lost row doubles a step. The spread widens the margin where a host's clock jitters.
        let mut longest = 1.5 * high + 3.0 * (high - low);
        if steps().filter(|&step| step == 0.0).count() > rises.len() {
            return Self::of_runs(stamps, rises[last / 2]);
        }
        if is_rounded(stamps, high, steps().filter(|&step| step > longest).count()) {
            longest = 2.5 * high;
        }
        let usual = || steps().filter(|step| step.abs() <= longest);
        let span: f64 = usual().sum();
        let scatter = usual().fold(0.0, f64::max) - usual().fold(f64::MAX, f64::min);
        let even = 10 * rises.len() >= 9 * steps().count() && low >= 0.49 * high;
        let step = span / usual().count() as f64;
        (step.is_normal() && step > 0.0).then_some(Self {
            step,
            tolerance: scatter / span,
            longest,
            tick: 0.0,
            even,
        })
    }

    /// Of rows that are stamped alike in runs, by a coarse clock or as they arrive in bursts. The
    /// first and the last run may be incomplete, so only those between them are counted.
    fn of_runs(stamps: &[f64], tick: f64) -> Option<Self> {
        let mut runs: Vec<(f64, f64)> = Vec::new();
        for &stamp in stamps {
            match runs.last_mut() {
                Some(run) if stamp == run.0 || stamp.is_nan() => run.1 += 1.0,
                _ => runs.push((stamp, 1.0)),
            }
        }
        runs.pop();
        let rises = || runs.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[1].1));
        let rises = || rises().filter(|&(rise, _)| rise > 0.0);
        let mut paces: Vec<f64> = rises().map(|(rise, rows)| rise / rows).collect();
        paces.sort_unstable_by(f64::total_cmp);
        let pace = *paces.get(paces.len().checked_sub(1)? / 2)?;
        let longest = 1.5 * tick;
        let usual = rises()
            .filter(|&(rise, rows)| rise <= longest || rise - rows * pace <= slack(tick, pace));
        let (span, rows) = usual.fold((0.0, 0.0), |sum, run| (sum.0 + run.0, sum.1 + run.1));
        let step = span / rows;
        step.is_normal().then_some(Self { step, tolerance: 1.0 / rows, longest, tick, even: false })
    }

    /// The rows that are lost in a jump by `rise`, after which `alike` rows have the same stamp.
    pub(super) fn lost(&self, rise: f64, alike: usize) -> f64 {
        if self.tick == 0.0 {
            return (rise / self.step - 1.0).round().max(1.0);
        }
        // Rows that were held up arrive together, and make up for the wait.
        let unfilled = rise - self.tick.max(alike as f64 * self.step);
        if unfilled <= slack(self.tick, self.step) { 0.0 } else { (unfilled / self.step).round() }
    }
}

/// How much of a rise its run of rows may leave unfilled without any being lost.
fn slack(tick: f64, step: f64) -> f64 {
    0.75 * tick + 2.0 * step
}

/// Clocks start again after an hour, half a day or a day, and after 60 hours if those are minutes.
pub(super) const CLOCK_TURNS_S: [f64; 4] = [3600.0, 43_200.0, 86_400.0, 216_000.0];

/// Makes the seconds of a clock run on where it starts again.
pub(super) fn unwind(stamps: &mut [f64]) {
    let (mut last, mut added) = (f64::NAN, 0.0);
    for stamp in stamps.iter_mut().filter(|stamp| !stamp.is_nan()) {
        let step = *stamp - std::mem::replace(&mut last, *stamp);
        added += CLOCK_TURNS_S
            .iter()
            .find(|&turn| (0.0..=60.5).contains(&(step + turn)))
            .unwrap_or(&0.0);
        *stamp += added;
    }
}

/// Stamps that are rounded to a little less than their step skip a value at regular intervals, and
/// yet never stray from a straight line.
fn is_rounded(stamps: &[f64], resolution: f64, skips: usize) -> bool {
    skips >= 8 && straying(stamps) <= 1.01 * resolution
}

/// The furthest that a stamp lies from the line between the first and the last.
pub(super) fn straying(stamps: &[f64]) -> f64 {
    let [first, .., last] = *stamps else { return 0.0 };
    let step = (last - first) / (stamps.len() - 1) as f64;
    if step.is_nan() {
        return f64::INFINITY;
    }
    let off = stamps.iter().enumerate().map(|(n, stamp)| (stamp - first - step * n as f64).abs());
    off.fold(0.0, f64::max)
}

/// The number with the fewest digits that lies within `tolerance`, as a share, of `value`.
pub(super) fn simplest(value: f64, tolerance: f64) -> f64 {
    let rounded = (0..15).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    rounded.into_iter().find(|simple| (simple / value - 1.0).abs() <= tolerance).unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamps(rate_hz: f64, resolution_s: f64) -> Vec<f64> {
        (0..5000).map(|n| (f64::from(n) / rate_hz / resolution_s).round() * resolution_s).collect()
    }

    fn jumps(stamps: &[f64], spacing: Spacing) -> usize {
        stamps.windows(2).filter(|pair| pair[1] - pair[0] > spacing.longest).count()
    }

    #[test]
    fn rounded_stamps_give_the_true_rate_and_no_jumps() {
        for (rate_hz, resolution_s) in
            [(25_600.0, 1e-6), (10_000.0, 1e-3), (960.0, 1e-3), (1500.0, 1e-3)]
        {
            let stamps = stamps(rate_hz, resolution_s);
            let spacing = Spacing::of(&stamps).unwrap();
            assert_eq!(simplest(1.0 / spacing.step, spacing.tolerance), rate_hz);
            assert_eq!(jumps(&stamps, spacing), 0, "{rate_hz}");
        }
    }

    #[test]
    fn lost_rows_are_jumps_and_leave_the_step_alone() {
        let mut stamps = stamps(1000.0, 1e-6);
        stamps.drain(3000..3400);
        stamps.remove(100);
        let spacing = Spacing::of(&stamps).unwrap();
        assert!((spacing.step - 1e-3).abs() < 1e-12);
        assert_eq!(jumps(&stamps, spacing), 2);
    }

    #[test]
    fn a_signal_has_no_pace() {
        let wave: Vec<f64> = (0..500).map(|n| (f64::from(n) * 0.3).sin()).collect();
        assert_eq!(Spacing::of(&wave), None);
        assert_eq!(Spacing::of(&[1.0; 9]), None);
    }
}
