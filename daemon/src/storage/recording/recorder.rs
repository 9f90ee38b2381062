//! Records on a thread of its own, so that the monitor never waits for the disk.

use std::{
    cell::Cell,
    fs,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::{
    folder::{Contents, DiskSpace, FOLDER, RecordingFolder},
    format::{Ending, Head},
    received::Received,
    writer::RecordingWriter,
};
use crate::{
    storage::claim::Claim,
    system::{
        clock::nanoseconds,
        fault::LastingFault,
        worker::{Worker, in_rounds},
    },
};

/// Several seconds of blocks from the busiest ports.
const QUEUED_INPUTS: usize = 8192;
/// With the wait for the next round, well inside the second that a kill may cost.
const SYNC_EVERY: Duration = Duration::from_millis(400);

/// Files are numbered, since a full queue may lose the end of one and the beginning of the next.
enum Task {
    Begin(u64, Box<Head>),
    Write(Received),
    /// Without an ending if inputs are missing.
    End(u64, Option<Ending>, Contents),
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
    file_number: Cell<u64>,
    pub(crate) state: Arc<RecorderState>,
}

impl Recorder {
    /// The worker ends after the recorder is dropped.
    pub(crate) fn start(claim: Arc<Claim>, max_bytes: u64) -> anyhow::Result<(Self, Worker)> {
        let (tasks, queue) = bounded(QUEUED_INPUTS);
        let state = Arc::new(RecorderState::default());
        let folder = RecordingFolder::new(claim.dir.join(FOLDER), max_bytes);
        let writer = DiskWriter {
            claim,
            folder,
            open: None,
            unnamed: None,
            synced: Instant::now(),
            state: Arc::clone(&state),
        };
        Ok((
            Self { tasks, file_number: Cell::new(0), state },
            Worker::spawn("recorder", move || writer.run(&queue))?,
        ))
    }

    pub(crate) fn is_on(&self) -> bool {
        self.state.on.load(Relaxed)
    }

    pub(crate) fn queued(&self) -> usize {
        self.tasks.len()
    }

    pub(crate) fn begin(&self, head: Head) {
        self.state.on.store(true, Relaxed);
        self.file_number.set(self.file_number.get() + 1);
        self.send(Task::Begin(self.file_number.get(), Box::new(head)));
    }

    pub(crate) fn write(&self, input: Received) {
        self.send(Task::Write(input));
    }

    pub(crate) fn end(&self, ending: Ending, contents: Contents) {
        // A file that was cut off is named too, or its idle time would be kept like an alarm.
        let end = Task::End(self.file_number.get(), self.is_on().then_some(ending), contents);
        if self.tasks.try_send(end).is_err() {
            self.state.pause("the disk cannot keep up");
        }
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
    claim: Arc<Claim>,
    folder: RecordingFolder,
    open: Option<RecordingWriter>,
    /// The last file, until its contents are known.
    unnamed: Option<(u64, PathBuf)>,
    synced: Instant,
    state: Arc<RecorderState>,
}

impl DiskWriter {
    fn run(mut self, queue: &Receiver<Task>) {
        in_rounds(queue, |task| {
            let done = match task {
                Some(Task::Begin(number, head)) => self.begin(number, &head),
                Some(Task::Write(input)) => {
                    self.open.as_mut().map_or(Ok(()), |writer| writer.write(&input))
                }
                Some(Task::End(number, ending, contents)) => self.end(number, ending, contents),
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

    fn begin(&mut self, number: u64, head: &Head) -> anyhow::Result<()> {
        if let Some(abandoned) = self.open.take() {
            abandoned.close(None)?;
        }
        self.claim.take()?;
        let path = self.folder.next_path(head.epoch_ns.saturating_add(nanoseconds(head.at_s)))?;
        self.check_room(0)?;
        let writer = RecordingWriter::create(&path, head)
            .and_then(|mut writer| writer.sync().map(|_| writer));
        if writer.is_err() && path.metadata().is_ok_and(|file| file.len() == 0) {
            fs::remove_file(&path)?;
        }
        self.open = Some(writer?);
        self.unnamed = Some((number, path));
        // A new file's name is no safer from a power cut than its contents. Not every kind of
        // file system can do this for a folder.
        let _ = fs::File::open(self.folder.dir()).and_then(|dir| dir.sync_all());
        self.state.fault.clear("recording again");
        Ok(())
    }

    fn end(
        &mut self,
        number: u64,
        ending: Option<Ending>,
        contents: Contents,
    ) -> anyhow::Result<()> {
        let Some((_, path)) = self.unnamed.take_if(|file| file.0 == number) else { return Ok(()) };
        let closed = self.open.take().map_or(Ok(()), |writer| writer.close(ending));
        let disk = DiskSpace::of(self.folder.dir());
        // It fails if somebody has moved the file, which is theirs to do.
        if let Err(cause) = disk.and_then(|disk| self.folder.file(&path, contents, disk)) {
            tracing::warn!("cannot file {}: {cause}", path.display());
        }
        closed
    }

    fn sync(&mut self) -> anyhow::Result<()> {
        self.synced = Instant::now();
        let Some(writer) = &mut self.open else { return Ok(()) };
        let bytes = writer.sync()?;
        self.check_room(bytes)
    }

    fn check_room(&mut self, open_bytes: u64) -> anyhow::Result<()> {
        let disk = DiskSpace::of(self.folder.dir())?;
        self.state.bytes.store(self.folder.make_room(open_bytes, disk)?, Relaxed);
        Ok(())
    }
}
