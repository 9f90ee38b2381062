//! What to change when a cut vibrates.

use std::ops::RangeInclusive;

use serde::Serialize;

use super::{
    Cut,
    stability::{CutConditions, Receptance, SHALLOWEST_MM},
};

/// The published band of natural over forcing frequency that a cut should keep out of.
pub(crate) const RESONANCE_BAND: RangeInclusive<f64> = 0.6..=2.0;

/// A remedy must stay stable with this much more cutting stiffness.
const MARGIN: f64 = 1.25;

/// And with the lobes shifted this far either way, since no natural frequency is known better.
const DETUNING: f64 = 0.015;

/// Chatter takes turns to grow, so a cut is about this far past its border when it is noticed.
const OVERSHOOT: f64 = 1.3;

/// A cut that must be this much shallower is another cut, of which the chatter heard says nothing.
const LEAST_DEPTH_SHARE: f64 = 0.1;

/// Places along the cut that a remedy is tried at.
pub(super) const PLACES: usize = 13;

/// Either change should stop the chatter on its own. `None`: there is no such depth or speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct ChatterRemedy {
    pub depth_mm: Option<f64>,
    pub rpm: Option<f64>,
}

impl Cut {
    /// A depth and a speed that are stable over the whole cut, given that it chatters at
    /// `chatter_hz` with the tool at `x_mm`. Where the model disagrees, the observation wins.
    pub(crate) fn chatter_remedy(
        &self,
        x_mm: Option<f64>,
        rpm: f64,
        chatter_hz: f64,
    ) -> ChatterRemedy {
        let mut places = self.receptances(PLACES);
        places.extend(x_mm.map(|x_mm| self.receptance(x_mm)));
        let regime = self.regime(self.job.depth_mm, rpm);
        // Chatter outlasts the place where it began, so all that has been cut is suspect.
        let travel = |x_mm: f64| (x_mm - self.job.start_mm()).abs();
        let passed = places.iter().filter(|at| x_mm.is_none_or(|x| travel(at.x_mm) <= travel(x)));
        let limits = passed.filter_map(|place| place.limit(regime));
        let nearest = limits.min_by(|a, b| a.stiffness_n_per_um.total_cmp(&b.stiffness_n_per_um));

        // The lobe fixes the frequency to within a spindle order or so of the border's.
        let explained = nearest.filter(|limit| {
            (limit.chatter_hz - chatter_hz).abs() <= (0.1 * chatter_hz).max(1.2 * rpm / 60.0)
        });
        let Some(limit) = explained else {
            // Something vibrates that the model lacks, so its lobes say nothing of speed. Only the
            // rule that regeneration falls with depth is left.
            let halved = self.regime(self.job.depth_mm / 2.0, rpm);
            let modelled = self.remedy_over(&places, rpm, 1.0).depth_mm;
            let depth_mm = modelled.and_then(|mm| usable_depth_mm(mm.min(self.job.depth_mm / 2.0)));
            let gain = |regime: CutConditions| regime.overlap * regime.stiffness_n_per_um;
            return ChatterRemedy {
                depth_mm: depth_mm.filter(|_| gain(halved) < gain(regime)),
                rpm: None,
            };
        };
        let margin = limit.stiffness_n_per_um / regime.stiffness_n_per_um;
        let remedy =
            self.remedy_over(&places, rpm, if margin < 1.0 { 1.0 } else { margin * OVERSHOOT });
        let depths_mm = LEAST_DEPTH_SHARE * self.job.depth_mm..self.job.depth_mm;
        ChatterRemedy { depth_mm: remedy.depth_mm.filter(|mm| depths_mm.contains(mm)), ..remedy }
    }

    /// The model takes the overlap to fall in step with the depth. But the arc of the nose that is
    /// in contact shortens only with the root of the depth, and a remedy must hold either way.
    fn cautious_overlap(&self, depth_mm: f64) -> f64 {
        let overlap = |depth_mm| self.regime(depth_mm, self.job.spindle_rpm).overlap;
        overlap(depth_mm).max((overlap(depth_mm) * overlap(self.job.depth_mm)).sqrt())
    }

    /// The remedy if the cut is `severity` times as stiff as the model has it.
    pub(super) fn remedy_over(
        &self,
        places: &[Receptance],
        rpm: f64,
        severity: f64,
    ) -> ChatterRemedy {
        let regime = |depth_mm, rpm, detuning: f64| CutConditions {
            rpm: rpm * (1.0 + detuning),
            overlap: self.cautious_overlap(depth_mm),
            ..self.regime(depth_mm, rpm).stiffer(severity * MARGIN)
        };
        let detunings = [0.0, -DETUNING, DETUNING];
        let depths_mm =
            detunings.map(|by| self.stable_depth_over(places, |mm| regime(mm, rpm, by)));

        // Tool life rules out much more speed, and finish and output much less.
        let step = round_step(rpm);
        let steps = (1..=(0.6 * rpm / step) as i32).flat_map(|count| [count, -count]);
        let speeds = steps.map(|count| ((rpm / step).round() + f64::from(count)) * step);
        let mut speeds = speeds.filter(|&other| other >= 0.5 * rpm && self.can_turn_at(other));
        ChatterRemedy {
            depth_mm: usable_depth_mm(depths_mm.into_iter().fold(f64::INFINITY, f64::min)),
            rpm: speeds.find(|&other| {
                let stable = |by| {
                    let regime = regime(self.job.depth_mm, other, by);
                    places.iter().all(|place| place.is_stable(regime))
                };
                detunings.into_iter().all(stable)
            }),
        }
    }

    /// The speed nearest `rpm` that puts spindle order `order` out of the band about `natural_hz`.
    pub(crate) fn speed_clear_of_resonance(
        &self,
        order: f64,
        natural_hz: f64,
        rpm: f64,
    ) -> Option<f64> {
        let (from_rpm, to_rpm) = resonant_speeds(order, natural_hz);
        // On the very edge, a small error of the frequency would put it back inside.
        let (below, above) = (0.95 * from_rpm, 1.05 * to_rpm);
        let below = (below / round_step(below)).floor() * round_step(below);
        let above = (above / round_step(above)).ceil() * round_step(above);
        let speeds = [below, above].into_iter().filter(|&other| self.can_turn_at(other));
        speeds.min_by(|a, b| (a - rpm).abs().total_cmp(&(b - rpm).abs()))
    }

    fn can_turn_at(&self, rpm: f64) -> bool {
        (self.machine.min_rpm.max(1.0)..=self.machine.max_rpm).contains(&rpm)
    }
}

/// The speeds between which spindle order `order` lies in the band about `natural_hz`.
pub(super) fn resonant_speeds(order: f64, natural_hz: f64) -> (f64, f64) {
    let rpm = 60.0 * natural_hz / order;
    (rpm / RESONANCE_BAND.end(), rpm / RESONANCE_BAND.start())
}

/// A step of speed that an operator would dial: 2 % at most.
fn round_step(rpm: f64) -> f64 {
    [10.0, 5.0].into_iter().find(|step| rpm >= 50.0 * step).unwrap_or(1.0)
}

/// Rounded down to what a cross-slide's dial shows.
fn usable_depth_mm(depth_mm: f64) -> Option<f64> {
    Some((depth_mm * 100.0 + 1e-9).floor() / 100.0).filter(|&depth_mm| depth_mm >= SHALLOWEST_MM)
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Tools;

    use super::*;
    use crate::model::{reference, solve::spaced};

    fn least_margin(tools: Tools, depth_mm: f64, rpm: f64) -> f64 {
        let cut = reference(tools, |job| job.depth_mm = depth_mm);
        let limits = spaced(0.0, 500.0, 41).map(|x_mm| cut.stiffness_limit_n_per_um(x_mm, rpm));
        limits.fold(f64::INFINITY, f64::min) / cut.cutting_stiffness_n_per_um(rpm)
    }

    #[test]
    fn a_remedy_found_early_in_the_cut_holds_at_mid_span() {
        for (tools, depth_mm, rpm) in
            [(Tools::Single, 0.6, 2600.0), (Tools::FeedDivision, 0.5, 2250.0)]
        {
            assert!(least_margin(tools, depth_mm, rpm) < 1.0);
            let cut = reference(tools, |job| job.depth_mm = depth_mm);
            let remedy = cut.chatter_remedy(Some(280.0), rpm, 170.0);
            assert!(least_margin(tools, remedy.depth_mm.unwrap(), rpm) > 1.2);
            assert!(least_margin(tools, depth_mm, remedy.rpm.unwrap()) > 1.2);
        }
    }

    #[test]
    fn chatter_that_the_model_does_not_expect_still_gets_a_shallower_cut() {
        let cut = reference(Tools::Single, |job| job.depth_mm = 0.2);
        assert!(least_margin(Tools::Single, 0.2, 1400.0) > 1.0);
        assert!(cut.chatter_remedy(None, 1400.0, 175.0).depth_mm.unwrap() < 0.2);
        let unknown_mode = cut.chatter_remedy(None, 1400.0, 920.0);
        assert_eq!(unknown_mode, ChatterRemedy { depth_mm: Some(0.1), rpm: None });
    }

    #[test]
    fn the_speed_clear_of_resonance_is_the_nearer_edge_that_the_lathe_has() {
        let cut = reference(Tools::Single, |_| ());
        // Three lobes on 100 Hz: the band is 1000 to 3333 rpm.
        assert_eq!(cut.speed_clear_of_resonance(3.0, 100.0, 1400.0), Some(950.0));
        assert!(
            (3500.0..=3510.0).contains(&cut.speed_clear_of_resonance(3.0, 100.0, 3000.0).unwrap())
        );
        assert_eq!(cut.speed_clear_of_resonance(2.0, 100.0, 3900.0), Some(1420.0));
    }
}
