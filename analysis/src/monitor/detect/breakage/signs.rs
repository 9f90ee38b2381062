//! What tells a broken edge from a shoulder, a change of feed or speed, and a carriage that slips.

use lathewatch_config::{Component, Side, Tools};

use super::levels::{Change, Spike};
use crate::monitor::{
    machine::{Loads, VIOLENT_SHARE},
    tuning::tuning,
};

tuning! {
    SignsTuning {
        /// A broken edge rubs, which raises radial over tangential force by at least this factor.
        radial_step: f64 = 1.35,
        /// Halving the depth does as much on real data, but does not raise the axial ratio by this.
        axial_step: f64 = 1.15,
        /// A blunted tool keeps this share of its tangential force...
        least_tangential: f64 = 0.3,
        /// ...and where no axial force tells it from a change of depth, that force rises by this
        /// factor.
        tangential_step: f64 = 1.1,
        /// Less depth or feed turns the force as a small chip does, but never raises the radial
        /// force. Where that rises too, this factor will do for it and its ratio...
        slight_radial_step: f64 = 1.2,
        /// ...and this for the axial ratio.
        slight_axial_step: f64 = 1.08,
        /// A slower cut is colder, and its ratios rise by up to this power of the speed.
        speed_exponent: f64 = 0.25,
        /// A force has stepped if it changed by this factor. Hardness and speed do less.
        step: f64 = 1.18,
        /// The other tool has stayed as it was if it changed by less than this share of that step.
        /// A carriage that slips gives to one tool all that it takes from the other.
        unmoved_share: f64 = 0.3,
        /// More feed lowers axial over tangential force below this factor. More depth does not.
        thicker_chip: f64 = 0.95,
        /// An edge that jams passes the cut's peaks, before and after, by this share of its force.
        jam_share: f64 = 0.3,
        /// A ragged edge makes the force rougher, by this factor more than its size can explain.
        /// Simulated shoulders reach 1.2.
        ragged: f64 = 1.5,
    }
}

/// By what factor a component over the tangential force has risen.
fn rise(side: Side, component: Component, before: &Loads, after: &Loads) -> Option<f64> {
    Some(after.ratio(side, component)? / before.ratio(side, component)?)
}

/// A shoulder or an offset changes the size of the force; a broken edge changes its direction.
/// `allowance` multiplies the ratios that it takes.
pub(super) fn has_turned(side: Side, before: &Loads, after: &Loads, allowance: f64) -> bool {
    let of = |component| Some(rise(side, component, before, after)? / allowance);
    let tangential = growth(side, Component::Tangential, before, after);
    let agrees = match of(Component::Axial) {
        Some(axial) => axial > TUNING.axial_step && tangential > Some(TUNING.least_tangential),
        None => tangential > Some(TUNING.tangential_step),
    };
    of(Component::Radial) > Some(TUNING.radial_step) && agrees
}

fn growth(side: Side, component: Component, before: &Loads, after: &Loads) -> Option<f64> {
    Some(after.get(side, component)? / before.get(side, component)?)
}

fn other_than(side: Side) -> Side {
    if side == Side::Front { Side::Rear } else { Side::Front }
}

impl Change {
    /// Whether the force has turned towards the shaft, even if only a little or piece by piece.
    pub(super) fn rubs(&self, side: Side) -> bool {
        let (before, after) = (&self.before.loads, &self.after.loads);
        let slowing = self.before.rpm.zip(self.after.rpm).map_or(1.0, |(was, is)| was / is);
        let allowance = slowing.max(1.0).powf(TUNING.speed_exponent);
        let over = |factor: Option<f64>, least: f64| factor > Some(least * allowance);
        has_turned(side, before, after, allowance)
            || over(growth(side, Component::Radial, before, after), TUNING.slight_radial_step)
                && over(rise(side, Component::Radial, before, after), TUNING.slight_radial_step)
                && over(rise(side, Component::Axial, before, after), TUNING.slight_axial_step)
    }

    /// The force after over the force before, if it has stepped.
    fn step(&self, side: Side) -> Option<f64> {
        self.factor(side).filter(|it| *it > 0.0 && it.max(it.recip()) > TUNING.step)
    }

    fn factor(&self, side: Side) -> Option<f64> {
        let [before, after] = [&self.before, &self.after].map(|it| it.loads);
        let is_comparable = before.iter().count() == after.iter().count();
        Some(after.resultant_n(side)? / before.resultant_n(side)?).filter(|_| is_comparable)
    }

    /// A hard spot spikes and leaves the force as it was; a shoulder steps with no spike.
    pub(super) fn has_jammed(&self, side: Side) -> bool {
        let index = side as usize;
        let (Some(step), Some(before_n)) = (self.step(side), self.before.loads.resultant_n(side))
        else {
            return false;
        };
        let swing_n = self.before.peak_n[index] - before_n;
        let Spike { peak_n, level_n } = self.spikes[index];
        // How far the force had got, when it spiked, towards a higher level.
        let reached = (level_n / (before_n * step)).min(1.0);
        // A narrow collar is no spike.
        let collar_n = level_n + swing_n;
        let usual_n =
            self.before.peak_n[index].max(reached * self.after.peak_n[index]).max(collar_n);
        // A dynamometer overshoots a step up.
        let least_n = TUNING.jam_share * before_n * (reached * step).max(1.0);
        peak_n - usual_n > least_n.max(swing_n)
    }

    /// Roughness goes with the force, or with its root if each bit of the edge shakes by itself.
    pub(super) fn is_ragged(&self, side: Side) -> bool {
        let (Some(step), Some(rougher)) = (self.step(side), self.rougher(side)) else {
            return false;
        };
        // A sound tool that takes over the load shows which of the two it is in this cut.
        let other = other_than(side);
        let taken_over = self.step(other).filter(|others| step < 1.0 && *others > 1.0);
        let exponent = taken_over
            .zip(self.rougher(other))
            .map_or(0.5, |(step, rougher)| rougher.log(step).clamp(0.5, 1.0));
        rougher > TUNING.ragged * step.max(step.powf(exponent)) && !self.swings_violently(side)
    }

    fn rougher(&self, side: Side) -> Option<f64> {
        Some(self.after.roughness_n[side as usize]? / self.before.roughness_n[side as usize]?)
    }

    /// Chatter that sets in both shifts the force and makes it rough.
    fn swings_violently(&self, side: Side) -> bool {
        let [before_n, after_n] =
            [&self.before, &self.after].map(|it| it.loads.resultant_n(side).unwrap_or(0.0));
        self.after.peak_n[side as usize] - after_n > VIOLENT_SHARE * before_n.max(after_n)
    }

    /// What comes from the blank, the feed or the speed comes to both tools.
    pub(super) fn is_one_sided(&self, side: Side, tools: Tools) -> bool {
        let other = other_than(side);
        let (before, after) = (&self.before.loads, &self.after.loads);
        let (Some(step), Some(others)) = (self.step(side), self.factor(other)) else {
            return false;
        };
        // A rise must be as great as rubbing makes it, and where the direction is known that decides.
        let may_be_a_chip =
            step > TUNING.radial_step && rise(side, Component::Radial, before, after).is_none();
        let is_unmoved = (step < 1.0 || may_be_a_chip)
            && (others - 1.0).abs() < TUNING.unmoved_share * (step - 1.0).abs();
        let takes_its_feed = step < 1.0
            && others > TUNING.step
            && rise(other, Component::Axial, before, after)
                .is_some_and(|axial| axial < TUNING.thicker_chip);
        before.both_engaged()
            && after.both_engaged()
            && match tools {
                Tools::Single => false,
                Tools::FeedDivision => is_unmoved || takes_its_feed,
                // The rear tool roughs, and may meet a shoulder alone.
                Tools::DepthDivision => is_unmoved && side == Side::Front,
            }
    }
}
