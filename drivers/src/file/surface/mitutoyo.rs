//! What Mitutoyo Surftest testers write: a text of results, and the workbook of their PC program.

use std::io::{BufRead, BufReader};

use lathewatch_config::SurfaceReading;

use super::trace::{length_factor, length_in, located, stepped};
use crate::file::{
    Options,
    error::FileFault,
    text::{Lines, loose_number, split_lines},
    wording::excerpt,
    workbook::Workbook,
};

const SHEET: &str = "DATA";

/// Whether a profile of this kind has lost its waviness: R or DF, as against P or W.
fn is_roughness(kind: &str) -> bool {
    matches!(kind.trim(), "R" | "DF")
}

/// Adds a result, in micrometres if it is a length. Returns whether it had a value.
fn add_result(reading: &mut SurfaceReading, name: &str, value: &str, unit: &str) -> bool {
    let Some(value) = loose_number(value.as_bytes()) else { return false };
    // The PC program turns every `u` into a micro sign, that of Rku included.
    let name = name.replace(['µ', 'μ'], "u");
    reading.results.entry(name).or_insert(value * length_factor(unit, "um").unwrap_or(1.0));
    true
}

pub(super) fn recognises_results(head: &[u8]) -> bool {
    split_lines(head)
        .take(200)
        .any(|(_, line)| section(line).is_some_and(|name| name.starts_with("calcresult")))
}

fn section(line: &[u8]) -> Option<String> {
    let name = line.trim_ascii().strip_prefix(b"//")?;
    Some(String::from_utf8_lossy(name).trim().to_lowercase())
}

/// Reads lines of `key;value;unit`, under headings such as `// CalcResult`.
pub(super) fn read_results(
    lines: &Lines,
    notes: &mut Vec<String>,
) -> Result<SurfaceReading, FileFault> {
    let mut reading = SurfaceReading::default();
    let mut failed = Vec::new();
    let mut in_results = false;
    for (_, line) in split_lines(lines.head()) {
        if let Some(name) = section(line) {
            if !reading.results.is_empty() {
                notes.push(format!(
                    "read the first results only, up to {}",
                    excerpt(&lines.decode(line))
                ));
                break;
            }
            in_results = name.starts_with("calcresult");
        }
        let line = lines.decode(line);
        // A tester that writes decimal points puts commas between the fields.
        let separator = [';', '\t'].into_iter().find(|&c| line.contains(c)).unwrap_or(',');
        let mut fields = line.split(separator).map(str::trim);
        let (Some(name), Some(value)) = (fields.next(), fields.next()) else { continue };
        let unit = fields.next().unwrap_or_default();
        if !in_results && name.eq_ignore_ascii_case("Lc") {
            reading.cutoff_mm = length_in("mm", &format!("{value}{unit}"));
        } else if in_results
            && !name.is_empty()
            && !add_result(&mut reading, name, value, unit)
            && !value.is_empty()
        {
            failed.push(excerpt(name));
        }
    }
    if reading.results.is_empty() {
        return Err(FileFault::lacks("results", "the tester gives no value under `// CalcResult`"));
    }
    if !failed.is_empty() {
        notes.push(format!("the tester could not calculate {}", failed.join(", ")));
    }
    Ok(reading)
}

pub(super) fn recognises_workbook(workbook: &mut Workbook) -> bool {
    let has_setting = |(_, line): (usize, &[u8])| {
        line.split(|&byte| byte == b'\t')
            .nth(1)
            .is_some_and(|cell| cell.starts_with(b"CUT") || cell.starts_with(b"STP"))
    };
    workbook.names().iter().any(|name| name == SHEET)
        && workbook.preview(SHEET).is_ok_and(|text| split_lines(&text).take(20).any(has_setting))
}

/// Column A holds the results, B the settings, and E and F the distances and heights.
pub(super) fn read_workbook(
    workbook: Workbook,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<SurfaceReading, FileFault> {
    let mut reading = SurfaceReading::default();
    let (mut x, mut z) = (Vec::new(), Vec::new());
    let (mut filtered, mut inches) = (false, false);
    for line in BufReader::new(workbook.into_text(SHEET.to_owned())?).lines() {
        let line = line?;
        let cells: Vec<&str> = line.split('\t').collect();
        let mut words = cells[0].split_whitespace();
        if let (Some(name), Some(value)) = (words.next(), words.next()) {
            let unit = words.next().unwrap_or_default();
            inches |= unit.ends_with("in") || unit.ends_with("inch");
            add_result(&mut reading, name, value, unit);
        }
        match cells.get(1).and_then(|cell| cell.split_once(' ')) {
            Some(("CUT", length)) => reading.cutoff_mm = length_in("mm", length),
            Some(("CUV", kind)) => filtered = is_roughness(kind),
            _ => {}
        }
        let number =
            |column: usize| cells.get(column).and_then(|cell| loose_number(cell.as_bytes()));
        if let Some(distance) = number(4) {
            x.push(distance);
            z.push(number(5).unwrap_or(f64::NAN));
        }
    }
    if inches {
        x.iter_mut().for_each(|inch| *inch *= 25.4);
        z.iter_mut().for_each(|microinch| *microinch *= 0.0254);
    }
    if x.is_empty() && !reading.results.is_empty() {
        return Ok(reading);
    }
    let mut profile = match options.step_um {
        Some(step_um) => stepped(step_um / 1e3, z, notes)?,
        None => located(x, z, notes)?,
    };
    profile.filtered = filtered;
    Ok(SurfaceReading { profile: Some(profile), ..reading })
}
