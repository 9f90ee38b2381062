//! Records on a thread of its own, so that the monitor never waits for the disk.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use anyhow::ensure;
use crossbeam_channel::{Receiver, Sender, bounded};
use nix::sys::statvfs::statvfs;

use super::{
    folder::{Contents, FOLDER, RecordingFolder},
    format::{Ending, Head},
    received::Received,
    writer::RecordingWriter,
};
use crate::system::{
    clock::nanoseconds,
    fault::LastingFault,
    worker::{Worker, in_rounds},
};

/// Several seconds of blocks from the busiest ports.
const QUEUED_INPUTS: usize = 8192;
/// With the wait for the next round, well inside the second that a kill may cost.
const SYNC_EVERY: Duration = Duration::from_millis(400);
/// Recording stops short of filling the disk, so that the store can go on.
const RESERVE_BYTES: u64 = 50_000_000;

enum Task {
    Begin(Box<Head>),
    Write(Received),
    End(Ending, Contents),
}

/// How the recording is going.
#[derive(Debug, Default)]
pub(crate) struct RecorderState {
    /// Off from a failure until the next file begins: a file with a hole would not replay.
    pub(crate) on: AtomicBool,
    /// Of all files under the cap.
    pub(crate) bytes: AtomicU64,
    pub(crate) fault: LastingFault,
}

/// The monitor's end of the recorder. No call waits.
pub(crate) struct Recorder {
    tasks: Sender<Task>,
    pub(crate) state: Arc<RecorderState>,
}

impl Recorder {
    /// The worker ends after the recorder is dropped.
    pub(crate) fn start(storage: &Path, max_bytes: u64) -> anyhow::Result<(Self, Worker)> {
        let (tasks, queue) = bounded(QUEUED_INPUTS);
        let state = Arc::new(RecorderState::default());
        let folder = RecordingFolder::new(storage.join(FOLDER), max_bytes);
        let writer =
            DiskWriter { folder, open: None, synced: Instant::now(), state: Arc::clone(&state) };
        Ok((Self { tasks, state }, Worker::spawn("recorder", move || writer.run(&queue))?))
    }

    pub(crate) fn is_on(&self) -> bool {
        self.state.on.load(Relaxed)
    }

    pub(crate) fn queued(&self) -> usize {
        self.tasks.len()
    }

    pub(crate) fn begin(&self, head: Head) {
        self.state.on.store(true, Relaxed);
        self.send(Task::Begin(Box::new(head)));
    }

    pub(crate) fn write(&self, input: Received) {
        self.send(Task::Write(input));
    }

    pub(crate) fn end(&self, ending: Ending, contents: Contents) {
        self.send(Task::End(ending, contents));
    }

    fn send(&self, task: Task) {
        if self.is_on() && self.tasks.try_send(task).is_err() {
            self.state.pause("the disk cannot keep up");
        }
    }
}

impl RecorderState {
    fn pause(&self, cause: &str) {
        self.on.store(false, Relaxed);
        let outlook = "Monitoring goes on, and recording is tried again between passes";
        self.fault.report(format!("recording has stopped: {cause}. {outlook}"));
    }
}

/// The disk's end.
struct DiskWriter {
    folder: RecordingFolder,
    open: Option<(RecordingWriter, PathBuf)>,
    synced: Instant,
    state: Arc<RecorderState>,
}

impl DiskWriter {
    fn run(mut self, queue: &Receiver<Task>) {
        in_rounds(queue, |task| {
            let done = match task {
                Some(Task::Begin(head)) => self.begin(&head),
                Some(Task::Write(input)) => {
                    self.open.as_mut().map_or(Ok(()), |(writer, _)| writer.write(&input))
                }
                Some(Task::End(ending, contents)) => self.end(ending, contents),
                None if self.synced.elapsed() >= SYNC_EVERY => self.sync(),
                None => Ok(()),
            };
            if let Err(cause) = done {
                self.open = None;
                self.state.pause(&format!(
                    "{}: {}",
                    self.folder.dir().display(),
                    cause.root_cause()
                ));
            }
        });
    }

    fn begin(&mut self, head: &Head) -> anyhow::Result<()> {
        if let Some((abandoned, _)) = self.open.take() {
            abandoned.close(None)?;
        }
        let path = self.folder.next_path(head.epoch_ns.saturating_add(nanoseconds(head.at_s)))?;
        self.check_room(0)?;
        let writer = RecordingWriter::create(&path, head)
            .and_then(|mut writer| writer.sync().map(|_| writer));
        if writer.is_err() && path.metadata().is_ok_and(|file| file.len() == 0) {
            fs::remove_file(&path)?;
        }
        self.open = Some((writer?, path));
        // A new file's name is no safer from a power cut than its contents. Not every kind of
        // file system can do this for a folder.
        let _ = fs::File::open(self.folder.dir()).and_then(|dir| dir.sync_all());
        self.state.fault.clear("recording again");
        Ok(())
    }

    fn end(&mut self, ending: Ending, contents: Contents) -> anyhow::Result<()> {
        let Some((writer, path)) = self.open.take() else { return Ok(()) };
        writer.close(Some(ending))?;
        // It fails if somebody has moved the file, which is theirs to do.
        if let Err(cause) = RecordingFolder::label(&path, contents) {
            tracing::warn!("cannot rename {}: {cause}", path.display());
        }
        Ok(())
    }

    fn sync(&mut self) -> anyhow::Result<()> {
        self.synced = Instant::now();
        let Some((writer, _)) = &mut self.open else { return Ok(()) };
        let bytes = writer.sync()?;
        self.check_room(bytes)
    }

    fn check_room(&mut self, open_bytes: u64) -> anyhow::Result<()> {
        self.state.bytes.store(self.folder.make_room(open_bytes)?, Relaxed);
        let disk = statvfs(self.folder.dir())?;
        let free_bytes = u128::from(disk.blocks_available()) * u128::from(disk.fragment_size());
        // Some network file systems give no size at all.
        let room = disk.blocks() == 0 || free_bytes > RESERVE_BYTES.into();
        ensure!(room, "the disk is full; free some space, or lower storage.max_recordings_mb");
        Ok(())
    }
}
