//! Traces around a part: points in space, or a radius at each angle.

use std::{f64::consts::TAU, path::Path};

use lathewatch_config::Quantity;

use super::{
    Column, FileError, Noted, Options, Sources, Table, column,
    container::open_sheet,
    dropouts,
    error::FileFault,
    spacing::Spacing,
    wording::{counted, excerpt},
};

#[derive(Clone, Debug, PartialEq)]
pub enum RoundTrace {
    /// From a coordinate measuring machine. Points in a plane have a z of zero.
    Points { xyz_mm: Vec<[f64; 3]> },
    /// From a spindle and a probe. The radius may be counted from any size.
    Polar { angles_deg: Vec<f64>, radii_um: Vec<f64> },
}

const ANGLE_WORDS: [&str; 9] =
    ["angle", "theta", "phi", "deg", "degrees", "winkel", "угол", "θ", "φ"];

/// Reads `x y z`, `x y`, `angle radius`, or radii alone at even steps around one turn.
pub fn read_roundness(path: &Path, options: &Options) -> Result<Noted<RoundTrace>, FileError> {
    read_roundness_with_sources(path, options).map(|(trace, _)| trace)
}

/// As [`read_roundness`], and says where the angles and units came from.
pub fn read_roundness_with_sources(
    path: &Path,
    options: &Options,
) -> Result<(Noted<RoundTrace>, Sources), FileError> {
    read(path, options).map_err(|fault| fault.at(path))
}

fn read(path: &Path, options: &Options) -> Result<(Noted<RoundTrace>, Sources), FileFault> {
    let (mut table, header) = Table::gather(open_sheet(path, options)?, path)?;
    let (picked, polar) = pick(&table, options)?;
    let mut notes = table.notes.clone();
    let angle = (polar && picked.len() == 2).then(|| picked[0]);
    for &index in picked.iter().filter(|&&index| Some(index) != angle) {
        dropouts::blank(&mut table.values[index], &mut notes);
    }
    let is_whole = |row: &usize| picked.iter().all(|&index| !table.values[index][*row].is_nan());
    let rows: Vec<usize> = (0..table.lines.len()).filter(is_whole).collect();
    if let Some(first) = (0..table.lines.len()).find(|row| !is_whole(row)) {
        let count = counted((table.lines.len() - rows.len()) as u64, "point");
        notes.push(format!("skipped {count} with a value missing (line {})", table.lines[first]));
    }
    if let Some(stated) = header.rows.filter(|&stated| stated != rows.len() as u64) {
        notes.push(format!("the file gives {stated} points, but holds {}", rows.len()));
    }
    let scaled = |index: usize, factor: f64| {
        rows.iter().map(|&row| table.values[index][row] * factor).collect::<Vec<_>>()
    };
    let value = if polar {
        let radius = picked[picked.len() - 1];
        let radii_um = scaled(radius, table.columns[radius].length_factor("um", &mut notes)?);
        let angles_deg = match picked[..] {
            [angle, _] => scaled(angle, degrees(&table.columns[angle], &table.values[angle])?),
            _ => {
                notes.push(
                    "with no angles, the points were spread evenly around one turn".to_owned(),
                );
                let angle = |&row: &usize| 360.0 * row as f64 / table.lines.len() as f64;
                rows.iter().map(angle).collect()
            }
        };
        RoundTrace::Polar { angles_deg, radii_um }
    } else {
        let mut xyz_mm = vec![[0.0; 3]; rows.len()];
        // Bare coordinates are millimetres in every such file, so the sources say enough.
        let mut assumed = Vec::new();
        for (axis, &index) in picked.iter().enumerate() {
            let values = scaled(index, table.columns[index].length_factor("mm", &mut assumed)?);
            xyz_mm.iter_mut().zip(values).for_each(|(point, value)| point[axis] = value);
        }
        RoundTrace::Points { xyz_mm }
    };
    let unit = |&index: &usize| {
        let length = if polar { "um" } else { "mm" };
        let assumed = if Some(index) == angle { "deg" } else { length };
        table.columns[index].unit_source(&table.columns, options, assumed)
    };
    let step = match angle {
        Some(index) => format!("the angles in {}", table.columns[index].name),
        None => "even angles around one turn, assumed".to_owned(),
    };
    let units = picked.iter().map(unit).collect::<Vec<_>>().join("; ");
    Ok((Noted { value, notes }, Sources { step: polar.then_some(step), units }))
}

/// The columns to read, and whether they are polar.
fn pick(table: &Table, options: &Options) -> Result<(Vec<usize>, bool), FileFault> {
    let is_angle = |index: &usize| {
        let column = &table.columns[*index];
        column
            .quantity()
            .map_or(column.mentions(&ANGLE_WORDS), |quantity| quantity == Quantity::Angle)
    };
    let mut picked: Vec<usize> = table.chosen(options)?;
    let called =
        |name: &str| picked.iter().copied().find(|&index| table.columns[index].label == name);
    if let Some(at) = picked.iter().position(is_angle) {
        picked[..=at].rotate_right(1);
        match picked[..] {
            [_] => {
                return Err(FileFault::lacks("radii", "the angle is the only column of numbers"));
            }
            [_, _] => return Ok((picked, true)),
            _ => {}
        }
    } else if let (Some(x), Some(y)) = (called("x"), called("y")) {
        return Ok(([x, y].into_iter().chain(called("z")).collect(), false));
    } else if picked.len() <= 3 {
        // A coordinate of a circle does not rise in even steps from start to end.
        let sweeps = |index: usize| {
            let values = &table.values[index];
            let reversed: Vec<f64> = values.iter().rev().copied().collect();
            let spacing = Spacing::of(values).or_else(|| Spacing::of(&reversed));
            spacing.is_some_and(|spacing| {
                spacing.even && spacing.tolerance * (values.len() as f64) < 0.25
            }) && values.len() > 4
        };
        if picked.len() == 2 && !sweeps(picked[0]) && sweeps(picked[1]) {
            picked.reverse();
        }
        // Radii come back to where they began.
        let only_rises = |index: usize| {
            let values: Vec<_> = table.values[index].iter().filter(|it| !it.is_nan()).collect();
            values.len() > 4 && values.is_sorted_by(|a, b| a < b)
        };
        if picked.len() == 1 && only_rises(picked[0]) {
            let why = "the only column of numbers rises all the way, as angles do";
            return Err(FileFault::lacks("radii", why));
        }
        let polar = picked.len() == 1 || picked.len() == 2 && sweeps(picked[0]);
        return Ok((picked, polar));
    }
    let names = column::list(picked.iter().map(|&index| &table.columns[index]));
    Err(FileFault::ambiguous(
        format!("the trace could be in any of {names}"),
        "give --columns ANGLE,RADIUS or --columns X,Y,Z",
    ))
}

/// The factor from a column of angles to degrees.
fn degrees(column: &Column, angles: &[f64]) -> Result<f64, FileFault> {
    if let Some(unit) = column.unit.filter(|unit| unit.quantity() == Quantity::Angle) {
        return Ok(unit.to_si().to_degrees());
    }
    let remedy = format!("give --unit {0}=rad or --unit {0}=deg", column.number);
    if let Some(unit) = &column.unit_text {
        let (name, unit) = (excerpt(&column.name), excerpt(unit));
        let cause = format!("{name} is in {unit}, which is not a known angle");
        return Err(FileFault::ambiguous(cause, remedy));
    }
    let span = angles.iter().copied().fold(f64::MIN, f64::max)
        - angles.iter().copied().fold(f64::MAX, f64::min);
    if span > 1.01 * TAU {
        return Ok(1.0);
    }
    Err(FileFault::ambiguous(
        format!("the angles span only {span:.2}, so they could be radians or degrees"),
        remedy,
    ))
}
