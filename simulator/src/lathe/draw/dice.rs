//! The random choices of which every draw is made.

use std::ops::Range;

use lathewatch_config::Machine;
use rand::{Rng, SeedableRng};

use crate::lathe::{Part, Scenario, Sensor, stepping::Random};

#[derive(Debug)]
pub(crate) struct Draw {
    random: Random,
    pub(crate) machine: Machine,
}

impl Draw {
    /// `family` keeps scenarios of different kinds apart that have the same seed.
    pub(crate) fn new(family: u64, seed: u64) -> Self {
        let random = Random::seed_from_u64(seed ^ family << 48);
        let mut draw = Self { random, machine: Machine::default() };
        draw.machine.headstock_compliance_um_per_n = draw.within(0.0..0.05);
        draw.machine.tailstock_compliance_um_per_n = draw.within(0.0..0.08);
        draw.machine.tacho_pulses_per_rev = draw.one_of(&[1, 1, 2, 4]);
        draw
    }

    pub(crate) fn within(&mut self, range: Range<f64>) -> f64 {
        self.random.random_range(range)
    }

    /// Evenly over the octaves of the range.
    pub(crate) fn across(&mut self, range: Range<f64>) -> f64 {
        self.within(range.start.ln()..range.end.ln()).exp()
    }

    pub(crate) fn either_way(&mut self, range: Range<f64>) -> f64 {
        self.within(range) * self.one_of(&[-1.0, 1.0])
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    pub(crate) fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    pub(crate) fn scenario(mut self, sensors: Vec<Sensor>, parts: Vec<Part>) -> Scenario {
        Scenario {
            seed: self.random.random(),
            machine: self.machine,
            sensors,
            parts,
            repeat: false,
        }
    }
}
