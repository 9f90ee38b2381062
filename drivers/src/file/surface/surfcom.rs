//! Surfcom text exports: the length in mm, the count, then one height in um a line.
//!
//! `.tx1` is the primary profile, `.tx2` the roughness profile, and `.tx3` holds the settings.

use std::path::Path;

use lathewatch_config::{MAX_PROFILE_POINTS, SurfaceReading};

use super::trace::{MAX_PROFILE_BYTES, length_in, stepped, too_many_points};
use crate::file::{
    Options, Sources,
    container::Container,
    dropouts,
    error::FileFault,
    text::{Lines, loose_number, split_lines},
    wording::excerpt,
};

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

fn filled_lines(text: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    let lines = (1..).zip(split_lines(text).map(|(_, line)| line.trim_ascii()));
    lines.filter(|(_, line)| !matches!(line, [] | [0x1a]))
}

/// Without its extension, it is known by a whole number among numbers with decimals.
pub(super) fn recognises(path: &Path, head: &[u8]) -> bool {
    let lines: Vec<&[u8]> = filled_lines(head).take(5).map(|(_, line)| line).collect();
    let is_count = |line: &[u8]| line.len() > 1 && line.iter().all(u8::is_ascii_digit);
    let fits =
        |(n, line): (usize, &&[u8])| loose_number(line).is_some() && is_count(line) == (n == 1);
    ["tx1", "tx2", "tx3"].iter().any(|extension| has_extension(path, extension))
        || lines.len() == 5 && lines.iter().enumerate().all(fits)
}

struct Trace {
    length_mm: f64,
    count: f64,
    heights_um: Vec<f64>,
}

impl Trace {
    fn parse(lines: Lines) -> Result<Self, FileFault> {
        let text = lines.into_bytes(MAX_PROFILE_BYTES)?;
        let numbers = filled_lines(&text).take(MAX_PROFILE_POINTS + 3).map(|(number, line)| {
            loose_number(line).ok_or_else(|| {
                let what =
                    format!("line {number} reads {}", excerpt(&String::from_utf8_lossy(line)));
                FileFault::damaged("Surfcom trace", what)
            })
        });
        match &numbers.collect::<Result<Vec<_>, _>>()?[..] {
            [_, _, heights @ ..] if heights.len() > MAX_PROFILE_POINTS => Err(too_many_points()),
            &[length_mm, count, ref heights @ ..] => {
                Ok(Self { length_mm, count, heights_um: heights.to_vec() })
            }
            _ => Err(FileFault::lacks("profile", "the file ends after its first line")),
        }
    }

    /// Whether it ends at the limit of the probe's range. Where the settings are not at hand, the
    /// range follows from the resolution, of which it is 32000 steps each way.
    fn ends_over_range(&self, range_um: Option<f64>) -> bool {
        let steps = self.heights_um.windows(2).map(|pair| (pair[1] - pair[0]).abs());
        let resolution_um = steps.filter(|&step| step > 1e-9).fold(f64::MAX, f64::min);
        let share = self.heights_um.last().map_or(0.0, |last| last.abs())
            / range_um.unwrap_or(32_000.0 * resolution_um);
        (0.97..1.05).contains(&share)
    }
}

/// The file of the same measurement with this extension.
fn sibling(path: &Path, extension: &str) -> Option<Lines> {
    let mut paths = [extension.to_owned(), extension.to_uppercase()]
        .map(|e| path.with_extension(e))
        .into_iter();
    match Container::open(&paths.find(|path| path.is_file())?).ok()? {
        Container::Text(bytes) => Lines::new(bytes, &Options::default()).ok(),
        _ => None,
    }
}

#[derive(Default)]
struct Settings {
    cutoff_mm: Option<f64>,
    range_um: Option<f64>,
    /// How far the probe really went.
    evaluated_mm: Option<f64>,
}

/// The keys are in the instrument's language, so the values are known by their form. The cut-off
/// is the length just before the range, and the evaluation length is the next one in mm after it.
fn settings(lines: &Lines) -> Option<Settings> {
    let text = lines.decode(lines.head());
    let values: Vec<&str> = text.lines().filter_map(|line| line.split('\t').nth(1)).collect();
    let range_um =
        |value: &str| length_in("um", value.strip_prefix("+/-").or(value.strip_prefix('±'))?);
    let at = values.iter().position(|value| range_um(value).is_some())?;
    let evaluated = values[at + 1..].iter().find(|value| value.trim_end().ends_with("mm"));
    Some(Settings {
        cutoff_mm: values[..at].last().and_then(|value| length_in("mm", value)),
        range_um: range_um(values[at]),
        evaluated_mm: evaluated.and_then(|value| length_in("mm", value)).filter(|&mm| mm > 0.0),
    })
}

pub(super) fn read(
    path: &Path,
    lines: Lines,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(SurfaceReading, Sources), FileFault> {
    if has_extension(path, "tx3") {
        let seen = "a Surfcom .tx3 file holds only settings; give the .tx1 or .tx2 file beside it";
        return Err(FileFault::lacks("profile", seen));
    }
    let filtered = has_extension(path, "tx2");
    let mut trace = Trace::parse(lines)?;
    let Settings { cutoff_mm, range_um, evaluated_mm } =
        sibling(path, "tx3").as_ref().and_then(settings).unwrap_or_default();
    let held = trace.heights_um.len() as f64;
    if held != trace.count {
        notes.push(format!("the header gives {} points, but the file holds {held}", trace.count));
    }
    let nominal_mm = trace.length_mm;
    let agrees = evaluated_mm.is_some_and(|mm| (mm / nominal_mm - 1.0).abs() < 1e-3);
    let stopped_mm = evaluated_mm.filter(|&mm| !agrees && mm < nominal_mm);
    let step_mm = match (options.step_um, stopped_mm) {
        (Some(step_um), _) => step_um / 1e3,
        (None, Some(mm)) => {
            notes.push(format!("the trace stopped early: the .tx3 file gives {mm} mm, which was used in place of the nominal {nominal_mm} mm"));
            mm / trace.count.max(held)
        }
        (None, None) => {
            let primary = sibling(path, "tx1")
                .filter(|_| filtered)
                .and_then(|lines| Trace::parse(lines).ok());
            if held >= trace.count && primary.as_ref().unwrap_or(&trace).ends_over_range(range_um) {
                return Err(FileFault::ambiguous(
                    format!(
                        "the probe went over its range, so the trace stops short of the {} mm that the file gives",
                        trace.length_mm
                    ),
                    "give --step-um: the length over the count of a whole trace with the same settings",
                ));
            }
            if !agrees {
                notes.push(format!("the length of {nominal_mm} mm is unconfirmed, since no .tx3 file beside the trace gives it; if the trace stopped early, give --step-um"));
            }
            nominal_mm / trace.count.max(held)
        }
    };
    dropouts::blank(&mut trace.heights_um, notes);
    let mut profile = stepped(step_mm, trace.heights_um, notes)?;
    profile.filtered = filtered;
    let step = if agrees || stopped_mm.is_some() {
        "the evaluation length in the .tx3 file, over the count"
    } else {
        "the nominal length over the count, unconfirmed"
    };
    let reading = SurfaceReading { cutoff_mm, profile: Some(profile), ..SurfaceReading::default() };
    Ok((reading, Sources::of(step, "mm and um, as Surfcom writes them")))
}
