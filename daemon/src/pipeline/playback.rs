//! Plays recordings through the monitor, each from the setup at its head.

use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
};

use lathewatch_analysis::monitor::{Command, Input, InputKind, Monitor, Setup};
use lathewatch_config::{Job, Machine, Settings};

use super::{Status, Timed, clock, nanoseconds};
use crate::storage::{
    News, StoredEvent, StoredPass,
    recording::{self, End, Ending, Reader},
};

pub(crate) struct Playback {
    reel: Reel,
    queued: VecDeque<PathBuf>,
    /// In place of the recorded ones.
    settings: Option<Settings>,
    played_s: f64,
    /// Of the files before this one, and of all.
    done_bytes: u64,
    total_bytes: u64,
}

struct Reel {
    path: PathBuf,
    reader: Reader,
    monitor: Monitor,
    at_s: f64,
    ended: bool,
}

/// One input and what came of it.
pub(crate) struct Step {
    /// `None` at the end of a file.
    pub(crate) input: Option<Input>,
    /// Recorded time so far, without the time between files.
    pub(crate) played_s: f64,
    pub(crate) outputs: Vec<Timed>,
}

impl Playback {
    /// Opens a file or a folder. It fails only if not even one recording can be read.
    pub(crate) fn open(path: &Path, settings: Option<Settings>) -> anyhow::Result<Self> {
        let mut queued = VecDeque::from(recording::files(path)?);
        let total_bytes = queued.iter().map(|path| size(path)).sum();
        let reel = Reel::next(&mut queued, settings.as_ref())?;
        Ok(Self { reel, queued, settings, played_s: 0.0, done_bytes: 0, total_bytes })
    }

    /// What the present file was started from.
    pub(crate) fn setup(&self) -> &Setup {
        &self.reel.reader.head.setup
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        &self.reel.monitor
    }

    /// The Unix time at which `t_s` is zero.
    pub(crate) fn zero_ns(&self) -> i64 {
        clock::zero_ns(&self.reel.monitor, self.reel.reader.head.epoch_ns, self.reel.at_s)
    }

    /// Bytes played, and bytes in all.
    pub(crate) fn progress(&self) -> (u64, u64) {
        (self.done_bytes + self.reel.reader.bytes_read(), self.total_bytes)
    }

    pub(crate) fn status(&self) -> Status {
        let Reel { reader, monitor, at_s, ended, .. } = &self.reel;
        let ms = |at_s| reader.head.epoch_ns.saturating_add(nanoseconds(at_s)) / 1_000_000;
        Status {
            machine: self.setup().machine.name.clone(),
            ended: *ended && self.queued.is_empty(),
            time_ms: ms(*at_s),
            origin_ms: monitor.origin_s().map(ms),
            view: monitor.view(),
            ..Status::default()
        }
    }

    fn next_reel(&mut self) -> Option<()> {
        if self.queued.is_empty() {
            return None;
        }
        let next = Reel::next(&mut self.queued, self.settings.as_ref());
        let next = next.inspect_err(|cause| tracing::warn!("{cause:#}")).ok()?;
        self.done_bytes += size(&self.reel.path);
        self.reel = next;
        Some(())
    }
}

impl Iterator for Playback {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        if self.reel.ended {
            self.next_reel()?;
        }
        let reel = &mut self.reel;
        let (input, outputs): (_, Vec<_>) = match reel.reader.next_input() {
            Ok(mut input) => {
                if let Some(settings) = &self.settings {
                    overrule(&mut input, settings);
                }
                self.played_s += (input.at_s - reel.at_s).max(0.0);
                reel.at_s = input.at_s;
                let outputs = reel.monitor.handle(&input).collect();
                (Some(input), outputs)
            }
            Err(end) => {
                reel.ended = true;
                let path = reel.path.display();
                match &end {
                    End::Whole(_) => {}
                    End::CutOff => tracing::warn!("{path} is cut off; played as far as it goes"),
                    End::Damaged(cause) => {
                        tracing::warn!("{path} is damaged ({cause}); played up to the damage");
                    }
                }
                let continued = matches!(end, End::Whole(Ending::Continued));
                // Under other settings a pass may be open where the live run had none.
                let finish = !continued || reel.monitor.is_cutting();
                (None, if finish { reel.monitor.finish().collect() } else { Vec::new() })
            }
        };
        let zero_ns = self.zero_ns();
        let outputs = outputs.into_iter().map(|output| Timed { zero_ns, output }).collect();
        Some(Step { input, played_s: self.played_s, outputs })
    }
}

impl Reel {
    /// The first of `queued` that can be read; else the last one's error.
    fn next(queued: &mut VecDeque<PathBuf>, settings: Option<&Settings>) -> anyhow::Result<Self> {
        loop {
            let path = queued.pop_front().unwrap_or_default();
            let mut reader = match Reader::open(&path) {
                Ok(reader) => reader,
                Err(cause) if queued.is_empty() => return Err(cause),
                Err(cause) => {
                    tracing::warn!("{cause:#}");
                    continue;
                }
            };
            if let Some(settings) = settings {
                adopt(&mut reader.head.setup, settings);
            }
            let monitor = Monitor::new(reader.head.setup.clone());
            return Ok(Self { path, at_s: reader.head.at_s, reader, monitor, ended: false });
        }
    }
}

/// Puts the user's settings in place of the recorded ones. The instruments are facts, and stay.
fn adopt(setup: &mut Setup, settings: &Settings) {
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
pub(crate) struct Digest {
    pub(crate) machine: Machine,
    pub(crate) passes: Vec<StoredPass>,
    pub(crate) events: Vec<StoredEvent>,
}

/// Plays a file or a folder to its end.
pub(crate) fn digest(path: &Path) -> anyhow::Result<Digest> {
    let playback = Playback::open(path, None)?;
    let machine = playback.setup().machine.clone();
    let mut news = News::default();
    playback.flat_map(|step| step.outputs).for_each(|timed| news.add(timed));
    Ok(Digest { machine, passes: news.passes.into(), events: news.events.into() })
}
