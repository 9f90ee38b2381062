//! Plays recordings through the monitor, each from the setup at its head.

use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
};

use lathewatch_analysis::{
    cycle::{CycleMonitor, CycleSetup},
    monitor::{Command, Input, InputKind, Monitor, Setup},
};
use lathewatch_config::{FullSettings, Job, Machine, Settings};

use super::status::Status;
use crate::{
    storage::{
        Records, StoredEvent, StoredPart, StoredPass,
        recording::{self, End, Ending, Head, Received, RecordingReader},
    },
    system::clock::{self, TimedOutput, nanoseconds},
};

pub(crate) struct Playback {
    current: OpenRecording,
    queued: VecDeque<PathBuf>,
    /// In place of the recorded ones.
    settings: Option<FullSettings>,
    played_s: f64,
    /// Of the files before this one, and of all.
    done_bytes: u64,
    total_bytes: u64,
}

struct OpenRecording {
    path: PathBuf,
    reader: RecordingReader,
    monitor: CycleMonitor,
    at_s: f64,
    ended: bool,
}

/// One input and what came of it.
pub(crate) struct PlayedStep {
    /// `None` at the end of a file.
    pub(crate) input: Option<Received>,
    /// Recorded time so far, without the time between files.
    pub(crate) played_s: f64,
    pub(crate) outputs: Vec<TimedOutput>,
}

impl Playback {
    /// Opens a file or a folder. It fails only if not even one recording can be read.
    pub(crate) fn open(path: &Path, settings: Option<FullSettings>) -> anyhow::Result<Self> {
        let mut queued = VecDeque::from(recording::files(path)?);
        let total_bytes = queued.iter().map(|path| size(path)).sum();
        let current = OpenRecording::next(&mut queued, settings.as_ref())?;
        Ok(Self { current, queued, settings, played_s: 0.0, done_bytes: 0, total_bytes })
    }

    /// What the present file was started from.
    pub(crate) fn setup(&self) -> &Setup {
        &self.current.reader.head.setup
    }

    /// The same, of its parts.
    pub(crate) fn cycle_setup(&self) -> &CycleSetup {
        &self.current.reader.head.cycle
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        self.current.monitor.monitor()
    }

    /// The Unix time at which `t_s` is zero.
    pub(crate) fn zero_ns(&self) -> i64 {
        clock::zero_ns(self.monitor(), self.current.reader.head.epoch_ns, self.current.at_s)
    }

    /// Bytes played, and bytes in all.
    pub(crate) fn progress(&self) -> (u64, u64) {
        (self.done_bytes + self.current.reader.bytes_read(), self.total_bytes)
    }

    pub(crate) fn status(&self) -> Status {
        let OpenRecording { reader, monitor, at_s, ended, .. } = &self.current;
        let ms = |at_s| reader.head.epoch_ns.saturating_add(nanoseconds(at_s)) / 1_000_000;
        Status {
            machine: self.setup().machine.name.clone(),
            standing: monitor.standing(),
            ended: *ended && self.queued.is_empty(),
            time_ms: ms(*at_s),
            origin_ms: monitor.monitor().origin_s().map(ms),
            view: monitor.view(),
            control: monitor.control_view(),
            cycle: monitor.parts(),
            ..Status::default()
        }
    }

    fn next_file(&mut self) -> Option<()> {
        if self.queued.is_empty() {
            return None;
        }
        let next = OpenRecording::next(&mut self.queued, self.settings.as_ref());
        let next = next.inspect_err(|cause| tracing::warn!("{cause:#}")).ok()?;
        self.done_bytes += size(&self.current.path);
        self.current = next;
        Some(())
    }
}

impl Iterator for Playback {
    type Item = PlayedStep;

    fn next(&mut self) -> Option<PlayedStep> {
        if self.current.ended {
            self.next_file()?;
        }
        let current = &mut self.current;
        let (input, outputs): (_, Vec<_>) = match current.reader.next_input() {
            Ok(mut input) => {
                if let (Received::Input(input), Some(settings)) = (&mut input, &self.settings) {
                    overrule(input, &settings.base);
                }
                self.played_s += (input.at_s() - current.at_s).max(0.0);
                current.at_s = input.at_s();
                let mut outputs = Vec::new();
                input.give_to(&mut current.monitor, &mut outputs);
                (Some(input), outputs)
            }
            Err(end) => {
                current.ended = true;
                let path = current.path.display();
                match &end {
                    End::Whole(_) => {}
                    End::CutOff => tracing::warn!("{path} is cut off; played as far as it goes"),
                    End::Damaged(cause) => {
                        tracing::warn!("{path} is damaged ({cause}); played up to the damage");
                    }
                }
                let continued = matches!(end, End::Whole(Ending::Continued));
                // Under other settings a pass may be open where the live run had none.
                let finish = !continued || current.monitor.monitor().is_cutting();
                (None, if finish { current.monitor.finish().collect() } else { Vec::new() })
            }
        };
        let zero_ns = self.zero_ns();
        let outputs = outputs.into_iter().map(|output| TimedOutput { zero_ns, output }).collect();
        Some(PlayedStep { input, played_s: self.played_s, outputs })
    }
}

impl OpenRecording {
    /// The first of `queued` that can be read; else the last one's error.
    fn next(
        queued: &mut VecDeque<PathBuf>,
        settings: Option<&FullSettings>,
    ) -> anyhow::Result<Self> {
        loop {
            let path = queued.pop_front().unwrap_or_default();
            let mut reader = match RecordingReader::open(&path) {
                Ok(reader) => reader,
                Err(cause) if queued.is_empty() => return Err(cause),
                Err(cause) => {
                    tracing::warn!("{cause:#}");
                    continue;
                }
            };
            if let Some(settings) = settings {
                adopt(&mut reader.head, settings);
            }
            let monitor = reader.head.monitor();
            return Ok(Self { path, at_s: reader.head.at_s, reader, monitor, ended: false });
        }
    }
}

/// Puts the user's settings in place of the recorded ones. The instruments, the control and what
/// was taught are facts, and stay.
fn adopt(Head { setup, cycle, .. }: &mut Head, full: &FullSettings) {
    let (settings, trial) = (&full.base, CycleSetup::new(full));
    if cycle.follows_parts() && trial.settings.is_some() {
        (cycle.settings, cycle.jobs) = (trial.settings, trial.jobs);
    }
    let job = namesake(setup.job_name(), settings).or(settings.job.as_ref()).cloned();
    setup.job = job.or(setup.job.take());
    setup.machine = Machine { name: setup.machine.name.clone(), ..settings.machine.clone() };
    setup.passes = settings.passes.clone();
    setup.vibration = settings.vibration.clone();
    setup.bands = settings.bands.clone();
}

/// Keeps recorded commands from bringing the old limits back.
fn overrule(input: &mut Input, settings: &Settings) {
    let new_limits = |job: &mut Job| {
        if let Some(new) = namesake(&job.name, settings).or(settings.job.as_ref()) {
            job.limits.clone_from(&new.limits);
        }
    };
    match &mut input.kind {
        InputKind::Command(Command::SetJob { job }) => new_limits(job),
        InputKind::Command(Command::Reload { job, passes, vibration, bands }) => {
            job.as_deref_mut().map(new_limits);
            passes.clone_from(&settings.passes);
            vibration.clone_from(&settings.vibration);
            bands.clone_from(&settings.bands);
        }
        _ => {}
    }
}

fn namesake<'a>(name: &str, settings: &'a Settings) -> Option<&'a Job> {
    settings.job.iter().chain(&settings.saved_jobs).find(|job| job.name == name)
}

fn size(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

/// All that the monitor makes of a recording, oldest first.
pub(crate) struct Replayed {
    pub(crate) machine: Machine,
    pub(crate) passes: Vec<StoredPass>,
    pub(crate) parts: Vec<StoredPart>,
    pub(crate) events: Vec<StoredEvent>,
}

/// Plays a file or a folder to its end.
pub(crate) fn replay_all(path: &Path) -> anyhow::Result<Replayed> {
    let playback = Playback::open(path, None)?;
    let machine = playback.setup().machine.clone();
    let mut records = Records::default();
    playback.flat_map(|step| step.outputs).for_each(|timed| records.add(timed));
    Ok(Replayed {
        machine,
        passes: records.passes.into(),
        parts: records.parts.into(),
        events: records.events.into(),
    })
}
