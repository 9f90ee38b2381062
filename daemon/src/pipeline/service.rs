//! Starts the threads of a live run, and stops them in the order of the flow.

use std::{
    collections::BTreeSet,
    panic, process,
    sync::{
        Arc, Once,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use anyhow::{bail, ensure};
use lathewatch_analysis::{
    cycle::CycleSetup,
    monitor::{Command, Setup, State},
};
use lathewatch_config::{AddedSettings, FullSettings, Settings};

use super::{
    engine::{Engine, Outlets},
    handle::{Controls, MonitorHandle},
    health::HealthSources,
    intake::Intake,
    pace::ReadPace,
    ports::Ports,
    store_writer::StoreQueue,
};
use crate::{
    output::{
        alarm_command::AlarmCaller,
        influx::{Delivery, InfluxClient, InfluxSender},
        printer,
    },
    storage::{self, Backlog, Claim, ClaimError, Outbox, Store, StoreOpener, recording::Recorder},
    system::{clock::HostClock, logging, worker::Worker},
};

/// How long each stage gets to finish. Only one that is stuck takes it all.
const PATIENCE: Duration = Duration::from_secs(10);
const PATIENCE_WITH_OTHERS: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ServiceOptions {
    /// Events are printed as JSON.
    pub(crate) json: bool,
}

/// The settings name something that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub(crate) struct BadSetup(anyhow::Error);

pub(crate) struct Service {
    handle: MonitorHandle,
    /// As at the start: none of them can be reloaded.
    added: AddedSettings,
    stdout_closed: Arc<AtomicBool>,
    ports: Ports,
    intake: Intake,
    /// The monitor, and those that write its outputs to disk.
    stages: Vec<Worker>,
    /// Those that wait on other programs.
    messengers: Vec<Worker>,
    sender: Option<(Arc<Delivery>, Worker)>,
    store: Arc<Store>,
    _claim: Arc<Claim>,
    _log: logging::Detached,
}

impl Service {
    /// Fails only where going on would do harm or hide a mistake. A missing port, database or
    /// disk is reported, and monitoring starts without it.
    pub(crate) fn start(full: FullSettings, options: ServiceOptions) -> anyhow::Result<Self> {
        let settings = &full.base;
        exit_on_panic();
        let log = logging::detach();
        let client =
            settings.influxdb.as_ref().map(InfluxClient::new).transpose().map_err(BadSetup)?;
        let claim = claim(settings)?;
        let opener = StoreOpener::new(Arc::clone(&claim), settings.storage.max_passes)?;
        let store = Arc::clone(&opener.store);
        let backlog = Arc::new(Backlog::new(Arc::clone(&store), settings.storage.max_passes));
        let (learned, taught) = backlog.load_learned().or_else(|cause| {
            let cause = cause.context("cannot read the baselines from the store");
            store.postpone(&cause).map(|()| Default::default())
        })?;
        let setup = Setup { learned, ..Setup::new(settings, settings.sources()) };
        let mut cycle = CycleSetup::new(&full);
        cycle.learned = taught;

        let mut sender = None;
        if let (Some(client), Some(influxdb)) = (client, &settings.influxdb) {
            let outbox = Outbox::new(Arc::clone(&store), bytes(influxdb.max_outbox_mb));
            let delivery = Arc::new(Delivery::new(outbox));
            let rejects = Some(claim.dir.join("rejected.lp"));
            let work = InfluxSender::new(client, Arc::clone(&delivery), rejects).run();
            sender = Some((delivery, Worker::spawn_async("InfluxDB", work)?));
        }
        let recording = settings.storage.record.then(|| Arc::clone(&claim));
        let start = |claim| Recorder::start(claim, bytes(settings.storage.max_recordings_mb));
        let (recorder, recorder_worker) = recording.map(start).transpose()?.unzip();
        let health = HealthSources {
            store: Arc::clone(&store),
            recording: recorder.as_ref().map(|it| Arc::clone(&it.state)).unwrap_or_default(),
            delivery: sender.as_ref().map(|(delivery, _)| Arc::clone(delivery)),
            backlog: Arc::clone(&backlog),
        };
        let (store_queue, store_worker) =
            StoreQueue::start(&settings.machine.name, opener, backlog, health.delivery.clone())?;
        let stdout_closed = Arc::default();
        let (printer, printer_worker) = printer::start(options.json, Arc::clone(&stdout_closed))?;
        let (alarm, alarm_worker) =
            settings.alarm.clone().map(AlarmCaller::start).transpose()?.unzip();

        let clock = HostClock::start();
        let (intake, messages) = Intake::new(clock);
        let pace = ReadPace::new(&settings.instruments);
        let (ports, testers) =
            Ports::start(full.devices(), full.added.control.clone(), &intake, pace.clone())?;
        let handle = MonitorHandle::new(
            settings.clone(),
            Arc::clone(&store),
            Some(Controls { intake: intake.clone(), testers }),
        );
        let outlets = Outlets {
            printer,
            alarm,
            store: store_queue,
            recorder,
            handle: handle.clone(),
            pace,
            health,
        };
        let engine = Engine::new(setup, cycle, outlets, clock, settings.storage.rotate_after_s);
        let engine = Worker::spawn("monitor", move || engine.run(&messages))?;
        Ok(Self {
            handle,
            added: full.added,
            stdout_closed,
            ports,
            intake,
            stages: [engine, store_worker].into_iter().chain(recorder_worker).collect(),
            messengers: [printer_worker].into_iter().chain(alarm_worker).collect(),
            sender,
            store,
            _claim: claim,
            _log: log,
        })
    }

    pub(crate) fn handle(&self) -> MonitorHandle {
        self.handle.clone()
    }

    pub(crate) fn stdout_closed(&self) -> bool {
        self.stdout_closed.load(Relaxed)
    }

    /// Hands the jobs and limits of `new` to the monitor, and says what else needs a restart.
    pub(crate) fn reload(&self, new: FullSettings) -> anyhow::Result<()> {
        let FullSettings { base: new, added, .. } = new;
        let old = Settings::clone(&self.handle.settings());
        let changed = [
            ("machine", new.machine != old.machine),
            ("instrument", new.instruments != old.instruments),
            ("storage", new.storage != old.storage),
            ("web", new.web != old.web),
            ("influxdb", new.influxdb != old.influxdb),
            ("alarm", new.alarm != old.alarm),
        ];
        let changed = changed.into_iter().chain(added.changes(&self.added));
        for table in changed.filter_map(|(table, is)| is.then_some(table)).collect::<BTreeSet<_>>()
        {
            tracing::warn!("[{table}] has changed, which takes effect only after a restart");
        }
        let Settings { job, saved_jobs, passes, vibration, bands, .. } = new;
        let merged = Settings { job, saved_jobs, passes, vibration, bands, ..old };
        // A new band may suit the file's instruments and not those that are running.
        if let Some(mistake) = merged.check().errors.first() {
            bail!("{mistake}");
        }
        let Settings { job, passes, vibration, bands, .. } = merged.clone();
        let job = job.map(Box::new);
        let answer = self.handle.command(Command::Reload { job, passes, vibration, bands })?;
        ensure!(answer.state != State::Refused, "{}", answer.message);
        self.handle.set_settings(merged);
        Ok(())
    }

    /// Ends the pass that is under way, saves everything, and tries once more to deliver.
    pub(crate) fn stop(self) {
        self.ports.stop(PATIENCE);
        self.intake.stop();
        self.stages.into_iter().for_each(|stage| stage.finish(PATIENCE));
        if let Some((delivery, sender)) = self.sender {
            delivery.close();
            sender.finish(PATIENCE);
            if let (true, lost @ 1..) = (self.store.is_unopened(), delivery.outbox.points()) {
                tracing::error!("the store could not be opened, so {lost} points are lost");
            }
        }
        // On a thread, since the disk may hang.
        let store = self.store;
        match Worker::spawn("closing", move || store.close()) {
            Ok(closing) => closing.finish(PATIENCE),
            Err(cause) => tracing::warn!("{cause:#}"),
        }
        self.messengers.into_iter().for_each(|messenger| messenger.finish(PATIENCE_WITH_OTHERS));
    }
}

/// A folder that cannot be written is tried again, and reported, by those who need it.
fn claim(settings: &Settings) -> anyhow::Result<Arc<Claim>> {
    let claim = Claim::new(storage::folder(settings), &settings.machine.name);
    if let Err(in_use @ ClaimError::InUse(_)) = claim.take() {
        return Err(in_use.into());
    }
    tracing::info!("recordings and history go to {}", claim.dir.display());
    Ok(claim.into())
}

fn bytes(megabytes: f64) -> u64 {
    (megabytes * 1e6) as u64
}

/// A daemon that has lost a thread looks alive and is not. Ending lets systemd start it again.
fn exit_on_panic() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        panic::set_hook(Box::new(|panic| {
            let backtrace = std::backtrace::Backtrace::capture();
            let name = thread::current().name().unwrap_or_default().to_owned();
            tracing::error!("the {name} thread {panic}\n{backtrace}");
            logging::flush();
            process::exit(1);
        }));
    });
}

#[cfg(test)]
mod tests {
    use std::env;

    use super::*;

    /// Runs itself in a second process, which is the one that panics.
    #[test]
    fn a_panic_in_any_thread_ends_the_process() {
        const CHILD: &str = "PANIC_IN_A_THREAD";
        if env::var_os(CHILD).is_some() {
            exit_on_panic();
            return drop(thread::spawn(|| panic!("on purpose")).join());
        }
        let mut child = process::Command::new(env::current_exe().unwrap());
        let child = child.arg("a_panic_in_any_thread_ends_the_process").env(CHILD, "1");
        assert_eq!(child.output().unwrap().status.code(), Some(1));
    }
}
