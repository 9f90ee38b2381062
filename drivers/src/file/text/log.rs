//! What a board printed, saved from a serial monitor: `12:00:01.123 -> Fx:1.5,Fy:2`.

use lathewatch_config::Unit;

use super::{
    Lines, clock,
    flaws::{Flaw, Flaws},
    layout::{LONG_HEADER, MAX_HEADER_LINES, SAMPLE_LINES},
    lines::split_line,
    number::{Cell, read_cell},
    split_lines,
};
use crate::{
    file::{
        Column, Decimal, Format, Options,
        error::FileFault,
        sheet::{BLOCK_VALUES, Block, Header, MAX_COLUMNS, Rows, Sheet},
    },
    printed::{PrintedLine, PrintedValue},
};

/// A value that comes again and again.
struct Field {
    /// Empty for one that is known by its place.
    label: Vec<u8>,
    unit: Vec<u8>,
    count: usize,
}

/// The values that a log's lines hold.
pub(super) struct Log {
    /// The first column is the monitor's stamp.
    stamped: bool,
    fields: Vec<Field>,
    /// Each line holds a whole row. Otherwise a row ends where a label comes again.
    whole_lines: bool,
    /// The line of the first row: where it starts, and its number.
    start: (usize, u64),
    /// What the board printed before it.
    above: Vec<String>,
}

/// The monitor's stamp in seconds, as in `12:00:01.123 -> ` or `[12:00:01.123] `, and the rest.
fn split_stamp(line: &[u8]) -> (Option<f64>, &[u8]) {
    let line = line.trim_ascii();
    let parts = match line.strip_prefix(b"[") {
        Some(rest) => memchr::memchr(b']', rest).map(|at| (&rest[..at], &rest[at + 1..])),
        None => memchr::memmem::find(line, b"->").map(|at| (&line[..at], &line[at + 2..])),
    };
    let stamped = parts.and_then(|(time, rest)| Some((clock::seconds(time.trim_ascii())?, rest)));
    stamped.map_or((None, line), |(seconds, rest)| (Some(seconds), rest.trim_ascii()))
}

fn number(word: &[u8]) -> Option<f64> {
    match read_cell(word, if word.contains(&b',') { Decimal::Comma } else { Decimal::Point }) {
        Cell::Number(value) => Some(value),
        Cell::Missing => Some(f64::NAN),
        // Arduino's word for a number that is too large to print.
        _ => (word == b"ovf").then_some(f64::NAN),
    }
}

/// The values that are numbers, each with how many of the same label stand before it.
fn numbers(line: &PrintedLine) -> impl Iterator<Item = (usize, PrintedValue<'_>)> {
    let values = || line.values().filter(|value| value.number.is_some()).take(MAX_COLUMNS);
    values().enumerate().map(move |(at, value)| {
        (values().take(at).filter(|other| other.label == value.label).count(), value)
    })
}

fn place(fields: &[Field], earlier: usize, label: &[u8]) -> Option<usize> {
    (0..fields.len()).filter(|&at| fields[at].label == label).nth(earlier)
}

impl Log {
    /// `None` unless most lines have a monitor's stamp, or nearly all hold labelled values.
    pub(super) fn survey(source: &Lines, options: &Options) -> Result<Option<Self>, FileFault> {
        let lines = split_lines(source.head()).zip(1..);
        let lines = lines.filter(|((_, text), _)| !text.trim_ascii().is_empty());
        let lines: Vec<_> = lines.take(MAX_HEADER_LINES + SAMPLE_LINES).collect();
        let sample = &lines[lines.len().saturating_sub(SAMPLE_LINES)..];
        let sample: Vec<_> = sample.iter().map(|((_, text), _)| split_stamp(text)).collect();
        let stamped = 2 * sample.iter().filter(|line| line.0.is_some()).count() > sample.len();
        let (mut line, mut fields, mut widths) = (PrintedLine::default(), Vec::new(), Vec::new());
        for (_, text) in &sample {
            if !line.split(text, false, number)
                || !stamped && line.values().any(|value| value.label.is_empty())
            {
                continue;
            }
            widths.extend(Some(numbers(&line).count()).filter(|&count| count > 0));
            for (earlier, value) in numbers(&line) {
                let at = place(&fields, earlier, value.label).unwrap_or_else(|| {
                    fields.push(Field { label: value.label.to_vec(), unit: Vec::new(), count: 0 });
                    fields.len() - 1
                });
                fields[at].count += 1;
                fields[at].unit = unit_of(value).to_vec();
            }
        }
        let most = fields.iter().map(|field| field.count).max().unwrap_or(0);
        // Settings are labelled values too, but each comes once.
        let is_labelled = most >= 3 && 10 * widths.len() >= 9 * sample.len();
        if most == 0
            || options.header_line.is_some()
            || !stamped && (!is_labelled || options.separator.is_some())
        {
            return Ok(None);
        }
        fields.retain(|field| 2 * field.count > most);
        if fields.len() >= MAX_COLUMNS {
            return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
        }
        let whole_lines =
            2 * widths.iter().filter(|&&width| width >= fields.len()).count() > widths.len();
        let mut log = Self { stamped, fields, whole_lines, start: (0, 1), above: Vec::new() };
        for ((offset, text), at) in lines {
            let text = split_stamp(text).1;
            let known = if line.split(text, false, number) { log.known(&line) } else { 0 };
            if known >= if whole_lines { log.fields.len() } else { 1 } {
                log.start = (offset, at);
                break;
            }
            log.above.push(source.decode(text).into_owned());
        }
        if log.above.len() > MAX_HEADER_LINES { Err(LONG_HEADER) } else { Ok(Some(log)) }
    }

    /// How many of the fields `line` holds. None if it has lost or gained a value with no label,
    /// since the others may then be out of place.
    fn known(&self, line: &PrintedLine) -> usize {
        let bare = numbers(line).filter(|(_, value)| value.label.is_empty()).count();
        if bare != self.fields.iter().filter(|field| field.label.is_empty()).count() {
            return 0;
        }
        numbers(line)
            .filter_map(|(earlier, value)| place(&self.fields, earlier, value.label))
            .count()
    }

    pub(super) fn into_sheet(self, mut lines: Lines) -> Sheet {
        // A sketch often prints the names once, ahead of bare numbers.
        let last = self.above.last().map_or("", String::as_str);
        let parted = last.contains([',', ';', '\t']);
        let names = last.split(|c| if parted { ",;\t".contains(c) } else { c == ' ' });
        let names: Vec<&str> = names.map(str::trim).filter(|name| !name.is_empty()).collect();
        let is_named = names.len() == self.fields.len()
            && parted
            && names.iter().all(|name| name.starts_with(char::is_alphabetic));
        let mut columns = Vec::from_iter(self.stamped.then(|| Column::new(1, "Monitor time")));
        for (at, field) in self.fields.iter().enumerate() {
            let label = lines.decode(&field.label);
            let name = if label.is_empty() && is_named { names[at] } else { &label };
            let mut column = Column::new(columns.len() + 1, name);
            column.set_unit(&lines.decode(&field.unit));
            columns.push(column);
        }
        let mut header = Header::new(Format::Text, columns);
        header.format_name = Some("serial monitor's log");
        header.lines.clone_from(&self.above);
        header.rate_hz = super::claims::rate_hz(&header.lines, Decimal::Point);
        if self.stamped {
            header.set_clock(0);
        }
        lines.consume(self.start.0);
        let parser = LogParser {
            flaws: Flaws::new(lines.code_page()),
            printed: PrintedLine::default(),
            open: vec![None; header.columns.len()],
            line: self.start.1,
            log: self,
        };
        Sheet { header, rows: Box::new(LogRows { lines, parser }) }
    }
}

fn unit_of(value: PrintedValue<'_>) -> &[u8] {
    if value.unit.is_empty() { value.common_unit } else { value.unit }
}

/// The factor between two units as they were printed, if they measure the same.
fn factor(from: &[u8], to: &[u8]) -> Option<f64> {
    if from == to || from.is_empty() {
        return Some(1.0);
    }
    let parse = |text| str::from_utf8(text).ok()?.parse::<Unit>().ok();
    let (from, to) = (parse(from)?, parse(to)?);
    (from.quantity() == to.quantity()).then(|| from.to_si() / to.to_si())
}

struct LogRows {
    lines: Lines,
    parser: LogParser,
}

struct LogParser {
    log: Log,
    flaws: Flaws,
    printed: PrintedLine,
    /// The row that is being filled.
    open: Vec<Option<f64>>,
    line: u64,
}

impl Rows for LogRows {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let wanted = block.values.len() + BLOCK_VALUES;
        while block.values.len() < wanted {
            let chunk = self.lines.chunk()?;
            if chunk.is_empty() {
                self.parser.read(&self.lines.take_tail(), block);
                break;
            }
            let (line, rest) = split_line(chunk);
            let used = chunk.len() - rest.len();
            self.parser.read(line, block);
            self.lines.consume(used);
            self.parser.line += 1;
        }
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        self.parser.flaws.notes()
    }
}

impl LogParser {
    fn read(&mut self, line: &[u8], block: &mut Block) {
        let (stamp, text) = split_stamp(line);
        if text.is_empty() {
            return;
        }
        let Self { log, flaws, printed, open, line: at } = self;
        let lead = usize::from(log.stamped);
        let mut close = |open: &mut [Option<f64>]| {
            block.values.extend(open.iter_mut().map(|value| value.take().unwrap_or(f64::NAN)));
            block.lines.push(*at);
        };
        if !printed.split(text, false, number) || log.known(printed) == 0 {
            let starts_label =
                |field: &Field| !field.label.is_empty() && text.starts_with(&field.label);
            let was_row = !text[0].is_ascii_alphabetic() && text.iter().any(u8::is_ascii_digit)
                || log.fields.iter().any(starts_label);
            flaws.tally(if was_row { Flaw::Damaged } else { Flaw::TextLine }, *at, line);
            if was_row && log.whole_lines {
                open[..lead].fill(stamp);
                close(open);
            }
            return;
        }
        for (earlier, value) in numbers(printed) {
            let Some(field) = place(&log.fields, earlier, value.label) else {
                flaws.tally(Flaw::RareLabel, *at, value.label);
                continue;
            };
            if open[lead + field].is_some() {
                close(open);
            }
            let factor = factor(unit_of(value), &log.fields[field].unit);
            if factor.is_none() {
                flaws.tally(Flaw::BadCell, *at, line);
            }
            open[..lead].fill(stamp);
            open[lead + field] = value.number.map(|number| number * factor.unwrap_or(f64::NAN));
        }
        if log.whole_lines || open[lead..].iter().all(Option::is_some) {
            close(open);
        }
    }
}
