//! A pass from start to end, in a bounded number of steps however long it runs.

use std::collections::BTreeMap;

use lathewatch_config::Signal;
use serde::{Deserialize, Serialize};

use crate::monitor::{
    event::significant,
    machine::forces::{Loads, MeanLoads},
    timebase::Mean,
};

const MOST_STEPS: usize = 240;

/// Means over a stretch of a pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TracePoint {
    pub t_s: f64,
    /// From the headstock.
    pub x_mm: Option<f64>,
    pub force_n: BTreeMap<Signal, f64>,
    pub force_difference_n: Option<f64>,
    /// Diameter error as forecast from the job and the forces at entry.
    pub predicted_error_um: Option<f64>,
    /// Diameter error that the measured forces imply.
    pub inferred_error_um: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Step {
    samples: u32,
    t_s: Mean,
    x_mm: Mean,
    loads: MeanLoads,
    predicted_um: Mean,
    inferred_um: Mean,
}

impl Step {
    fn merge(mut self, other: &Self) -> Self {
        self.samples += other.samples;
        self.t_s.merge(other.t_s);
        self.x_mm.merge(other.x_mm);
        self.loads.merge(&other.loads);
        self.predicted_um.merge(other.predicted_um);
        self.inferred_um.merge(other.inferred_um);
        self
    }
}

/// When it is full, neighbours merge and each step holds twice as many samples.
#[derive(Debug, Default)]
pub(crate) struct Trace {
    steps: Vec<Step>,
    doublings: u32,
}

impl Trace {
    pub(crate) fn add(
        &mut self,
        t_s: f64,
        x_mm: Option<f64>,
        loads: &Loads,
        predicted_um: Option<f64>,
        inferred_um: Option<f64>,
    ) {
        let mut step = match self.steps.pop_if(|last| last.samples < 1 << self.doublings) {
            Some(open) => open,
            None if self.steps.len() < MOST_STEPS => Step::default(),
            None => {
                self.steps = self.steps.as_chunks().0.iter().map(|[a, b]| a.merge(b)).collect();
                self.doublings += 1;
                Step::default()
            }
        };
        step.samples += 1;
        step.t_s.add(t_s);
        step.x_mm.add(x_mm);
        step.loads.add(loads);
        step.predicted_um.add(predicted_um);
        step.inferred_um.add(inferred_um);
        self.steps.push(step);
    }

    pub(crate) fn points(&self) -> Vec<TracePoint> {
        let rounded = |mean: Mean| mean.get().map(significant);
        let point = |step: &Step| TracePoint {
            t_s: step.t_s.get().map_or(0.0, |t_s| (t_s * 1e3).round() / 1e3),
            x_mm: rounded(step.x_mm),
            force_n: step.loads.get().by_signal(),
            force_difference_n: step.loads.get().difference_n().map(significant),
            predicted_error_um: rounded(step.predicted_um),
            inferred_error_um: rounded(step.inferred_um),
        };
        self.steps.iter().map(point).collect()
    }
}
