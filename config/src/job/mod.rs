//! `[job]`: the part, the tools and the cut.

mod limits;
mod material;
mod setup;
mod shaft;
mod tool;

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

pub use self::{limits::*, material::*, setup::*, shaft::*, tool::*};
use crate::{Component, Components, Findings, Side};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Job {
    /// Baselines and wear trends are kept under this name.
    #[serde(default = "Job::default_name")]
    pub name: String,
    #[serde(default)]
    pub tools: Tools,
    pub spindle_rpm: f64,
    /// The carriage's feed, which two tools may share.
    pub feed_mm_per_rev: f64,
    /// The whole depth, which two tools may share.
    pub depth_mm: f64,
    /// Where the cut begins, from the headstock. Default: the far end of the shaft.
    pub start_mm: Option<f64>,
    /// Where the cut ends, from the headstock.
    #[serde(default)]
    pub end_mm: f64,
    pub shaft: Shaft,
    #[serde(default)]
    pub tool: Tool,
    /// Fixed steadies.
    #[serde(default, rename = "steady")]
    pub steadies: Vec<Steady>,
    pub follower: Option<Follower>,
    #[serde(default)]
    pub blank: Blank,
    #[serde(default)]
    pub setup: Setup,
    /// The floating carriage of two opposed tools.
    pub carriage: Option<Carriage>,
    /// A measured law of roughness, in place of the handbook's terms.
    pub roughness: Option<RoughnessLaw>,
    /// Measured force laws, in place of the material's.
    #[serde(default)]
    pub forces: Components<Option<ForceLaw>>,
    #[serde(default)]
    pub limits: Limits,
    pub vibration_turning: Option<VibrationTurning>,
}

/// How many tools cut, and how they share the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Tools {
    #[default]
    Single,
    /// Both cut the full depth at half the feed.
    FeedDivision,
    /// Each cuts half the depth at the full feed.
    DepthDivision,
}

impl Tools {
    pub const ALL: [Self; 3] = [Self::Single, Self::FeedDivision, Self::DepthDivision];

    /// The sides that carry a tool.
    pub fn sides(self) -> &'static [Side] {
        if self == Self::Single { &[Side::Front] } else { &Side::ALL }
    }
}

/// A programmed oscillation of the feed that breaks the chip.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VibrationTurning {
    /// Whole cycles in a revolution.
    pub cycles: u32,
    /// Time going in over time coming out.
    pub asymmetry: f64,
}

impl VibrationTurning {
    /// Oscillations a revolution. The fraction puts each peak against the last turn's trough.
    pub fn order(&self) -> f64 {
        f64::from(self.cycles) + 1.0 / (self.asymmetry + 1.0)
    }
}

impl Job {
    fn default_name() -> String {
        "job".to_owned()
    }

    /// A steel shaft of 20 x 500 mm between centres, the published optimum for two tools.
    pub fn reference(tools: Tools) -> Self {
        Self {
            name: "rod-20x500".to_owned(),
            tools,
            spindle_rpm: 1400.0,
            feed_mm_per_rev: 0.157,
            depth_mm: 0.3,
            start_mm: None,
            end_mm: 0.0,
            shaft: Shaft::plain(20.0, 500.0, Mounting::Centres),
            tool: Tool::default(),
            steadies: Vec::new(),
            follower: None,
            blank: Blank::default(),
            setup: Setup::default(),
            carriage: None,
            roughness: None,
            forces: Components::default(),
            limits: Limits::default(),
            vibration_turning: None,
        }
    }

    pub fn start_mm(&self) -> f64 {
        self.start_mm.unwrap_or(self.shaft.length_mm)
    }

    pub fn speed_m_per_min(&self) -> f64 {
        PI * self.shaft.diameter_mm * self.spindle_rpm / 1000.0
    }

    /// The depth that each tool takes.
    pub fn tool_depth_mm(&self) -> f64 {
        self.depth_mm / if self.tools == Tools::DepthDivision { 2.0 } else { 1.0 }
    }

    /// The feed that each tool takes.
    pub fn tool_feed_mm_per_rev(&self) -> f64 {
        self.feed_mm_per_rev / if self.tools == Tools::FeedDivision { 2.0 } else { 1.0 }
    }

    /// The share of the last turn's surface that each tool cuts again.
    pub fn overlap(&self) -> f64 {
        self.overlap_at(self.tool_depth_mm())
    }

    /// Unless it is set, the overlap is assumed to grow with the depth until the whole nose is
    /// engaged. That gives the textbook rule that regeneration is proportional to depth, which the
    /// force law cannot: its slope hardly changes with depth.
    pub fn overlap_at(&self, tool_depth_mm: f64) -> f64 {
        self.tool.overlap.unwrap_or((tool_depth_mm / self.tool.nose_radius_mm).min(1.0))
    }

    /// The measured laws where there are any, else the material's at this tool's edge angle.
    pub fn force_laws(&self) -> Components<ForceLaw> {
        let handbook = self.shaft.material.force_laws(self.tool.major_edge_angle_deg);
        Components::from_fn(|component| self.forces[component].unwrap_or(handbook[component]))
    }

    /// The distance between the marks that the tools leave, at its widest.
    pub fn mark_pitch_mm(&self) -> f64 {
        match self.tools {
            Tools::FeedDivision => self.tool_feed_mm_per_rev() * (1.0 + self.setup.division_error),
            Tools::Single | Tools::DepthDivision => self.feed_mm_per_rev,
        }
    }

    pub fn check(&self, found: &mut Findings) {
        if self.name.trim().is_empty() || self.name.chars().any(char::is_control) {
            found.error("name", "give the job a name on one line");
        }
        found.range("spindle_rpm", self.spindle_rpm, 1.0..=30_000.0);
        found.range("feed_mm_per_rev", self.feed_mm_per_rev, 0.001..=10.0);
        found.range("depth_mm", self.depth_mm, 0.001..=50.0);
        found.within("shaft", |found| self.shaft.check(found));
        found.within("tool", |found| self.tool.check(found));
        found.within("blank", |found| self.blank.check(found));
        found.within("setup", |found| self.setup.check(found));
        found.within("limits", |found| self.limits.check(found));
        if let Some(carriage) = &self.carriage {
            found.within("carriage", |found| carriage.check(found));
        }
        if let Some(roughness) = &self.roughness {
            found.within("roughness", |found| roughness.check(found));
        }
        if let Some(cycle) = &self.vibration_turning {
            found.range("vibration_turning.cycles", f64::from(cycle.cycles), 0.0..=100.0);
            found.range("vibration_turning.asymmetry", cycle.asymmetry, 0.01..=100.0);
        }
        for component in Component::ALL {
            if let Some(law) = &self.forces[component] {
                found.within(format_args!("forces.{}", component.name()), |found| law.check(found));
            }
        }
        // Positions mean nothing on a shaft whose length has just been refused.
        if Shaft::LENGTHS_MM.contains(&self.shaft.length_mm) {
            self.check_travel(found);
            self.check_supports(found);
        }
    }

    fn check_travel(&self, found: &mut Findings) {
        found.range("start_mm", self.start_mm, 0.0..=self.shaft.length_mm);
        found.range("end_mm", self.end_mm, 0.0..=self.shaft.length_mm);
        if (self.start_mm() - self.end_mm).abs() < self.feed_mm_per_rev.min(0.5) {
            found.error("end_mm", "the cut has no length; set it apart from start_mm");
        }
    }

    fn check_supports(&self, found: &mut Findings) {
        let length_mm = self.shaft.length_mm;
        if self.steadies.len() > Steady::MOST {
            found.error("steady", format!("use at most {} steadies", Steady::MOST));
        }
        for (index, steady) in self.steadies.iter().enumerate() {
            found.within(format_args!("steady[{index}]"), |found| steady.check(length_mm, found));
        }
        if let Some(follower) = &self.follower {
            found.within("follower", |found| follower.check(length_mm, found));
        }
        let pinned = self.shaft.mounting == Mounting::Chuck && self.shaft.chuck == Chuck::Pin;
        if pinned && self.steadies.is_empty() {
            let remedy = "a pin alone cannot hold a shaft; use \"clamp\", a centre or a steady";
            found.error("shaft.chuck", remedy);
        }
        if self.tools == Tools::Single {
            let rear = [
                ("carriage", self.carriage.is_some()),
                ("tool.rear_holder", self.tool.rear_holder.is_some()),
                ("setup.force_difference_n", self.setup.force_difference_n.is_some()),
            ];
            for (key, _) in rear.into_iter().filter(|&(_, set)| set) {
                found.warn(key, "has no effect on a cut with a single tool");
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: &str = "spindle_rpm = 1400\nfeed_mm_per_rev = 0.157\ndepth_mm = 0.3\n\
                         [shaft]\ndiameter_mm = 20\nlength_mm = 500\n";

    fn refused_keys(more: &str) -> Vec<String> {
        let job: Job = toml::from_str(&format!("{PLAIN}{more}")).unwrap();
        let mut found = Findings::default();
        job.check(&mut found);
        found.errors.into_iter().map(|finding| finding.key).collect()
    }

    #[test]
    fn each_impossible_job_is_refused_by_its_key() {
        let step = |from, to| {
            format!("[[shaft.step]]\nfrom_mm = {from}\nto_mm = {to}\ndiameter_mm = 30\n")
        };
        assert_eq!(refused_keys(&step(0, 100)), [""; 0]);
        for (more, key) in [
            ("bore_mm = 20", "shaft.bore_mm"),
            ("damping_ratio = nan", "shaft.damping_ratio"),
            ("mounting = 'chuck'\nchuck = 'pin'", "shaft.chuck"),
            (&step(100, 600), "shaft.step[0].to_mm"),
            (&step(100, 100), "shaft.step[0].to_mm"),
            (&(step(0, 100) + &step(50, 150)), "shaft.step[1].from_mm"),
            ("[[steady]]\nat_mm = 501", "steady[0].at_mm"),
            ("[tool]\noverlap = 1.1", "tool.overlap"),
            (
                "[tool]\nmajor_edge_angle_deg = 120\nminor_edge_angle_deg = 60",
                "tool.minor_edge_angle_deg",
            ),
            (
                "[tool.front_holder]\nmass_kg = 0\nstiffness_n_per_mm = 6800",
                "tool.front_holder.mass_kg",
            ),
        ] {
            assert_eq!(refused_keys(more), [key], "{more}");
        }
    }

    #[test]
    fn a_step_replaces_the_section_and_inherits_the_bore() {
        let more = "bore_mm = 8\n[[shaft.step]]\nfrom_mm = 0\nto_mm = 100\ndiameter_mm = 30";
        let job: Job = toml::from_str(&format!("{PLAIN}{more}")).unwrap();
        assert_eq!(job.shaft.section_at(50.0), Section { diameter_mm: 30.0, bore_mm: 8.0 });
        assert_eq!(job.shaft.section_at(150.0), Section { diameter_mm: 20.0, bore_mm: 8.0 });
        let volume_mm3 = PI / 4.0 * (836.0 * 100.0 + 336.0 * 400.0);
        assert!((job.shaft.mass_kg() - volume_mm3 * 7850e-9).abs() < 1e-9);
    }
}
