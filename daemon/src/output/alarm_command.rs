//! Runs the user's program when an alarm is raised or cleared.

use std::{
    collections::VecDeque,
    env,
    io::Write,
    os::unix::process::CommandExt,
    process::{Command, Stdio},
    sync::{Arc, Mutex},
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
    system::{
        fault::LastingFault,
        worker::{Worker, lock},
    },
};

const MINUTE: Duration = Duration::from_secs(60);

/// The monitor's end. Events are merged as they come, so however slow the program is, there is no
/// queue to overflow and the count of standing alarms stays right.
pub(crate) struct AlarmCaller {
    calls: Arc<Mutex<WaitingCalls>>,
    wake: Sender<()>,
}

impl AlarmCaller {
    /// The worker ends after the caller is dropped.
    pub(crate) fn start(settings: AlarmCommand) -> anyhow::Result<(Self, Worker)> {
        let calls = Arc::new(Mutex::new(WaitingCalls::new(settings.max_per_min as usize)));
        let (wake, woken) = bounded(1);
        let this = Self { calls: Arc::clone(&calls), wake };
        Ok((this, Worker::spawn("alarm command", move || serve(&settings, &calls, &woken))?))
    }

    /// Passes over all but `raised` and `cleared`, and never waits for the program.
    pub(crate) fn send(&self, event: &Event) {
        if matches!(event.state, State::Raised | State::Cleared) {
            lock(&self.calls).add(event.clone());
            // If it is full, the thread is about to look anyway.
            let _ = self.wake.try_send(());
        }
    }
}

fn serve(settings: &AlarmCommand, calls: &Mutex<WaitingCalls>, woken: &Receiver<()>) {
    let (failing, limited) = (LastingFault::default(), LastingFault::default());
    let call = |event: &Event, standing| match run(settings, event, standing) {
        Ok(()) => failing.clear("the alarm command works again"),
        Err(cause) => failing.report(format!("alarm.command: {cause:#}")),
    };
    loop {
        let mut waiting = lock(calls);
        let next = waiting.next(Instant::now());
        let (standing, held_back) = (waiting.standing, !waiting.events.is_empty());
        drop(waiting);
        match next {
            Ok(event) => call(&event, standing),
            Err(wait) => {
                if held_back {
                    limited.report(
                        "alarm.max_per_min is reached; each kind's last event waits".to_owned(),
                    );
                }
                if woken.recv_timeout(wait) == Err(RecvTimeoutError::Disconnected) {
                    break;
                }
            }
        }
    }
    // Whatever the limit, a lamp must not be left showing an old state.
    let waiting = lock(calls);
    waiting.events.iter().for_each(|event| call(event, waiting.standing));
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
    fn a_flood_during_one_call_leaves_the_right_count_and_the_last_word() {
        let caller =
            AlarmCaller { calls: Mutex::new(WaitingCalls::new(30)).into(), wake: bounded(1).0 };
        caller.send(&event("wear", "raised"));
        for state in ["raised", "noted", "cleared"].repeat(2000) {
            caller.send(&event("chatter", state));
        }
        let calls = lock(&caller.calls);
        assert!(calls.events.len() <= 30 && calls.events.contains(&event("wear", "raised")));
        assert_eq!((calls.standing, calls.events.back()), (1, Some(&event("chatter", "cleared"))));
    }

    #[test]
    fn each_failure_is_named() {
        assert!(error_of(&["sleep", "600"], 0.05).contains("killed after 0.05 s"));
        assert!(error_of(&["false"], 100.0).contains("exit status: 1"));
        assert!(error_of(&["/no/such/lamp"], 100.0).contains("cannot run /no/such/lamp"));
    }
}
