//! Runs the user's program when an alarm is raised or cleared.

use std::{
    collections::VecDeque,
    env,
    io::Write,
    os::unix::process::CommandExt,
    process::{Command, Stdio},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, bail, ensure};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use lathewatch_analysis::monitor::{Event, State};
use lathewatch_config::AlarmCommand;
use nix::{sys::signal, unistd::Pid};

use crate::{
    present,
    system::{fault::LastingFault, worker::Worker},
};

const QUEUED_EVENTS: usize = 1024;
const MINUTE: Duration = Duration::from_secs(60);

/// Takes only `raised` and `cleared` events. The worker ends after the sender is dropped.
pub(crate) fn start(settings: AlarmCommand) -> anyhow::Result<(Sender<Event>, Worker)> {
    let (events, queue) = bounded(QUEUED_EVENTS);
    Ok((events, Worker::spawn("alarm command", move || serve(&settings, &queue))?))
}

fn serve(settings: &AlarmCommand, queue: &Receiver<Event>) {
    let mut waiting_calls = WaitingCalls::new(settings.max_per_min as usize);
    let (failing, limited) = (LastingFault::default(), LastingFault::default());
    let call = |event: &Event, standing| match run(settings, event, standing) {
        Ok(()) => failing.clear("the alarm command works again"),
        Err(cause) => failing.report(format!("alarm.command: {cause:#}")),
    };
    loop {
        queue.try_iter().for_each(|event| waiting_calls.add(event));
        let wait = match waiting_calls.next(Instant::now()) {
            Ok(event) => {
                call(&event, waiting_calls.standing);
                continue;
            }
            Err(wait) => wait,
        };
        if !waiting_calls.events.is_empty() {
            limited.report("alarm.max_per_min is reached; each kind's last event waits".to_owned());
        }
        match queue.recv_timeout(wait) {
            Ok(event) => waiting_calls.add(event),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    // Whatever the limit, a lamp must not be left showing an old state.
    waiting_calls.events.iter().for_each(|event| call(event, waiting_calls.standing));
}

/// Holds the rate limit. It merges events and never just drops them: a lost `cleared` would leave
/// the lamp on.
struct WaitingCalls {
    events: VecDeque<Event>,
    /// Alarms that stand after the last event.
    standing: usize,
    runs: VecDeque<Instant>,
    max_runs: usize,
}

impl WaitingCalls {
    fn new(max_runs: usize) -> Self {
        Self { events: VecDeque::new(), standing: 0, runs: VecDeque::new(), max_runs }
    }

    fn add(&mut self, event: Event) {
        let change = if event.state == State::Raised { 1 } else { -1 };
        self.standing = self.standing.saturating_add_signed(change);
        if self.runs.len() + self.events.len() >= self.max_runs {
            self.events.retain(|waiting| waiting.kind != event.kind);
        }
        self.events.push_back(event);
    }

    /// The event to run for now, or else how long to wait.
    fn next(&mut self, now: Instant) -> Result<Event, Duration> {
        self.runs.retain(|&run| now < run + MINUTE);
        if self.runs.len() >= self.max_runs {
            return Err(self.runs[0] + MINUTE - now);
        }
        let event = self.events.pop_front().ok_or(MINUTE)?;
        self.runs.push_back(now);
        Ok(event)
    }
}

fn run(settings: &AlarmCommand, event: &Event, standing: usize) -> anyhow::Result<()> {
    let (program, arguments) = settings.command.split_first().context("is empty")?;
    let mut command = Command::new(program);
    // Overrides of the settings may hold tokens, and the rest is systemd's word to the daemon.
    let private = ["LATHEWATCH_", "CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET", "WATCHDOG_"];
    for (name, _) in env::vars_os() {
        if private.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes())) {
            command.env_remove(name);
        }
    }
    let mut child = command
        .args(arguments)
        .env("ALARM_KIND", event.kind.name())
        .env("ALARM_STATE", event.state.name())
        .env("ALARMS_STANDING", standing.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        // So that a timeout ends what it has started, too.
        .process_group(0)
        .spawn()
        .with_context(|| format!("cannot run {program}"))?;
    if let Some(mut stdin) = child.stdin.take() {
        // An event fits in the pipe, and the program need not read it.
        let _ = writeln!(stdin, "{}", present::event::line_as(true, event));
    }
    let deadline = Instant::now() + Duration::from_secs_f64(settings.timeout_s);
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{program} ended with {status}");
            return Ok(());
        }
        thread::sleep(Duration::from_millis(5));
    }
    signal::killpg(Pid::from_raw(child.id() as i32), signal::SIGKILL)?;
    child.wait()?;
    bail!("{program} was killed after {} s; see alarm.timeout_s", settings.timeout_s)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn event(kind: &str, state: &str) -> Event {
        let event = serde_json::json!({"kind": kind, "state": state, "t_s": 0, "message": ""});
        serde_json::from_value(event).unwrap()
    }

    fn error_of(command: &[&str], timeout_s: f64) -> String {
        let command = command.iter().map(ToString::to_string).collect();
        let settings = AlarmCommand { command, timeout_s, ..AlarmCommand::default() };
        run(&settings, &event("chatter", "raised"), 1).unwrap_err().to_string()
    }

    #[test]
    fn past_the_limit_the_last_word_of_each_kind_waits() {
        let (mut waiting_calls, start) = (WaitingCalls::new(2), Instant::now());
        for state in ["raised", "cleared"] {
            waiting_calls.add(event("band", state));
        }
        assert_eq!(waiting_calls.next(start), Ok(event("band", "raised")));
        assert_eq!(waiting_calls.next(start), Ok(event("band", "cleared")));
        waiting_calls.add(event("wear", "raised"));
        for state in ["raised", "cleared"].repeat(50) {
            waiting_calls.add(event("chatter", state));
        }
        assert_eq!(waiting_calls.next(start + MINUTE / 4), Err(MINUTE * 3 / 4));
        assert_eq!(waiting_calls.next(start + MINUTE), Ok(event("wear", "raised")));
        assert_eq!(waiting_calls.next(start + MINUTE), Ok(event("chatter", "cleared")));
        assert_eq!((waiting_calls.events.len(), waiting_calls.standing), (0, 1));
    }

    #[test]
    fn each_failure_is_named() {
        assert!(error_of(&["sleep", "600"], 0.05).contains("killed after 0.05 s"));
        assert!(error_of(&["false"], 100.0).contains("exit status: 1"));
        assert!(error_of(&["/no/such/lamp"], 100.0).contains("cannot run /no/such/lamp"));
    }
}
