//! The daemon's memory and open files, as Linux reports them.

use std::fs;

use crate::Schedule;

/// Progress is printed once in this many readings, which are a second apart.
const SHOWN_EVERY: usize = 60;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Usage {
    /// Resident and not backed by a file: the kernel pages the program itself in and out at will.
    pub(crate) memory_mb: f64,
    pub(crate) files: f64,
}

impl Usage {
    /// `None` once the process has ended.
    pub(crate) fn of(process: u32) -> Option<Self> {
        let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        let kb = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
        let kb: f64 = kb.trim_end_matches("kB").trim().parse().ok()?;
        let files = fs::read_dir(format!("/proc/{process}/fd")).ok()?.count();
        Some(Self { memory_mb: kb * 1024.0 / 1e6, files: files as f64 })
    }
}

pub(crate) fn watch(process: u32, schedule: &Schedule) -> Vec<Usage> {
    let mut readings = Vec::new();
    while schedule.pause(1.0) {
        let Some(usage) = Usage::of(process) else {
            schedule.abort();
            break;
        };
        readings.push(usage);
        if readings.len().is_multiple_of(SHOWN_EVERY) {
            let Usage { memory_mb, files } = usage;
            println!("{:6} s: {memory_mb:.1} MB, {files} open files", readings.len());
        }
    }
    readings
}
