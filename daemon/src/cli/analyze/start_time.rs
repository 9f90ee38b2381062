//! When a signal file began, by its time column.

use std::{
    fs::File,
    io::{Read, Write},
    path::Path,
};

use jiff::{Timestamp, civil::DateTime, tz::Offset};
use lathewatch_drivers::file::{Format, Options, Series, Table, read_table};

/// Enough for any header, and for a coarse clock to tick.
const HEAD_BYTES: u64 = 1 << 20;
/// Unix times from 2001 to 2128. The range holds LabVIEW's seconds since 1904 too.
const EPOCH_S: std::ops::Range<f64> = 1e9..5e9;
/// A spreadsheet's days since 1900, from 2001 to 2064, and its number for 1970.
const SERIAL_DAYS: std::ops::Range<f64> = 36_892.0..60_000.0;
const SERIAL_DAY_OF_1970: f64 = 25_569.0;
pub(super) const DAY_S: f64 = 86_400.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StartTime {
    /// Seconds from a zero of its own. Zero if it has no time column.
    Elapsed(f64),
    /// Unix time. A date with no zone is taken as UTC.
    Dated(f64),
    /// Seconds since midnight.
    OfDay(f64),
    /// The file cannot be read a second time, or is too long to be read as a table.
    Unknown,
}

impl StartTime {
    /// A [`Series`] keeps only the rate of its time column, so the first rows are read again.
    pub(super) fn of(path: &Path, series: &Series, options: &Options) -> Self {
        if series.format() == Format::Wav {
            return Self::Elapsed(0.0);
        }
        let Some((table, text)) = first_rows(path, series.format(), options) else {
            return Self::Unknown;
        };
        let is_channel = |number| series.columns().iter().any(|it| it.number == number);
        let axes = table.columns.iter().zip(&table.values).filter(|(it, _)| !is_channel(it.number));
        let starts = axes.filter_map(|(column, stamps)| {
            let rows = stamps.iter().enumerate().filter(|(_, stamp)| stamp.is_finite());
            let ((row, &first), (last_row, &last)) =
                (rows.clone().next()?, rows.clone().next_back()?);
            // How many of the column's units pass in a second.
            let pace = (last - first) * series.rate_hz() / (last_row - row) as f64;
            let line = text.lines().nth((table.lines[row] as usize).saturating_sub(1));
            let before_s = row as f64 / series.rate_hz() - rounding_s(stamps, series.rate_hz());
            // A count of rows is no time.
            let is_time = column.unit.is_some() || (pace - 1.0).abs() < 0.05;
            let elapsed = (is_time && pace > 0.0).then(|| Self::Elapsed(first / whole(pace)));
            let clock = written(line.unwrap_or_default(), first).or_else(|| counted(first, pace));
            Some(match clock.or(elapsed)? {
                Self::Elapsed(elapsed_s) => Self::Elapsed(elapsed_s - before_s),
                Self::Dated(unix_s) => Self::Dated(unix_s - before_s),
                Self::OfDay(of_day_s) => Self::OfDay(of_day_s - before_s),
                other => other,
            })
        });
        starts.min_by_key(|it| matches!(it, Self::Elapsed(_))).unwrap_or(Self::Elapsed(0.0))
    }
}

/// With their text, if the file is text.
fn first_rows(path: &Path, format: Format, options: &Options) -> Option<(Table, String)> {
    path.is_file().then_some(())?;
    if matches!(format, Format::Workbook | Format::Mat) {
        return Some((read_table(path, options).ok()?, String::new()));
    }
    let mut head = Vec::new();
    File::open(path).ok()?.take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    let mut copy = tempfile::NamedTempFile::new().ok()?;
    copy.write_all(&head).ok()?;
    let mut table = read_table(copy.path(), options).ok()?;
    if head.len() as u64 == HEAD_BYTES {
        // The last row may be cut in the middle of a number.
        table.values.iter_mut().for_each(|column| column.truncate(column.len().saturating_sub(1)));
    }
    // Without its zeros, UTF-16 gives up its digits too.
    head.retain(|&byte| byte != 0);
    Some((table, String::from_utf8_lossy(&head).into_owned()))
}

/// How far into its first whole second a clock of whole seconds was, by the rows that it has left.
fn rounding_s(stamps: &[f64], rate_hz: f64) -> f64 {
    let Some(next) = stamps.iter().position(|&stamp| stamp > stamps[0]) else { return 0.0 };
    let is_coarse = stamps[next] - stamps[0] == 1.0 && stamps.get(next + 1) == Some(&stamps[next]);
    if is_coarse { (1.0 - next as f64 / rate_hz).max(0.0) } else { 0.0 }
}

/// Of seconds and their thousandths, without the error of the fit.
fn whole(pace: f64) -> f64 {
    [1.0, 1e3, 1e6, 1e9].into_iter().find(|it| (pace / it - 1.0).abs() < 0.05).unwrap_or(pace)
}

/// A number that counts from an epoch, in seconds or their thousandths, or in days.
fn counted(stamp: f64, pace: f64) -> Option<StartTime> {
    let is_about = |units_per_s: f64| (0.03..30.0).contains(&(pace / units_per_s));
    if SERIAL_DAYS.contains(&stamp) && is_about(1.0 / DAY_S) {
        return Some(StartTime::Dated((stamp - SERIAL_DAY_OF_1970) * DAY_S));
    }
    let unix_s = [1.0, 1e3, 1e6, 1e9].into_iter().find(|&it| is_about(it)).map(|it| stamp / it);
    unix_s.filter(|unix_s| EPOCH_S.contains(unix_s)).map(StartTime::Dated)
}

/// The clock in `line` that the reader made `of_day_s` of, with the date and zone that it left out.
fn written(line: &str, of_day_s: f64) -> Option<StartTime> {
    let whole_s = of_day_s as u64;
    let minutes_and_seconds = format!(":{:02}:{:02}", whole_s / 60 % 60, whole_s % 60);
    let cell = line.split([',', ';', '\t', '|', '"']).find(|it| it.contains(&minutes_and_seconds));
    let cell = cell.filter(|_| (0.0..DAY_S).contains(&of_day_s))?.trim();
    // A decimal comma has ended the cell early, so the fraction is taken from the number.
    let words: Vec<_> = cell.split(' ').collect();
    let dated = (1..=words.len().min(2)).rev().find_map(|count| {
        let text = words[..count].join(" ");
        let plain = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
        text.parse::<Timestamp>().ok().or_else(plain).filter(|_| text.contains(':'))
    });
    match dated {
        Some(time) => Some(StartTime::Dated(time.as_second() as f64 + of_day_s.fract())),
        // A stopwatch, and no time of day.
        None if of_day_s < 1.0 => Some(StartTime::Elapsed(of_day_s)),
        None => Some(StartTime::OfDay(of_day_s)),
    }
}
