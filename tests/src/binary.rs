//! Runs the real `lathewatch` binary.

use std::{
    env,
    ffi::OsStr,
    io::{BufRead, BufReader, Read},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use nix::{sys::signal, unistd::Pid};
use serde_json::Value;

/// Only a failing test waits this long. It is generous, for a machine that is busy compiling.
const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `probe` gives a value, and panics with `what` if it never does.
pub fn wait_for<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    poll(probe).unwrap_or_else(|| panic!("gave up waiting for {what}"))
}

fn poll<T>(mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        if let Some(found) = probe() {
            return Some(found);
        }
        thread::sleep(Duration::from_millis(10));
    }
    None
}

/// The root of the checkout.
pub fn project_dir() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("tests/ lies in the checkout")
}

/// A file of real measurements. Tests that call this are `#[ignore]`d, and `tests/run` includes
/// them when the folder is named.
pub fn reference(name: &str) -> PathBuf {
    let dir = env::var_os("LATHEWATCH_REFERENCE_DATA");
    Path::new(&dir.expect("set LATHEWATCH_REFERENCE_DATA to the reference data")).join(name)
}

/// The binary of the same profile as the running test, benchmark or example.
pub fn path() -> PathBuf {
    let own = env::current_exe().expect("the test's own path");
    let binary = own.ancestors().nth(2).expect("a path under target/").join("lathewatch");
    assert!(binary.exists(), "{} is missing; build it, or use tests/run", binary.display());
    binary
}

/// The binary with these arguments, and none of the caller's own overrides.
pub fn lathewatch<A: AsRef<OsStr>>(args: impl IntoIterator<Item = A>) -> Command {
    let mut command = Command::new(path());
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"LATHEWATCH_") {
            command.env_remove(name);
        }
    }
    command.args(args).env_remove("NOTIFY_SOCKET").env_remove("JOURNAL_STREAM");
    command.stdin(Stdio::null());
    command
}

/// What a command that has ended left behind.
#[derive(Debug)]
pub struct Outcome {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        Running::start(command).wait()
    }

    /// Stdout, of a command that must have succeeded.
    #[track_caller]
    pub fn text(&self) -> &str {
        assert!(self.status.success(), "{}: {}", self.status, self.stderr);
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).expect("one JSON object on stdout")
    }

    #[track_caller]
    pub fn events(&self) -> Vec<Value> {
        parse_events(self.text())
    }

    /// Asserts exit status 2 and a message that holds each of `words`.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!(self.status.code(), Some(2), "{}", self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no `{word}` in: {}", self.stderr);
        }
    }
}

/// A process that is killed when this is dropped.
pub struct Running {
    child: Child,
    stdout: PipeText,
    stderr: PipeText,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let spawned = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = spawned.expect("the command starts");
        let stdout = PipeText::from(child.stdout.take().expect("stdout is piped"));
        let stderr = PipeText::from(child.stderr.take().expect("stderr is piped"));
        Self { child, stdout, stderr }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The whole lines so far.
    pub fn stdout(&self) -> String {
        self.stdout.text()
    }

    pub fn stderr(&self) -> String {
        self.stderr.text()
    }

    /// The events printed so far under `--json`.
    pub fn events(&self) -> Vec<Value> {
        parse_events(&self.stdout())
    }

    /// As [`wait_for`], but a failure shows the process's output.
    #[track_caller]
    pub fn wait_until<T>(&self, what: &str, mut probe: impl FnMut(&Self) -> Option<T>) -> T {
        poll(|| probe(self)).unwrap_or_else(|| {
            panic!("gave up waiting for {what}\n{}\n{}", self.stdout(), self.stderr())
        })
    }

    /// The first event of this kind and state.
    #[track_caller]
    pub fn wait_for_event(&self, kind: &str, state: &str) -> Value {
        self.wait_until(&format!("{kind} {state}"), |running| {
            select(&running.events(), kind, state).first().copied().cloned()
        })
    }

    /// The first line of the log that holds `words`.
    #[track_caller]
    pub fn wait_for_log(&self, words: &str) -> String {
        self.wait_until(words, |running| {
            running.stderr().lines().find(|line| line.contains(words)).map(str::to_owned)
        })
    }

    pub fn signal(&self, signal: signal::Signal) {
        signal::kill(Pid::from_raw(self.id() as i32), signal).expect("the process is ours");
    }

    /// Sends SIGTERM and waits for the end.
    pub fn stop(self) -> Outcome {
        self.signal(signal::SIGTERM);
        self.wait()
    }

    #[track_caller]
    pub fn wait(mut self) -> Outcome {
        let status = poll(|| self.child.try_wait().expect("the process is ours"))
            .unwrap_or_else(|| panic!("the process did not end\n{}", self.stderr()));
        Outcome { status, stdout: self.stdout.finish(), stderr: self.stderr.finish() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The events of one kind and state.
pub fn select<'a>(events: &'a [Value], kind: &str, state: &str) -> Vec<&'a Value> {
    events.iter().filter(|event| event["kind"] == kind && event["state"] == state).collect()
}

/// Asserts that `actual` is a number within `tolerance` of `expected`.
#[track_caller]
pub fn assert_near(actual: impl Into<Value>, expected: f64, tolerance: f64) {
    let actual = actual.into();
    let near = actual.as_f64().is_some_and(|number| (number - expected).abs() <= tolerance);
    assert!(near, "{actual} is not within {tolerance} of {expected}");
}

fn parse_events(text: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
    text.lines().map(parse).collect()
}

/// A pipe's text, gathered on a thread of its own.
struct PipeText {
    text: Arc<Mutex<String>>,
    reader: Option<JoinHandle<()>>,
}

impl PipeText {
    fn from(pipe: impl Read + Send + 'static) -> Self {
        let text = Arc::new(Mutex::new(String::new()));
        let shared = Arc::clone(&text);
        let reader = thread::spawn(move || {
            for line in BufReader::new(pipe).split(b'\n').map_while(Result::ok) {
                *shared.lock().expect("no holder panics") +=
                    &(String::from_utf8_lossy(&line) + "\n");
            }
        });
        Self { text, reader: Some(reader) }
    }

    fn text(&self) -> String {
        self.text.lock().expect("no holder panics").clone()
    }

    fn finish(&mut self) -> String {
        if let Some(reader) = self.reader.take() {
            reader.join().expect("the reader does not panic");
        }
        self.text()
    }
}
