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
use nix::sys::statvfs::statvfs;

use crate::system::clock::time_in_name;

/// Below the storage folder.
pub(super) const FOLDER: &str = "recordings";
const EXTENSION: &str = "mcap";
/// Recording stops short of filling the disk, so that the store can go on.
const RESERVE_BYTES: u64 = 50_000_000;
/// Idle time is kept only while a tenth of the disk is free, or this much of a large one.
const AMPLE_BYTES: u64 = 1_000_000_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct DiskSpace {
    free_bytes: u64,
    total_bytes: u64,
}

impl DiskSpace {
    pub(super) fn of(dir: &Path) -> io::Result<Self> {
        let disk = statvfs(dir)?;
        let bytes = |blocks| {
            let bytes = u128::from(blocks) * u128::from(disk.fragment_size());
            bytes.try_into().unwrap_or(u64::MAX)
        };
        // Some network file systems give no size at all.
        let free_bytes = if disk.blocks() == 0 { u64::MAX } else { bytes(disk.blocks_available()) };
        Ok(Self { free_bytes, total_bytes: bytes(disk.blocks()) })
    }
}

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
    files: Vec<(KeepPriority, u64, PathBuf)>,
    bytes: u64,
}

impl RecordingFolder {
    pub(super) fn new(dir: PathBuf, max_bytes: u64) -> Self {
        Self { dir, max_bytes, files: Vec::new(), bytes: 0 }
    }

    pub(super) fn dir(&self) -> &Path {
        &self.dir
    }

    /// Names a new file.
    pub(super) fn next_path(&mut self, time_ns: i64) -> io::Result<PathBuf> {
        fs::create_dir_all(&self.dir)?;
        self.take_stock()?;
        Ok(self.dir.join(format!("{}.{EXTENSION}", time_in_name(time_ns))))
    }

    /// People delete and rename files too.
    fn take_stock(&mut self) -> io::Result<()> {
        let ours =
            |path: PathBuf| Some((KeepPriority::of(&path)?, path.metadata().ok()?.len(), path));
        self.files = list(&self.dir)?.into_iter().filter_map(ours).collect();
        self.files.sort_by_key(|&(priority, ..)| priority);
        self.files.reverse();
        self.bytes = self.bytes_up_to(KeepPriority::Alarm);
        Ok(())
    }

    /// Names a closed file for what it holds.
    ///
    /// On a full disk, only a new alarm takes the place of old ones. So neither idle time nor
    /// another program that fills the disk can cost an alarm.
    pub(super) fn file(
        &mut self,
        path: &Path,
        contents: Contents,
        disk: DiskSpace,
    ) -> io::Result<()> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let named = path.with_file_name(format!("{stem}-{}.{EXTENSION}", contents.label()));
        fs::rename(path, &named)?;
        if !contents.alarm {
            return Ok(());
        }
        let new_bytes = named.metadata()?.len();
        self.take_stock()?;
        let spare_bytes = self.bytes_up_to(KeepPriority::Passes);
        // Enough for the next file, even if it is twice as long.
        if disk.free_bytes.saturating_add(spare_bytes) >= RESERVE_BYTES + 2 * new_bytes {
            return Ok(());
        }
        self.files.retain(|(priority, _, path)| *priority == KeepPriority::Alarm && *path != named);
        // One file without end must not empty the folder.
        let most_bytes = new_bytes.min(self.bytes_up_to(KeepPriority::Alarm) / 4);
        self.delete(KeepPriority::Alarm, most_bytes)?;
        self.take_stock()
    }

    /// Deletes files until the open one fits beside the rest, under the cap and on the disk, and
    /// gives the size of all.
    pub(super) fn make_room(&mut self, open_bytes: u64, disk: DiskSpace) -> anyhow::Result<u64> {
        // An offset on an idle lathe looks like a pass without end, and must not empty the folder.
        ensure!(
            open_bytes <= self.max_bytes / 4,
            "one file has reached a quarter of storage.max_recordings_mb"
        );
        let over_cap = (self.bytes + open_bytes).saturating_sub(self.max_bytes);
        let mut free = disk.free_bytes.saturating_add(self.delete(KeepPriority::Alarm, over_cap)?);
        let ample = (disk.total_bytes / 10).clamp(RESERVE_BYTES, AMPLE_BYTES);
        free += self.delete(KeepPriority::Idle, ample.saturating_sub(free))?;
        // Cuts are given up only if that lets recording go on.
        let lacking = RESERVE_BYTES.saturating_sub(free);
        ensure!(
            lacking <= self.bytes_up_to(KeepPriority::Passes),
            "the disk is full; free some space, or lower storage.max_recordings_mb"
        );
        self.delete(KeepPriority::Passes, lacking)?;
        Ok(self.bytes + open_bytes)
    }

    fn bytes_up_to(&self, highest: KeepPriority) -> u64 {
        self.files.iter().filter(|file| file.0 <= highest).map(|file| file.1).sum()
    }

    /// Frees `wanted_bytes`, as far as files up to `highest` allow, and gives what it has freed.
    fn delete(&mut self, highest: KeepPriority, wanted_bytes: u64) -> io::Result<u64> {
        let mut freed = 0;
        while freed < wanted_bytes
            && let Some((_, bytes, path)) = self.files.pop_if(|file| file.0 <= highest)
        {
            match fs::remove_file(&path) {
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
                _ => (self.bytes, freed) = (self.bytes - bytes, freed + bytes),
            }
        }
        Ok(freed)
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

    const MB: u64 = 1_000_000;

    fn disk(free_mb: u64) -> DiskSpace {
        DiskSpace { free_bytes: free_mb * MB, total_bytes: 9000 * MB }
    }

    /// Sparse files of 10 MB, one for each day and label, far below the cap.
    fn stocked(dir: &Path, labels: &[&str]) -> RecordingFolder {
        for (day, label) in (1..).zip(labels) {
            let path = dir.join(format!("2026010{day}T000000.000Z{label}.mcap"));
            fs::File::create(path).unwrap().set_len(10 * MB).unwrap();
        }
        let mut folder = RecordingFolder::new(dir.to_owned(), 4000 * MB);
        folder.next_path(0).unwrap();
        folder
    }

    fn days(dir: &Path) -> String {
        let day = |path: &PathBuf| path.file_name()?.to_str()?.chars().nth(7);
        list(dir).unwrap().iter().filter_map(day).collect()
    }

    #[test]
    fn a_filling_disk_costs_idle_time_and_then_cuts_but_no_alarm() {
        let dir = tempfile::tempdir().unwrap();
        let labels = ["-pass-1-alarm", "", "-pass-2", "-pass-3", "-idle", "-idle"];
        let mut folder = stocked(dir.path(), &labels);
        for (free_mb, goes_on, left) in [
            (900, true, "123456"),
            (895, true, "12346"),
            (60, true, "1234"),
            (20, false, "1234"),
            (45, true, "124"),
            (45, true, "12"),
            (45, false, "12"),
        ] {
            assert_eq!(folder.make_room(MB, disk(free_mb)).is_ok(), goes_on, "{free_mb}");
            assert_eq!(days(dir.path()), left, "{free_mb}");
        }
    }

    #[test]
    fn only_a_new_alarm_with_nothing_else_to_give_up_displaces_the_oldest() {
        for (alarm, third, free_mb, left) in [
            (true, "-pass-3-alarm", 65, "234"),
            (true, "-pass-3-alarm", 75, "1234"),
            (true, "-pass-3", 65, "1234"),
            (false, "-pass-3-alarm", 45, "1234"),
        ] {
            let dir = tempfile::tempdir().unwrap();
            let mut folder = stocked(dir.path(), &["-pass-1-alarm", "-pass-2-alarm", third, ""]);
            let closed = dir.path().join("20260104T000000.000Z.mcap");
            folder.file(&closed, Contents { passes: Some((4, 4)), alarm }, disk(free_mb)).unwrap();
            assert_eq!(days(dir.path()), left);
        }
    }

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
            assert_eq!(folder.make_room(step * 10, disk(9000)).unwrap(), 200);
            assert!(!path(name).exists(), "{name}");
        }
        assert!(folder.make_room(51, disk(9000)).is_err());
        assert!(path("20260106T000000.000Z-pass-6-alarm").exists());
        assert!(kept.iter().all(|name| path(name).exists()));
    }
}
