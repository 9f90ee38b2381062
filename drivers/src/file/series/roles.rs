//! Which column is the time, which are channels, and at what rate they were sampled.

use lathewatch_config::{MAX_CHANNELS, MAX_RATE_HZ, Quantity, Unit};

use crate::file::{
    Column, Format, Options, column,
    error::FileFault,
    sheet::{Block, Header},
    spacing::{Spacing, simplest},
    wording::excerpt,
};

/// A sample every quarter of an hour. Anything slower is a mistake in the time column.
const MIN_RATE_HZ: f64 = 1e-3;

const TIME_WORDS: [&str; 16] = [
    "time",
    "times",
    "timestamp",
    "datetime",
    "elapsed",
    "seconds",
    "millis",
    "micros",
    "zeit",
    "tiempo",
    "temps",
    "tempo",
    "czas",
    "время",
    "时间",
    "時間",
];

#[derive(Debug)]
pub(super) struct ColumnRoles {
    /// The column that orders the rows, and its pace.
    pub(super) stamps: Option<(usize, Spacing)>,
    pub(super) channels: Vec<usize>,
    pub(super) rate_hz: f64,
    pub(super) notes: Vec<String>,
}

/// A column with its first values.
struct Preview<'a> {
    index: usize,
    column: &'a Column,
    spacing: Option<Spacing>,
    /// All its values are whole numbers.
    whole: bool,
    /// It numbers the rows.
    counts: bool,
}

impl Preview<'_> {
    fn is_called_time(&self) -> bool {
        let Column { label, unit, .. } = self.column;
        match self.column.quantity() {
            Some(quantity) => {
                quantity == Quantity::Time && (self.spacing.is_some() || self.index == 0)
            }
            None => {
                label == "x value"
                    || self.column.mentions(&TIME_WORDS)
                    || self.spacing.is_some()
                        && unit.is_none()
                        && (label == "t" || self.named_unit().is_some())
            }
        }
    }

    /// A column may be called just `ms`.
    fn named_unit(&self) -> Option<Unit> {
        self.column.label.parse().ok().filter(|unit: &Unit| unit.quantity() == Quantity::Time)
    }

    fn rises_evenly(&self) -> bool {
        self.column.unit_text.is_none() && self.spacing.is_some_and(|spacing| spacing.even)
    }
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
        let time = find_time(header, &previews, options, &mut notes)?;
        let is_axis = |preview: &Preview| {
            time.is_some_and(|time| time.index == preview.index)
                || preview.is_called_time()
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
        let rate_hz = rate_hz(header, time, options, &mut notes)?;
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
        Ok(Self { stamps, channels, rate_hz, notes })
    }
}

/// The columns that hold numbers.
fn previews<'a>(header: &'a Header, first: &Block, notes: &mut Vec<String>) -> Vec<Preview<'a>> {
    let mut previews = Vec::new();
    let mut left_out = Vec::new();
    for (index, column) in header.columns.iter().enumerate() {
        let values: Vec<f64> =
            first.values.iter().skip(index).step_by(header.columns.len()).copied().collect();
        let is_labviews_own =
            header.format == Format::LabView && matches!(&*column.name, "X_Value" | "Comment");
        if values.iter().any(|value| !value.is_nan()) {
            let whole = values.iter().all(|value| value.is_nan() || value.fract() == 0.0);
            previews.push(Preview {
                index,
                column,
                spacing: Spacing::of(&values),
                whole,
                counts: column.is_counter(&values),
            });
        } else if !is_labviews_own && (column.text.is_some() || !column.label.is_empty()) {
            left_out.push(column.content());
        }
    }
    if !left_out.is_empty() {
        notes.push(format!("left out: {}", left_out.join(", ")));
    }
    previews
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
    if let Some(time) = called_time().find(|time| time.spacing.is_some()).or(called_time().next()) {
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

/// The user's word goes first, then the time column, then the header.
fn rate_hz(
    header: &Header,
    time: Option<&Preview>,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<f64, FileFault> {
    let known = options.rate_hz.or(header.rate_hz);
    let Some((time, spacing)) = time.and_then(|time| Some((time, time.spacing?))) else {
        if let (Some(given), Some(stated)) = (options.rate_hz, header.rate_hz) {
            notes.extend(disagreement(given, stated, "the header"));
        }
        let is_unread = |column: &&Column| column.text.is_some() && column.mentions(&TIME_WORDS);
        let unread = header.columns.iter().find(is_unread).map(Column::content);
        let cause = match (time, unread) {
            (None, Some(content)) => content,
            (Some(time), _) => {
                format!("{} does not rise from row to row", excerpt(&time.column.name))
            }
            (None, None) => format!(
                "no time column or sample rate found among {}",
                column::list(&header.columns)
            ),
        };
        return known
            .ok_or_else(|| FileFault::ambiguous(cause, "give the sample rate with --rate HZ"));
    };
    let name = excerpt(&time.column.name);
    let remedy = format!("give --unit {}=ms (or s, us) or --rate HZ", time.column.number);
    let unit =
        time.column.unit.filter(|unit| unit.quantity() == Quantity::Time).or(time.named_unit());
    // The margin is for time that was kept in single precision.
    let tolerance = spacing.tolerance.clamp(1e-7, 1e-2);
    let per_unit = 1.0 / spacing.step;
    let agreeing =
        |hz: f64| [1.0, 1e-3, 1e-6].into_iter().find(|s| (per_unit / s / hz - 1.0).abs() < 0.01);
    let seconds = match (unit.map(Unit::to_si).or(known.and_then(agreeing)), &time.column.unit_text)
    {
        (Some(seconds), _) => seconds,
        (None, _) if header.format == Format::LabView => 1.0,
        (None, None) if !time.whole => {
            if per_unit < 200.0 && known.is_none() {
                notes.push(format!(
                    "{name} has no unit and was taken as seconds; if it is not, {remedy}"
                ));
            }
            1.0
        }
        (None, _) => {
            let cause = format!(
                "the unit of {name}, which rises by {}, is not known",
                simplest(spacing.step, 1e-3)
            );
            return known.ok_or_else(|| FileFault::ambiguous(cause, remedy));
        }
    };
    let measured = per_unit / seconds;
    Ok(match (options.rate_hz, header.rate_hz) {
        (Some(given), _) => {
            notes.extend(disagreement(given, measured, "the time column"));
            given
        }
        (None, Some(stated)) if (stated / measured - 1.0).abs() <= tolerance => {
            simplest(stated, 1e-9)
        }
        (None, stated) => {
            notes.extend(stated.and_then(|stated| disagreement(measured, stated, "the header")));
            simplest(measured, tolerance.min(2e-3))
        }
    })
}

fn disagreement(used_hz: f64, other_hz: f64, source: &str) -> Option<String> {
    let [used, other] = [used_hz, other_hz].map(|hz| simplest(hz, 1e-4));
    ((used_hz / other_hz - 1.0).abs() > 0.01)
        .then(|| format!("the rate used is {used} Hz, though {source} gives {other} Hz"))
}
