//! The part as it was really cut: its diameter turn by turn, and the marks that the tools left.

use std::ops::Range;

use lathewatch_config::{Job, Profile, Side, Tools};
use rand::SeedableRng;

use super::{
    Part,
    motion::Motion,
    stepping::{Random, SlowNoise},
};

/// Chatter has set in once the wave that is cut and the wave that is met differ by this share of
/// the depth, as an rms. Healthy cuts stay under a third of it, and full chatter passes it tenfold.
const CHATTER: f64 = 0.1;
/// It must also last this long, which the ring of an entry or a blow does not.
const CHATTER_S: f64 = 0.5;
/// Torn and ploughed metal, as the standard deviation and the wavelength that it adds to a trace.
const TEARING_UM: f64 = 0.45;
const TEARING_MM: f64 = 0.06;

/// Means over one turn of the spindle, with every tool in the cut.
#[derive(Clone, Copy, Debug, Default)]
pub struct Turn {
    /// When the turn ended.
    pub t_s: f64,
    pub x_mm: f64,
    /// Over the diameter that the tools are set to.
    pub diameter_error_um: f64,
    /// Radial force, rear less front.
    pub force_difference_n: f64,
    /// The rms of the front tool's motion against the shaft.
    pub vibration_um: f64,
    /// The rms of the motion that does not repeat from the turn before, as a share of the depth.
    pub regeneration: f64,
}

/// A finished part.
#[derive(Clone, Debug)]
pub struct Turned {
    pub job: Job,
    pub entry_s: f64,
    pub exit_s: f64,
    /// When the part's mishap struck.
    pub mishap_s: Option<f64>,
    pub turns: Vec<Turn>,
    /// Where a tool's nose crossed one line along the part: `x_mm`, and the radius error in um.
    marks: Vec<(f64, f64)>,
    regenerated_hz: f64,
}

impl Turned {
    /// When chatter set in, if it did.
    pub fn chatter_s(&self) -> Option<f64> {
        let spells = self.turns.split(|turn| turn.regeneration < CHATTER);
        spells
            .filter_map(|spell| Some((spell.first()?.t_s, spell.last()?.t_s)))
            .find_map(|(from_s, to_s)| (to_s - from_s >= CHATTER_S).then_some(from_s))
    }

    /// For how long in all the part chattered between these times.
    pub fn chattering_s(&self, within_s: Range<f64>) -> f64 {
        let chatters = |turn: &Turn| turn.regeneration >= CHATTER && within_s.contains(&turn.t_s);
        let chattering = self.turns.windows(2).filter(|pair| pair.iter().all(chatters));
        chattering.map(|pair| pair[1].t_s - pair[0].t_s).sum()
    }

    /// The mean frequency of its chatter.
    pub fn chatter_hz(&self) -> Option<f64> {
        self.chatter_s().map(|_| self.regenerated_hz)
    }

    /// What a stylus finds around the middle of the cut, unfiltered. It is shorter than
    /// `length_mm` only if the cut is.
    pub fn profile(&self, length_mm: f64, step_mm: f64) -> Profile {
        let mut marks = self.marks.clone();
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some((first, last)) = marks.first().zip(marks.last()) else {
            return Profile { step_mm, ..Profile::default() };
        };
        let length_mm = length_mm.min(last.0 - first.0);
        let from_mm = first.0.midpoint(last.0) - length_mm / 2.0;
        // Under heavy chatter a deep mark wipes out several of its neighbours.
        let reach_mm = (4.0 * self.job.feed_mm_per_rev).max(self.job.tool.nose_radius_mm);
        let mut random = Random::seed_from_u64(self.entry_s.to_bits());
        let mut tearing = SlowNoise::new(1.0 / TEARING_MM, step_mm);
        let height_um = |point: usize| {
            let x_mm = from_mm + point as f64 * step_mm;
            let near = &marks[marks.partition_point(|mark| mark.0 < x_mm - reach_mm)..];
            let near = near.iter().take_while(|mark| mark.0 <= x_mm + reach_mm);
            let cut = near.map(|&(at_mm, radius_um)| radius_um + self.edge_um(x_mm - at_mm));
            // A stretch that was cut as air still has the blank's own surface.
            cut.fold(1e3 * self.job.depth_mm, f64::min) + TEARING_UM * tearing.step(&mut random)
        };
        let heights_um = (0..(length_mm / step_mm) as usize).map(height_um).collect();
        Profile { step_mm, heights_um, filtered: false }
    }

    /// The height of the edge over its lowest point: the nose's arc, and then a straight flank.
    fn edge_um(&self, dx_mm: f64) -> f64 {
        let tool = &self.job.tool;
        let trailing = (dx_mm > 0.0) == (self.job.start_mm() > self.job.end_mm);
        let flank_deg =
            if trailing { tool.minor_edge_angle_deg } else { tool.major_edge_angle_deg };
        let (radius_mm, flank) = (tool.nose_radius_mm, flank_deg.min(89.0).to_radians());
        let on_arc_mm = dx_mm.abs().min(radius_mm * flank.sin());
        let arc_mm = radius_mm - (radius_mm.powi(2) - on_arc_mm.powi(2)).sqrt();
        1e3 * (arc_mm + (dx_mm.abs() - on_arc_mm) * flank.tan())
    }
}

/// Sums over the turn that is under way.
#[derive(Clone, Copy, Debug, Default)]
struct TurnSums {
    steps: f64,
    radii_um: [f64; 2],
    front_squares: f64,
    lift_squares: f64,
    difference_n: f64,
    regeneration_squares: f64,
    /// Of each tool's regenerated wave.
    wave_squares: [f64; 2],
    sign_changes: [f64; 2],
}

/// Measures the part while it is cut.
#[derive(Debug)]
pub(super) struct Gauge {
    turned: Turned,
    motion: Option<(Motion, f64)>,
    mm_per_turn: f64,
    half_turns: u64,
    /// `None` until a turn starts with every tool in the cut.
    sums: Option<TurnSums>,
    step_s: f64,
    /// Each tool's regenerated wave at the last step.
    waves: [f64; 2],
    /// The cycles in the turns that chattered, and the length of those turns.
    chattered: (f64, f64),
}

impl Gauge {
    pub(super) fn new(part: &Part, step_s: f64) -> Self {
        let job = part.job.clone();
        Self {
            mm_per_turn: job.feed_mm_per_rev.copysign(job.end_mm - job.start_mm()),
            turned: Turned {
                job,
                entry_s: 0.0,
                exit_s: 0.0,
                mishap_s: None,
                turns: Vec::new(),
                marks: Vec::new(),
                regenerated_hz: 0.0,
            },
            motion: None,
            half_turns: 0,
            sums: None,
            step_s,
            waves: [0.0; 2],
            chattered: (0.0, 0.0),
        }
    }

    pub(super) fn turned(&self, mishap_s: Option<f64>) -> Turned {
        let regenerated_hz = self.chattered.0 / self.chattered.1;
        Turned { mishap_s, regenerated_hz, ..self.turned.clone() }
    }

    pub(super) fn follow(&mut self, motion: Motion, x_mm: f64, all_in: bool) {
        if motion.share <= 0.0 {
            self.turned.entry_s = motion.t_s;
        }
        if motion.share <= 1.0 {
            self.turned.exit_s = motion.t_s;
        }
        self.motion = all_in.then_some((motion, x_mm));
        self.sums = self.sums.filter(|_| all_in);
    }

    /// `radii_um` is the radius error that each tool leaves; infinite where there is no tool.
    #[inline]
    pub(super) fn step(
        &mut self,
        turns: f64,
        radii_um: [f64; 2],
        lift_um: f64,
        forces_n: &[[f64; 3]; 2],
    ) {
        let half_turns = (2.0 * turns) as i64 as u64;
        if std::mem::replace(&mut self.half_turns, half_turns) != half_turns {
            self.cross_line(radii_um);
        }
        if let Some(sums) = &mut self.sums {
            sums.steps += 1.0;
            sums.radii_um = [sums.radii_um[0] + radii_um[0], sums.radii_um[1] + radii_um[1]];
            sums.front_squares += radii_um[0] * radii_um[0];
            sums.lift_squares += lift_um * lift_um;
            sums.difference_n += forces_n[1][0] - forces_n[0][0];
        }
    }

    /// `waves` is the wave that each tool cuts less the one that it meets, over the depth.
    #[inline]
    pub(super) fn regenerate(&mut self, waves: [f64; 2]) {
        let ([front, rear], last) = (waves, std::mem::replace(&mut self.waves, waves));
        if let Some(sums) = &mut self.sums {
            sums.regeneration_squares += (front * front).max(rear * rear);
            for n in 0..2 {
                sums.wave_squares[n] += waves[n] * waves[n];
                sums.sign_changes[n] += f64::from(waves[n] * last[n] < 0.0);
            }
        }
    }

    /// The line that a stylus will trace passes the front tool at each whole turn, and the rear
    /// tool half a turn later.
    fn cross_line(&mut self, radii_um: [f64; 2]) {
        let Some((motion, x_mm)) = self.motion else { return };
        let side = Side::ALL[(self.half_turns % 2) as usize];
        if self.finishers().contains(&side) {
            let x_mm = x_mm + (self.half_turns as f64 / 2.0 - motion.turns) * self.mm_per_turn;
            self.turned.marks.push((x_mm, radii_um[side as usize]));
        }
        if side == Side::Front
            && let Some(sums) = self.sums.replace(TurnSums::default())
        {
            let means_um = sums.radii_um.map(|sum| sum / sums.steps);
            let deepest_um = self.finishers().iter().map(|&side| means_um[side as usize]);
            let nominal_um = 500.0 * self.turned.job.shaft.diameter_mm;
            let radial_um = nominal_um + deepest_um.fold(f64::MAX, f64::min);
            let radius_um = (radial_um.powi(2) + sums.lift_squares / sums.steps).sqrt();
            let regeneration = (sums.regeneration_squares / sums.steps).sqrt();
            if regeneration >= CHATTER {
                let louder = usize::from(sums.wave_squares[1] > sums.wave_squares[0]);
                self.chattered.0 += sums.sign_changes[louder] / 2.0;
                self.chattered.1 += sums.steps * self.step_s;
            }
            self.turned.turns.push(Turn {
                t_s: motion.t_s,
                x_mm,
                diameter_error_um: 2.0 * (radius_um - nominal_um),
                force_difference_n: sums.difference_n / sums.steps,
                vibration_um: (sums.front_squares / sums.steps - means_um[0].powi(2)).abs().sqrt(),
                regeneration,
            });
        }
    }

    /// The tools that leave the finished surface. In depth division the rear one only roughs.
    fn finishers(&self) -> &'static [Side] {
        if self.turned.job.tools == Tools::FeedDivision { &Side::ALL } else { &[Side::Front] }
    }
}
