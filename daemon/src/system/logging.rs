//! Logs go to stderr, so that stdout holds only results.

use std::{
    env,
    fs::File,
    io::{self, IsTerminal, Write},
    os::{fd::AsFd, unix::fs::MetadataExt},
    sync::{
        LazyLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use crossbeam_channel::{Sender, bounded};
use tracing::{Level, Metadata};
use tracing_subscriber::{filter::Targets, fmt::MakeWriter, prelude::*};

const QUEUED_LINES: usize = 1000;
const FLUSH_WITHIN: Duration = Duration::from_millis(500);

static DETACHED: AtomicBool = AtomicBool::new(false);
static DROPPED: AtomicU64 = AtomicU64::new(0);
static QUEUE: LazyLock<Sender<LogTask>> = LazyLock::new(|| {
    let (queue, entries) = bounded(QUEUED_LINES);
    thread::spawn(move || {
        for entry in entries {
            // A log that cannot be written has nowhere to say so.
            match entry {
                LogTask::Line(line) => drop(io::stderr().write_all(&line)),
                LogTask::Flush(done) => drop(done.send(())),
            }
            if let dropped @ 1.. = DROPPED.swap(0, Relaxed) {
                let _ = writeln!(io::stderr(), "{dropped} log lines lost: stderr was not read");
            }
        }
    });
    queue
});

enum LogTask {
    Line(Vec<u8>),
    Flush(Sender<()>),
}

/// `RUST_LOG` sets the level, as in `debug` or `warn,lathewatch=debug`.
pub(crate) fn init() {
    let levels = env::var("RUST_LOG").ok().filter(|levels| !levels.is_empty());
    let levels = levels.and_then(|levels| levels.parse().ok());
    let log = tracing_subscriber::registry()
        .with(levels.unwrap_or_else(|| Targets::new().with_default(Level::INFO)));
    let journal = stderr_is_journal();
    let format = tracing_subscriber::fmt::layer()
        .with_writer(Stderr { journal })
        .with_target(false)
        .with_ansi(io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none());
    if journal {
        log.with(format.without_time().with_level(false)).init();
    } else {
        log.with(format).init();
    }
}

/// systemd names the stream that it connected, so that a redirected child is not misled.
fn stderr_is_journal() -> bool {
    let stderr = io::stderr().as_fd().try_clone_to_owned().and_then(|fd| File::from(fd).metadata());
    stderr.is_ok_and(|stderr| {
        env::var("JOURNAL_STREAM") == Ok(format!("{}:{}", stderr.dev(), stderr.ino()))
    })
}

/// While this lives, logging never waits: a stalled terminal or journal must not stall a port.
#[derive(Debug)]
pub(crate) struct Detached(());

pub(crate) fn detach() -> Detached {
    DETACHED.store(true, Relaxed);
    Detached(())
}

impl Drop for Detached {
    fn drop(&mut self) {
        DETACHED.store(!flush(), Relaxed);
    }
}

/// Gives queued lines a moment to go out, and says whether they did.
pub(crate) fn flush() -> bool {
    let (done, wait) = bounded(1);
    QUEUE.send_timeout(LogTask::Flush(done), FLUSH_WITHIN).is_ok()
        && wait.recv_timeout(FLUSH_WITHIN).is_ok()
}

struct Stderr {
    journal: bool,
}

/// Writes one message. journald reads its priority from a prefix on each line.
struct LogLine {
    prefix: &'static str,
}

impl MakeWriter<'_> for Stderr {
    type Writer = LogLine;

    fn make_writer(&self) -> LogLine {
        LogLine { prefix: "" }
    }

    fn make_writer_for(&self, about: &Metadata<'_>) -> LogLine {
        let prefix = match *about.level() {
            _ if !self.journal => "",
            Level::ERROR => "<3>",
            Level::WARN => "<4>",
            Level::INFO => "<6>",
            _ => "<7>",
        };
        LogLine { prefix }
    }
}

impl Write for LogLine {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let lines = text.split_inclusive(|&byte| byte == b'\n');
        let line = lines.flat_map(|line| [self.prefix.as_bytes(), line]).flatten().copied();
        let line: Vec<u8> = line.collect();
        if !DETACHED.load(Relaxed) {
            let _ = io::stderr().write_all(&line);
        } else if QUEUE.try_send(LogTask::Line(line)).is_err() {
            DROPPED.fetch_add(1, Relaxed);
        }
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
