//! ISO 5436-2 softgauges: the axes, remarks, the numbers and a checksum, each closed by ETX.

use lathewatch_config::{MAX_PROFILE_POINTS, SurfaceReading};

use super::trace::{length_factor, located, stepped, too_many_points};
use crate::file::{Options, error::FileFault, text::loose_number, wording::excerpt};

const ETX: u8 = 3;

pub(super) fn recognises(head: &[u8]) -> bool {
    head.trim_ascii_start().get(..8).is_some_and(|start| start.eq_ignore_ascii_case(b"ISO 5436"))
}

fn damaged(what: impl ToString) -> FileFault {
    FileFault::damaged("ISO 5436-2 file", what)
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| *byte == 0 || byte.is_ascii_whitespace()).filter(|word| !word.is_empty())
}

struct Axis {
    count: usize,
    /// To the unit that was asked for.
    factor: f64,
    /// Of an incremental axis, which has no numbers of its own.
    step: Option<f64>,
}

impl Axis {
    /// From a line such as `CX I 8000 um 1.0e0 D 0.5`, and with the place of that line.
    fn find(record: &[u8], name: &str, unit: &str) -> Result<(usize, Self), FileFault> {
        let mut lines = record.split(|byte| b"\r\n".contains(byte)).enumerate();
        let line = lines.find(|(_, line)| words(line).next() == Some(name.as_bytes()));
        let (place, line) = line.ok_or_else(|| damaged(format!("it has no {name} axis")))?;
        let fields: Vec<&[u8]> = words(line).take(8).collect();
        let parse = || {
            let [_, kind, count, from, scale, _, rest @ ..] = &fields[..] else { return None };
            let factor =
                loose_number(scale)? * length_factor(&String::from_utf8_lossy(from), unit)?;
            let step = match *kind {
                b"I" => Some(loose_number(rest.first()?)? * factor),
                b"A" => None,
                _ => return None,
            };
            Some((place, Self { count: loose_number(count)? as usize, factor, step }))
        };
        parse().ok_or_else(|| {
            damaged(format!(
                "the axis {} is not understood",
                excerpt(&String::from_utf8_lossy(line))
            ))
        })
    }
}

pub(super) fn read(
    file: &[u8],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<SurfaceReading, FileFault> {
    let records: Vec<&[u8]> = file.splitn(5, |&byte| byte == ETX).collect();
    let [axes, _, numbers, rest @ ..] = &records[..] else {
        return Err(damaged("it ends before its numbers start"));
    };
    if words(axes).any(|word| word == b"SUR") {
        return Err(FileFault::Unsupported {
            kind: "an areal surface",
            remedy: "export one profile of it",
        });
    }
    let ((x_place, x), (z_place, z)) =
        (Axis::find(axes, "CX", "mm")?, Axis::find(axes, "CZ", "um")?);
    let per_point = if x.step.is_some() { 1 } else { 2 };
    let parse = |word| {
        loose_number(word).ok_or_else(|| {
            damaged(format!("{} is not a number", excerpt(&String::from_utf8_lossy(word))))
        })
    };
    let values: Vec<f64> = words(numbers)
        .take(per_point * MAX_PROFILE_POINTS + 2)
        .map(parse)
        .collect::<Result<_, _>>()?;
    let points = values.len() / per_point;
    if points > MAX_PROFILE_POINTS {
        return Err(too_many_points());
    }
    if points != z.count {
        notes.push(format!("the header gives {} points, but the file holds {points}", z.count));
    }
    match rest.first().and_then(|record| loose_number(words(record).next()?)) {
        None => notes.push("the file is cut off before its checksum".to_owned()),
        Some(stated) if stated != 0.0 && stated != checksum(&records[..3]) => {
            notes.push(
                "the checksum is wrong: the file has been changed since it was written".to_owned(),
            );
        }
        Some(_) => {}
    }
    let axis = |slot: usize, factor: f64| {
        values.chunks_exact(per_point).map(|point| point[slot] * factor).collect()
    };
    let x_slot = usize::from(z_place < x_place);
    let heights_um = axis(if per_point == 1 { 0 } else { 1 - x_slot }, z.factor);
    let profile = match options.step_um.map(|step_um| step_um / 1e3).or(x.step) {
        Some(step_mm) => stepped(step_mm, heights_um, notes)?,
        None => located(axis(x_slot, x.factor), heights_um, notes)?,
    };
    Ok(SurfaceReading { profile: Some(profile), ..SurfaceReading::default() })
}

/// The sum of the bytes up to the line after the numbers. It is taken as if the lines still ended
/// in CR LF, since version control and editors change that and nothing else.
fn checksum(records: &[&[u8]]) -> f64 {
    let bytes = records.iter().flat_map(|record| record.iter().chain(&[ETX])).chain(b"\n");
    let weight = |&byte: &u8| match byte {
        b'\r' => 0,
        b'\n' => u64::from(b'\r' + b'\n'),
        _ => u64::from(byte),
    };
    (bytes.map(weight).sum::<u64>() % 65_535) as f64
}
