//! The universal file format's dataset 58, in text and binary: one function to a dataset.
//!
//! The functions lie one after another, so each channel is streamed from its own place in the file.

mod function;
mod points;
mod scan;

use std::path::Path;

use lathewatch_config::{MAX_CHANNELS, Quantity, Unit};

use self::{function::NAME, scan::is_delimiter};
pub(super) use self::{
    function::{FunctionKind, UffFunction},
    points::UffPoints,
    scan::{Dataset, scan},
};
use super::{
    Column, Format, Options, column,
    error::FileFault,
    sheet::{BLOCK_VALUES, Block, Header, Rows, Sheet},
    spacing::simplest,
    wording::{counted, excerpt},
};

/// A column of whole numbers may also start with -1, so the dataset's number must be a usual one.
pub(super) fn recognises(start: &[u8]) -> bool {
    let mut lines = start.split(|&byte| byte == b'\n').filter(|it| !it.trim_ascii().is_empty());
    let opens = lines.next().is_some_and(|line| is_delimiter(line) && !line.starts_with(b"-"));
    let number = lines.next().and_then(|line| function::words(line).next()).unwrap_or_default();
    let number = String::from_utf8_lossy(number).trim_end_matches(['b', 'B']).parse();
    opens && matches!(number, Ok(15 | 18 | 55 | 58 | 82 | 151 | 156 | 164 | 1858 | 2400..2500))
}

/// The functions that `--sheet` names, by name or by number.
pub(super) fn named<'a>(
    datasets: &'a [Dataset],
    wanted: &str,
) -> Result<Vec<&'a Dataset>, FileFault> {
    let mut chosen: Vec<&Dataset> = Vec::new();
    for wanted in wanted.split(',').map(str::trim) {
        let by_number = wanted.parse().ok().filter(|number| (1..=datasets.len()).contains(number));
        let is_meant = |function: &UffFunction| match by_number {
            Some(number) => function.number == number,
            None => function.name.eq_ignore_ascii_case(wanted),
        };
        let before = chosen.len();
        chosen.extend(datasets.iter().filter(|it| is_meant(&it.function)));
        if chosen.len() == before {
            let (wanted, known) = (wanted.to_owned(), list(datasets, |_| String::new()));
            return Err(FileFault::Unknown { what: "function", wanted, known });
        }
    }
    Ok(chosen)
}

pub(super) fn list<'a>(
    datasets: impl IntoIterator<Item = &'a Dataset>,
    detail: impl Fn(&UffFunction) -> String,
) -> String {
    const LONGEST: usize = 12;
    let mut titles = datasets.into_iter().map(|it| it.function.title() + &detail(&it.function));
    let shown = titles.by_ref().take(LONGEST).collect::<Vec<_>>().join(", ");
    if titles.next().is_some() { shown + " and more" } else { shown }
}

/// As in "a spectrum of 3201 lines".
pub(super) fn describe(function: &UffFunction) -> String {
    let (kind, point) = match function.kind {
        FunctionKind::Time => ("a time signal", "sample"),
        FunctionKind::Response => ("a frequency response function (FRF)", "line"),
        FunctionKind::Coherence => ("a coherence", "line"),
        FunctionKind::Spectrum => ("a spectrum", "line"),
        FunctionKind::Other => ("a function", "point"),
    };
    format!("{kind} of {}", counted(function.points, point))
}

pub(super) fn open(path: &Path, options: &Options) -> Result<Sheet, FileFault> {
    let (datasets, mut notes) = scan(path)?;
    let chosen = match &options.sheet {
        Some(wanted) => named(&datasets, wanted)?,
        None => datasets.iter().collect(),
    };
    let (signals, others): (Vec<&Dataset>, Vec<&Dataset>) =
        chosen.into_iter().partition(|it| it.function.kind == FunctionKind::Time);
    let others = (!others.is_empty()).then(|| list(others, |it| format!(" is {}", describe(it))));
    let Some(first) = signals.first().map(|it| &it.function) else {
        return Err(FileFault::ambiguous(
            format!("{}, not a time signal", others.unwrap_or_default()),
            "export the time record itself, or give an FRF to `lathewatch calibrate frf` or \
             `lathewatch predict --frf`",
        ));
    };
    notes.extend(others.map(|others| format!("left out for not being a time signal: {others}")));
    if signals.len() > MAX_CHANNELS {
        let cause =
            format!("the file's {} signals are past the limit of {MAX_CHANNELS}", signals.len());
        return Err(FileFault::ambiguous(cause, CHOOSE));
    }
    let seconds: Vec<f64> =
        signals.iter().map(|it| seconds(&it.function)).collect::<Result<_, _>>()?;
    let step_s = first.step.map(|step| step * seconds[0]);
    let in_step = |(it, unit_s): (&&Dataset, &f64)| match (it.function.step, step_s) {
        (Some(step), Some(step_s)) => {
            (step * unit_s / step_s - 1.0).abs() < 2e-5
                && (it.function.start * unit_s - first.start * seconds[0]).abs() < step_s
        }
        (own, first) => own.is_none() && first.is_none(),
    };
    if !signals.iter().zip(&seconds).all(in_step) {
        let cause = format!("the signals differ in rate or start: {}", list(signals, time_base));
        return Err(FileFault::ambiguous(cause, CHOOSE));
    }
    if first.abscissa.unit.is_none() {
        notes.push("the time names no unit, and was taken as seconds, the format's own".to_owned());
    }

    let mut columns = Vec::from_iter(step_s.is_none().then(|| Column::new(1, "time [s]")));
    let mut channels = Vec::new();
    for (dataset, unit_s) in signals.iter().zip(seconds) {
        let function = &dataset.function;
        let is_shared = signals.iter().filter(|it| it.function.name == function.name).count() > 1;
        let name = &function.name;
        let name = if is_shared { format!("{name} {}", function.number) } else { name.clone() };
        let first_column = columns.len();
        for part in &["", " imaginary"][..=usize::from(function.complex)] {
            columns.push(signal_column(columns.len() + 1, format!("{name}{part}")));
        }
        let own = &mut columns[first_column..];
        let is_overruled = options.units.iter().any(|(it, _)| column::find(own, it).is_ok());
        let unit =
            (!is_overruled).then(|| function.ordinate.resolve(&function.title(), &mut notes));
        let (unit, factor) = unit.flatten().unwrap_or((String::new(), 1.0));
        own.iter_mut().for_each(|column| column.set_unit(&unit));
        channels.push(UffChannel { points: UffPoints::open(path, dataset)?, factor, unit_s });
    }
    if signals.iter().any(|it| it.function.points != first.points) {
        let lengths = list(signals, |it| format!(" has {}", it.points));
        notes.push(format!(
            "the signals differ in length, and the rest counts as missing: {lengths}"
        ));
    }
    let width = columns.len();
    let mut header = Header::new(Format::Text, columns);
    header.format_name = Some(NAME);
    (header.rate_hz, header.notes) = (step_s.map(rate_hz), notes);
    let rows = UffRows { channels, width, timed: step_s.is_none(), rows: 0, last_s: None };
    Ok(Sheet { header, rows: Box::new(rows) })
}

const CHOOSE: &str = "choose those that belong together by number, as in --variable 1,2";

/// A name such as `Time record` must not make a signal pass for the time.
fn signal_column(number: usize, name: String) -> Column {
    let column = Column::new(number, &name);
    if column.mentions(&["time"]) { Column::unnamed(number, name) } else { column }
}

/// The step has six digits, so 65536 Hz is written as 65535.95.
fn rate_hz(step_s: f64) -> f64 {
    let last_digit = 10f64.powf(step_s.log10().floor() - 5.0);
    simplest(1.0 / step_s, 0.51 * last_digit / step_s)
}

/// The unit of the abscissa.
fn seconds(function: &UffFunction) -> Result<f64, FileFault> {
    let Some(written) = &function.abscissa.unit else { return Ok(1.0) };
    let unit = written.parse::<Unit>().ok().filter(|unit| unit.quantity() == Quantity::Time);
    unit.map(Unit::to_si).ok_or_else(|| {
        let (title, written) = (function.title(), excerpt(written));
        let cause =
            format!("the time of {title} is in {written}, which is not a known unit of time");
        FileFault::ambiguous(cause, "export it in seconds")
    })
}

fn time_base(function: &UffFunction) -> String {
    let unit_s = seconds(function).unwrap_or(1.0);
    function.step.map_or(" at uneven times".to_owned(), |step| {
        format!(" at {} Hz from {} s", rate_hz(step * unit_s), function.start * unit_s)
    })
}

struct UffChannel {
    points: UffPoints,
    factor: f64,
    unit_s: f64,
}

struct UffRows {
    channels: Vec<UffChannel>,
    width: usize,
    /// The first column is the time.
    timed: bool,
    rows: u64,
    last_s: Option<f64>,
}

impl Rows for UffRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        for _ in 0..BLOCK_VALUES / self.width {
            let start = block.values.len();
            block.values.extend(self.timed.then_some(f64::NAN));
            let mut row_s = None;
            for UffChannel { points, factor, unit_s } in &mut self.channels {
                let point = points.next_point()?;
                let function = &points.dataset.function;
                let parts = &point.unwrap_or([f64::NAN; 3])[1..2 + usize::from(function.complex)];
                block.values.extend(parts.iter().map(|part| part * *factor));
                let Some(own_s) = point.map(|[time, ..]| time * *unit_s) else { continue };
                let first_s = *row_s.get_or_insert(own_s);
                let step_s = self.last_s.map_or(f64::INFINITY, |last_s| (first_s - last_s).abs());
                if self.timed && (own_s - first_s).abs() > step_s {
                    let cause = format!("{} has other times than the first", function.title());
                    return Err(FileFault::ambiguous(cause, CHOOSE));
                }
            }
            let Some(row_s) = row_s else {
                block.values.truncate(start);
                break;
            };
            if self.timed {
                (block.values[start], self.last_s) = (row_s, Some(row_s));
            }
            self.rows += 1;
            block.lines.push(self.rows);
        }
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        self.channels.iter().filter_map(|channel| channel.points.note()).collect()
    }
}
