//! Which column is the time, which are channels, and at what rate they were sampled.

use lathewatch_config::{MAX_CHANNELS, MAX_RATE_HZ};

use super::{
    preview::{Preview, previews},
    rate::{self, Rate, RateOrigin},
};
use crate::file::{
    Format, Options, column,
    error::FileFault,
    sheet::{Block, Header},
    spacing::{Spacing, simplest},
    wording::excerpt,
};

/// A sample every quarter of an hour. Anything slower is a mistake in the time column.
const MIN_RATE_HZ: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct ColumnRoles {
    /// The column that orders the rows, and its pace.
    pub(super) stamps: Option<(usize, Spacing)>,
    pub(super) channels: Vec<usize>,
    pub(super) rate_hz: f64,
    pub(super) origin: RateOrigin,
    pub(super) notes: Vec<String>,
}

impl ColumnRoles {
    /// Judged from the `first` rows.
    pub(super) fn new(
        header: &Header,
        first: &Block,
        options: &Options,
    ) -> Result<Self, FileFault> {
        let mut notes = Vec::new();
        let previews = previews(header, first, &mut notes);
        if options.time.is_none() && is_spectrum(header, &previews) {
            return Err(FileFault::Unsupported {
                kind: "a spectrum or a frequency response (its rows run along frequency, not time)",
                remedy: "give the recording that it was made from, or give an FRF to `lathewatch calibrate frf FILE`",
            });
        }
        let time = find_time(header, &previews, options, &mut notes)?;
        // Beside a clock, what swings up and down is a signal, even under a heading that has slipped.
        let is_signal = |preview: &Preview| {
            time.is_some_and(|time| time.clock.is_some())
                && preview.clock.is_none()
                && preview.swings
        };
        let is_axis = |preview: &Preview| {
            time.is_some_and(|time| time.index == preview.index)
                || preview.is_called_time() && !is_signal(preview)
                || preview.counts && previews.len() > 1
        };
        let channels = on_time_base(&previews, time, is_axis, &mut notes);
        if channels.is_empty() {
            let others = notes.iter().map(|note| format!("; {note}")).collect::<String>();
            let seen = format!("the columns are {}{others}", column::list(&header.columns));
            return Err(FileFault::lacks("channel beside the time", seen));
        }
        if channels.len() > MAX_CHANNELS {
            return Err(FileFault::TooLarge { what: "channels", limit: MAX_CHANNELS });
        }
        let Rate { hz: rate_hz, origin } = rate::find(header, time, options, &mut notes)?;
        if !(MIN_RATE_HZ..=MAX_RATE_HZ).contains(&rate_hz) {
            return Err(FileFault::ambiguous(
                format!(
                    "a rate of {} Hz is outside the limits of {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz",
                    simplest(rate_hz, 1e-4)
                ),
                "if it is not the true rate, give --rate HZ or the time's unit with --unit COLUMN=ms",
            ));
        }
        let stamps = time.or_else(|| previews.iter().find(|preview| is_axis(preview)));
        let stamps = stamps.and_then(|preview| Some((preview.index, preview.spacing?)));
        Ok(Self { stamps, channels, rate_hz, origin, notes })
    }
}

fn find_time<'a>(
    header: &Header,
    previews: &'a [Preview<'a>],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Option<&'a Preview<'a>>, FileFault> {
    if let Some(wanted) = &options.time {
        let index = column::find(&header.columns, wanted)?;
        let found = previews.iter().find(|preview| preview.index == index);
        return found
            .map(Some)
            .ok_or_else(|| FileFault::lacks("times", header.columns[index].content()));
    }
    let called_time = || previews.iter().filter(|preview| preview.is_called_time());
    // A board's own count of milliseconds is better than the stamps of whatever received it.
    let is_fine = |time: &&Preview| {
        time.spacing.is_some_and(|spacing| spacing.tick == 0.0)
            && (!time.whole || time.column.unit.or(time.named_unit()).is_some())
    };
    let paced = called_time().find(|time| time.spacing.is_some());
    let coarse = paced.filter(|time| time.clock.is_some() && !is_fine(time));
    let finer = coarse.and_then(|_| called_time().find(is_fine));
    if let Some(time) = finer.or(paced).or(called_time().next()) {
        return Ok(Some(time));
    }
    let [first, .., last] = previews else { return Ok(None) };
    let second = previews.get(1).filter(|_| first.counts);
    let mut ends = [Some(first), second, Some(last)].into_iter().flatten();
    let could_be = |preview: &&Preview| {
        header.format != Format::Wav
            && preview.rises_evenly()
            && !preview.counts
            && (preview.column.label.is_empty() || preview.index == 0)
            && !preview.column.mentions(&["position", "pos", "rpm"])
    };
    let time = ends.find(could_be);
    if let Some(time) = time.filter(|time| !time.column.label.is_empty()) {
        let name = excerpt(&time.column.name);
        notes.push(format!(
            "{name} rises evenly and was taken for the time; --time picks another column"
        ));
    }
    Ok(time)
}

/// The channels, less those that follow a time column of another rate.
fn on_time_base(
    previews: &[Preview],
    time: Option<&Preview>,
    is_axis: impl Fn(&Preview) -> bool,
    notes: &mut Vec<String>,
) -> Vec<usize> {
    let (mut channels, mut others) = (Vec::new(), Vec::new());
    let mut in_step = true;
    for preview in previews {
        if !is_axis(preview) {
            if in_step { channels.push(preview.index) } else { others.push(preview.column) }
        } else if let Some(time) = time
            && let (Some(own), Some(chosen)) = (preview.spacing, time.spacing)
            && preview.is_called_time()
            && preview.clock.is_some() == time.clock.is_some()
            && (preview.column.label == time.column.label || preview.column.unit.is_some())
            && preview.column.unit == time.column.unit
        {
            in_step = (own.step / chosen.step - 1.0).abs() < 0.01;
        }
    }
    if !others.is_empty() {
        let others = column::list(others);
        notes.push(format!(
            "left out for being on another time base: {others}; --time COLUMN picks it"
        ));
    }
    channels
}

/// Whether the rows run along frequency.
fn is_spectrum(header: &Header, previews: &[Preview]) -> bool {
    const WORDS: [&str; 9] = [
        "frequency",
        "frequencies",
        "freq",
        "frequenz",
        "frecuencia",
        "fréquence",
        "частота",
        "hz",
        "khz",
    ];
    let says_so = |line: &String| line.starts_with("X_Dimension") && line.contains("Frequency");
    let first = previews.iter().find(|preview| !preview.counts).filter(|first| first.ordered);
    let is_frequency = |Preview { column, spacing, .. }: &Preview| {
        let unit = column.unit_text.as_deref().map(str::to_lowercase);
        column.mentions(&WORDS)
            || matches!(unit.as_deref(), Some("hz" | "khz" | "гц" | "cpm"))
            || column.label == "f" && unit.is_none() && spacing.is_some_and(|spacing| spacing.even)
    };
    header.lines.iter().any(says_so)
        || previews.len() > 1
            && first.is_some_and(is_frequency)
            && !previews.iter().any(Preview::is_called_time)
}
