//! `lathewatch run`: the service, and its dealings with systemd.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::anyhow;
use sd_notify::NotifyState;

use super::{shell, start};
use crate::{
    pipeline::{Service, Status},
    system::{
        fault::LastingFault,
        signals::{ProcessSignals, SignalRequest},
    },
};

const LOOK_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug, clap::Args)]
pub(super) struct RunArgs {
    /// The settings; SIGHUP reads the job and the limits again
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: RunArgs) -> anyhow::Result<()> {
    let signals = ProcessSignals::catch()?;
    let settings = shell::load_full_settings(&args.config)?;
    if settings.base.instruments.is_empty() && settings.added.control.is_none() {
        let path = args.config.display();
        return Err(shell::bad_input(anyhow!(
            "{path}: there is no [[instrument]] or [control] to read"
        )));
    }
    let service = start::service(settings, args.json)?;
    notify(&[NotifyState::Ready]);

    let (handle, stall, mut shown) = (service.handle(), LastingFault::default(), String::new());
    let watchdog = sd_notify::watchdog_enabled();
    let period = watchdog.map_or(LOOK_EVERY, |timeout| LOOK_EVERY.min(timeout / 4));
    loop {
        match signals.next(period) {
            Some(SignalRequest::Stop) => break,
            Some(SignalRequest::Reload) => reload(&service, &args.config),
            None => {}
        }
        if !handle.is_moving() {
            stall.report("the monitor has stalled".to_owned());
            continue;
        }
        stall.clear("the monitor moves again");
        if watchdog.is_some() {
            notify(&[NotifyState::Watchdog]);
        }
        let headline = headline(&handle.status());
        if headline != shown {
            notify(&[NotifyState::Status(&headline)]);
            shown = headline;
        }
    }
    notify(&[NotifyState::Stopping]);
    service.stop();
    Ok(())
}

fn reload(service: &Service, path: &Path) {
    if let Ok(now) = NotifyState::monotonic_usec_now() {
        notify(&[NotifyState::Reloading, now]);
    }
    match shell::load_full_settings(path).and_then(|settings| service.reload(settings)) {
        Ok(()) => tracing::info!("reloaded {}", path.display()),
        Err(cause) => tracing::error!("the old settings stay in force: {cause:#}"),
    }
    notify(&[NotifyState::Ready]);
}

/// For `systemctl status`.
fn headline(status: &Status) -> String {
    let view = &status.view;
    let state =
        if view.cutting { format!("cutting pass {}", view.pass) } else { "idle".to_owned() };
    let alarms = view.alarms.iter().map(|alarm| format!("{} alarm", alarm.event.kind.name()));
    let lost = view.instruments.iter().filter(|instrument| !instrument.connected);
    let control = status.control.iter().filter(|control| !control.connected).map(|_| "control");
    let lost = lost.map(|instrument| instrument.name.as_str()).chain(control);
    let lost = lost.map(|name| format!("{name} not connected"));
    let database = status.database.as_ref().and_then(|database| database.problem.as_ref());
    let faults = [database.map(|_| "InfluxDB"), status.storage.problem.as_ref().map(|_| "storage")];
    let faults = faults.into_iter().flatten().map(|part| format!("{part} fault"));
    let parts: Vec<_> = [state].into_iter().chain(alarms).chain(lost).chain(faults).collect();
    parts.join("; ").replace(char::is_control, " ")
}

/// Does nothing unless systemd listens.
fn notify(states: &[NotifyState<'_>]) {
    if let Err(cause) = sd_notify::notify(states) {
        tracing::debug!("cannot notify systemd: {cause}");
    }
}
