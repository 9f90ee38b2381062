//! A frequency response from a universal file.

use std::path::Path;

use lathewatch_config::MAX_PROFILE_POINTS;

use super::{
    response::{FrfOptions, MeasuredFrf, hertz, unknown_unit},
    unit::{ResponseUnit, tokens},
};
use crate::file::{
    error::FileFault,
    uff::{self, Dataset, FunctionKind, UffFunction, UffPoints},
    wording::excerpt,
};

pub(super) fn from_uff(
    path: &Path,
    wanted: Option<&str>,
    options: &FrfOptions,
    notes: &mut Vec<String>,
) -> Result<MeasuredFrf, FileFault> {
    let (datasets, scanned) = uff::scan(path)?;
    notes.extend(scanned);
    let response = choose(&datasets, wanted, notes)?;
    let function = &response.function;
    if !function.complex {
        let cause = format!("{} has no phase", function.title());
        return Err(FileFault::ambiguous(cause, "export it with real and imaginary parts"));
    }
    let (unit, factor) = match options.unit {
        Some(unit) => (unit, 1.0),
        None => written_unit(function, notes)?,
    };
    let points = read(path, response, notes)?;

    let is_its_coherence = |it: &&Dataset| {
        it.function.kind == FunctionKind::Coherence && it.function.places[0] == function.places[0]
    };
    // Of several for one sensor, its own has the same reference, and is the next after it.
    let own = datasets.iter().filter(is_its_coherence).min_by_key(|it| {
        let other = &it.function;
        let distance = other.number.abs_diff(function.number);
        (other.places != function.places, other.number < function.number, distance)
    });
    let mut coherence = None;
    if let Some(own) = own {
        let lines = read(path, own, notes)?;
        let same = |(a, b): (&[f64; 3], &[f64; 3])| (a[0] - b[0]).abs() <= 1e-4 * a[0].abs();
        if lines.len() == points.len() && lines.iter().zip(&points).all(same) {
            coherence = Some(lines.iter().map(|line| line[1]).collect());
        } else {
            notes.push(format!(
                "the coherence {} has other lines, and was not used",
                own.function.title()
            ));
        }
    }
    let values = points.iter().map(|&[_, re, im]| [re * factor, im * factor]);
    Ok(MeasuredFrf::new(unit, points.iter().map(|point| point[0]).collect(), values, coherence))
}

/// The only response, or else the only one that was measured where the force acted.
fn choose<'a>(
    datasets: &'a [Dataset],
    wanted: Option<&str>,
    notes: &mut Vec<String>,
) -> Result<&'a Dataset, FileFault> {
    let named = match wanted {
        Some(wanted) => uff::named(datasets, wanted)?,
        None => datasets.iter().collect(),
    };
    let is_response = |it: &&Dataset| it.function.kind == FunctionKind::Response;
    let responses: Vec<&Dataset> = named.iter().copied().filter(is_response).collect();
    let is_direct = |it: &&Dataset| {
        let [(node, direction), (struck, along)] = it.function.places;
        node == struck && direction.abs() == along.abs()
    };
    let direct: Vec<&Dataset> = responses.iter().copied().filter(is_direct).collect();
    match (&responses[..], &direct[..]) {
        ([], _) => {
            let seen = uff::list(named, |it| format!(" is {}", uff::describe(it)));
            let seen = format!("{seen}; `lathewatch calibrate tap` takes a time signal of taps");
            Err(FileFault::lacks("frequency response function", seen))
        }
        ([only], []) => {
            notes.push(format!(
                "{} gives one place for the sensor and another for the force; its stiffness holds \
                 only if they were at the same place and in line",
                only.function.title()
            ));
            Ok(only)
        }
        ([only], _) => Ok(only),
        (_, [only]) => {
            notes.push(format!(
                "of {} responses, {} was taken, as the one with the sensor at the force; \
                 --variable picks another",
                responses.len(),
                only.function.title()
            ));
            Ok(only)
        }
        _ => Err(FileFault::ambiguous(
            format!("there are several responses: {}", uff::list(responses, |_| String::new())),
            "choose the radial one by its number, as in --variable 1",
        )),
    }
}

/// The whole unit may stand on the ordinate, or its two halves on two axes.
fn written_unit(
    function: &UffFunction,
    notes: &mut Vec<String>,
) -> Result<(ResponseUnit, f64), FileFault> {
    if let Some(unit) = function.ordinate.unit.as_deref().and_then(ResponseUnit::within) {
        return Ok((unit, 1.0));
    }
    let title = function.title();
    let over = function.ordinate.resolve(&format!("the response of {title}"), notes);
    let under = function.denominator.resolve(&format!("the reference of {title}"), notes);
    let [over, under] = [over, under].map(|it| it.unwrap_or(("?".to_owned(), 1.0)));
    let written = format!("({})/({})", over.0, under.0);
    let unit = ResponseUnit::within(&written).ok_or_else(|| {
        unknown_unit(format!(
            "{title} is in {}, which is no known motion over a force",
            excerpt(&written)
        ))
    })?;
    Ok((unit, over.1 / under.1))
}

/// With the abscissa in hertz.
fn read(
    path: &Path,
    dataset: &Dataset,
    notes: &mut Vec<String>,
) -> Result<Vec<[f64; 3]>, FileFault> {
    let function = &dataset.function;
    let to_hz = function.abscissa.unit.as_deref().map_or(Ok(1.0), |unit| {
        let cause = format!("the frequency of {} is in {}", function.title(), excerpt(unit));
        hertz(&tokens(unit)).ok_or_else(|| FileFault::ambiguous(cause, "export it in Hz"))
    })?;
    let (mut points, mut lines) = (UffPoints::open(path, dataset)?, Vec::new());
    while let Some([abscissa, re, im]) = points.next_point()? {
        if function.points.max(lines.len() as u64 + 1) > MAX_PROFILE_POINTS as u64 {
            return Err(FileFault::TooLarge {
                what: "lines in a response",
                limit: MAX_PROFILE_POINTS,
            });
        }
        lines.push([abscissa * to_hz, re, im]);
    }
    notes.extend(points.note());
    Ok(lines)
}
