//! Vibration turning: the tool steps in and out along the feed, so that the chip breaks.
//!
//! A revolution holds a whole number of cycles and one more out-stroke. So each trough of the
//! tool's path falls on a crest of the last revolution's, and there the chip has no thickness.

use lathewatch_config::VibrationTurning;
use serde::Serialize;

use super::{PlanError, checked};
use crate::model::{RESONANCE_BAND, solve::extremes};

/// A control takes strokes in micrometres. A net step of fewer is mostly rounding.
const LEAST_NET_STEP_UM: i64 = 5;
/// Rounding that changes the mean feed by more than this share is worth a warning.
const FEED_SLACK: f64 = 0.02;
/// A chip that thins to this share of the feed tears by itself.
const TEARING_SHARE: f64 = 0.02;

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
    /// From here on, the figures are those of the program, with its rounding.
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

/// One cycle as it is programmed: out, then in. Going out first, in the air, lets the last
/// in-stroke end on the end of the cut; the other way round it would overshoot into a shoulder.
#[derive(Clone, Copy, Debug)]
pub struct Cycle {
    out: Stroke,
    inward: Stroke,
}

#[derive(Clone, Copy, Debug)]
struct Stroke {
    length_um: i64,
    feed_um_per_rev: i64,
}

impl Stroke {
    fn new(length_mm: f64, share_of_rev: f64) -> Self {
        Self { length_um: um(length_mm), feed_um_per_rev: um(length_mm / share_of_rev).max(1) }
    }

    fn revolutions(self) -> f64 {
        self.length_um as f64 / self.feed_um_per_rev as f64
    }
}

impl Cycle {
    fn net_um(self) -> i64 {
        self.inward.length_um - self.out.length_um
    }

    pub fn revolutions(self) -> f64 {
        self.out.revolutions() + self.inward.revolutions()
    }

    /// How far the tool has advanced after so many revolutions.
    pub fn advance_mm(self, revolutions: f64) -> f64 {
        let whole = (revolutions / self.revolutions()).floor();
        let into = revolutions - whole * self.revolutions();
        let out = into.min(self.out.revolutions());
        let part_um = (into - out) * self.inward.feed_um_per_rev as f64
            - out * self.out.feed_um_per_rev as f64;
        (whole * self.net_um() as f64 + part_um) / 1e3
    }

    /// The least and the most that the tool is ahead of its last revolution. Both paths are
    /// straight between reversals, so the extremes lie at those.
    fn chip_mm(self) -> (f64, f64) {
        let out = self.out.revolutions();
        extremes(
            [0.0, out, 1.0, 1.0 + out].map(|at| self.advance_mm(at) - self.advance_mm(at - 1.0)),
        )
    }
}

fn um(mm: f64) -> i64 {
    (mm * 1e3).round() as i64
}

fn mm(um: i64) -> f64 {
    um as f64 / 1e3
}

impl Turning {
    pub fn plan(&self) -> Result<TurningPlan, PlanError> {
        self.check()?;
        let cycles = f64::from(self.cycles);
        let equal_feed_time_factor = 2.0 * cycles + 1.0;
        let (feed_mm, asymmetry) = match self.asymmetry {
            Some(asymmetry) => (self.feed_mm_per_rev, asymmetry),
            None => (self.feed_mm_per_rev / equal_feed_time_factor, (cycles + 1.0) / cycles),
        };
        let share_out = 1.0 / (cycles * (asymmetry + 1.0) + 1.0);
        let share_in = asymmetry * share_out;
        let margin = self.margin_percent / 100.0;
        let stroke_in_mm = feed_mm * (1.0 + share_in + margin);
        let stroke_out_mm = feed_mm * (1.0 - share_out + margin);
        let cycle = Cycle {
            out: Stroke::new(stroke_out_mm, share_out),
            inward: Stroke::new(stroke_in_mm, share_in),
        };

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
        let acceleration = |stroke: Stroke| {
            4e-6 * stroke.length_um as f64 * (spindle_hz / stroke.revolutions()).powi(2)
        };
        let peak_feed_um = cycle.inward.feed_um_per_rev.max(cycle.out.feed_um_per_rev);
        let (thinnest_chip_mm, thickest_chip_mm) = cycle.chip_mm();
        let mut plan = TurningPlan {
            feed_in_mm_per_rev: stroke_in_mm / share_in,
            feed_out_mm_per_rev: stroke_out_mm / share_out,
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
            peak_feed_mm_per_min: mm(peak_feed_um) * self.rpm,
            acceleration_m_per_s2: acceleration(cycle.inward).max(acceleration(cycle.out)),
            equal_feed_time_factor,
            warnings: Vec::new(),
            program: self.program_2r22(cycle, repeats, start_um),
            program_iso: self.program_iso(cycle, repeats, start_um),
            cycle,
        };
        plan.warnings = self.warnings(&plan, feed_mm);
        Ok(plan)
    }

    fn check(&self) -> Result<(), PlanError> {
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
        })
    }

    fn warnings(&self, plan: &TurningPlan, feed_mm: f64) -> Vec<String> {
        let mut warnings = Vec::new();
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
            let most_rpm =
                (self.rpm * self.max_feed_mm_per_min / plan.peak_feed_mm_per_min).floor();
            warnings.push(format!(
                "The cycle asks for a feed of {:.0} mm/min, more than the machine's {}. Stay at or \
                 below {most_rpm} rpm, or bring the asymmetry nearer to 1.",
                plan.peak_feed_mm_per_min, self.max_feed_mm_per_min,
            ));
        }
        if plan.thinnest_chip_mm > TEARING_SHARE * feed_mm {
            warnings.push(format!(
                "With the strokes rounded to micrometres, the chip keeps {:.0} um of its thickness \
                 and may not break. Add a margin.",
                plan.thinnest_chip_mm * 1e3,
            ));
        }
        if (plan.mean_feed_mm_per_rev / feed_mm - 1.0).abs() > FEED_SLACK {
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

    fn program_2r22(&self, Cycle { out, inward }: Cycle, repeats: i64, start_um: i64) -> String {
        [
            format!("T1 S{} {:.0}", self.gear, self.rpm),
            format!("X{} Z{} E", mm(um(self.diameter_mm)), mm(start_um)),
            format!("W{} F{}", mm(out.length_um), mm(out.feed_um_per_rev)),
            format!("W-{} F{} M18", mm(inward.length_um), mm(inward.feed_um_per_rev)),
            format!("L11 H{repeats} B003"),
            "M02".to_owned(),
        ]
        .join("\n")
    }

    fn program_iso(&self, Cycle { out, inward }: Cycle, repeats: i64, start_um: i64) -> String {
        let (diameter, length) = (self.diameter_mm, self.length_mm);
        [
            format!("(Vibration turning, diameter {diameter:.3} from Z0 to Z-{length:.3})"),
            // Exact stop: blending would round off the reversals that break the chip.
            "G18 G21 G7 G40 G90 G61.1".to_owned(),
            "T1 M6 G43".to_owned(),
            format!("G97 S{:.0} M3", self.rpm),
            format!("G0 Z{:.3}", mm(start_um)),
            format!("G0 X{diameter:.3}"),
            "G91 G95".to_owned(),
            format!("o100 repeat [{repeats}]"),
            format!("  G1 Z{:.3} F{:.3}", mm(out.length_um), mm(out.feed_um_per_rev)),
            format!("  G1 Z-{:.3} F{:.3}", mm(inward.length_um), mm(inward.feed_um_per_rev)),
            "o100 endrepeat".to_owned(),
            "G90".to_owned(),
            // A revolution at rest leaves the end of the cut flat.
            format!("G4 P{:.3}", 60.0 / self.rpm + 0.001),
            format!("G1 X{:.3} F{:.3}", diameter + 1.0, self.feed_mm_per_rev),
            "M5".to_owned(),
            "M2".to_owned(),
        ]
        .join("\n")
    }
}
