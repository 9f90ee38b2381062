//! The measurements of one pass, which the checks judge and its summary is made from.

use super::{
    diameter::{DiameterModel, Forecast, inferred_error_um},
    offset_trend::{OffsetTrend, TrendFit},
    revolution::Revolution,
    trace::Trace,
};
use crate::monitor::{
    machine::{
        compliance::carriage_offset_um,
        conditions::Conditions,
        cutting::Phase,
        forces::{Loads, MeanLoads},
        spindle::SpeedSource,
    },
    timebase::{HISTORY_S, Mean, TICK_S},
};

/// The diameter is forecast afresh every so many ticks.
const TICKS_PER_FORECAST: u64 = 50;
/// Forces are averaged over up to this long before they become micrometres.
const SMOOTHING_S: f64 = 0.5;
/// A force below this share of the cut's is a graze.
const GRAZE_SHARE: f64 = 0.1;
/// While the speed changes, a cycle is read up to this long after its end.
const PULSE_WAIT_S: f64 = 0.3;

#[derive(Debug, Default)]
pub(crate) struct PassRecord {
    pub(crate) number: u64,
    pub(crate) start_s: f64,
    pub(crate) news: PassNews,
    pub(crate) offsets: OffsetTrend,
    pub(crate) forecast: Forecast,
    /// What the job, and with two tools the offset at entry, led us to expect.
    expectation: Option<DiameterModel>,
    /// The start of the steady stretch, and of the next whole cycle within it.
    steady_s: Option<f64>,
    cycle_from_revs: Option<f64>,
    has_settled: bool,
    pub(crate) trace: Trace,
    steady: MeanLoads,
    loaded: MeanLoads,
    pub(crate) predicted: MeanLoads,
    pub(crate) rpm: Mean,
    knows_rpm: bool,
    pub(crate) offset_um: Mean,
    /// Ticks under load, and those in which a force could not be believed.
    ticks: u64,
    blind_ticks: u64,
}

/// What this tick has brought.
#[derive(Debug, Default)]
pub(crate) struct PassNews {
    pub(crate) revolutions: Vec<Revolution>,
    /// Under vibration turning there are strokes instead, as `(from_s, period_s)`.
    pub(crate) strokes: Vec<(f64, f64)>,
    pub(crate) trend: Option<TrendFit>,
    pub(crate) has_forecast: bool,
    /// The diameter error at the tool: as predicted, and as the forces imply it.
    pub(crate) errors_um: Option<(f64, f64)>,
}

impl PassRecord {
    pub(crate) fn new(number: u64, start_s: f64) -> Self {
        Self { number, start_s, ..Self::default() }
    }

    pub(crate) fn step(&mut self, now: &Conditions<'_>, chatters: bool) {
        let forces = now.forces;
        self.news = PassNews::default();
        if now.phase.is_loaded() {
            self.ticks += 1;
            self.blind_ticks += u64::from(forces.loads.iter().count() < forces.gauges.len());
            self.loaded.add(&forces.rough_mean(0.0, TICK_S));
            // A typed speed stands only until a better one is known.
            if now.orders.source > SpeedSource::Typed
                && !std::mem::replace(&mut self.knows_rpm, true)
            {
                self.rpm = Mean::default();
            }
            self.rpm.add(now.rpm);
        }
        if now.phase != Phase::Steady {
            (self.steady_s, self.cycle_from_revs) = (None, None);
            return;
        }
        let steady_s = now.t_s - *self.steady_s.get_or_insert(now.t_s);
        if !std::mem::replace(&mut self.has_settled, true) {
            self.date_entry(now);
        }
        // A step is seen only after a part of a window, so the newest window may hold an exit.
        self.steady.add(&forces.mean(forces.window_s, TICK_S));
        self.read_cycles(now);
        if now.is_time_to_publish() {
            self.compare(now, steady_s, chatters);
        }
    }

    /// The mean forces, without entry and exit where the pass was long enough to settle.
    pub(crate) fn mean_loads(&self) -> Loads {
        self.steady_loads().unwrap_or_else(|| self.loaded.get())
    }

    pub(crate) fn steady_loads(&self) -> Option<Loads> {
        Some(self.steady.get()).filter(|loads| loads.strongest_n().is_some())
    }

    /// Whether the forces were missing or faulty for more than a tenth of the pass.
    pub(crate) fn lacked_forces(&self) -> bool {
        self.blind_ticks * 10 > self.ticks
    }

    /// A graze before the cut starts the pass, but the cut begins where its real force does.
    fn date_entry(&mut self, now: &Conditions<'_>) {
        let since_s = now.t_s - self.start_s;
        let least_n = GRAZE_SHARE * now.forces.loads.strongest_n().unwrap_or(0.0);
        let ago_s = now.forces.first_over(since_s, least_n, Loads::strongest_n);
        if let Some(ago_s) = ago_s.filter(|_| now.zeroed && since_s < HISTORY_S) {
            self.start_s = self.start_s.max(now.t_s - ago_s);
        }
    }

    /// Cycles are cut at equal angles, so that their shapes add up while the speed changes.
    fn read_cycles(&mut self, now: &Conditions<'_>) -> Option<()> {
        let (angle, from_revs) = (&now.spindle.angle, self.cycle_from_revs.take());
        let period_s = now.cycle_s().filter(|period_s| *period_s < HISTORY_S)?;
        let mut from_revs = from_revs.or(angle.revs_at(now.t_s))?;
        // The angle is known best once the pulse that closes a revolution has come.
        let until_s =
            now.t_s - if now.even_s() < HISTORY_S { period_s.min(PULSE_WAIT_S) } else { 0.0 };
        loop {
            let (from_s, to_s) =
                angle.time_at(from_revs).zip(angle.time_at(from_revs + now.cycle_revs()))?;
            if to_s > until_s {
                self.cycle_from_revs = Some(from_revs);
                return Some(());
            }
            if now.setup.turns_by_vibration() {
                self.news.strokes.push((from_s, to_s - from_s));
            } else {
                self.news.revolutions.push(Revolution::read(now, from_s, to_s - from_s));
            }
            from_revs += now.cycle_revs();
        }
    }

    /// Sets the forces of a window ago against the models.
    fn compare(&mut self, now: &Conditions<'_>, steady_s: f64, chatters: bool) {
        let forces = now.forces;
        let loads = forces.mean(forces.window_s, forces.window_s);
        let (Some(cut), Some(x_mm), Some(rpm)) = (now.cut, now.x_mm, now.cutting_rpm()) else {
            return self.trace.add(now.t_s, now.x_mm, &loads, None, None);
        };
        let predicted = cut.forces_n(x_mm, rpm);
        self.predicted.add(&forces.each(|gauge| Some(predicted[gauge.component])));
        // At either end one tool cuts alone for a moment, which says nothing of the set-up.
        if now.two_tools && !loads.both_engaged() {
            return self.trace.add(now.t_s, now.x_mm, &loads, None, None);
        }
        self.offset_um.add(carriage_offset_um(now, &loads));
        // Chatter shifts the means.
        if !chatters {
            self.news.trend = self.offsets.add(now, x_mm, &loads);
        }
        let is_due = now.tick.is_multiple_of(TICKS_PER_FORECAST);
        if self.expectation.is_none() || is_due {
            let smooth = forces.mean_of_windows(steady_s.min(SMOOTHING_S));
            if let Some(model) = DiameterModel::fit(now, &smooth, self.offsets.line) {
                let by_job = DiameterModel::OneTool { scale: 1.0 };
                self.expectation.get_or_insert(if now.two_tools { model } else { by_job });
                self.news.has_forecast = self.forecast.update(now, &model).is_some();
            }
        }
        let predicted_um = self.expectation.and_then(|model| model.error_um(now, x_mm));
        let inferred_um = inferred_error_um(now, &loads, x_mm);
        self.trace.add(now.t_s, now.x_mm, &loads, predicted_um, inferred_um);
        self.news.errors_um = predicted_um.zip(inferred_um).filter(|_| is_due);
    }
}
