//! Finds the table in a text: where its rows start, and which lines name its columns and units.

use lathewatch_config::Unit;

use super::{
    Lines, claims,
    column_notation::ColumnNotation,
    commas::{Pairing, Unpaired},
    dialect::Dialect,
    graph::Graph,
    line::{Line, UsualRow, split_cells},
    lines::is_comment,
    number::Cell,
    rows::RowLayout,
    scope::{Increment, SideSettings},
    split_lines,
};
use crate::file::{
    Column, Decimal, Format, Options, Separator,
    column::BRACKETS,
    error::FileFault,
    sheet::{Header, MAX_COLUMNS},
    wording::excerpt,
};

/// The most lines above the rows.
pub(super) const MAX_HEADER_LINES: usize = 1000;
pub(super) const LONG_HEADER: FileFault =
    FileFault::TooLarge { what: "lines above the rows", limit: MAX_HEADER_LINES };
/// The dialect and the kind of each column are judged from this many lines.
pub(super) const SAMPLE_LINES: usize = 100;
/// What starts a line of units that stands apart from the names: in LabVIEW, and in Tektronix.
const UNIT_KEYS: [&[u8]; 2] = [b"Y_Unit_Label", b"Vertical Units"];

pub(super) fn survey(source: &Lines, options: &Options) -> Result<(Header, RowLayout), FileFault> {
    let mut lines: Vec<Line> = (split_lines(source.head()).zip(1..))
        .filter(|((_, text), _)| !text.iter().all(|byte| b" \t,;\"\x1a".contains(byte)))
        .take(MAX_HEADER_LINES + SAMPLE_LINES)
        .map(|((offset, text), number)| Line { number, offset, text, cells: Vec::new() })
        .collect();
    let format = claims::format(&source.decode(lines.first().ok_or(FileFault::Empty)?.text));
    let known_names = known_names(&lines, format, options)?;
    let below = known_names.map_or(0, |names| names + 1);
    let sample = below.max(lines.len().saturating_sub(SAMPLE_LINES))..lines.len();
    let texts: Vec<&[u8]> = lines[sample.clone()].iter().map(|line| line.text).collect();
    let is_bare = |line: &Line| line.text.iter().all(|byte| b"0123456789,.- ".contains(byte));
    let heading = lines.windows(2).find(|pair| !is_bare(&pair[0]) && is_bare(&pair[1]));
    let (dialect, doubt) = Dialect::detect(&texts, heading.map(|pair| pair[0].text), options)?;
    split_cells(&mut lines, sample.clone(), dialect);
    let increment = Increment::take(&mut lines);
    let known_names = known_names.or(increment.as_ref().map(|found| found.names));
    let below = known_names.map_or(0, |names| names + 1);
    let shape = UsualRow::usual(&lines[sample]);
    let beside = shape.as_ref().and_then(|shape| SideSettings::take(source, &mut lines, shape));

    let no_rows = || {
        if lines.len() == MAX_HEADER_LINES + SAMPLE_LINES {
            return LONG_HEADER;
        }
        let last = &lines[lines.len() - 1];
        let text = excerpt(&source.decode(last.text));
        FileFault::lacks("rows of numbers", format!("line {} reads {text}", last.number))
    };
    let shape = shape.ok_or_else(no_rows)?;
    let starts_run = |at: &usize| {
        shape.fits(&lines[*at]) && lines[*at..].iter().take(3).all(|line| shape.admits(line))
    };
    let run = (below..lines.len()).find(starts_run);
    let run = run.or_else(|| (below..lines.len()).find(|&at| shape.fits(&lines[at])));
    let run = run.ok_or_else(no_rows)?;
    let numbers_end = shape.numeric.last().map_or(0, |last| last + 1);
    let top = lines[..run].iter().rposition(|line| !shape.admits(line)).map_or(0, |at| at + 1);
    let graph = Graph::find(source, &lines[..top], numbers_end).filter(|_| known_names.is_none());
    let names = known_names.or(graph.as_ref().map(|_| top - 1));
    let names = names.or_else(|| find_names(source, &lines[..=run], &shape, dialect));
    let units = names.map(|names| names + 1).filter(|&at| at < run);
    let units = units.filter(|&at| increment.is_some() || is_units(source, &lines[at]));
    let first = match names {
        Some(names) => (names + 1..run).find(|&at| shape.admits(&lines[at])),
        None => (0..run).find(|&at| shape.fits(&lines[at])),
    };
    let first = first.unwrap_or(run).max(names.map_or(0, |names| names + 1));
    if first > MAX_HEADER_LINES {
        return Err(LONG_HEADER);
    }
    let (above, rows) = lines.split_at(first);
    let rows = &rows[..rows.len().min(SAMPLE_LINES)];

    let mut headings = match &graph {
        Some(graph) => graph.headings.clone(),
        None => names.map_or_else(Vec::new, |names| headings(source, &lines[names], dialect)),
    };
    if let Some(increment) = &increment {
        headings.truncate(increment.width);
        if let Some(first) = headings.first_mut().filter(|_| increment.numbered) {
            "Sample".clone_into(first);
        }
    }
    let paired = paired_width(source, rows, headings.len(), dialect, options)?;
    let width = paired.unwrap_or(numbers_end.max(headings.len()));
    if width > MAX_COLUMNS {
        return Err(FileFault::TooLarge { what: "columns", limit: MAX_COLUMNS });
    }
    let heading = |index: usize| headings.get(index).map_or("", String::as_str);
    let columns = (0..width).map(|index| Column::new(index + 1, heading(index))).collect();
    let mut header = Header::new(format, columns);
    let is_keyed = |line: &&Line| UNIT_KEYS.iter().any(|key| line.text.starts_with(key));
    let keyed_units = above.iter().rfind(is_keyed);
    if let Some(line) = keyed_units.or(units.map(|at| &lines[at])) {
        let cells = header.columns.iter_mut().zip(&line.cells);
        for (column, cell) in cells.skip(usize::from(keyed_units.is_some())) {
            column.set_unit(&source.decode(cell.0));
        }
    }
    beside.iter().for_each(|beside| beside.name(&mut header.columns, &shape));
    let mut notations = vec![ColumnNotation::default(); width];
    if paired.is_none() {
        let rows: Vec<&Line> = rows.iter().filter(|line| shape.admits(line)).collect();
        for (index, notation) in notations.iter_mut().enumerate() {
            let cells: Vec<_> =
                rows.iter().filter_map(|line| line.cells.get(index).copied()).collect();
            *notation = ColumnNotation::judge(&mut header.columns[index], &cells, dialect);
            judge_content(source, &mut header, index, &cells);
        }
    }

    let height = graph.as_ref().map_or(1, |graph| graph.height);
    let is_name = |at: usize| names.is_some_and(|last| at <= last && last < at + height);
    let is_claim = |at: &usize| !is_name(*at) && Some(*at) != units;
    let claims = (0..first).filter(is_claim).map(|at| source.decode(lines[at].text).into_owned());
    header.lines = claims.chain(beside.iter().flat_map(SideSettings::lines)).collect();
    claims::believe(&mut header, dialect);
    let stepped_hz = increment.map(|found| 1.0 / found.step_s).filter(|hz| hz.is_normal());
    header.rate_hz = stepped_hz.or(header.rate_hz);
    header.notes.extend(doubt.into_iter().chain(graph.and_then(|graph| graph.note)));
    let guess =
        [names, units].into_iter().flatten().find_map(|at| source.guess_for(lines[at].text));
    header.notes.extend(guess.map(|code_page| {
        format!("the column names were read as {code_page}; if they look wrong, give --encoding")
    }));
    let skipped = above.iter().skip(names.map_or(0, |names| names + 1));
    let mut skipped = skipped.filter(|line| !line.is_setting() && line.numeric().next().is_some());
    if let Some(line) =
        skipped.next_back().filter(|_| header.rows.or(header.rate_hz.map(|_| 0)).is_none())
    {
        let text = excerpt(&source.decode(line.text));
        header
            .notes
            .push(format!("line {} is not like the rows, and was skipped: {text}", line.number));
    }

    let start = rows.first().ok_or_else(no_rows)?;
    let is_aside = |index| beside.is_some() && !shape.numeric.contains(&index);
    let is_text = |column: &Column| column.text.is_some() || is_aside(column.number - 1);
    let body = RowLayout {
        notations,
        dialect,
        offset: start.offset,
        line: start.number,
        is_text: header.columns.iter().map(is_text).collect(),
        needed: numbers_end,
        paired: paired.is_some(),
        last_places: fixed_places(rows, numbers_end - 1),
    };
    Ok((header, body))
}

/// The line of names, where the user or the format says which it is.
fn known_names(
    lines: &[Line],
    format: Format,
    options: &Options,
) -> Result<Option<usize>, FileFault> {
    let starting = |start: &[u8]| lines.iter().position(|line| line.text.starts_with(start));
    Ok(match (options.header_line, format) {
        (Some(number), _) => {
            let found = lines.iter().position(|line| line.number == number);
            let seen = format!("line {number} is blank or too far down");
            Some(found.ok_or_else(|| FileFault::lacks("column names", seen))?)
        }
        (None, Format::LabView) => starting(b"X_Value"),
        (None, Format::Catman) => {
            starting(b"MAXLINES").map(|at| at + 1).filter(|&at| at < lines.len())
        }
        (None, _) => None,
    })
}

/// The line of names among `lines`, of which the last is a row.
fn find_names(source: &Lines, lines: &[Line], shape: &UsualRow, dialect: Dialect) -> Option<usize> {
    let (row, above) = lines.split_last()?;
    // Where commas do two jobs, a row has more cells than there are names.
    let all_names = |line: &Line| {
        dialect.separator == Separator::Comma
            && 2 * line.width() >= row.width()
            && (line.width() > 1 || !row.text.contains(&b'.'))
            && !line.is_setting()
            && line.cells[..line.width()].iter().all(|cell| cell.1 == Cell::Text)
    };
    let could_name = |at: &usize| shape.is_named_by(&above[*at]) || all_names(&above[*at]);
    let Some(last) = (0..above.len()).rfind(could_name) else {
        // pandas numbers the columns that have no names.
        let numbered =
            row.cells.iter().zip(0..).all(|(cell, n)| cell.0 == n.to_string().as_bytes());
        return (numbered && row.cells.len() > 2).then_some(above.len());
    };
    let mut stack = (0..=last).rev().take_while(could_name);
    let over_units = |at: &usize| above.get(at + 1).is_some_and(|line| is_units(source, line));
    stack.find(over_units).or(Some(last))
}

fn is_units(source: &Lines, line: &Line) -> bool {
    let cells = line.cells.iter().filter(|cell| cell.1 != Cell::Empty);
    let cells: Vec<_> = cells.map(|cell| source.decode(cell.0)).collect();
    let sure =
        |cell: &str| cell == "-" || cell.starts_with(BRACKETS) || cell.parse::<Unit>().is_ok();
    let possible = |cell: &str| sure(cell) || cell.chars().count() <= 3 || cell.contains('/');
    let sure_count = cells.iter().filter(|cell| sure(cell)).count();
    line.numeric().next().is_none()
        && sure_count > 0
        && (2 * sure_count > cells.len() || cells.iter().all(|cell| possible(cell)))
}

fn headings(source: &Lines, line: &Line, dialect: Dialect) -> Vec<String> {
    let comment_marks = line.text.iter().take_while(|byte| b"#%/".contains(byte)).count();
    let text = &line.text[if is_comment(line.text) { comment_marks } else { 0 }..];
    let mut headings: Vec<String> = Vec::new();
    for cell in dialect.cells(text).take(MAX_COLUMNS + 1) {
        let cell = source.decode(cell).replace("\"\"", "\"");
        match headings.last_mut() {
            Some(name) if dialect.separator == Separator::Space && cell.starts_with(BRACKETS) => {
                *name += &cell;
            }
            _ => headings.push(cell),
        }
    }
    headings
        .truncate(headings.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1));
    headings
}

/// The number of columns, if the commas of the rows are both separators and decimal marks.
fn paired_width(
    source: &Lines,
    rows: &[Line],
    names: usize,
    dialect: Dialect,
    options: &Options,
) -> Result<Option<usize>, FileFault> {
    let rows: Vec<&Line> = rows.iter().filter(|line| line.kind(0).value().is_some()).collect();
    let is_bare = |line: &&Line| !line.text.iter().any(|byte| b".\":".contains(byte));
    let widest = rows.iter().map(|line| line.numeric().count()).max().unwrap_or(0);
    if dialect.separator != Separator::Comma
        || options.decimal == Some(Decimal::Point)
        || !rows.iter().all(is_bare)
        || widest <= names.max(1)
    {
        return Ok(None);
    }
    let quote =
        |line: &Line| format!("line {} reads {}", line.number, excerpt(&source.decode(line.text)));
    let stated = options.decimal == Some(Decimal::Comma);
    if names == 0 && !stated {
        let is_half = |cell: &(&[u8], Cell)| matches!(cell.0, b"-0" | [b'0', b'0'..=b'9', ..]);
        return match rows.iter().find(|line| line.cells.iter().any(is_half)) {
            None => Ok(None),
            Some(line) => Err(FileFault::ambiguous(
                format!("{}, where commas could be separators or decimal marks", quote(line)),
                "give --decimal comma or --decimal point",
            )),
        };
    }
    let width = if names == 0 { widest.div_ceil(2) } else { names };
    let (mut pairing, mut row) = (Pairing::new(width), vec![0.0; width]);
    let outcomes: Vec<_> =
        rows.iter().map(|line| (line, pairing.read(line.text, &mut row))).collect();
    let failed = |how| outcomes.iter().filter(move |outcome| outcome.1 == Err(how));
    let split = rows.iter().filter(|line| line.width() > width).count();
    // One long row among whole numbers is a damaged row.
    if !stated && (2 * failed(Unpaired::Impossible).count() > rows.len() || 10 * split < rows.len())
    {
        return Ok(None);
    }
    // A stray row that cannot be told is reported and left out; many would leave nothing to judge.
    match failed(Unpaired::Ambiguous).nth(rows.len() / 20) {
        None => Ok(Some(width)),
        Some((line, _)) => Err(FileFault::ambiguous(
            format!(
                "the comma is both the separator and the decimal mark, and {}, which is ambiguous",
                quote(line)
            ),
            "export the file with another separator, or give --decimal point if its numbers are whole",
        )),
    }
}

/// Marks a column as text, or as a clock, from its first rows.
fn judge_content(source: &Lines, header: &mut Header, index: usize, cells: &[(&[u8], Cell)]) {
    let cells = || cells.iter();
    let texts = cells().filter(|cell| cell.1 == Cell::Text).count();
    let numbers = cells().filter(|cell| cell.1.value().is_some()).count();
    // Numbers in a form that is not understood, such as `<1.5`, must not leave the others biased.
    let is_text = texts > numbers || texts >= 3 && 10 * texts > numbers;
    let example = cells().find(|cell| is_text && cell.1 == Cell::Text);
    let is_clock = cells().any(|cell| matches!(cell.1, Cell::Clock(_)));
    header.columns[index].text = example.map(|cell| source.decode(cell.0).into_owned());
    if is_clock {
        header.set_clock(index);
    }
}

/// The decimal places of a column, if it always has the same number of them.
fn fixed_places(rows: &[Line], column: usize) -> Option<usize> {
    const ENOUGH_ROWS: usize = 20;
    let places = |line: &Line| line.cells.get(column).map(|cell| super::rows::places(cell.0));
    let (_, rows) = rows.split_last().filter(|_| rows.len() > ENOUGH_ROWS)?;
    places(&rows[0]).filter(|&first| rows.iter().all(|line| places(line) == Some(first)))
}
