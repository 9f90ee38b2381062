//! The monitor's thread. It computes and hands on, and waits for nothing but input.

use std::mem;

use crossbeam_channel::{Receiver, Sender, TryRecvError};
use lathewatch_analysis::{
    cycle::{CycleMonitor, CycleOutput, CycleSetup, CycleView},
    monitor::{Event, Kind, Output, Setup, View},
};

use super::{
    handle::MonitorHandle,
    health::{self, HealthSources},
    intake::EngineMessage,
    pace::ReadPace,
    status::Status,
    store_writer::StoreQueue,
};
use crate::{
    output::{alarm_command::AlarmCaller, printer::Printer},
    storage::recording::{Contents, Ending, Head, Received, Recorder},
    system::{
        clock::{self, HostClock, TimedOutput, nanoseconds},
        fault::LastingFault,
    },
};

const HEALTH_EVERY_S: f64 = 2.0;
/// The view of the parts is costly, and is not renewed at every tick.
const PARTS_EVERY_S: f64 = 0.25;
/// A smaller step of the wall clock is not worth a new recording.
const CLOCK_STEP_NS: i64 = 1_000_000_000;
/// Just after a pass is the moment furthest from the next one.
const AFTER_PASS_S: std::ops::Range<f64> = 0.3..1.5;
const LONG_IDLE_S: f64 = 30.0;
/// After recording has failed.
const RETRY_AFTER_S: f64 = 15.0;

pub(super) struct Outlets {
    pub(super) printer: Printer,
    pub(super) alarm: Option<AlarmCaller>,
    pub(super) store: StoreQueue,
    pub(super) recorder: Option<Recorder>,
    pub(super) handle: MonitorHandle,
    pub(super) pace: ReadPace,
    pub(super) health: HealthSources,
}

/// The time from one setup to the next: one monitor, one recording, one reading of the wall clock.
struct Segment {
    began_s: f64,
    epoch_ns: i64,
    contents: Contents,
}

pub(super) struct Engine {
    monitor: CycleMonitor,
    outlets: Outlets,
    clock: HostClock,
    rotate_after_s: f64,
    segment: Segment,
    handover: LastingFault,
    /// Of the last input.
    at_s: f64,
    /// Of the last tick at which the monitor was busy.
    busy_at_s: Option<f64>,
    health_due_s: f64,
    /// The most inputs that waited, since the last `health` point.
    deepest_queue: usize,
    parts: Option<CycleView>,
    parts_due_s: f64,
    outputs: Vec<CycleOutput>,
}

impl Engine {
    pub(super) fn new(
        setup: Setup,
        cycle: CycleSetup,
        outlets: Outlets,
        clock: HostClock,
        rotate_after_s: f64,
    ) -> Self {
        let epoch_ns = clock.epoch_ns();
        let head = Head { epoch_ns, at_s: 0.0, setup, cycle };
        let monitor = head.monitor();
        if let Some(recorder) = &outlets.recorder {
            recorder.begin(head);
        }
        let mut engine = Self {
            monitor,
            outlets,
            clock,
            rotate_after_s,
            segment: Segment { began_s: 0.0, epoch_ns, contents: Contents::default() },
            handover: LastingFault::default(),
            at_s: 0.0,
            busy_at_s: None,
            health_due_s: HEALTH_EVERY_S / 4.0,
            deepest_queue: 0,
            parts: None,
            parts_due_s: 0.0,
            outputs: Vec::new(),
        };
        engine.publish(engine.monitor.view());
        engine
    }

    pub(super) fn run(mut self, messages: &Receiver<EngineMessage>) {
        loop {
            self.deepest_queue = self.deepest_queue.max(messages.len());
            match messages.try_recv() {
                Ok(EngineMessage::Input(input)) => self.handle(input.into(), None),
                Ok(EngineMessage::Ask(input, answer)) => self.handle(input, Some(&answer)),
                Ok(EngineMessage::Control(input, _place)) => self.handle(input, None),
                Err(TryRecvError::Empty) => self.outlets.pace.wait_for_blocks(),
                Ok(EngineMessage::Stop) | Err(TryRecvError::Disconnected) => break,
            }
        }
        self.outputs.extend(self.monitor.finish());
        self.hand_on();
        let view = self.monitor.view();
        self.report_health(&view);
        for instrument in view.instruments.iter().filter(|it| it.nominal_rate_hz > 0.0) {
            tracing::info!("{}", health::instrument_line(instrument));
        }
        self.publish(view);
        if let Some(recorder) = &self.outlets.recorder {
            recorder.end(Ending::Stopped, self.segment.contents);
        }
    }

    fn handle(&mut self, mut input: Received, answer: Option<&Sender<Event>>) {
        // Two threads may queue in another order than they read the clock.
        input.delay_until(self.at_s);
        self.at_s = input.at_s();
        input.give_to(&mut self.monitor, &mut self.outputs);
        let reply = answer.and_then(|_| self.outputs.iter().find_map(command_event));
        self.hand_on();
        if let Some(answer) = answer {
            // First, so that whoever asked finds the effect in the status.
            self.parts_due_s = self.at_s;
            self.publish(self.monitor.view());
            // The asker may have given up.
            reply.into_iter().for_each(|event| drop(answer.try_send(event)));
        }
        let tick = input.is_tick();
        if let Some(recorder) = &self.outlets.recorder {
            recorder.write(input);
        }
        if tick {
            self.on_tick();
        }
    }

    fn hand_on(&mut self) {
        let zero_ns = clock::zero_ns(self.monitor.monitor(), self.segment.epoch_ns, self.at_s);
        let Outlets { printer, alarm, store, .. } = &mut self.outlets;
        for output in self.outputs.drain(..) {
            if let CycleOutput::Monitor(Output::Event(event)) = &output {
                printer.send(event.clone());
                alarm.iter().for_each(|alarm| alarm.send(event));
            }
            match &output {
                CycleOutput::Monitor(output) => self.segment.contents.note(output),
                _ => self.parts_due_s = self.at_s,
            }
            store.send(TimedOutput { zero_ns, output });
        }
    }

    fn on_tick(&mut self) {
        let view = self.monitor.view();
        if self.at_s >= self.health_due_s {
            self.health_due_s = self.at_s + HEALTH_EVERY_S;
            self.report_health(&view);
        }
        self.publish(view);
        if self.monitor.monitor().is_busy() {
            self.busy_at_s = Some(self.at_s);
        } else if self.is_time_to_rotate()
            && let Some(setups) = self.monitor.checkpoint()
        {
            self.rotate(&setups);
        }
    }

    fn is_time_to_rotate(&self) -> bool {
        let age_s = self.at_s - self.segment.began_s;
        let due = match &self.outlets.recorder {
            Some(recorder) if recorder.is_on() => age_s >= self.rotate_after_s,
            Some(_) => age_s >= RETRY_AFTER_S.min(self.rotate_after_s),
            None => false,
        };
        let clock_stepped = (self.clock.epoch_ns() - self.segment.epoch_ns).abs() > CLOCK_STEP_NS;
        let quiet = self.busy_at_s.map(|busy_at_s| self.at_s - busy_at_s).is_none_or(|idle_s| {
            AFTER_PASS_S.contains(&idle_s) || idle_s >= LONG_IDLE_S.min(self.rotate_after_s)
        });
        (due || clock_stepped || self.can_inherit()) && quiet
    }

    /// A part must be held against the same teaching from its start to its end.
    fn can_inherit(&self) -> bool {
        self.outlets.health.store.is_handover_due()
            && self.monitor.parts().is_none_or(|parts| !parts.in_progress)
    }

    /// The live monitor starts again from what the new file begins with, so each file replays
    /// exactly by itself.
    fn rotate(&mut self, setups: &(Setup, CycleSetup)) {
        // JSON has no NaN. Were one to stray in, the new file would differ or not open at all.
        let (mut setup, mut cycle) = match serde_json::to_vec(setups)
            .and_then(|json| serde_json::from_slice(&json))
        {
            Ok(setups) => setups,
            Err(cause) => return self.handover.report(format!("cannot start a new file: {cause}")),
        };
        if self.can_inherit() {
            self.inherit(&mut setup, &mut cycle);
        }
        let mut epoch_ns = self.segment.epoch_ns;
        let step_ns = self.clock.epoch_ns() - epoch_ns;
        if step_ns.abs() > CLOCK_STEP_NS {
            tracing::info!("following a step of {:+.1} s in the wall clock", step_ns as f64 / 1e9);
            epoch_ns += step_ns;
        }
        let next = Segment { began_s: self.at_s, epoch_ns, contents: Contents::default() };
        let ended = mem::replace(&mut self.segment, next);
        let head = Head { epoch_ns, at_s: self.at_s, setup, cycle };
        self.monitor = head.monitor();
        if let Some(recorder) = &self.outlets.recorder {
            recorder.end(Ending::Continued, ended.contents);
            recorder.begin(head);
        }
    }

    /// Takes up the baselines, the teaching and the counts of a store that has opened late.
    fn inherit(&mut self, setup: &mut Setup, cycle: &mut CycleSetup) {
        let store = &self.outlets.health.store;
        let Some((learned, taught)) = store.hand_over(&setup.learned, &cycle.learned) else {
            return;
        };
        for (what, early, last) in [
            ("passes", setup.learned.passes, learned.passes),
            ("parts", cycle.learned.parts, taught.parts),
        ] {
            if (1..last).contains(&early) {
                let first = last - early + 1;
                tracing::warn!(
                    "{what} 1 to {early} of this run are {first} to {last} in the history"
                );
            }
        }
        if !cycle.has_control
            && self.monitor.parts().is_some_and(|it| !it.taught && it.teaching.is_none())
        {
            // No change of tool will make it look the teaching up, and it has nothing to carry over.
            cycle.resume = None;
        }
        store.set_taught_now(&taught);
        (setup.learned, cycle.learned) = (learned.clone(), taught);
        self.outputs.push(CycleOutput::Monitor(Output::Learned(learned.into())));
        self.hand_on();
    }

    fn publish(&mut self, view: View) {
        if self.at_s >= self.parts_due_s {
            (self.parts, self.parts_due_s) = (self.monitor.parts(), self.at_s + PARTS_EVERY_S);
        }
        let Outlets { handle, pace, health, .. } = &self.outlets;
        pace.hurry(view.job.as_ref().is_some_and(|job| job.limits.overload_n.is_some()));
        let ms = |at_s| (self.segment.epoch_ns + nanoseconds(at_s)) / 1_000_000;
        handle.publish(Status {
            machine: handle.settings().machine.name.clone(),
            standing: self.monitor.standing(),
            live: true,
            ended: false,
            time_ms: ms(self.at_s),
            origin_ms: self.monitor.monitor().origin_s().map(ms),
            view,
            control: self.monitor.control_view(),
            cycle: self.parts.clone(),
            can_measure: handle.can_measure(),
            database: health.database(),
            storage: health.storage(),
        });
    }

    fn report_health(&mut self, view: &View) {
        let Outlets { printer, store, recorder, health, .. } = &mut self.outlets;
        let daemon = health
            .point(view)
            .field("uptime_s", self.at_s)
            .field("input_queue", mem::take(&mut self.deepest_queue) as u64)
            .field("recorder_queue", recorder.as_ref().map_or(0, Recorder::queued) as u64)
            .field("store_queue", store.points.queued() as u64)
            .field("fields_omitted", store.fields_omitted())
            .field("points_shed", store.points.dropped())
            .field("outputs_dropped", store.points.dropped() + printer.0.dropped());
        // Stamped by the host's clock: `t_s` stands still until the first sample.
        let zero_ns = self.segment.epoch_ns + nanoseconds(self.at_s);
        for point in view.instruments.iter().map(health::instrument_point).chain([daemon]) {
            store.send(TimedOutput::of_monitor(zero_ns, Output::Point(point)));
        }
    }
}

fn command_event(output: &CycleOutput) -> Option<Event> {
    match output {
        CycleOutput::Monitor(Output::Event(event)) if event.kind == Kind::Command => {
            Some(event.clone())
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use lathewatch_analysis::monitor::Input;
    use lathewatch_config::{Frames, Instrument, Protocol, Reading, Settings};

    use super::*;
    use crate::{
        storage::{Backlog, Store},
        system::queue::Outlet,
    };

    #[test]
    fn a_step_of_the_wall_clock_is_followed_only_between_passes() {
        const HOUR_NS: i64 = 3_600_000_000_000;
        let store = Arc::new(Store::in_memory().unwrap());
        let backlog = Arc::new(Backlog::new(Arc::clone(&store), 100));
        let (store_queue, kept) = StoreQueue::new(Arc::clone(&backlog));
        let outlets = Outlets {
            // Takes nothing, which must not matter.
            printer: Printer(Outlet::new().0),
            alarm: None,
            store: store_queue,
            recorder: None,
            handle: MonitorHandle::for_replay(Settings::default(), Arc::clone(&store)),
            pace: ReadPace::new(&[]),
            health: HealthSources { store, recording: Arc::default(), delivery: None, backlog },
        };
        let signals = ["front.radial".parse().unwrap()];
        let source = Instrument::new("probe", Protocol::Text, 1000.0, &signals).source();
        let setup = Setup { sources: vec![source], ..Setup::default() };
        let mut engine =
            Engine::new(setup, CycleSetup::default(), outlets, HostClock::start(), 120.0);
        for tick in 0..80_u16 {
            if tick == 20 {
                // Seen from the engine, the same as a wall clock that is set an hour ahead.
                engine.segment.epoch_ns -= HOUR_NS;
                kept.try_iter().for_each(drop);
            }
            let force_n = if matches!(tick, 10..30 | 50..70) { 100.0 } else { 0.0 };
            let values = (0..100_u16).map(|n| force_n + f32::from(n * 37 % 101) / 100.0).collect();
            let frames = Reading::Frames(Frames { channels: 1, values, clips: Vec::new() });
            let at_s = f64::from(tick + 1) / 10.0;
            engine.handle(Input::reading(at_s, 0, frames).into(), None);
            engine.handle(Input::tick(at_s).into(), None);
        }
        let force = |timed: TimedOutput| match timed.output {
            CycleOutput::Monitor(Output::Point(point)) if point.measurement == "force" => {
                Some((point.t_s > 4.0, timed.zero_ns))
            }
            _ => None,
        };
        let mut zeros: Vec<_> = kept.try_iter().filter_map(force).collect();
        zeros.dedup();
        let [(false, first_ns), (true, second_ns)] = zeros[..] else { panic!("{zeros:?}") };
        assert!((second_ns - first_ns - HOUR_NS).abs() < CLOCK_STEP_NS);
        assert!(engine.outlets.printer.0.dropped() >= 4);
    }
}
