//! The thread that reads every port and the control, and sends the ticks.

use std::time::Duration;

use lathewatch_analysis::monitor::View;
use lathewatch_config::{ControlSettings, Device, Protocol};
use lathewatch_drivers::{control, serial};
use tokio::{
    sync::{mpsc, watch},
    task::JoinSet,
    time::{self, MissedTickBehavior},
};

use super::{intake::Intake, pace::ReadPace};
use crate::system::worker::Worker;

/// Also the rate at which the page's status is renewed.
const TICK: Duration = Duration::from_millis(100);

pub(super) struct Ports {
    /// Dropping it stops every task.
    running: watch::Sender<()>,
    worker: Worker,
}

/// The roughness testers, each with its index among the instruments.
pub(super) struct Testers(Vec<(usize, mpsc::Sender<serial::Request>)>);

impl Ports {
    pub(super) fn start(
        devices: Vec<Device>,
        control: Option<ControlSettings>,
        intake: &Intake,
        pace: ReadPace,
    ) -> anyhow::Result<(Self, Testers)> {
        let (running, _) = watch::channel(());
        let stop = || {
            let mut running = running.subscribe();
            async move { drop(running.changed().await) }
        };
        let (mut testers, mut watches) = (Vec::new(), Vec::new());
        for (source, device) in devices.into_iter().enumerate() {
            let (request, requests) = mpsc::channel(1);
            if device.instrument.protocol == Protocol::Surftest {
                testers.push((source, request));
            }
            let sink = intake.sink(source, &device.instrument.name);
            watches.push(serial::watch_device(device, requests, stop(), sink));
        }
        let control = control.map(|it| control::watch(it, stop(), intake.control_sink()));
        let (intake, stop) = (intake.clone(), stop());
        let worker = Worker::spawn_resting("ports", move || pace.end_round(), async move {
            let mut watches = JoinSet::from_iter(watches);
            control.into_iter().for_each(|control| drop(watches.spawn(control)));
            tokio::select! {
                () = stop => {}
                () = tick(&intake) => {}
            }
            watches.join_all().await;
        })?;
        Ok((Self { running, worker }, Testers(testers)))
    }

    pub(super) fn stop(self, within: Duration) {
        drop(self.running);
        self.worker.finish(within);
    }
}

/// Ticks come from this thread so that they stop, and the watchdog barks, if a port blocks it.
async fn tick(intake: &Intake) {
    let mut ticks = time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
    loop {
        ticks.tick().await;
        // After a stall, what the ports hold must come first, or the tick would find them silent.
        tokio::task::yield_now().await;
        intake.tick();
    }
}

impl Testers {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Asks those that are connected, and says whether there was one.
    pub(super) fn measure(&self, view: &View) -> bool {
        let mut asked = false;
        for (source, requests) in &self.0 {
            if view.instruments.get(*source).is_some_and(|tester| tester.connected) {
                // If the queue is full, the same request is waiting in it.
                let _ = requests.try_send(serial::Request::Measure);
                asked = true;
            }
        }
        asked
    }
}
