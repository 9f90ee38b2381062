//! Brings the state of the lathe up to date, one tick at a time.

use std::collections::BTreeMap;

use lathewatch_config::{Limits, Signal, Tools};
use serde::{Deserialize, Serialize};

use super::{
    conditions::Conditions,
    control::Control,
    cutting::{CutFinder, Edge, Idling, Loudness, Phase, Signs},
    forces::{Drift, ZeroedForces},
    health::Health,
    position::ToolPosition,
    setup::LatheSetup,
    spectra::{Spectra, SpeedFinder},
    spindle::{Orders, Pulses, SpeedSource, Spindle},
};
use crate::{
    model::Cut,
    monitor::timebase::{Stream, StreamHealth, Streams, TICK_S},
};

#[derive(Debug)]
pub(crate) struct Lathe {
    pub(crate) state: LatheState,
    pub(crate) spectra: Spectra,
    /// The last window of the accelerometers, with its time.
    pub(crate) loudness: Option<(f64, Loudness)>,
    speed: SpeedFinder,
}

/// All that [`Conditions`] is a view of.
#[derive(Debug)]
pub(crate) struct LatheState {
    pub(crate) setup: LatheSetup,
    pub(crate) limits: Limits,
    cut: Option<Cut>,
    /// The resultant that the job should put on the measured channels of one tool.
    expected_n: Option<f64>,
    pub(crate) tick: u64,
    pub(crate) streams: Streams,
    health: Health,
    pub(crate) control: Option<Control>,
    pub(crate) spindle: Spindle,
    pub(crate) forces: ZeroedForces,
    pub(crate) cuts: CutFinder,
    /// Whether the forces of this pass, or else of the last, had a zero all through it.
    pub(crate) zeroed: bool,
    both_have_cut: bool,
    speed_is_awaited: bool,
    position: ToolPosition,
}

/// What one monitor has found out about the sensors, for the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct LatheMemory {
    tick: u64,
    zero_is_known: bool,
    instruments: Vec<StreamHealth>,
    drifts: BTreeMap<Signal, Drift>,
    noisy: Vec<Signal>,
    forced_orders: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    control: Option<(Control, Idling)>,
}

impl Lathe {
    pub(crate) fn new(
        setup: LatheSetup,
        zeros_n: &BTreeMap<Signal, f64>,
        memory: &LatheMemory,
    ) -> Self {
        let setup = LatheSetup { forced_orders: memory.forced_orders.clone(), ..setup };
        let streams = Streams::new(&setup.sources, &memory.instruments);
        let forces = ZeroedForces::new(&streams, zeros_n, &memory.drifts, memory.zero_is_known);
        let t_s = memory.tick as f64 * TICK_S;
        let (control, idling) = memory.control.clone().unzip();
        let state = LatheState {
            control,
            limits: Limits::default(),
            cut: None,
            expected_n: None,
            tick: memory.tick,
            health: Health::new(&streams, &memory.noisy),
            spindle: Spindle::default(),
            cuts: CutFinder::new(
                t_s,
                &setup,
                &forces,
                memory.zero_is_known,
                idling.unwrap_or_default(),
            ),
            zeroed: true,
            both_have_cut: false,
            speed_is_awaited: true,
            position: ToolPosition::default(),
            setup,
            streams,
            forces,
        };
        let mut lathe = Self {
            state,
            spectra: Spectra::default(),
            loudness: None,
            speed: SpeedFinder::default(),
        };
        lathe.heed_setup();
        lathe
    }

    pub(crate) fn hand_over(&self) -> LatheMemory {
        let state = &self.state;
        LatheMemory {
            tick: state.tick,
            control: state.control.clone().map(|it| (it, state.cuts.by_control.idling.clone())),
            forced_orders: state.setup.forced_orders.clone(),
            zero_is_known: state.cuts.by_force.has_zero(),
            instruments: state.streams.0.iter().map(Stream::hand_over).collect(),
            drifts: state.forces.gauges.iter().map(|it| (it.signal(), it.drift.clone())).collect(),
            noisy: state
                .health
                .channels
                .iter()
                .filter(|it| it.is_noisy)
                .map(|it| it.signal)
                .collect(),
        }
    }

    /// Called when the setup has changed. A job that the models refuse is still monitored, in newtons.
    pub(crate) fn heed_setup(&mut self) {
        let state = &mut self.state;
        let job = state.setup.job.as_ref();
        let limiting = job.or(state.setup.chosen_job.as_ref());
        state.limits = limiting.map(|job| job.limits.clone()).unwrap_or_default();
        state.cut = job.and_then(|job| Cut::new(&state.setup.machine, job).ok());
        state.expected_n = state.cut.as_ref().zip(job).and_then(|(cut, job)| {
            let expected = cut.forces_n(job.start_mm(), job.spindle_rpm);
            state.forces.each(|gauge| Some(expected[gauge.component])).strongest_n()
        });
        state.cuts.by_vibration.relearn_idle();
        self.spectra.refit();
        (self.speed, state.spindle.estimate) = Default::default();
    }

    /// Runs the next tick. `is_proven` says that a check has found what only a cut can make, as
    /// when it `chatters`.
    pub(crate) fn step(&mut self, chatters: bool, is_proven: bool) -> Option<Edge> {
        let state = &mut self.state;
        state.tick += 1;
        let t_s = state.t_s();
        state.control.iter_mut().for_each(|control| control.advance(t_s));
        let reported_rpm = state.control.as_ref().and_then(|control| control.state.rpm);
        state.spindle.step(t_s, &state.streams, reported_rpm, &state.setup);
        state.health.inspect(t_s, state.cuts.is_cutting(), &state.streams);
        let cycle_s = state.now().cycle_s();
        state.forces.record(t_s, cycle_s, &state.streams, &state.health);
        self.spectra.step(&state.now(), chatters);

        let loudness = self.spectra.loudness(&state.now());
        self.loudness = loudness.map(|loudness| (t_s, loudness)).or(self.loudness);
        let (setup, spindle, expected_n) = (&state.setup, &state.spindle, state.expected_n);
        let control = state.control.as_ref();
        let signs = Signs { t_s, setup, expected_n, loudness, is_proven, spindle, control };
        let edge = state.cuts.step(&signs, &mut state.forces);
        if let Some(entry) = state.cuts.entry {
            self.spectra.begin_cut(entry);
        }
        state.follow_tool(edge);
        self.speed.step(&state.now(), &self.spectra);
        state.spindle.estimate = self.speed.estimate;
        state.speed_is_awaited = !self.speed.has_looked;
        edge
    }
}

impl LatheState {
    pub(crate) fn t_s(&self) -> f64 {
        self.tick as f64 * TICK_S
    }

    pub(crate) fn now(&self) -> Conditions<'_> {
        let (t_s, cuts, job) = (self.t_s(), &self.cuts, self.setup.job.as_ref());
        // A spindle cannot stand under a cut: its tachometer has failed, and the job must do.
        let stands = self.spindle.is_seen_to_stand();
        let measured_rpm = self.spindle.measured_rpm.filter(|_| !(stands && cuts.is_cutting()));
        let rpm = measured_rpm.or(self.spindle.unmeasured_rpm(&self.setup));
        let source = match (measured_rpm, self.spindle.estimate) {
            (Some(_), _) if self.spindle.pulses == Pulses::Regular => SpeedSource::Pulses,
            (Some(_), _) => SpeedSource::Gauge,
            (None, Some(estimate)) if estimate.is_proven => SpeedSource::Lines,
            (None, Some(_)) => SpeedSource::Fitted,
            (None, None) => SpeedSource::Typed,
        };
        let may_cut =
            cuts.is_cutting() || cuts.vibration_leads && (!stands || self.setup.is_file());
        Conditions {
            tick: self.tick,
            t_s,
            phase: cuts.phase,
            may_cut,
            seems_to_cut: cuts.is_cutting() || may_cut && !cuts.by_vibration.is_idle(),
            settled_s: t_s - cuts.settled_since_s,
            entry: cuts.entry,
            entry_is_sure: !cuts.vibration_leads || self.setup.is_file(),
            rpm,
            rpm_measured: measured_rpm.is_some(),
            speed_is_awaited: self.speed_is_awaited && measured_rpm.is_none() && rpm.is_some(),
            orders: Orders {
                spindle_hz: rpm.filter(|&rpm| rpm > 0.0).map(|rpm| rpm / 60.0),
                source,
                oscillation: job.and_then(|job| job.vibration_turning).map(|cycle| cycle.order()),
                forced: &self.setup.forced_orders,
            },
            x_mm: self.position.x_mm,
            zeroed: self.zeroed,
            two_tools: self.both_have_cut || job.is_some_and(|job| job.tools != Tools::Single),
            setup: &self.setup,
            limits: &self.limits,
            cut: self.cut.as_ref(),
            streams: &self.streams,
            health: &self.health,
            spindle: &self.spindle,
            forces: &self.forces,
        }
    }

    fn follow_tool(&mut self, edge: Option<Edge>) {
        let mut moved_s = TICK_S;
        if let Some(Edge::Started { t_s }) = edge {
            (self.zeroed, self.both_have_cut) = (true, false);
            self.position.enter();
            moved_s += self.t_s() - t_s;
        }
        if self.cuts.is_cutting() {
            self.zeroed &= self.cuts.by_force.is_zeroed();
            self.both_have_cut |=
                self.cuts.phase == Phase::Steady && self.forces.loads.both_engaged();
        }
        self.position = self.position.moved(&self.now(), moved_s);
    }
}
