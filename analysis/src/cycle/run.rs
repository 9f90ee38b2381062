//! The state machine that every command drives.

use lathewatch_config::ControlReading;

use super::{
    follower::Follower,
    output::CycleOutput,
    setup::CycleSetup,
    view::{ControlView, CycleView},
};
use crate::monitor::{
    Alarm, Command, Input, InputKind, Monitor, Output, Request, Setup, Standing, View,
    acknowledged, answered,
};

/// A [`Monitor`] that also follows parts, if its [`CycleSetup`] asks for that. It is as pure, and is
/// driven in the same way.
#[derive(Debug)]
#[non_exhaustive]
pub struct CycleMonitor {
    monitor: Monitor,
    follower: Option<Follower>,
}

impl CycleMonitor {
    pub fn new(mut monitor: Monitor, setup: CycleSetup) -> Self {
        let is_new = setup.resume.is_none();
        let mut follower = setup.follows_parts().then(|| Follower::new(setup));
        if let Some(follower) = &mut follower {
            monitor.follow_parts(follower.has_control);
            // A program may have been added to what was handed over.
            if is_new || !follower.part.is_begun() && follower.part.stint.operations.is_empty() {
                follower.start_afresh(monitor.t_s());
            }
            follower.prepare(&mut monitor);
        }
        Self { monitor, follower }
    }

    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    pub fn handle(&mut self, input: &Input) -> impl Iterator<Item = CycleOutput> + use<'_> {
        match (&mut self.follower, &input.kind) {
            (None, _) => self.monitor.take(input, &mut ()),
            (Some(follower), InputKind::Command(command @ Command::Acknowledge { kind })) => {
                let (t_s, is_cutting) =
                    (self.monitor.arrive(input.at_s), self.monitor.is_cutting());
                follower.board.date(t_s);
                let count = self.monitor.board().acknowledge(*kind, is_cutting)
                    + follower.board.acknowledge(*kind, false);
                follower.board.outputs.push(Output::Event(answered(
                    t_s,
                    command.name(),
                    acknowledged(count),
                )));
            }
            (Some(follower), kind) => {
                self.monitor.take(input, follower);
                match kind {
                    InputKind::Command(Command::ToolChange { .. }) => drop(follower.renew(None)),
                    InputKind::Command(_) => follower.prepare(&mut self.monitor),
                    _ => {}
                }
            }
        }
        self.outputs()
    }

    /// News from the control. With files, `at_s` is their own time, and it should come before the
    /// samples of that time.
    pub fn control(
        &mut self,
        at_s: f64,
        reading: &ControlReading,
    ) -> impl Iterator<Item = CycleOutput> + use<'_> {
        if let Some(follower) = &mut self.follower {
            self.monitor.take_control(at_s, reading, follower);
        }
        self.outputs()
    }

    pub fn request(
        &mut self,
        at_s: f64,
        request: &Request,
    ) -> impl Iterator<Item = CycleOutput> + use<'_> {
        let t_s = self.monitor.arrive(at_s);
        match self.follower.as_mut().and_then(|follower| follower.grant(t_s, request)) {
            Some(answer) => self.monitor.board().outputs.push(Output::Event(answered(
                t_s,
                request.name(),
                answer,
            ))),
            None => self.monitor.grant(t_s, request),
        }
        self.outputs()
    }

    /// Ends the pass, the part and the teaching that are under way.
    pub fn finish(&mut self) -> impl Iterator<Item = CycleOutput> + use<'_> {
        let outputs: Vec<_> = self.monitor.finish().collect();
        self.monitor.board().outputs = outputs;
        if let Some(follower) = &mut self.follower {
            follower.finish(&mut self.monitor);
        }
        self.outputs()
    }

    /// As [`Monitor::checkpoint`], with what a new cycle around that monitor takes over.
    pub fn checkpoint(&self) -> Option<(Setup, CycleSetup)> {
        Some((
            self.monitor.checkpoint()?,
            self.follower.as_ref().map(Follower::hand_over).unwrap_or_default(),
        ))
    }

    /// As [`Monitor::standing`], with the alarms about tools.
    pub fn standing(&self) -> Standing {
        self.monitor.standing_with(&self.alarms())
    }

    /// As [`Monitor::view`], with the alarms about tools.
    pub fn view(&self) -> View {
        View { alarms: self.alarms(), ..self.monitor.view() }
    }

    /// `None` if no parts are followed.
    pub fn parts(&self) -> Option<CycleView> {
        self.follower.as_ref().map(Follower::view)
    }

    /// `None` if there is no control.
    pub fn control_view(&self) -> Option<ControlView> {
        self.monitor.control().map(ControlView::of)
    }

    fn alarms(&self) -> Vec<Alarm> {
        let of_tools = self.follower.iter().flat_map(|follower| &follower.board.alarms.standing);
        let mut alarms: Vec<_> = self.monitor.alarms().iter().chain(of_tools).cloned().collect();
        alarms.sort_by_key(|alarm| alarm.event.kind);
        alarms
    }

    fn outputs(&mut self) -> impl Iterator<Item = CycleOutput> + use<'_> {
        let followed = self.follower.as_mut().map(|follower| {
            follower.settle(&mut self.monitor);
            follower.collect(&mut self.monitor);
            follower.outputs.drain(..)
        });
        followed
            .into_iter()
            .flatten()
            .chain(self.monitor.board().outputs.drain(..).map(CycleOutput::Monitor))
    }
}
