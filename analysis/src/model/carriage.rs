//! The carriage of two opposed tools: while it floats, and once it is locked.

use std::f64::consts::TAU;

use lathewatch_config::{Carriage, Holder, STANDARD_GRAVITY};
use serde::Serialize;

use super::Cut;

/// The difference of radial forces that friction leaves when the carriage stops floating.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Friction {
    /// The rear tool's tangential force lifts the carriage.
    pub rear_first_n: f64,
    /// The front tool's presses it down.
    pub front_first_n: f64,
}

/// How the floating carriage follows an eccentric blank, and so copies its error.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Floating {
    pub natural_frequency_hz: f64,
    /// Its motion over the eccentricity, if it had no stops.
    pub gain: f64,
    pub amplitude_um: f64,
    pub strikes_per_rev: f64,
    /// How much striking the stops can multiply the motion.
    pub impact_growth: f64,
}

/// The two holders on the locked carriage.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Locked {
    /// For a blank of one, two and three lobes.
    pub dynamic_coefficients: [f64; 3],
    /// The blank's out-of-roundness at which a tool leaves the cut. `None`: never.
    pub contact_lost_um: Option<f64>,
}

impl Cut {
    pub(super) fn friction(&self) -> Option<Friction> {
        let carriage = self.job.carriage?;
        let tangential_n = self.forces_n(self.job.start_mm(), self.job.spindle_rpm).tangential;
        let weight_n = carriage.mass_kg * STANDARD_GRAVITY;
        Some(Friction {
            // A carriage that is lifted outright rubs on its keeper strips instead.
            rear_first_n: friction_n(&carriage, (weight_n - tangential_n).abs()),
            front_first_n: friction_n(&carriage, weight_n + tangential_n),
        })
    }

    pub(super) fn floating(&self) -> Option<Floating> {
        let (carriage, x_mm) = (self.job.carriage?, self.job.start_mm());
        let natural_hz = (1e6 / self.offset_um_per_n(x_mm) / carriage.mass_kg).sqrt() / TAU;
        let ratio = self.job.spindle_rpm / 60.0 / natural_hz;
        let gain = 1.0 / (1.0 - ratio * ratio).hypot(2.0 * carriage.damping_ratio * ratio);
        let (eccentricity_um, _) = self.eccentricity_um(x_mm);
        let (amplitude_um, strikes_per_rev) = if gain * eccentricity_um < carriage.travel_um {
            (gain * eccentricity_um, 0.0)
        } else {
            between_stops(&carriage, ratio, eccentricity_um)
        };
        Some(Floating {
            natural_frequency_hz: natural_hz,
            gain,
            amplitude_um,
            strikes_per_rev,
            impact_growth: (1.0 + carriage.restitution) / (1.0 - carriage.restitution),
        })
    }

    pub(super) fn locked(&self) -> Option<Locked> {
        let (job, rpm) = (&self.job, self.job.spindle_rpm);
        let holders = [job.tool.front_holder?, job.tool.rear_holder?];
        let coefficient = |lobes: f64| {
            let ratios = holders.map(|holder| holder.natural_frequency_hz() / (lobes * rpm / 60.0));
            ratios.iter().map(|ratio| 1.0 / (ratio * ratio - 1.0)).sum()
        };
        Some(Locked {
            dynamic_coefficients: [1.0, 2.0, 3.0].map(coefficient),
            contact_lost_um: contact_lost_um(self.forces_n(job.start_mm(), rpm).radial, holders),
        })
    }
}

/// The slide's friction under `normal_n`, less what dither takes off.
fn friction_n(carriage: &Carriage, normal_n: f64) -> f64 {
    let still_n = carriage.friction * normal_n;
    let Some(dither) = carriage.dither.filter(|_| still_n > 0.0) else { return still_n };
    let n_per_um = carriage.mass_kg * (TAU * dither.frequency_hz).powi(2) / 1e6;
    let [along, across, normal] = dither.weights.map(|weight| weight * n_per_um);
    let factor = (1.0 - (across * dither.across_um / still_n).powi(2)).max(0.0).sqrt()
        - along * dither.along_um / still_n
        - normal * dither.normal_um / normal_n;
    still_n * factor.max(0.0)
}

/// The amplitude and the strikes a revolution, by integration in time. `ratio` is the spindle's
/// rate over the carriage's natural rate, and time is in radians of the latter.
fn between_stops(carriage: &Carriage, ratio: f64, eccentricity_um: f64) -> (f64, f64) {
    const TURNS: f64 = 60.0;
    // Any slower, and the carriage just follows the blank.
    let ratio = ratio.max(0.02);
    let dt = 0.03 / ratio.max(1.0).max(2.0 * carriage.damping_ratio);
    let steps = (TURNS * TAU / ratio / dt) as usize;
    let (mut at_um, mut speed, mut amplitude_um, mut strikes) = (0.0f64, 0.0, 0.0f64, 0.0);
    let mut last_stop = 0.0;
    for step in 0..steps {
        let push_um = eccentricity_um * (ratio * dt * step as f64).sin();
        speed += dt * (push_um - at_um - 2.0 * carriage.damping_ratio * speed);
        at_um += dt * speed;
        let settled = step >= steps / 2;
        if at_um.abs() > carriage.travel_um {
            // The ever smaller bounces on one stop are a single strike.
            if settled && at_um.signum() != last_stop {
                strikes += 1.0;
            }
            last_stop = at_um.signum();
            at_um = carriage.travel_um * last_stop;
            speed *= -carriage.restitution;
        }
        if settled {
            amplitude_um = amplitude_um.max(at_um.abs());
        }
    }
    (amplitude_um, strikes / (TURNS / 2.0))
}

fn contact_lost_um(radial_n: f64, [front, rear]: [Holder; 2]) -> Option<f64> {
    let mismatch =
        front.stiffness_n_per_mm * rear.mass_kg - rear.stiffness_n_per_mm * front.mass_kg;
    Some(1e3 * radial_n * (front.mass_kg + rear.mass_kg) / mismatch.abs())
        .filter(|um| um.is_finite())
}

#[cfg(test)]
mod tests {
    use lathewatch_config::{Dither, Tools};

    use super::*;
    use crate::model::{assert_within, linear_law, reference};

    fn holder(mass_kg: f64) -> Holder {
        Holder { mass_kg, stiffness_n_per_mm: 6800.0, damping_ratio: 0.05 }
    }

    #[test]
    fn contact_is_lost_only_between_unlike_holders() {
        assert_within(0.05, contact_lost_um(100.0, [holder(10.0), holder(15.0)]).unwrap(), 73.5);
        assert_eq!(contact_lost_um(100.0, [holder(10.0); 2]), None);
    }

    #[test]
    fn holders_forced_at_half_their_rate_add_a_third_each() {
        let cut = reference(Tools::FeedDivision, |job| {
            (job.tool.front_holder, job.tool.rear_holder) =
                (Some(holder(10.0)), Some(holder(10.0)));
            job.spindle_rpm = 15.0 * holder(10.0).natural_frequency_hz();
        });
        assert_within(1e-6, cut.locked().unwrap().dynamic_coefficients[1], 2.0 / 3.0);
    }

    #[test]
    fn the_rear_tool_entering_first_leaves_less_friction() {
        let cut = reference(Tools::FeedDivision, |job| {
            linear_law(job);
            job.forces.tangential = job.forces.radial;
            job.carriage = Some(Carriage::default());
        });
        assert_within(0.01, cut.friction().unwrap().rear_first_n, 0.1 * (245.17 - 33.0));
        assert_within(0.01, cut.friction().unwrap().front_first_n, 0.1 * (245.17 + 33.0));
        assert_within(
            0.05,
            cut.floating().unwrap().natural_frequency_hz,
            (220e3f64 / 25.0).sqrt() / TAU,
        );
    }

    #[test]
    fn dither_eases_the_slide_but_not_below_zero() {
        // At this frequency a micrometre shakes 25 kg with one newton.
        let dither = Dither {
            frequency_hz: 200.0 / TAU,
            along_um: 2.0,
            across_um: 12.0,
            normal_um: 20.0,
            weights: [1.0; 3],
        };
        let with =
            |dither| friction_n(&Carriage { dither: Some(dither), ..Carriage::default() }, 200.0);
        assert_within(1e-6, with(dither), 20.0 * (0.8 - 0.1 - 0.1));
        assert_eq!(with(Dither { along_um: 30.0, ..dither }), 0.0);
    }

    #[test]
    fn integration_gives_the_closed_gain_until_the_stops_are_struck() {
        let carriage = Carriage::default();
        let (free_um, strikes) = between_stops(&carriage, 0.8, 100.0);
        assert_within(0.5, free_um, 100.0 / 0.36f64.hypot(0.16));
        assert_eq!(strikes, 0.0);
        let (held_um, strikes) =
            between_stops(&Carriage { travel_um: 150.0, ..carriage }, 0.8, 100.0);
        assert_eq!(held_um, 150.0);
        assert_within(5.0, strikes, 2.0);
    }
}
