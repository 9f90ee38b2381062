//! Time from a count of samples, fitted to the host's clock.
//!
//! A frame can arrive late but never early. So the instrument's true clock is the line that lies
//! under all the arrival times, and no stall of the host can pull it away.

use std::collections::VecDeque;

/// Of each stretch this long, only the promptest arrival is kept.
const BUCKET_S: f64 = 0.5;
/// Two minutes: long enough for a few parts in a million, short enough to follow warming.
const BUCKETS: usize = 240;
const FIT_AFTER_S: f64 = 1.4;
/// Real sensors run 2 to 4 % off. Beyond this the settings are wrong, or it is a file being played.
const PLAUSIBLE_ERROR: f64 = 0.06;
/// An error of phase is worked off over this time, so that time never steps.
const SLEW_S: f64 = 0.75;
const MAX_SLEW: f64 = 0.06;
/// Within this of its fit, a clock can be compared with another.
const SETTLED_S: f64 = 0.01;
/// A delay that appears at once and then stays is lost frames, if it is longer than this.
const SHORTFALL_S: f64 = 0.1;
const SHORTFALL_BUCKETS: usize = 4;
/// So is one that came little by little, if it is longer than this and stays for twice as long.
const ARREARS_S: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
struct Arrival {
    frames: f64,
    t_s: f64,
}

#[derive(Debug)]
pub(crate) struct Clock {
    nominal_hz: f64,
    fitted_hz: Option<f64>,
    /// The rate seen over ten seconds or more, where it is too far off to be believed.
    implausible_hz: Option<f64>,
    anchor: Arrival,
    /// The rate that maps samples to time: the fitted one, with the slew.
    pace_hz: f64,
    promptest: VecDeque<Arrival>,
    bucket: Option<(f64, Arrival)>,
    /// Time counts from this clock's first sample, and its first fit is yet to say when that was.
    pub(crate) is_origin: bool,
    /// How long before its arrival the first sample turned out to have been taken.
    pub(crate) backlog_s: Option<f64>,
}

impl Clock {
    pub(crate) fn new(nominal_hz: f64, fitted_hz: Option<f64>) -> Self {
        Self {
            nominal_hz,
            fitted_hz,
            implausible_hz: None,
            anchor: Arrival { frames: 0.0, t_s: 0.0 },
            pace_hz: fitted_hz.unwrap_or(nominal_hz),
            promptest: VecDeque::new(),
            bucket: None,
            is_origin: false,
            backlog_s: None,
        }
    }

    pub(crate) fn nominal_hz(&self) -> f64 {
        self.nominal_hz
    }

    pub(crate) fn fitted_hz(&self) -> Option<f64> {
        self.fitted_hz
    }

    pub(crate) fn implausible_hz(&self) -> Option<f64> {
        self.implausible_hz
    }

    pub(crate) fn rate_hz(&self) -> f64 {
        self.fitted_hz.unwrap_or(self.nominal_hz)
    }

    pub(crate) fn is_settled(&self) -> bool {
        self.fitted_hz.is_some_and(|hz| (hz / self.pace_hz - 1.0).abs() * SLEW_S < SETTLED_S)
    }

    pub(crate) fn pace_hz(&self) -> f64 {
        self.pace_hz
    }

    pub(crate) fn time_of(&self, number: u64) -> f64 {
        self.anchor.t_s + (number as f64 - self.anchor.frames) / self.pace_hz
    }

    /// The first sample at or after `t_s`.
    pub(crate) fn number_at(&self, t_s: f64) -> u64 {
        // The margin keeps a sample that lies exactly on a tick from falling either side of it.
        (self.anchor.frames + (t_s - self.anchor.t_s) * self.pace_hz - 1e-4).ceil() as u64
    }

    /// Ties sample `number` to `t_s`, and forgets the arrivals before it.
    pub(crate) fn restart(&mut self, number: u64, t_s: f64) {
        self.anchor = Arrival { frames: number as f64, t_s };
        self.pace_hz = self.rate_hz();
        self.is_origin = false;
        self.promptest.clear();
        self.bucket = None;
    }

    /// Follows the origin of time, which has been found to lie `by_s` earlier.
    pub(crate) fn shift(&mut self, by_s: f64) {
        self.anchor.t_s += by_s;
        self.shift_arrivals(by_s);
    }

    fn shift_arrivals(&mut self, by_s: f64) {
        let open = self.bucket.iter_mut().map(|(_, arrival)| arrival);
        self.promptest.iter_mut().chain(open).for_each(|arrival| arrival.t_s += by_s);
    }

    /// Notes that `frames` in all had arrived by `t_s`. Returns how many are found to be missing.
    pub(crate) fn observe(&mut self, frames: u64, t_s: f64) -> u64 {
        let arrival = Arrival { frames: frames as f64, t_s };
        let (opened_s, mut best) = self.bucket.unwrap_or((t_s, arrival));
        if self.delay_s(arrival) < self.delay_s(best) {
            best = arrival;
        }
        if t_s - opened_s < BUCKET_S {
            self.bucket = Some((opened_s, best));
            return 0;
        }
        self.bucket = None;
        if self.promptest.len() == BUCKETS {
            self.promptest.pop_front();
        }
        self.promptest.push_back(best);
        if let Some(shortfall_s) = self.shortfall_s().or_else(|| self.arrears_s()) {
            self.restart(frames, self.time_of(frames));
            return (shortfall_s * self.rate_hz()) as u64;
        }
        self.fit(frames);
        0
    }

    /// Up to a constant, how late a frame was.
    fn delay_s(&self, arrival: Arrival) -> f64 {
        arrival.t_s - arrival.frames / self.rate_hz()
    }

    /// The step in delay, when the last buckets are all equally late and the one before was not.
    fn shortfall_s(&self) -> Option<f64> {
        self.fitted_hz.filter(|_| self.implausible_hz.is_none())?;
        let before = self.promptest.len().checked_sub(SHORTFALL_BUCKETS + 1)?;
        let usual_s = self.delay_s(self.promptest[before]);
        let (least, most) = self
            .promptest
            .range(before + 1..)
            .map(|&arrival| self.delay_s(arrival) - usual_s)
            .fold((f64::MAX, f64::MIN), |(least, most), step| (least.min(step), most.max(step)));
        (least > SHORTFALL_S && most - least < SHORTFALL_S / 2.0).then_some(least)
    }

    /// How far the count is behind the host's clock, when that is far and no longer changes. The other
    /// instruments would not wait for it again.
    fn arrears_s(&self) -> Option<f64> {
        let from = self.fitted_hz.and(self.promptest.len().checked_sub(2 * SHORTFALL_BUCKETS))?;
        let behind_s =
            self.promptest.range(from..).map(|it| it.t_s - self.time_of(it.frames as u64));
        let (least, most) =
            behind_s.fold((f64::MAX, f64::MIN), |(a, b), it| (a.min(it), b.max(it)));
        (least > ARREARS_S && most - least < ARREARS_S / 3.0).then_some(least)
    }

    fn fit(&mut self, frames: u64) {
        let Some((from, mut to)) = self.floor() else { return };
        let span_s = self.promptest[self.promptest.len() - 1].t_s - self.promptest[0].t_s;
        let rate_hz = (to.frames - from.frames) / (to.t_s - from.t_s);
        if span_s < FIT_AFTER_S {
            return;
        }
        let now_s = self.time_of(frames);
        self.anchor = Arrival { frames: frames as f64, t_s: now_s };
        if (rate_hz / self.nominal_hz - 1.0).abs() <= PLAUSIBLE_ERROR {
            // After a restart, the old fit is better than a new one from a few seconds.
            if self.fitted_hz.is_none() || span_s > 10.0 || self.is_far_from_fit(rate_hz) {
                self.fitted_hz = Some(rate_hz);
            }
            self.implausible_hz = None;
            // The first read is often the head of a backlog. That moves the origin, not the count.
            let backlog_s = to.frames / rate_hz - to.t_s;
            if std::mem::take(&mut self.is_origin) && backlog_s > 2.0 * SETTLED_S {
                self.backlog_s = Some(backlog_s);
                self.shift_arrivals(backlog_s);
                to.t_s += backlog_s;
            }
            let behind_s = to.t_s + (frames as f64 - to.frames) / rate_hz - now_s;
            self.pace_hz = self.rate_hz() / (1.0 + (behind_s / SLEW_S).clamp(-MAX_SLEW, MAX_SLEW));
        } else {
            self.pace_hz = self.rate_hz();
            self.implausible_hz = (span_s > 10.0).then_some(rate_hz);
        }
    }

    fn is_far_from_fit(&self, rate_hz: f64) -> bool {
        (rate_hz / self.rate_hz() - 1.0).abs() > 0.002
    }

    /// The edge of the arrivals' lower convex hull that spans their middle. Of all lines under
    /// them, it is the closest on average.
    fn floor(&self) -> Option<(Arrival, Arrival)> {
        let middle = (self.promptest.front()?.frames + self.promptest.back()?.frames) / 2.0;
        let mut hull: Vec<Arrival> = Vec::with_capacity(self.promptest.len());
        for &next in &self.promptest {
            while let [.., a, b] = hull[..]
                && (b.t_s - a.t_s) * (next.frames - a.frames)
                    >= (next.t_s - a.t_s) * (b.frames - a.frames)
            {
                hull.pop();
            }
            hull.push(next);
        }
        hull.windows(2).find(|edge| edge[1].frames > middle).map(|edge| (edge[0], edge[1]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_that_are_lost_little_by_little_are_found_missing_once_the_loss_has_stopped() {
        let (mut clock, mut frames, mut missing) = (Clock::new(1000.0, None), 0, 0);
        for step in 1..=400_u32 {
            // From 10 to 20 s, a choked port delivers six frames in ten.
            frames += if (100..200).contains(&step) { 60 } else { 100 };
            let found = clock.observe(frames, f64::from(step) / 10.0);
            (frames, missing) = (frames + found, missing + found);
        }
        assert!((3000..=4000).contains(&missing), "{missing}");
        assert!((clock.time_of(frames) - 40.0).abs() < 0.02, "{}", clock.time_of(frames));
        assert_eq!(clock.implausible_hz(), None);
    }
}
