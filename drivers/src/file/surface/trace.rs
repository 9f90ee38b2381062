//! From distances and heights to a profile at even steps. A Dektak export is such a table.

use std::path::Path;

use lathewatch_config::{MAX_PROFILE_POINTS, Profile, Quantity, Unit};

use crate::file::{
    Column, Options, Sources, Table, column, dropouts,
    error::FileFault,
    sheet::Sheet,
    spacing::{Spacing, simplest, straying},
    text::loose_number,
    wording::counted,
};

/// Room for the most points of a profile, at two long numbers each.
pub(super) const MAX_PROFILE_BYTES: usize = 100_000_000;

/// No stylus samples more coarsely than this, or more finely. Beyond them the unit is wrong.
const PLAUSIBLE_STEP_MM: std::ops::RangeInclusive<f64> = 5e-6..=0.05;
/// Roughness from a profile with more of its heights filled in would be made up.
const MOST_FILLED_SHARE: f64 = 0.1;

const DISTANCE_WORDS: [&str; 6] = ["x", "lateral", "distance", "position", "length", "pos"];
const HEIGHT_WORDS: [&str; 5] = ["z", "height", "profile", "raw", "roughness"];

pub(super) fn from_sheet(
    sheet: Sheet,
    path: &Path,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(Profile, Sources), FileFault> {
    let (mut table, header) = Table::gather(sheet, path)?;
    notes.extend_from_slice(&table.notes);
    let (x, z) = pick(&table, options)?;
    dropouts::blank(&mut table.values[z], notes);
    let unit = |index: usize, assumed: &str| {
        table.columns[index].unit_source(&table.columns, options, assumed)
    };
    let scaled =
        |index: usize, unit: &str, notes: &mut Vec<String>| -> Result<Vec<f64>, FileFault> {
            let factor = table.columns[index].length_factor(unit, notes)?;
            Ok(table.values[index].iter().map(|value| value * factor).collect())
        };
    let heights_um = scaled(z, "um", notes)?;
    let x = match (options.step_um, x) {
        (Some(step_um), _) => {
            let sources = Sources { step: None, units: unit(z, "um") };
            return Ok((stepped(step_um / 1e3, heights_um, notes)?, sources));
        }
        (None, Some(x)) => x,
        (None, None) => {
            let cause = "the file has heights but no distances";
            return Err(FileFault::ambiguous(
                cause,
                "give the distance between points with --step-um",
            ));
        }
    };
    let mut profile = located(scaled(x, "mm", notes)?, heights_um, notes)?;
    if table.columns[x].unit_text.is_none() && !PLAUSIBLE_STEP_MM.contains(&profile.step_mm) {
        return Err(FileFault::ambiguous(
            format!(
                "the distances have no unit, and a step of {} is unlikely to be mm",
                simplest(profile.step_mm, 1e-3)
            ),
            format!(
                "give their unit as in --unit {}=um, or give --step-um",
                table.columns[x].number
            ),
        ));
    }
    let mut step = format!("the distances in {}", table.columns[x].name);
    // A Dektak rounds its distances to less than a step, but gives the exact length of the scan.
    let exact_mm = header.lines.iter().find_map(|line| scan_length_mm(line));
    let exact_mm = exact_mm.map(|length_mm| length_mm / profile.heights_um.len() as f64);
    if let Some(step_mm) = exact_mm.filter(|step_mm| (step_mm / profile.step_mm - 1.0).abs() < 1e-3)
    {
        profile.step_mm = step_mm;
        step = "the length of the scan in the header".to_owned();
    }
    Ok((
        profile,
        Sources { step: Some(step), units: format!("{}; {}", unit(x, "mm"), unit(z, "um")) },
    ))
}

fn scan_length_mm(line: &str) -> Option<f64> {
    let rest = line.strip_prefix("Length")?.trim_matches([',', ';', '\t', ' ']);
    length_in("mm", rest)
}

/// A length such as `2.5mm` or `3,308 µm`, in the unit `to`.
pub(super) fn length_in(to: &str, text: &str) -> Option<f64> {
    let (number, unit) = text.trim().split_at(text.trim().find(char::is_alphabetic)?);
    Some(loose_number(number.as_bytes())? * length_factor(unit, to)?)
}

pub(super) fn length_factor(from: &str, to: &str) -> Option<f64> {
    let from = from.parse::<Unit>().ok().filter(|unit| unit.quantity() == Quantity::Length)?;
    Some(from.to_si() / to.parse::<Unit>().ok()?.to_si())
}

/// The columns of the distance, if there is one, and of the height.
fn pick(table: &Table, options: &Options) -> Result<(Option<usize>, usize), FileFault> {
    let chosen = table.chosen(options)?;
    let only = |test: &dyn Fn(&Column) -> bool| {
        let mut found = chosen.iter().filter(|&&index| test(&table.columns[index]));
        found.next().filter(|_| found.next().is_none()).copied()
    };
    let rises =
        |index: usize| Spacing::of(&table.values[index]).is_some_and(|spacing| spacing.even);
    let x = only(&|column| column.mentions(&DISTANCE_WORDS));
    let z = only(&|column| column.mentions(&HEIGHT_WORDS));
    match (&chosen[..], x, z) {
        (&[z], Some(_), _) if options.columns.is_empty() => Err(FileFault::lacks(
            "heights",
            format!("{} is the only column of numbers", column::list([&table.columns[z]])),
        )),
        (&[z], ..) => Ok((None, z)),
        (&[x, z], ..) if !options.columns.is_empty() => Ok((Some(x), z)),
        (_, Some(x), Some(z)) if x != z && (chosen.len() == 2 || rises(x)) => Ok((Some(x), z)),
        (&[z, x], ..) if rises(x) && !rises(z) => Ok((Some(x), z)),
        (&[x, z], ..) => Ok((Some(x), z)),
        _ => {
            let names = column::list(chosen.iter().map(|&index| &table.columns[index]));
            let cause = format!("the profile could be in any of {names}");
            Err(FileFault::ambiguous(cause, "give --columns DISTANCE,HEIGHT"))
        }
    }
}

/// A profile from heights at even steps. NaN stands for a height that is missing.
pub(super) fn stepped(
    step_mm: f64,
    heights_um: Vec<f64>,
    notes: &mut Vec<String>,
) -> Result<Profile, FileFault> {
    if heights_um.iter().any(|height| height.is_nan()) {
        let x_mm = (0..heights_um.len()).map(|n| n as f64 * step_mm).collect();
        return located(x_mm, heights_um, notes);
    }
    if heights_um.len() > MAX_PROFILE_POINTS {
        return Err(too_many_points());
    }
    if heights_um.len() < 2 || !step_mm.is_normal() || step_mm < 0.0 {
        let seen =
            format!("{} at steps of {step_mm} mm", counted(heights_um.len() as u64, "height"));
        return Err(FileFault::lacks("profile", seen));
    }
    Ok(Profile { step_mm, heights_um, filtered: false })
}

pub(super) fn too_many_points() -> FileFault {
    FileFault::TooLarge { what: "points in a profile", limit: MAX_PROFILE_POINTS }
}

/// A profile from heights at any distances, which is resampled only if they are not even.
pub(super) fn located(
    x_mm: Vec<f64>,
    heights_um: Vec<f64>,
    notes: &mut Vec<String>,
) -> Result<Profile, FileFault> {
    let is_lost = |&(x, z): &(&f64, &f64)| x.is_nan() || z.is_nan();
    let pairs = x_mm.iter().zip(&heights_um);
    let lost_ends =
        pairs.clone().take_while(is_lost).count() + pairs.rev().take_while(is_lost).count();
    if lost_ends > 0 {
        notes.push(format!(
            "dropped {} at the ends for lack of a value",
            counted(lost_ends as u64, "point")
        ));
    }
    let points = x_mm.into_iter().zip(heights_um).filter(|(x, z)| !x.is_nan() && !z.is_nan());
    let (mut x_mm, mut heights_um): (Vec<f64>, Vec<f64>) = points.unzip();
    if x_mm.first() > x_mm.last() {
        x_mm.reverse();
        heights_um.reverse();
    }
    let Some(spacing) = Spacing::of(&x_mm).filter(|_| x_mm.is_sorted()) else {
        let cause = "the distances do not run in one direction, so this is not one trace";
        return Err(FileFault::ambiguous(
            cause,
            "pick the columns with --columns, or give --step-um",
        ));
    };
    let (first, length_mm) = (x_mm[0], x_mm[x_mm.len() - 1] - x_mm[0]);
    let widest = x_mm.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    if widest <= spacing.longest && straying(&x_mm) <= widest {
        return stepped(length_mm / (x_mm.len() - 1) as f64, heights_um, notes);
    }
    let count = (length_mm / spacing.step).round() + 1.0;
    let filled = (count - x_mm.len() as f64).max(0.0);
    if filled > MOST_FILLED_SHARE * count {
        return Err(FileFault::lacks(
            "whole profile",
            format!("{:.0} % of its heights are missing", 100.0 * filled / count),
        ));
    }
    notes.push(match filled as u64 {
        0 => "the distances are uneven, so the heights were interpolated to even steps".to_owned(),
        filled => format!("filled in {} by interpolation", counted(filled, "missing height")),
    });
    let step_mm = length_mm / (count - 1.0);
    let height = |n: usize| {
        let x = first + n as f64 * step_mm;
        let after = x_mm.partition_point(|&known| known <= x).clamp(1, x_mm.len() - 1);
        let share = (x - x_mm[after - 1]) / (x_mm[after] - x_mm[after - 1]).max(f64::MIN_POSITIVE);
        heights_um[after - 1] + share.clamp(0.0, 1.0) * (heights_um[after] - heights_um[after - 1])
    };
    stepped(step_mm, (0..count as usize).map(height).collect(), notes)
}
