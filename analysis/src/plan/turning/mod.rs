//! Vibration turning: the tool steps in and out along the feed, so that the chip breaks.
//!
//! A revolution holds a whole number of cycles and one more out-stroke. So each trough of the
//! tool's path falls on a crest of the last revolution's, and there the chip has no thickness.

mod cycle;
mod program;

use lathewatch_config::VibrationTurning;
use serde::Serialize;

pub use self::cycle::Cycle;
use self::{
    cycle::{Stroke, mm, um},
    program::Toolpath,
};
use super::{PlanError, checked};
use crate::model::RESONANCE_BAND;

/// A control takes strokes in micrometres. A net step of fewer is mostly rounding.
const LEAST_NET_STEP_UM: i64 = 5;
/// Rounding that changes the mean feed by more than this share is worth a warning.
const FEED_SLACK: f64 = 0.02;
/// A chip that thins to this share of the feed tears by itself.
const TEARING_SHARE: f64 = 0.02;
/// A control starts a stroke only on its servo clock, so it loses up to about a period on each.
/// This is LinuxCNC's usual period.
const SERVO_PERIOD_S: f64 = 0.001;

/// An outside diameter, turned from the face at Z0 towards the chuck.
#[derive(Clone, Debug)]
pub struct Turning {
    /// The mean feed; with no asymmetry, the one feed of both strokes.
    pub feed_mm_per_rev: f64,
    pub cycles: u32,
    /// Time going in over time coming out. `None` uses one feed both ways.
    pub asymmetry: Option<f64>,
    pub length_mm: f64,
    pub diameter_mm: f64,
    pub approach_mm: f64,
    pub rpm: f64,
    /// Lengthens both strokes by this share of the feed, so that the tool truly leaves the cut.
    pub margin_percent: f64,
    pub max_feed_mm_per_min: f64,
    /// The 2R22's spindle range.
    pub gear: u32,
    pub natural_hz: Vec<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct TurningPlan {
    pub feed_in_mm_per_rev: f64,
    pub feed_out_mm_per_rev: f64,
    pub stroke_in_mm: f64,
    pub stroke_out_mm: f64,
    pub frequency_hz: f64,
    pub asymmetry: f64,
    /// From here on, the figures are those of the program, with its rounding and the axis's ramps.
    pub repeats: u64,
    pub start_z_mm: f64,
    pub net_step_mm: f64,
    pub mean_feed_mm_per_rev: f64,
    pub time_s: f64,
    /// Zero or less where the tool leaves the cut.
    pub thinnest_chip_mm: f64,
    pub thickest_chip_mm: f64,
    pub peak_feed_mm_per_min: f64,
    /// What the axis needs to make the quicker stroke from rest to rest.
    pub acceleration_m_per_s2: f64,
    /// How many times as long a cut takes with one feed both ways as plainly turned at that feed.
    pub equal_feed_time_factor: f64,
    pub warnings: Vec<String>,
    /// For the 2R22 control.
    pub program: String,
    /// For LinuxCNC.
    pub program_iso: String,
    #[serde(skip)]
    pub cycle: Cycle,
}

/// What more is known of the machine and the part.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TurningSetup {
    /// Of the Z axis. Without it, the plan is for an axis that reverses at once.
    pub max_acceleration_mm_per_s2: Option<f64>,
    /// Before the cut. The tool retreats clear of it.
    pub stock_diameter_mm: Option<f64>,
}

/// The cycle before any rounding or ramps.
struct IdealCycle {
    feed_mm: f64,
    asymmetry: f64,
    share_in: f64,
    share_out: f64,
    stroke_in_mm: f64,
    stroke_out_mm: f64,
}

impl IdealCycle {
    fn rounded(&self) -> Cycle {
        Cycle::new(
            Stroke::new(self.stroke_out_mm, self.share_out),
            Stroke::new(self.stroke_in_mm, self.share_in),
        )
    }
}

impl Turning {
    pub fn plan(&self) -> Result<TurningPlan, PlanError> {
        self.plan_for(TurningSetup::default())
    }

    pub fn plan_for(&self, setup: TurningSetup) -> Result<TurningPlan, PlanError> {
        self.check(setup)?;
        let ideal = self.ideal();
        let IdealCycle { feed_mm, asymmetry, stroke_in_mm, stroke_out_mm, .. } = ideal;
        let sharp = ideal.rounded();
        let cycle =
            setup.max_acceleration_mm_per_s2.map_or(sharp, |it| sharp.on_axis(it, self.rpm));

        let net_um = cycle.net_um();
        if net_um < LEAST_NET_STEP_UM {
            let message = format!(
                "each cycle would advance {net_um} um, too little to program; use fewer cycles or \
                 more feed"
            );
            return Err(PlanError::new("cycles", message));
        }
        // As many as fit into the approach, but never so few that the rapid move ends in the part.
        let length_um = um(self.length_mm);
        let repeats = ((length_um + um(self.approach_mm)) / net_um).max(length_um / net_um + 1);
        let start_um = repeats * net_um - length_um;

        let spindle_hz = self.rpm / 60.0;
        let feed = |stroke: Stroke, ideal_mm: f64| match cycle.is_followed() {
            Some(true) => mm(stroke.feed_um_per_rev),
            _ => ideal_mm,
        };
        let (thinnest_chip_mm, thickest_chip_mm) = cycle.chip_mm();
        let toolpath =
            Toolpath { cycle, repeats, start_um, diameter_mm: self.diameter_mm, rpm: self.rpm };
        let mut plan = TurningPlan {
            feed_in_mm_per_rev: feed(cycle.inward, stroke_in_mm / ideal.share_in),
            feed_out_mm_per_rev: feed(cycle.out, stroke_out_mm / ideal.share_out),
            stroke_in_mm,
            stroke_out_mm,
            frequency_hz: spindle_hz * VibrationTurning { cycles: self.cycles, asymmetry }.order(),
            asymmetry,
            repeats: repeats.unsigned_abs(),
            start_z_mm: mm(start_um),
            net_step_mm: mm(net_um),
            mean_feed_mm_per_rev: mm(net_um) / cycle.revolutions(),
            time_s: repeats as f64 * cycle.revolutions() / spindle_hz,
            thinnest_chip_mm,
            thickest_chip_mm,
            peak_feed_mm_per_min: cycle.peak_feed_mm_per_rev() * self.rpm,
            acceleration_m_per_s2: sharp.least_acceleration_mm_per_s2(self.rpm) / 1e3,
            equal_feed_time_factor: self.equal_feed_time_factor(),
            warnings: Vec::new(),
            program: toolpath.for_2r22(self.gear),
            program_iso: toolpath.for_linuxcnc(
                self.length_mm,
                self.feed_mm_per_rev,
                setup.stock_diameter_mm,
            ),
            cycle,
        };
        plan.warnings = self.warnings(&plan, feed_mm, setup.max_acceleration_mm_per_s2);
        Ok(plan)
    }

    fn equal_feed_time_factor(&self) -> f64 {
        2.0 * f64::from(self.cycles) + 1.0
    }

    fn ideal(&self) -> IdealCycle {
        let cycles = f64::from(self.cycles);
        let (feed_mm, asymmetry) = match self.asymmetry {
            Some(asymmetry) => (self.feed_mm_per_rev, asymmetry),
            None => (self.feed_mm_per_rev / self.equal_feed_time_factor(), (cycles + 1.0) / cycles),
        };
        let share_out = 1.0 / (cycles * (asymmetry + 1.0) + 1.0);
        let share_in = asymmetry * share_out;
        let margin = self.margin_percent / 100.0;
        let stroke_in_mm = feed_mm * (1.0 + share_in + margin);
        let stroke_out_mm = feed_mm * (1.0 - share_out + margin);
        IdealCycle { feed_mm, asymmetry, share_in, share_out, stroke_in_mm, stroke_out_mm }
    }

    fn check(&self, setup: TurningSetup) -> Result<(), PlanError> {
        checked(|found| {
            found.range("feed_mm_per_rev", self.feed_mm_per_rev, 0.01..=5.0);
            if self.cycles == 0 {
                found.error("cycles", "with zero cycles the chip never breaks; use 1 to 20");
            } else {
                found.range("cycles", f64::from(self.cycles), 1.0..=20.0);
            }
            found.range("asymmetry", self.asymmetry, 0.02..=50.0);
            found.range("length_mm", self.length_mm, 0.1..=20_000.0);
            found.range("diameter_mm", self.diameter_mm, 0.1..=5000.0);
            found.range("approach_mm", self.approach_mm, 0.0..=1000.0);
            found.range("rpm", self.rpm, 1.0..=30_000.0);
            found.range("margin_percent", self.margin_percent, 0.0..=200.0);
            found.range("max_feed_mm_per_min", self.max_feed_mm_per_min, 1.0..=1e6);
            found.range("gear", f64::from(self.gear), 1.0..=3.0);
            self.natural_hz.iter().for_each(|&hz| found.range("natural_hz", hz, 0.001..=1e9));
            // A figure below 20 is more likely in m/s2 or in/s2.
            found.range("max_acceleration_mm_per_s2", setup.max_acceleration_mm_per_s2, 20.0..=1e6);
            match setup.stock_diameter_mm {
                Some(stock_mm) if stock_mm <= self.diameter_mm => {
                    let message = format!(
                        "{stock_mm} leaves nothing to cut; give the diameter before the cut, above {}",
                        self.diameter_mm
                    );
                    found.error("stock_diameter_mm", message);
                }
                stock_mm => found.range("stock_diameter_mm", stock_mm, 0.1..=6000.0),
            }
        })
    }

    fn warnings(
        &self,
        plan: &TurningPlan,
        feed_mm: f64,
        axis_mm_per_s2: Option<f64>,
    ) -> Vec<String> {
        let lags = plan.cycle.is_followed() == Some(false);
        let mut warnings =
            Vec::from_iter(axis_mm_per_s2.filter(|_| lags).map(|it| self.lag_warning(plan, it)));
        let hz = plan.frequency_hz;
        let lowest_hz = self.natural_hz.iter().copied().fold(f64::INFINITY, f64::min);
        if let Some(natural) =
            self.natural_hz.iter().find(|&it| RESONANCE_BAND.contains(&(it / hz)))
        {
            let clear_rpm = (self.rpm * lowest_hz / hz / RESONANCE_BAND.end()).ceil() - 1.0;
            warnings.push(format!(
                "Resonance: the natural frequency of {natural:.1} Hz is {:.2} times the oscillation, \
                 and should not lie between 0.6 and 2 times. Stay at or below {clear_rpm} rpm.",
                natural / hz,
            ));
        }
        if plan.peak_feed_mm_per_min > self.max_feed_mm_per_min {
            let in_proportion = self.rpm * self.max_feed_mm_per_min / plan.peak_feed_mm_per_min;
            let most_rpm =
                axis_mm_per_s2.and_then(|it| self.most_rpm(it)).unwrap_or(in_proportion.floor());
            warnings.push(format!(
                "The cycle asks for a feed of {:.0} mm/min, more than the machine's {}. Stay at or \
                 below {most_rpm} rpm, or bring the asymmetry nearer to 1.",
                plan.peak_feed_mm_per_min, self.max_feed_mm_per_min,
            ));
        }
        if !lags && plan.thinnest_chip_mm > TEARING_SHARE * feed_mm {
            warnings.push(format!(
                "With the strokes rounded to micrometres, the chip keeps {:.0} um of its thickness \
                 and may not break. Add a margin.",
                plan.thinnest_chip_mm * 1e3,
            ));
        }
        if plan.cycle.is_followed() == Some(true) {
            warnings.extend(axis_mm_per_s2.and_then(|it| self.servo_warning(it, feed_mm)));
        }
        if !lags && (plan.mean_feed_mm_per_rev / feed_mm - 1.0).abs() > FEED_SLACK {
            warnings.push(format!(
                "Rounding to micrometres makes the mean feed {:.4} mm/rev, not {feed_mm:.4}.",
                plan.mean_feed_mm_per_rev,
            ));
        }
        if self.asymmetry.is_none() {
            warnings.push(format!(
                "One feed both ways does not pay: the cut takes {} times as long as plain turning \
                 at that feed.",
                plan.equal_feed_time_factor,
            ));
        }
        warnings
    }

    fn lag_warning(&self, plan: &TurningPlan, acceleration_mm_per_s2: f64) -> String {
        let slower =
            self.most_rpm(acceleration_mm_per_s2).map(|rpm| format!("--rpm {rpm} or less"));
        let reshaped = self.nearest_shape(acceleration_mm_per_s2).map(|(cycles, asymmetry)| {
            format!("--cycles {cycles} --asymmetry {asymmetry} at this speed")
        });
        let stronger = format!("an axis of {} mm/s2", (plan.acceleration_m_per_s2 * 1e3).ceil());
        let remedies: Vec<_> = slower.into_iter().chain(reshaped).chain([stronger]).collect();
        format!(
            "The axis cannot follow this cycle: at {acceleration_mm_per_s2} mm/s2 it makes {:.2} \
             cycles a second, not {:.2}, and falls out of step with the spindle. What would do: {}.",
            self.rpm / 60.0 / plan.cycle.revolutions(),
            plan.frequency_hz,
            remedies.join(", or "),
        )
    }

    fn servo_warning(&self, acceleration_mm_per_s2: f64, feed_mm: f64) -> Option<String> {
        let kept_mm = |turning: &Self| {
            let cycle = turning.ideal().rounded().on_axis(acceleration_mm_per_s2, self.rpm);
            let (thinnest_mm, _) = cycle.pausing(SERVO_PERIOD_S, self.rpm).chip_mm();
            (thinnest_mm > TEARING_SHARE * feed_mm).then_some(thinnest_mm)
        };
        let kept_um = kept_mm(self)? * 1e3;
        let remedy = (1..=20)
            .map(|tens| Self { margin_percent: f64::from(10 * tens), ..self.clone() })
            .filter(|wider| wider.margin_percent > self.margin_percent)
            .find(|wider| wider.suits(acceleration_mm_per_s2) && kept_mm(wider).is_none())
            .map_or("a lower speed".into(), |it| format!("--margin-percent {}", it.margin_percent));
        Some(format!(
            "If the control loses {} ms at each stop, the chip keeps {kept_um:.0} um of its \
             thickness and may not break. Use {remedy}.",
            SERVO_PERIOD_S * 1e3,
        ))
    }

    /// Whether the axis has both the acceleration and the feed for this cycle.
    fn suits(&self, acceleration_mm_per_s2: f64) -> bool {
        let cycle = self.ideal().rounded().on_axis(acceleration_mm_per_s2, self.rpm);
        cycle.is_followed() == Some(true)
            && cycle.net_um() >= LEAST_NET_STEP_UM
            && cycle.peak_feed_mm_per_rev() * self.rpm <= self.max_feed_mm_per_min
    }

    fn most_rpm(&self, acceleration_mm_per_s2: f64) -> Option<f64> {
        let suits = |rpm| Self { rpm, ..self.clone() }.suits(acceleration_mm_per_s2);
        (1..=self.rpm as u32).rev().map(f64::from).find(|&rpm| suits(rpm))
    }

    /// The most cycles that suit the axis at this speed, with the nearest asymmetry in tenths.
    fn nearest_shape(&self, acceleration_mm_per_s2: f64) -> Option<(u32, f64)> {
        // With one feed both ways, an asymmetry would change what the feed means.
        let wanted = self.asymmetry?;
        (1..=self.cycles).rev().find_map(|cycles| {
            let shaped = |asymmetry| Self { cycles, asymmetry: Some(asymmetry), ..self.clone() };
            (1..=100)
                .map(|tenths| f64::from(tenths) / 10.0)
                .filter(|&asymmetry| shaped(asymmetry).suits(acceleration_mm_per_s2))
                .min_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()))
                .map(|asymmetry| (cycles, asymmetry))
        })
    }
}
