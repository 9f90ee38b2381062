//! The control's log, on the time of the signal file.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use lathewatch_analysis::monitor::{Event, Kind, State};
use lathewatch_config::{ControlReading, Execution};
use lathewatch_drivers::control::Log;

use super::start_time::{DAY_S, StartTime};
use crate::cli::shell::bad_input;

/// A recorder may be started this long before the log.
const EARLY_S: f64 = 600.0;
/// Far less than a control can tell apart.
const SAME_S: f64 = 0.02;
/// Time zones lie up to this many half hours from each other's clock, or from UTC.
const ZONE_STEPS: i32 = 28;
const ZONE_STEP_S: f64 = 1800.0;
/// The least time for which the last word of a log is believed.
const LAST_WORD_S: f64 = 1.0;
const ENDED: &str = "its log has ended";
const REMEDY: &str = "give --control-offset-s X, the seconds from the log's first timestamp to the file's first sample";

pub(super) struct AlignedLog {
    path: PathBuf,
    log: Log,
    /// The log's time at the file's time 0.
    offset_s: f64,
    /// Read, and not yet due.
    ahead: Option<(f64, ControlReading)>,
    has_begun: bool,
    /// The time of the last reading, and the longest time between two.
    last_s: f64,
    longest_silence_s: f64,
    is_stopped: bool,
    /// From when on the control counts as lost, once all of the log is read.
    lost_s: Option<f64>,
    notes: Vec<String>,
}

impl AlignedLog {
    /// `start` is asked only if `offset_s` is not given.
    pub(super) fn new(
        path: &Path,
        log: Log,
        offset_s: Option<f64>,
        start: impl FnOnce() -> StartTime,
    ) -> anyhow::Result<Self> {
        let (offset_s, note) = match offset_s {
            Some(offset_s) => (offset_s, None),
            None => align(start(), log.first_unix_s(), log.duration_s())
                .map_err(|cause| bad_input(anyhow!("{}: {cause}; {REMEDY}", path.display())))?,
        };
        if log.duration_s() <= 0.0 {
            let path = path.display();
            return Err(bad_input(anyhow!(
                "{path}: no time passes in this log, so it can name no cut; save it with its timestamps"
            )));
        }
        if offset_s > log.duration_s() {
            let (path, length_s) = (path.display(), log.duration_s());
            return Err(bad_input(anyhow!(
                "--control-offset-s is past the end of {path}, which covers {length_s:.1} s"
            )));
        }
        let (path, notes) = (path.to_owned(), note.into_iter().collect());
        Ok(Self {
            path,
            log,
            offset_s,
            ahead: None,
            has_begun: false,
            last_s: 0.0,
            longest_silence_s: 0.0,
            is_stopped: false,
            lost_s: None,
            notes,
        })
    }

    /// The readings up to `t_s` of the file that have not been given yet.
    pub(super) fn give_until(
        &mut self,
        t_s: f64,
        mut give: impl FnMut(f64, &ControlReading),
    ) -> anyhow::Result<()> {
        if !std::mem::replace(&mut self.has_begun, true) && self.offset_s > 0.0 {
            // Of all that came before the file, only the last counts.
            let mut last = None;
            while let Some((_, reading)) = self.next_until(0.0)? {
                last = Some(reading);
            }
            if matches!(last, Some(ControlReading::State(_))) {
                give(0.0, &ControlReading::Connected);
            }
            last.iter().for_each(|reading| give(0.0, reading));
        }
        while let Some((at_s, reading)) = self.next_until(t_s)? {
            give(at_s, &reading);
        }
        Ok(())
    }

    /// The notes, once the file has ended after `duration_s` with these `events`. An end of the log
    /// that no cut outlasted is taken out of them.
    pub(super) fn finish(
        mut self,
        duration_s: f64,
        events: &mut Vec<Event>,
    ) -> anyhow::Result<Vec<String>> {
        let (name, early_s) = (self.path.display(), -self.offset_s);
        if early_s >= duration_s {
            return Err(bad_input(anyhow!(
                "the file ends {:.1} s before {name} begins, so they do not overlap; if their clocks differ, {REMEDY}",
                early_s - duration_s
            )));
        }
        let mut notes: Vec<_> = self.log.notes().iter().map(|it| format!("{name}: {it}")).collect();
        let has = |item| self.log.keys().iter().any(|(name, _)| *name == item);
        if !has("tool") {
            notes.push(format!(
                "{name} names no tool; if it has a key for one, give --item tool=KEY"
            ));
        }
        let lost_s = self.lost_s.unwrap_or(f64::INFINITY);
        let is_later_cut =
            |it: &Event| it.kind == Kind::Pass && it.state == State::Ended && it.t_s > lost_s;
        if events.iter().any(is_later_cut) {
            let end_s = self.log.duration_s() - self.offset_s;
            self.notes.push(format!("the control's log ends at {end_s:.1} s of the file, so the cuts after that could not be named"));
        } else {
            events.retain(|it| !(it.state == State::Lost && it.message.ends_with(ENDED)));
        }
        notes.extend(self.notes);
        Ok(notes)
    }

    fn next_until(&mut self, t_s: f64) -> anyhow::Result<Option<(f64, ControlReading)>> {
        if self.ahead.is_none() && self.lost_s.is_none() {
            self.ahead = Some(self.read()?);
        }
        Ok(self.ahead.take_if(|(at_s, _)| *at_s <= t_s))
    }

    /// A log holds only changes. So a program that was left running is believed for as long as the
    /// log was ever silent, and after that the control is lost.
    fn read(&mut self) -> anyhow::Result<(f64, ControlReading)> {
        let Some((log_s, reading)) = self.log.next().transpose().map_err(bad_input)? else {
            let believed_s =
                LAST_WORD_S + if self.is_stopped { 0.0 } else { self.longest_silence_s };
            let lost_s = *self.lost_s.insert(self.log.duration_s() + believed_s - self.offset_s);
            return Ok((lost_s, ControlReading::Lost { cause: ENDED.to_owned() }));
        };
        self.longest_silence_s = self.longest_silence_s.max(log_s - self.last_s);
        self.last_s = log_s;
        self.is_stopped = matches!(&reading, ControlReading::State(state)
            if matches!(state.execution, Some(Execution::Stopped | Execution::Completed)));
        Ok((log_s - self.offset_s, reading))
    }
}

/// The log's time at the file's time 0, and what must be said about it.
fn align(
    start: StartTime,
    log_unix_s: Option<f64>,
    length_s: f64,
) -> Result<(f64, Option<String>), String> {
    let together = |why| {
        Ok((0.0, Some(format!("{why}, so both are taken to start together; if not, {REMEDY}"))))
    };
    let (as_written_s, is_dated) = match (start, log_unix_s) {
        (StartTime::Elapsed(first_s), _) if first_s.abs() < SAME_S => return Ok((0.0, None)),
        (StartTime::Elapsed(first_s), _) if (-EARLY_S..=length_s).contains(&first_s) => {
            let note = format!(
                "the file's time 0 is the log's first timestamp, so its first sample is {}; if not, {REMEDY}",
                place(first_s)
            );
            return Ok((first_s, Some(note)));
        }
        (StartTime::Elapsed(_), _) => {
            return together("the file's time column starts outside the log");
        }
        (StartTime::Unknown, _) => {
            return together(
                "the file's own clock, if it has one, could not be set against the log's",
            );
        }
        (_, None) => return together("the file has clock times and the log has no dates"),
        (StartTime::Dated(unix_s), Some(log_unix_s)) => (unix_s - log_unix_s, true),
        (StartTime::OfDay(of_day_s), Some(log_unix_s)) => (of_day_s - log_unix_s, false),
    };
    let shifted = |steps: i32| {
        let offset_s = as_written_s - f64::from(steps) * ZONE_STEP_S;
        let offset_s =
            if is_dated { offset_s } else { (offset_s + EARLY_S).rem_euclid(DAY_S) - EARLY_S };
        (-EARLY_S..=length_s).contains(&offset_s).then_some((f64::from(steps) / 2.0, offset_s))
    };
    if let Some((_, offset_s)) = shifted(0) {
        let note = format!(
            "by its own clock, taken as UTC unless it names a zone, the file starts {}",
            place(offset_s)
        );
        return Ok((offset_s, Some(note)));
    }
    // A time of day comes round again, and each shift must be tried once.
    let steps = if is_dated { -ZONE_STEPS..=ZONE_STEPS } else { -23..=24 };
    match steps.filter_map(shifted).collect::<Vec<_>>()[..] {
        [(hours, offset_s)] => Ok((offset_s, Some(format!(
            "the file's clock is taken to be {hours:+} h from the log's, as in another time zone, so that it starts {}; if not, {REMEDY}",
            place(offset_s)
        )))),
        [] => {
            let half_s = DAY_S / 2.0;
            let offset_s = if is_dated { as_written_s } else { (as_written_s + half_s).rem_euclid(DAY_S) - half_s };
            Err(format!(
                "by its own clock the file starts {}, and the log covers {length_s:.1} s, so they do not overlap in any time zone",
                place(offset_s)
            ))
        }
        _ => Err("by its own clock the file does not start within the log, and more than one time zone would put it there".to_owned()),
    }
}

fn place(offset_s: f64) -> String {
    let side = if offset_s < 0.0 { "before" } else { "after" };
    format!("{:.3} s {side} the log's first timestamp", offset_s.abs())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_is_set_against_the_log_or_refused() {
        // 23:59:00 UTC.
        let log_s = 20_000.0 * DAY_S - 60.0;
        let offset = |start, length_s| align(start, Some(log_s), length_s).map(|it| it.0);
        assert_eq!(offset(StartTime::Dated(log_s - 5.0), 300.0), Ok(-5.0));
        assert_eq!(offset(StartTime::OfDay(30.0), 300.0), Ok(90.0));
        assert_eq!(offset(StartTime::OfDay(5.5 * 3600.0), 300.0), Ok(60.0));
        assert_eq!(offset(StartTime::Dated(log_s - 8.0 * 3600.0 + 7.0), 300.0), Ok(7.0));
        assert!(
            offset(StartTime::Dated(log_s + 2.0 * DAY_S), 300.0)
                .unwrap_err()
                .contains("do not overlap")
        );
        assert!(offset(StartTime::OfDay(900.0), 300.0).unwrap_err().contains("960.000 s after"));
        assert!(
            offset(StartTime::OfDay(9.0 * 3600.0), 7200.0).unwrap_err().contains("more than one")
        );
    }
}
