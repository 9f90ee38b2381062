//! A frequency response from a table.

use std::f64::consts::{PI, TAU};

use lathewatch_config::{Quantity, Unit};

use super::{
    response::{FrfOptions, FrfPart, MeasuredFrf, hertz, unknown_unit},
    unit::{ResponseUnit, tokens},
};
use crate::file::{Column, Table, column, error::FileFault, wording::excerpt};

fn heading(column: &Column) -> String {
    match &column.unit_text {
        Some(unit) if !column.name.ends_with(unit) => format!("{} [{unit}]", column.name),
        _ => column.name.clone(),
    }
}

/// Those of the heading, and those that a capital sets apart, as in `ReH`.
fn words(column: &Column) -> Vec<String> {
    [tokens(&heading(column)), tokens(&column.label)].concat()
}

pub(super) fn from_table(
    table: &Table,
    options: &FrfOptions,
    notes: &mut Vec<String>,
) -> Result<MeasuredFrf, FileFault> {
    let given = options.columns.iter();
    let given = given.map(|(wanted, part)| Ok((column::find(&table.columns, wanted)?, *part)));
    let given: Vec<(usize, FrfPart)> = given.collect::<Result<_, FileFault>>()?;
    let find = |part: FrfPart| {
        if let Some(&(index, _)) = given.iter().find(|it| it.1 == part) {
            return Ok(Some(index));
        }
        let told = (0..table.columns.len()).filter(|&index| {
            given.iter().all(|it| it.0 != index)
                && FrfPart::told_by(&words(&table.columns[index])) == Some(part)
        });
        match told.collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [index] => Ok(Some(index)),
            ref several => {
                let names = column::list(several.iter().map(|&index| &table.columns[index]));
                let cause = format!("several columns could be the {}: {names}", part.name());
                let remedy = format!("choose with --channel {}={}", several[0] + 1, part.name());
                Err(FileFault::ambiguous(cause, remedy))
            }
        }
    };
    let lacks = |what| {
        let seen = format!(
            "the columns are {}; name them as in --channel 1=frequency --channel 2=real \
             --channel 3=imaginary, or with magnitude or db, and phase",
            column::list(&table.columns)
        );
        FileFault::lacks(what, seen)
    };
    let frequency = find(FrfPart::Frequency)?.ok_or_else(|| lacks("frequency"))?;
    let to_hz = frequency_factor(&table.columns[frequency], notes)?;
    let pairs = |a: usize, b: usize| table.values[a].iter().zip(&table.values[b]);

    let is_polar = given.iter().any(|it| it.1 == FrfPart::Phase);
    let parts = if is_polar { None } else { find(FrfPart::Real)?.zip(find(FrfPart::Imaginary)?) };
    let (sized, values): (Vec<usize>, Vec<[f64; 2]>) = if let Some((re, im)) = parts {
        (vec![re, im], pairs(re, im).map(|(&re, &im)| [re, im]).collect())
    } else {
        let (linear, level) = (find(FrfPart::Magnitude)?, find(FrfPart::Decibels)?);
        let (size, phase) = (linear.or(level).zip(find(FrfPart::Phase)?))
            .ok_or_else(|| lacks("real and imaginary part, or magnitude and phase,"))?;
        let column = &table.columns[size];
        let in_db = linear.is_none() || words(column).contains(&"db".to_owned());
        if !in_db && table.values[size].iter().any(|&it| it < 0.0) {
            let cause = format!("the magnitude {} has values below zero", excerpt(&column.name));
            let remedy = format!("if they are decibels, give --channel {}=db", column.number);
            return Err(FileFault::ambiguous(cause, remedy));
        }
        let radians = phase_factor(&table.columns[phase], &table.values[phase], notes)?;
        let value = |(&size, &phase): (&f64, &f64)| {
            let size = if in_db { 10f64.powf(size / 20.0) } else { size };
            [size * (phase * radians).cos(), size * (phase * radians).sin()]
        };
        (vec![size], pairs(size, phase).map(value).collect())
    };
    let sized: Vec<&Column> = sized.iter().map(|&index| &table.columns[index]).collect();
    let unit = options.unit.map_or_else(|| written_unit(&sized), Ok)?;
    let coherence = find(FrfPart::Coherence)?.map(|index| {
        let in_percent = heading(&table.columns[index]).contains('%');
        table.values[index].iter().map(|it| if in_percent { it / 100.0 } else { *it }).collect()
    });
    let hz = table.values[frequency].iter().map(|it| it * to_hz).collect();
    Ok(MeasuredFrf::new(unit, hz, values.into_iter(), coherence))
}

fn written_unit(columns: &[&Column]) -> Result<ResponseUnit, FileFault> {
    let headings: Vec<String> = columns.iter().map(|column| heading(column)).collect();
    let units: Vec<_> = headings.iter().map(|it| ResponseUnit::within(it)).collect();
    let names = headings.iter().map(|it| excerpt(it)).collect::<Vec<_>>().join(" and ");
    let Some(&unit) = units.iter().flatten().next() else {
        return Err(unknown_unit(format!("no unit of motion over force is known in {names}")));
    };
    let agrees = |(own, column): (&Option<ResponseUnit>, &&Column)| {
        own.map_or(column.unit_text.is_none(), |own| own == unit)
    };
    if !units.iter().zip(columns).all(agrees) {
        return Err(unknown_unit(format!("{names} differ in unit")));
    }
    Ok(unit)
}

fn frequency_factor(column: &Column, notes: &mut Vec<String>) -> Result<f64, FileFault> {
    let (name, words) = (excerpt(&heading(column)), words(column));
    if let Some(factor) = hertz(&words) {
        return Ok(factor);
    }
    if column.unit_text.is_some() || words.contains(&"omega".to_owned()) {
        let cause = format!("the unit of the frequency {name} is not known");
        return Err(FileFault::ambiguous(cause, "put Hz, kHz, rad/s or cpm in its heading"));
    }
    notes.push(format!("{name} has no unit and was taken as Hz"));
    Ok(1.0)
}

/// To radians. A mode turns the phase by half a turn, so its range tells the unit.
fn phase_factor(
    column: &Column,
    values: &[f64],
    notes: &mut Vec<String>,
) -> Result<f64, FileFault> {
    let written = words(column).into_iter().filter_map(|word| word.parse::<Unit>().ok());
    if let Some(unit) = written.into_iter().find(|unit| unit.quantity() == Quantity::Angle) {
        return Ok(unit.to_si());
    }
    let (name, number) = (excerpt(&heading(column)), column.number);
    let remedy = format!("give --unit {number}=deg or --unit {number}=rad");
    let widest = values.iter().fold(0.0, |widest, it| it.abs().max(widest));
    let (unit, factor) = match column.unit_text {
        None if widest > 80.0 => ("degrees", PI / 180.0),
        None if (1.4..=TAU + 0.01).contains(&widest) => ("radians", 1.0),
        _ => return Err(FileFault::ambiguous(format!("the unit of {name} is not known"), remedy)),
    };
    notes.push(format!(
        "{name} has no unit, reaches {widest:.1} and was taken as {unit}; if it is not, {remedy}"
    ));
    Ok(factor)
}
