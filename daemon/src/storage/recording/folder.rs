//! The folder of recordings: their names, and which go first when it is full.
//!
//! A name is the time of the start, and once the file is whole, what it holds:
//! `20260302T061500.250Z-pass-12-14-alarm.mcap`.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use lathewatch_analysis::monitor::{Kind, Output, State};

use crate::system::clock::time_in_name;

/// Below the storage folder.
pub(super) const FOLDER: &str = "recordings";
const EXTENSION: &str = "mcap";

/// What happened during a recording.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contents {
    /// The first and the last.
    passes: Option<(u64, u64)>,
    alarm: bool,
}

impl Contents {
    pub(crate) fn note(&mut self, output: &Output) {
        match output {
            Output::Pass(pass) => {
                self.passes =
                    Some((self.passes.map_or(pass.number, |(first, _)| first), pass.number));
                self.alarm |= !pass.alarms.is_empty();
            }
            // A dead sensor on an idle lathe would make every file precious.
            Output::Event(event) => {
                self.alarm |= event.state == State::Raised && event.kind != Kind::Sensor;
            }
            Output::Point(_) | Output::Learned(_) => {}
        }
    }

    fn label(self) -> String {
        let passes = match self.passes {
            None => "idle".to_owned(),
            Some((first, last)) if first == last => format!("pass-{first}"),
            Some((first, last)) => format!("pass-{first}-{last}"),
        };
        if self.alarm { passes + "-alarm" } else { passes }
    }
}

/// The least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum KeepPriority {
    Idle,
    Passes,
    /// Or cut off, so that nobody knows.
    Alarm,
}

impl KeepPriority {
    /// `None` for a file that somebody else named, which is never deleted.
    fn of(path: &Path) -> Option<Self> {
        let (time, label) = path.file_stem()?.to_str()?.split_once('Z')?;
        jiff::fmt::strtime::parse("%Y%m%dT%H%M%S%.f", time).ok()?;
        let numbers = |text: &str| text.split('-').all(|number| number.parse::<u64>().is_ok());
        let (label, alarm) =
            label.strip_suffix("-alarm").map_or((label, false), |rest| (rest, true));
        let priority = match label {
            "" => Self::Alarm,
            "-idle" => Self::Idle,
            _ => label.strip_prefix("-pass-").is_some_and(numbers).then_some(Self::Passes)?,
        };
        Some(if alarm { Self::Alarm } else { priority })
    }
}

pub(super) struct RecordingFolder {
    dir: PathBuf,
    max_bytes: u64,
    /// The closed files with their sizes; the last is the next to go.
    files: Vec<(PathBuf, u64)>,
    bytes: u64,
}

impl RecordingFolder {
    pub(super) fn new(dir: PathBuf, max_bytes: u64) -> Self {
        Self { dir, max_bytes, files: Vec::new(), bytes: 0 }
    }

    pub(super) fn dir(&self) -> &Path {
        &self.dir
    }

    /// Takes stock, since people delete and rename files too, and names a new one.
    pub(super) fn next_path(&mut self, time_ns: i64) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.dir)?;
        let ours =
            |path: PathBuf| Some((KeepPriority::of(&path)?, path.metadata().ok()?.len(), path));
        let mut found: Vec<_> = list(&self.dir)?.into_iter().filter_map(ours).collect();
        found.sort_by_key(|&(priority, ..)| priority);
        self.files = found.into_iter().rev().map(|(_, bytes, path)| (path, bytes)).collect();
        self.bytes = self.files.iter().map(|(_, bytes)| bytes).sum();
        Ok(self.dir.join(format!("{}.{EXTENSION}", time_in_name(time_ns))))
    }

    pub(super) fn label(path: &Path, contents: Contents) -> io::Result<()> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        fs::rename(path, path.with_file_name(format!("{stem}-{}.{EXTENSION}", contents.label())))
    }

    /// Deletes files until the open one fits beside the rest, and gives the size of all.
    pub(super) fn make_room(&mut self, open_bytes: u64) -> anyhow::Result<u64> {
        // An offset on an idle lathe looks like a pass without end, and must not empty the folder.
        ensure!(
            open_bytes <= self.max_bytes / 4,
            "one file has reached a quarter of storage.max_recordings_mb"
        );
        while self.bytes + open_bytes > self.max_bytes
            && let Some((path, bytes)) = self.files.pop()
        {
            match fs::remove_file(&path) {
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause.into()),
                _ => self.bytes -= bytes,
            }
        }
        Ok(self.bytes + open_bytes)
    }
}

/// The recordings that a user means by `path`, oldest first: a file, a folder of them, or a
/// storage folder.
pub(crate) fn files(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let below = path.join(FOLDER);
    let dir = if below.is_dir() { &below } else { path };
    let files = list(dir).with_context(|| format!("cannot list {}", dir.display()))?;
    ensure!(!files.is_empty(), "{} holds no .{EXTENSION} file", dir.display());
    Ok(files)
}

fn list(dir: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths: Vec<_> =
        fs::read_dir(dir)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == EXTENSION));
    paths.sort();
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn idle_goes_first_then_good_passes_then_alarms_and_never_a_renamed_file() {
        let dir = tempfile::tempdir().unwrap();
        let in_order_of_going = [
            "20260105T000000.000Z-idle",
            "20260102T000000.000Z-pass-2-3",
            "20260104T000000.000Z-pass-5",
            "20260101T000000.000Z-pass-1-alarm",
            "20260103T000000.000Z",
        ];
        let kept = ["20260101T000000.000Z-pass-1-keep", "Zoe's bad shaft"];
        let path = |name: &str| dir.path().join(format!("{name}.mcap"));
        for name in in_order_of_going.iter().chain(&kept) {
            fs::write(path(name), [0; 10]).unwrap();
        }
        fs::write(path("20260106T000000.000Z-pass-6-alarm"), [0; 150]).unwrap();
        let mut folder = RecordingFolder::new(dir.path().to_owned(), 200);
        folder.next_path(0).unwrap();
        for (step, name) in (1..).zip(in_order_of_going) {
            assert!(path(name).exists(), "{name}");
            assert_eq!(folder.make_room(step * 10).unwrap(), 200);
            assert!(!path(name).exists(), "{name}");
        }
        assert!(folder.make_room(51).is_err());
        assert!(path("20260106T000000.000Z-pass-6-alarm").exists());
        assert!(kept.iter().all(|name| path(name).exists()));
    }
}
