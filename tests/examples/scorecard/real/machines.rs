//! The real machines, their labelled recordings, and what the monitor is told of each.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

/// A recording is named `c_...` if it chatters and `s_...` if it is stable.
#[derive(Debug)]
pub(super) struct Machine {
    pub(super) name: &'static str,
    folder: &'static str,
    extension: &'static str,
    /// Which of the numbers in a name is the speed.
    rpm: fn(&[u32]) -> Option<&u32>,
    /// Chattering recordings that are named otherwise, each with its speed.
    strays: &'static [(&'static str, u32)],
    baseline: &'static str,
    /// Whether each speed has its own cutter, and so its own baseline where there is one.
    changes_cutters: bool,
    pub(super) hint: Option<Hint>,
}

/// What else a person who knows the machine could tell the monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hint {
    /// The chatter is slow enough for the sensor.
    SlowChatter,
    Teeth,
}

pub(super) const BORING_BAR: Machine = Machine {
    name: "boring bar",
    folder: "chatter",
    extension: "mat",
    rpm: <[u32]>::first,
    strays: &[],
    baseline: "s_320_010",
    changes_cutters: false,
    hint: None,
};

pub(super) const MACHINES: [Machine; 3] = [
    BORING_BAR,
    Machine {
        name: "second lathe",
        folder: "second-lathe",
        extension: "csv",
        rpm: <[u32]>::last,
        strays: &[("force/slow_accelerometer.csv", 715)],
        baseline: "s_4mm550",
        changes_cutters: false,
        hint: Some(Hint::SlowChatter),
    },
    Machine {
        name: "mill",
        folder: "mill",
        extension: "csv",
        rpm: <[u32]>::last,
        strays: &[],
        baseline: "s_6900",
        changes_cutters: true,
        hint: Some(Hint::Teeth),
    },
];

#[derive(Clone, Debug)]
pub(super) struct Recording {
    pub(super) name: String,
    pub(super) path: PathBuf,
    pub(super) chatters: bool,
    pub(super) rpm: u32,
    pub(super) baseline: PathBuf,
}

impl Recording {
    /// Of the mill's cutter at this speed, where its source says.
    pub(super) fn teeth(&self) -> Option<u32> {
        [(6900, 4), (12_000, 3)].into_iter().find(|it| it.0 == self.rpm).map(|it| it.1)
    }
}

impl Machine {
    pub(super) fn recordings(&self, data: &Path) -> anyhow::Result<Vec<Recording>> {
        let folder = data.join(self.folder);
        let baseline = folder.join(self.baseline).with_extension(self.extension);
        let name =
            |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let mut labelled = Vec::new();
        let entries = fs::read_dir(&folder);
        for entry in entries.with_context(|| format!("cannot read {}", folder.display()))? {
            let path = entry?.path();
            let name = name(&path);
            if name.starts_with("c_") || name.starts_with("s_") {
                let digits = name.split(|letter: char| !letter.is_ascii_digit());
                let numbers: Vec<u32> = digits.filter_map(|digits| digits.parse().ok()).collect();
                let no_rpm = || format!("the name of {} gives no rpm", path.display());
                let rpm = *(self.rpm)(&numbers).with_context(no_rpm)?;
                labelled.push((path, name.starts_with('c'), rpm));
            }
        }
        labelled.sort();
        labelled.extend(self.strays.iter().map(|&(file, rpm)| (data.join(file), true, rpm)));
        for path in labelled.iter().map(|it| &it.0).chain([&baseline]) {
            ensure!(path.exists(), "there is no {}", path.display());
        }
        ensure!(labelled.iter().any(|it| it.1), "{} has no c_ recording", folder.display());

        let recording = |(path, chatters, rpm): &(PathBuf, bool, u32)| {
            let alike = labelled.iter().filter(|it| self.changes_cutters && !it.1 && it.2 == *rpm);
            let others = alike.map(|it| &it.0).filter(|other| *other != path);
            let own = others.min_by_key(|other| **other != baseline);
            Recording {
                name: name(path),
                path: path.clone(),
                chatters: *chatters,
                rpm: *rpm,
                baseline: own.unwrap_or(&baseline).clone(),
            }
        };
        Ok(labelled.iter().map(recording).collect())
    }
}
