//! One pass: its detectors, and the figures that sum it up.

use lathewatch_config::{Side, Signal};

use super::{
    CenteringSummary, Comparison, Event, Kind, PassSummary, State, VibrationSummary,
    blank::Blank,
    board::Board,
    centering::{Centering, both_engaged, offset_um},
    chip::Chip,
    contact::{self, Contact, Revolution},
    diameter::{self, Forecast, Outlook},
    event::significant,
    forces::Forces,
    level::Mean,
    loads::{Loads, MeanLoads},
    moment::{Moment, Phase, TICK_S},
    points,
    residual::NATURAL_FREQUENCY,
    streams::{Clocks, HISTORY_S, Streams},
    tailstock::Tailstock,
    tools::Breakage,
    trace::Trace,
};
use crate::model::ModePart;

/// The diameter is forecast afresh every so many ticks.
const TICKS_PER_FORECAST: u64 = 50;
/// Forces are averaged over up to this long before they become micrometres.
const SMOOTHING_S: f64 = 0.5;

#[derive(Debug, Default)]
pub(super) struct Pass {
    pub(super) number: u64,
    pub(super) start_s: f64,
    centering: Centering,
    tailstock: Tailstock,
    blank: Blank,
    contact: Contact,
    chip: Chip,
    breakage: Breakage,
    pub(super) forecast: Forecast,
    /// What the job, and with two tools the offset at entry, led us to expect.
    expectation: Option<Outlook>,
    first_tool: Option<Option<Side>>,
    /// The start of the steady stretch, and of the next whole cycle within it.
    steady_s: Option<f64>,
    cycle_from_s: f64,
    has_settled: bool,
    pub(super) trace: Trace,
    steady: MeanLoads,
    loaded: MeanLoads,
    predicted: MeanLoads,
    rpm: Mean,
    offset_um: Mean,
    /// Ticks in all, and those in which a force could not be believed.
    ticks: u64,
    blind_ticks: u64,
}

impl Pass {
    pub(super) fn new(number: u64, start_s: f64, streams: &Streams) -> Self {
        Self { number, start_s, blank: Blank::new(streams, start_s), ..Self::default() }
    }

    pub(super) fn step(&mut self, now: &Moment<'_>, forces: &Forces, board: &mut Board) {
        self.centering.step(now, forces, board);
        self.contact.step(now, forces, board);
        self.breakage.step(now, forces, board);
        if now.phase.is_loaded() {
            self.ticks += 1;
            self.blind_ticks += u64::from(forces.loads.iter().count() < forces.gauges.len());
            self.loaded.add(&forces.rough_mean(0.0, TICK_S));
            self.rpm.add(now.rpm);
        }
        if now.phase == Phase::Steady {
            self.follow_steady_cut(now, forces, board);
        } else if self.steady_s.take().is_some() {
            self.blank.interrupt();
        }
        if now.is_time_to_publish() && now.phase.is_loaded() {
            points::forces(now, self.number, board);
        }
    }

    fn follow_steady_cut(&mut self, now: &Moment<'_>, forces: &Forces, board: &mut Board) {
        let steady_s = now.t_s - *self.steady_s.get_or_insert(now.t_s);
        if steady_s == 0.0 {
            self.cycle_from_s = now.t_s;
        }
        if !self.has_settled {
            self.has_settled = true;
            self.date_entry(now, forces);
        }
        // A step is seen only after a part of a window, so the newest window may hold an exit.
        let settled = forces.mean(forces.window_s, TICK_S);
        self.steady.add(&settled);
        if self.first_tool.is_none() && both_engaged(&forces.loads) {
            self.note_entry(now, forces, board);
        }
        if let Some(period_s) = now.cycle_s().filter(|period_s| *period_s < HISTORY_S) {
            self.read_cycles(now, forces, period_s, board);
        }
        if now.is_time_to_publish() {
            self.compare(now, forces, steady_s, board);
        }
    }

    /// A graze before the cut starts the pass, but the cut begins where its real force does.
    fn date_entry(&mut self, now: &Moment<'_>, forces: &Forces) {
        let since_s = now.t_s - self.start_s;
        let least_n = 0.1 * forces.loads.strongest_n().unwrap_or(0.0);
        let ago_s = forces.first_over(since_s, least_n, Loads::strongest_n);
        if let Some(ago_s) = ago_s.filter(|_| now.zeroed && since_s < HISTORY_S) {
            self.start_s = self.start_s.max(now.t_s - ago_s);
        }
    }

    fn note_entry(&mut self, now: &Moment<'_>, forces: &Forces, board: &mut Board) {
        let first = contact::first_tool(forces, now.t_s - self.start_s)
            .filter(|_| now.zeroed && now.streams.radial_clocks() != Clocks::Apart);
        self.first_tool = Some(first);
        if first == Some(Side::Front) {
            let message = "The front tool entered first. It presses the carriage down, so that it floats badly.";
            let event = Event::new(Kind::Entry, State::Noted, now.t_s, message)
                .with("first_tool", Side::Front.name())
                .remedy("Set the rear tool a little ahead of the front one.");
            board.note(event);
        }
    }

    fn read_cycles(&mut self, now: &Moment<'_>, forces: &Forces, period_s: f64, board: &mut Board) {
        while self.cycle_from_s + period_s <= now.t_s {
            if now.setup.job.as_ref().is_some_and(|job| job.vibration_turning.is_some()) {
                self.chip.add(now, forces, self.cycle_from_s, period_s, board);
            } else {
                let turn = Revolution::read(now, forces, self.cycle_from_s, period_s);
                self.contact.add(now, &turn, board);
                self.blank.add(now, &turn, forces, board);
            }
            self.cycle_from_s += period_s;
        }
    }

    /// Sets the forces of a window ago against the models.
    fn compare(&mut self, now: &Moment<'_>, forces: &Forces, steady_s: f64, board: &mut Board) {
        let loads = forces.mean(forces.window_s, forces.window_s);
        let (Some(cut), Some(x_mm), Some(rpm)) = (now.cut, now.x_mm, now.cutting_rpm()) else {
            return self.trace.add(now.t_s, now.x_mm, &loads, None, None);
        };
        let predicted = cut.forces_n(x_mm, rpm);
        self.predicted.add(&forces.each(|gauge| Some(predicted[gauge.component])));
        // At either end one tool cuts alone for a moment, which says nothing of the set-up.
        if now.two_tools && !both_engaged(&loads) {
            return self.trace.add(now.t_s, now.x_mm, &loads, None, None);
        }
        self.offset_um.add(offset_um(now, &loads));
        self.tailstock.add(now, x_mm, &loads, board);
        if self.expectation.is_none() || now.tick.is_multiple_of(TICKS_PER_FORECAST) {
            let smooth = forces.mean_of_windows(steady_s.min(SMOOTHING_S));
            if let Some(outlook) = Outlook::from(now, &smooth, self.tailstock.trend) {
                self.expectation.get_or_insert(if now.two_tools {
                    outlook
                } else {
                    Outlook::OneTool { scale: 1.0 }
                });
                self.forecast.update(now, &outlook, board);
            }
        }
        let predicted_um = self.expectation.and_then(|outlook| outlook.error_um(now, x_mm));
        let inferred_um = diameter::inferred_um(now, &loads, x_mm);
        self.trace.add(now.t_s, now.x_mm, &loads, predicted_um, inferred_um);
        if let Some((predicted_um, inferred_um)) = predicted_um.zip(inferred_um)
            && now.tick.is_multiple_of(TICKS_PER_FORECAST)
        {
            let point = points::comparison(
                now.t_s,
                self.number,
                "along",
                &diameter_error(predicted_um, inferred_um),
            );
            board.publish(
                point
                    .field("x_mm", x_mm)
                    .field("compliance_um_per_n", cut.compliance_um_per_n(x_mm)),
            );
        }
    }

    /// The mean forces, without entry and exit where the pass was long enough to settle.
    pub(super) fn mean_loads(&self) -> Loads {
        self.steady_loads().unwrap_or_else(|| self.loaded.get())
    }

    pub(super) fn steady_loads(&self) -> Option<Loads> {
        Some(self.steady.get()).filter(|loads| loads.strongest_n().is_some())
    }

    /// Whether the forces were missing or faulty for more than a tenth of the pass.
    pub(super) fn was_blind(&self) -> bool {
        self.blind_ticks * 10 > self.ticks
    }

    /// With the difference and the offset of `loads`.
    pub(super) fn centering_at(&self, now: &Moment<'_>, loads: &Loads) -> CenteringSummary {
        let engaged = both_engaged(loads) || self.contact.has_lost_a_tool();
        CenteringSummary {
            force_difference_n: loads.difference_n().filter(|_| engaged).map(significant),
            offset_um: offset_um(now, loads).filter(|_| engaged).map(significant),
            runout_um: self.blank.runout_um().map(significant),
            ovality_um: self.blank.ovality_um().map(significant),
            tailstock_offset_um: self.tailstock.trend.map(|trend| significant(trend.tailstock_um)),
            first_tool: self.first_tool.flatten(),
        }
    }

    /// Everything but the verdict, the alarms and the wear, which depend on other passes.
    pub(super) fn summary(
        &self,
        now: &Moment<'_>,
        end_s: f64,
        vibration: VibrationSummary,
    ) -> PassSummary {
        let loads = self.mean_loads();
        let mut centering = self.centering_at(now, &loads);
        let own_um =
            self.tailstock.trend.map(|trend| trend.at_headstock_um).or(self.offset_um.get());
        centering.offset_um = own_um.map(significant).or(centering.offset_um);
        let trace = self.trace.points();

        let predicted = self.predicted.get();
        let mut comparisons: Vec<Comparison> = (self.steady.get().iter())
            .filter(|(side, ..)| now.two_tools || *side == Side::Front)
            .filter_map(|(side, component, measured_n)| {
                let name = Signal::Force(side, component).name();
                Some(Comparison::new(name, "N", predicted.get(side, component)?, measured_n))
            })
            .collect();
        let first_mode = now.cut.and_then(|cut| {
            cut.modes().iter().find(|mode| matches!(mode.part, ModePart::Shaft(_)))
        });
        if let Some((mode, measured_hz)) = first_mode.zip(vibration.natural_frequency_hz) {
            comparisons.push(Comparison::new(
                NATURAL_FREQUENCY,
                "Hz",
                mode.frequency_hz,
                measured_hz,
            ));
        }
        let errors_um =
            trace.iter().filter_map(|step| step.predicted_error_um.zip(step.inferred_error_um));
        let largest = errors_um.reduce(|most, step| (most.0.max(step.0), most.1.max(step.1)));
        comparisons.extend(
            largest.map(|(predicted_um, inferred_um)| diameter_error(predicted_um, inferred_um)),
        );

        PassSummary {
            number: self.number,
            start_s: (self.start_s * 1e3).round() / 1e3,
            end_s: (end_s * 1e3).round() / 1e3,
            job: now.setup.job.clone(),
            rpm: self.rpm.get().map(significant),
            force_n: loads.by_signal(),
            centering,
            chip_breaking_percent: self.chip.breaking_percent.get().map(significant),
            comparisons,
            trace,
            vibration,
            ..PassSummary::default()
        }
    }
}

fn diameter_error(predicted_um: f64, inferred_um: f64) -> Comparison {
    Comparison {
        inferred: true,
        ..Comparison::new("diameter_error", "um", predicted_um, inferred_um)
    }
}
