//! Instruments, with their rates and flaws.

use lathewatch_config::{Axis, Component, Side, Signal, Tools};

use super::dice::Draw;
use crate::lathe::{Sensor, estimate::Estimate, story::board};

/// The share of instruments that are cheap and slow, whatever the modes are.
const SLOW: f64 = 0.12;
/// An instrument that was chosen for a mode takes this many samples in its cycle.
const SAMPLES_PER_CYCLE: f64 = 2.8;
/// On a slower instrument, a tachometer's pulses would be lost.
const TACHO_HZ: f64 = 2000.0;

/// Which channels a lathe must have. The others come by chance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NeededChannels {
    /// Forces or an accelerometer.
    Anything,
    RadialForces,
    AllForces,
    /// Forces, an accelerometer and the speed, each fit to be used alone.
    EachKind,
}

impl Draw {
    pub(crate) fn sensors(
        &mut self,
        tools: Tools,
        estimate: &Estimate,
        needs: NeededChannels,
    ) -> Vec<Sensor> {
        let has_forces = needs != NeededChannels::Anything || self.chance(0.8);
        let all_forces = needs == NeededChannels::AllForces || self.chance(0.6);
        let components = if all_forces { &Component::ALL[..] } else { &[Component::Radial] };
        let forces = |sides: &[Side]| -> Vec<Signal> {
            let of = |&side| components.iter().map(move |&each| Signal::Force(side, each));
            sides.iter().flat_map(of).collect()
        };
        let mut layout = Vec::new();
        let each_kind = needs == NeededChannels::EachKind;
        let has_accelerometer = each_kind || !has_forces || self.chance(0.6);
        // Beside an accelerometer, a dynamometer need not see the mode.
        let mode_hz = estimate.highest_hz * f64::from(each_kind || !has_accelerometer);
        let force_hz = self.rate_hz(&[2000.0, 2000.0, 3000.0, 4000.0], &[500.0, 1000.0], mode_hz);
        if has_forces && tools != Tools::Single && self.chance(0.25) {
            layout.push(("front", force_hz, forces(&[Side::Front])));
            layout.push(("rear", 1.25 * force_hz, forces(&[Side::Rear])));
        } else if has_forces {
            layout.push(("dynamometer", force_hz, forces(tools.sides())));
        }
        if has_accelerometer {
            let axes = [Axis::X, Axis::Y, Axis::Z].map(Signal::Accel);
            let axes = axes[..self.one_of(&[1, 1, 3])].to_vec();
            let (usual, slow) = ([3000.0, 4000.0, 5000.0], [400.0, 800.0, 1600.0]);
            layout.push(("accelerometer", self.rate_hz(&usual, &slow, estimate.highest_hz), axes));
        }
        let speeds = [Some(Signal::Tacho), Some(Signal::Tacho), Some(Signal::Rpm), None, None];
        match self.one_of(if each_kind { &speeds[..3] } else { &speeds }) {
            Some(Signal::Tacho) if layout[0].1 < TACHO_HZ => {
                layout.push(("tachometer", TACHO_HZ, vec![Signal::Tacho]));
            }
            Some(Signal::Tacho) => layout[0].2.push(Signal::Tacho),
            Some(rpm) if self.chance(0.5) => layout.push(("control", 50.0, vec![rpm])),
            Some(rpm) => layout.push(("control", 100.0, vec![rpm, Signal::Position])),
            None => {}
        }
        let mains_hz = self.one_of(&[50.0, 60.0]) + self.either_way(0.0..0.05);
        let sensor = |(name, rate_hz, signals): (&str, f64, Vec<Signal>)| Sensor {
            clock_error: if self.chance(0.5) { self.either_way(0.0..0.04) } else { 0.0 },
            noise: self.within(0.3..2.0),
            hum: self.one_of(&[0.0, 0.3, 1.0, 2.5]),
            mains_hz,
            offset_n: 15.0,
            drift_n_per_s: 0.03,
            losses_per_s: self.one_of(&[0.0, 0.02, 0.2]),
            missed_pulses: self.one_of(&[0.0, 0.01, 0.05]),
            ..Sensor::new(board(name, rate_hz, &signals))
        };
        layout.into_iter().map(sensor).collect()
    }

    /// One of the `usual` rates, or a higher one if the mode needs it; now and then a `slow` one.
    fn rate_hz(&mut self, usual: &[f64], slow: &[f64], mode_hz: f64) -> f64 {
        if self.chance(SLOW) {
            return self.one_of(slow);
        }
        let rates_hz = [self.one_of(usual), 5000.0, 6400.0, 10_000.0];
        rates_hz.into_iter().find(|&hz| hz >= SAMPLES_PER_CYCLE * mode_hz).unwrap_or(12_800.0)
    }
}
