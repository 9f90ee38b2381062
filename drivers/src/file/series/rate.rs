//! The sample rate, and where it came from.

use lathewatch_config::{MAX_RATE_HZ, Quantity, Unit};

use super::preview::{Preview, TIME_WORDS, epoch_unit};
use crate::file::{
    Column, Format, Options, column,
    error::FileFault,
    sheet::Header,
    spacing::{Spacing, simplest},
    wording::excerpt,
};

/// Where a recording's sample rate came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RateOrigin {
    /// [`Options::rate_hz`].
    Given,
    Header,
    /// A time column whose unit is stated, or is confirmed by the rest of the file.
    TimeColumn,
    /// A time column whose unit is a guess.
    AssumedUnit,
}

pub(super) struct Rate {
    pub(super) hz: f64,
    pub(super) origin: RateOrigin,
}

/// The user's word goes first, then the time column, then the header.
pub(super) fn find(
    header: &Header,
    time: Option<&Preview>,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Rate, FileFault> {
    let given = options.rate_hz.map(|hz| Rate { hz, origin: RateOrigin::Given });
    let known = given
        .or(header.rate_hz.map(|hz| Rate { hz: simplest(hz, 1e-12), origin: RateOrigin::Header }));
    let Some((time, spacing)) = time.and_then(|time| Some((time, time.spacing?))) else {
        if let (Some(given), Some(stated)) = (options.rate_hz, header.rate_hz) {
            notes.extend(disagreement(given, stated, "the header"));
        }
        return known.ok_or_else(|| no_rate(header, time));
    };
    let known_hz = known.as_ref().map(|rate| rate.hz);
    let (seconds, origin) = match time_unit(header, time, spacing, known_hz, notes) {
        Ok(unit) => unit,
        Err(fault) => {
            if known_hz.is_some()
                && options.rate_hz.is_none()
                && written_unit(time.column).is_some()
            {
                notes.push(format!("the rate is the header's, since {fault}"));
            }
            return known.ok_or(fault);
        }
    };
    // The margin is for time that was kept in single precision.
    let tolerance = spacing.tolerance.clamp(1e-7, 1e-2);
    let measured = 1.0 / spacing.step / seconds;
    Ok(match (options.rate_hz, header.rate_hz) {
        (Some(hz), _) => {
            notes.extend(disagreement(hz, measured, "the time column"));
            Rate { hz, origin: RateOrigin::Given }
        }
        (None, Some(stated)) if (stated / measured - 1.0).abs() <= tolerance => {
            Rate { hz: simplest(stated, 1e-9), origin }
        }
        (None, stated) => {
            notes.extend(stated.and_then(|stated| disagreement(measured, stated, "the header")));
            let hz = if spacing.tick == 0.0 {
                simplest(measured, tolerance.min(2e-3))
            } else {
                counted_rate(measured, tolerance, spacing.tick * seconds, notes)
            };
            Rate { hz, origin }
        }
    })
}

/// The rate of rows that share their stamps, which were `tick_s` apart.
fn counted_rate(measured_hz: f64, tolerance: f64, tick_s: f64, notes: &mut Vec<String>) -> f64 {
    let counted = simplest(measured_hz, tolerance);
    if tick_s < 0.5 {
        return counted;
    }
    // Such stamps come from the computer's clock, and the round rate from the converter's.
    let round = format!("{measured_hz:.0e}").parse().unwrap_or(counted);
    let hz = if (round / measured_hz - 1.0).abs() <= 2e-3 { round } else { counted };
    notes.push(format!(
        "the time moves in steps of {} s with {} rows to each, which was read as {hz} Hz; --rate gives another",
        simplest(tick_s, 1e-3),
        (measured_hz * tick_s).round()
    ));
    hz
}

fn no_rate(header: &Header, time: Option<&Preview>) -> FileFault {
    let is_unread = |column: &&Column| column.text.is_some() && column.mentions(&TIME_WORDS);
    let cause = match (time, header.columns.iter().find(is_unread)) {
        (Some(time), _) => format!("{} does not rise from row to row", excerpt(&time.column.name)),
        (None, Some(unread)) => unread.content(),
        (None, None) => {
            format!("no time column or sample rate found among {}", column::list(&header.columns))
        }
    };
    FileFault::ambiguous(cause, "give the sample rate with --rate HZ")
}

/// The seconds in one unit of the time column, and how sure that is.
fn time_unit(
    header: &Header,
    time: &Preview,
    spacing: Spacing,
    known_hz: Option<f64>,
    notes: &mut Vec<String>,
) -> Result<(f64, RateOrigin), FileFault> {
    let name = excerpt(&time.column.name);
    let remedy = format!("give --unit {}=ms (or s, us) or --rate HZ", time.column.number);
    let per_unit = 1.0 / spacing.step;
    let agreeing = |units: &[f64]| {
        let hz = known_hz?;
        units.iter().copied().find(|seconds| (per_unit / seconds / hz - 1.0).abs() < 0.01)
    };
    if time.clock.is_some() && time.sixties {
        return match agreeing(&[1.0, 1.0 / 60.0]) {
            Some(seconds) => Ok((seconds, RateOrigin::TimeColumn)),
            None => minutes_or_seconds(time, spacing, notes),
        };
    }
    let written = written_unit(time.column);
    let spelt = written.and_then(|text| text.trim_start_matches("in ").parse().ok());
    let stated = time.column.unit.or(spelt).filter(|unit: &Unit| unit.quantity() == Quantity::Time);
    let stated = stated.or(time.named_unit()).map(Unit::to_si);
    let labview = (header.format == Format::LabView).then_some(1.0);
    if let Some(seconds) = stated.or(agreeing(&[1.0, 1e-3, 1e-6, 1e-9])).or(labview) {
        return Ok((seconds, RateOrigin::TimeColumn));
    }
    if let Some((seconds, unit)) = epoch_unit(time) {
        if time.whole || seconds != 1.0 {
            notes.push(format!(
                "{name} was taken as {unit} since 1970, by its size; if it is not, {remedy}"
            ));
        }
        return Ok((seconds, RateOrigin::TimeColumn));
    }
    let cause = match written {
        Some(unit) => format!("{name} is in {}, which is not a known unit of time", excerpt(unit)),
        None if time.whole => format!(
            "the unit of {name}, which rises by {}, is not known",
            simplest(spacing.step, 1e-3)
        ),
        None => {
            // A spreadsheet's dates from 2000 to 2100, which as seconds would be too fast.
            let is_days = (36_526.0..73_051.0).contains(&time.first) && per_unit > MAX_RATE_HZ;
            let (seconds, unit) = if is_days { (86_400.0, "days") } else { (1.0, "seconds") };
            if (is_days || per_unit < 200.0) && known_hz.is_none() {
                notes.push(format!(
                    "{name} has no unit and was taken as {unit}; if it is not, {remedy}"
                ));
            }
            return Ok((seconds, RateOrigin::AssumedUnit));
        }
    };
    Err(FileFault::ambiguous(cause, remedy))
}

/// A spreadsheet takes `45:25` for hours and minutes, and so turns seconds into minutes.
fn minutes_or_seconds(
    time: &Preview,
    spacing: Spacing,
    notes: &mut Vec<String>,
) -> Result<(f64, RateOrigin), FileFault> {
    let name = excerpt(&time.column.name);
    let [slow, fast] = [1.0, 60.0].map(|seconds| simplest(seconds / spacing.step, 2e-3));
    if spacing.tick == 0.0 {
        notes.push(format!("{name} was taken as hours and minutes; if it is minutes and seconds, give --rate {fast}"));
        return Ok((1.0, RateOrigin::AssumedUnit));
    }
    let reason = if time.clock.is_some_and(|clock| clock.named_seconds) {
        "its heading says seconds"
    } else if time.first >= 86_400.0 {
        "its hours are past 23"
    } else {
        return Err(FileFault::ambiguous(
            format!(
                "{name} could be hours and minutes ({slow} Hz) or minutes and seconds ({fast} Hz)"
            ),
            "give the sample rate with --rate HZ",
        ));
    };
    notes.push(format!(
        "{name} shows hours and minutes but was read as minutes and seconds, since {reason}"
    ));
    Ok((1.0 / 60.0, RateOrigin::TimeColumn))
}

/// The unit in the heading, known or not. Behind a time, round brackets seldom hold anything else.
fn written_unit(column: &Column) -> Option<&str> {
    const REMARKS: [&str; 6] = ["relative", "rel", "absolute", "abs", "elapsed", "utc"];
    let bracketed = || Some(column.name.strip_suffix(')')?.rsplit_once('(')?.1.trim());
    let written = column.unit_text.as_deref().or_else(bracketed);
    written.filter(|text| !REMARKS.iter().any(|remark| text.eq_ignore_ascii_case(remark)))
}

fn disagreement(used_hz: f64, other_hz: f64, source: &str) -> Option<String> {
    let [used, other] = [used_hz, other_hz].map(|hz| simplest(hz, 1e-4));
    ((used_hz / other_hz - 1.0).abs() > 0.01)
        .then(|| format!("the rate used is {used} Hz, though {source} gives {other} Hz"))
}
