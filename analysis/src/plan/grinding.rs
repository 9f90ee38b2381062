//! Profile gear grinding. A wheel that stands off the middle of the tooth gap loads its flanks
//! unequally, as two tools load a shaft. It bends away, and each pass leaves a share of the error.

use std::f64::consts::E;

use serde::Serialize;

use super::{PlanError, checked};
use crate::{model::solve::extremes, surface::mean};

/// The passes that are listed, however slowly they refine.
const MOST_LISTED: u32 = 30;
/// A recording is judged in this many blocks.
const BLOCKS: usize = 400;
/// A block with this share of the highest load is in a pass.
const LOADED_SHARE: f64 = 0.2;

#[derive(Clone, Debug)]
pub struct Grinding {
    /// Of the wheel, the gear and their mountings, across the gap.
    pub stiffness_n_per_mm: f64,
    /// Energy for each volume removed.
    pub specific_energy_mpa: f64,
    /// Tangential over radial force.
    pub force_ratio: f64,
    pub wheel_speed_m_per_s: f64,
    /// Of the profile that is ground on one flank.
    pub ground_length_mm: f64,
    pub half_angle_deg: f64,
    /// `None` uses the speed that reaches the tolerance soonest.
    pub work_speed_m_per_min: Option<f64>,
    /// The travel of one pass.
    pub stroke_mm: f64,
    /// The deflection that the last pass may leave.
    pub tolerance_um: f64,
    pub unevenness: Option<Unevenness>,
    /// The whole stock of a flank, for the route of one deep pass.
    pub stock_mm: Option<f64>,
    pub finishing_passes: u32,
    pub finishing_depth_mm: f64,
}

/// What is known of the difference between the flanks.
#[derive(Clone, Copy, Debug)]
pub enum Unevenness {
    StockDifferenceMm(f64),
    /// The radial forces on the two flanks in a pass, counted from 1.
    Forces {
        flanks_n: [f64; 2],
        pass: u32,
    },
}

#[derive(Clone, Debug, Serialize)]
pub struct GrindingPlan {
    /// The speed that refines by e a pass, and so refines most in a given time.
    pub best_work_speed_m_per_min: f64,
    /// The speed that was given, else that of `quickest`, else the best.
    pub work_speed_m_per_min: f64,
    pub refinement_per_pass: f64,
    pub tolerance_um: f64,
    /// The rest is known only if the unevenness is.
    pub wheel_offset_um: Option<f64>,
    pub total_refinement: Option<f64>,
    /// At the work speed.
    pub passes: Option<u32>,
    pub time_s: Option<f64>,
    /// After each pass.
    pub deflection_um: Vec<f64>,
    pub quickest: Option<Schedule>,
    pub measured: Option<Measured>,
    pub route: Option<Route>,
}

/// A whole number of equal passes that just reaches the tolerance.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Schedule {
    pub passes: u32,
    pub work_speed_m_per_min: f64,
    pub time_s: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measured {
    pub flank_forces_n: [f64; 2],
    pub force_difference_n: f64,
    /// 1 or 2. The wheel stands towards it.
    pub heavier_flank: u32,
    pub deflection_um: f64,
    pub passes_still_needed: u32,
}

/// One deep, slow pass, and then finishing passes at the best speed.
#[derive(Clone, Debug, Serialize)]
pub struct Route {
    pub passes: Vec<RoutePass>,
    pub time_s: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RoutePass {
    pub depth_mm: f64,
    pub work_speed_m_per_min: f64,
    pub deflection_um: Option<f64>,
}

impl Grinding {
    pub fn plan(&self) -> Result<GrindingPlan, PlanError> {
        self.check()?;
        let best_speed = self.speed_for(E);
        if let Some(speed) = self.work_speed_m_per_min.filter(|&it| self.refinement(it) <= 1.0) {
            let message = format!(
                "the refinement per pass is {:.2}, and at 1 or less no pass makes the error smaller; \
                 stay below {:.2} m/min (the best is {best_speed:.2})",
                self.refinement(speed),
                self.speed_for(1.0),
            );
            return Err(PlanError::new("work_speed_m_per_min", message));
        }

        let (wheel_offset_um, measured) = match self.unevenness {
            None => (None, None),
            Some(Unevenness::StockDifferenceMm(mm)) => (Some(500.0 * mm), None),
            Some(Unevenness::Forces { flanks_n, pass }) => {
                let (offset_um, measured) = self.measure(flanks_n, pass)?;
                (Some(offset_um), Some(measured))
            }
        };
        let total_refinement = wheel_offset_um.map(|um| um / self.tolerance_um);
        let quickest = total_refinement.filter(|&total| total > 1.0).map(|it| self.quickest(it));
        let speed = self.work_speed_m_per_min.or(quickest.map(|it| it.work_speed_m_per_min));
        let speed = speed.unwrap_or(best_speed);
        let refinement = self.refinement(speed);
        let passes = total_refinement.map(|total| passes_for(total, refinement).max(1));
        let listed = 1..=passes.unwrap_or(0).min(MOST_LISTED);
        let after = |pass: u32| Some(wheel_offset_um? / refinement.powf(pass.into()));
        Ok(GrindingPlan {
            best_work_speed_m_per_min: best_speed,
            work_speed_m_per_min: speed,
            refinement_per_pass: refinement,
            tolerance_um: self.tolerance_um,
            wheel_offset_um,
            total_refinement,
            passes,
            time_s: passes.map(|passes| f64::from(passes) * self.pass_s(speed)),
            deflection_um: listed.filter_map(after).collect(),
            quickest,
            measured,
            route: self.stock_mm.map(|stock_mm| self.route(stock_mm, wheel_offset_um)),
        })
    }

    /// The equal passes that refine by `total`.
    pub fn schedule(&self, total: f64, passes: u32) -> Schedule {
        let speed = self.speed_for(total.powf(1.0 / f64::from(passes)));
        let time_s = f64::from(passes) * self.pass_s(speed);
        Schedule { passes, work_speed_m_per_min: speed, time_s }
    }

    fn check(&self) -> Result<(), PlanError> {
        checked(|found| {
            found.range("stiffness_n_per_mm", self.stiffness_n_per_mm, 10.0..=1e8);
            found.range("specific_energy_mpa", self.specific_energy_mpa, 100.0..=1e7);
            found.range("force_ratio", self.force_ratio, 0.01..=5.0);
            found.range("wheel_speed_m_per_s", self.wheel_speed_m_per_s, 1.0..=300.0);
            found.range("ground_length_mm", self.ground_length_mm, 0.1..=1000.0);
            found.range("half_angle_deg", self.half_angle_deg, 0.0..=85.0);
            found.range("work_speed_m_per_min", self.work_speed_m_per_min, 0.001..=1000.0);
            found.range("stroke_mm", self.stroke_mm, 0.1..=1e4);
            found.range("tolerance_um", self.tolerance_um, 0.01..=1e4);
            found.range("finishing_passes", f64::from(self.finishing_passes), 1.0..=20.0);
            found.range("finishing_depth_mm", self.finishing_depth_mm, 0.0001..=1.0);
            found.range("stock_mm", self.stock_mm, 0.001..=50.0);
            if self.stock_mm.is_some_and(|mm| mm <= self.finishing_stock_mm()) {
                found.error("stock_mm", "the finishing passes take all of it; use fewer of them");
            }
            match self.unevenness {
                Some(Unevenness::StockDifferenceMm(mm)) => {
                    found.range("stock_difference_mm", mm, 0.0..=50.0);
                }
                Some(Unevenness::Forces { flanks_n, pass }) => {
                    flanks_n.iter().for_each(|&n| found.range("flank_forces_n", n, 0.0..=1e6));
                    found.range("pass", f64::from(pass), 1.0..=20.0);
                }
                None => {}
            }
        })
    }

    /// How many times smaller a pass at this speed makes the error: 1 / 2g.
    fn refinement(&self, speed_m_per_min: f64) -> f64 {
        self.speed_for(1.0) / speed_m_per_min
    }

    fn speed_for(&self, refinement: f64) -> f64 {
        let holding = self.stiffness_n_per_mm * self.force_ratio * self.wheel_speed_m_per_s * 60.0;
        let pushing = 2.0 * self.specific_energy_mpa * self.ground_length_mm * self.across();
        holding / pushing / refinement
    }

    /// The share of a flank's radial force that acts across the gap.
    fn across(&self) -> f64 {
        self.half_angle_deg.to_radians().cos()
    }

    fn pass_s(&self, speed_m_per_min: f64) -> f64 {
        0.06 * self.stroke_mm / speed_m_per_min
    }

    fn finishing_stock_mm(&self) -> f64 {
        f64::from(self.finishing_passes) * self.finishing_depth_mm
    }

    /// The time is least at ln(total) passes, so the best whole number is next to that.
    fn quickest(&self, total: f64) -> Schedule {
        let fewer = (total.ln() as u32).max(1);
        let (fewer, more) = (self.schedule(total, fewer), self.schedule(total, fewer + 1));
        if more.time_s < fewer.time_s { more } else { fewer }
    }

    /// The wheel's offset, and what the forces show of the present pass.
    fn measure(&self, flanks_n: [f64; 2], pass: u32) -> Result<(f64, Measured), PlanError> {
        let speed = self.work_speed_m_per_min.ok_or_else(|| {
            let message = "is missing; give the speed at which the forces were measured";
            PlanError::new("work_speed_m_per_min", message.to_owned())
        })?;
        let refinement = self.refinement(speed);
        let force_difference_n = flanks_n[0] - flanks_n[1];
        let deflection_um =
            1e3 * force_difference_n.abs() * self.across() / self.stiffness_n_per_mm;
        let measured = Measured {
            flank_forces_n: flanks_n,
            force_difference_n,
            heavier_flank: if force_difference_n < 0.0 { 2 } else { 1 },
            deflection_um,
            passes_still_needed: passes_for(deflection_um / self.tolerance_um, refinement),
        };
        Ok((deflection_um * refinement.powf(pass.into()), measured))
    }

    /// The deep pass is as quick as it can be while the finishing passes still reach the tolerance
    /// and still have stock on both flanks. It is never quicker than they are.
    fn route(&self, stock_mm: f64, offset_um: Option<f64>) -> Route {
        let finishing_um = 1e3 * self.finishing_stock_mm();
        let may_leave_um =
            finishing_um.min(self.tolerance_um * E.powf(self.finishing_passes.into()));
        // At worst, one flank has all of the stock.
        let deep_refinement = (offset_um.unwrap_or(500.0 * stock_mm) / may_leave_um).max(E);
        let pass = |n: u32| RoutePass {
            depth_mm: if n == 0 { stock_mm - finishing_um / 1e3 } else { self.finishing_depth_mm },
            work_speed_m_per_min: self.speed_for(if n == 0 { deep_refinement } else { E }),
            deflection_um: offset_um.map(|um| um / deep_refinement / E.powf(n.into())),
        };
        let passes: Vec<_> = (0..=self.finishing_passes).map(pass).collect();
        Route { time_s: passes.iter().map(|it| self.pass_s(it.work_speed_m_per_min)).sum(), passes }
    }
}

fn passes_for(total: f64, refinement: f64) -> u32 {
    // A speed chosen for a whole number of passes must not round up to one more.
    (total.ln() / refinement.ln() - 1e-9).ceil() as u32
}

/// The force on each flank in the last pass of a recording, or `None` if it has no samples.
/// A recording that starts at under half of its highest load starts idle, and is zeroed there.
pub fn flank_forces(flanks: [&[f32]; 2]) -> Option<[f64; 2]> {
    let pairs = flanks[0].iter().zip(flanks[1]).map(|(&a, &b)| [f64::from(a), f64::from(b)]);
    let pairs: Vec<_> = pairs.filter(|pair| pair.iter().all(|force| force.is_finite())).collect();
    let level = |pairs: &[[f64; 2]]| [0, 1].map(|flank| mean(pairs.iter().map(|it| it[flank])));
    let blocks: Vec<_> = pairs.chunks(pairs.len().div_ceil(BLOCKS).max(1)).map(level).collect();

    let load =
        |block: &[f64; 2], zero: [f64; 2]| (block[0] - zero[0]).abs() + (block[1] - zero[1]).abs();
    let highest = |zero| extremes(blocks.iter().map(|block| load(block, zero))).1;
    let first = *blocks.first()?;
    let zero = if highest(first) > load(&first, [0.0; 2]) { first } else { [0.0; 2] };
    let least = LOADED_SHARE * highest(zero);
    // Of the runs that are long enough to be a pass and not a knock, this takes the last.
    let runs = blocks.split(|block| load(block, zero) < least);
    let pass = runs.max_by_key(|run| run.len().min(BLOCKS / 50))?;
    // Entry and exit are left out.
    let steady = level(&pass[pass.len() / 4..pass.len() - pass.len() / 4]);
    Some([0, 1].map(|flank| (steady[flank] - zero[flank]).abs()))
}
