//! Oscilloscopes' exports, which put their settings in the same lines as the table.

use super::{
    Lines,
    line::{Line, UsualRow},
    number::Cell,
};
use crate::file::Column;

/// Settings that stand to the left of the first rows, as Tektronix writes them.
#[derive(Default)]
pub(super) struct SideSettings {
    /// The column of its key, and the key with what follows it.
    settings: Vec<(usize, Vec<String>)>,
}

impl SideSettings {
    /// Takes the settings out of `lines`, if most rows are empty where the first ones hold them.
    pub(super) fn take(source: &Lines, lines: &mut [Line], shape: &UsualRow) -> Option<Self> {
        let lead = *shape.numeric.first().filter(|&&lead| lead >= 2)?;
        let is_row = |line: &Line| shape.numeric.iter().all(|&at| line.kind(at).value().is_some());
        let is_bare = |line: &&Line| (0..lead).all(|at| line.kind(at) == Cell::Empty);
        let rows = || lines.iter().filter(|line| is_row(line));
        let first = rows().next()?;
        let is_setting = first.kind(0) == Cell::Text && first.kind(1) != Cell::Empty;
        (is_setting && 2 * rows().filter(is_bare).count() > rows().count()).then_some(())?;
        let mut settings = Vec::new();
        for line in lines.iter_mut().filter(|line| is_row(line)) {
            let mut open = false;
            for (at, cell) in line.cells.iter_mut().enumerate() {
                if shape.numeric.contains(&at) || cell.1 == Cell::Empty {
                    open = false;
                    continue;
                }
                if !std::mem::replace(&mut open, true) {
                    settings.push((at, Vec::new()));
                }
                settings.last_mut()?.1.push(source.decode(cell.0).into_owned());
                *cell = (b"", Cell::Empty);
            }
        }
        Some(Self { settings })
    }

    /// Each setting as it would stand above a table.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        self.settings.iter().map(|(_, cells)| cells.join("\t"))
    }

    /// Names the time and the trace that follow each block of settings, unless they have names.
    pub(super) fn name(&self, columns: &mut [Column], shape: &UsualRow) {
        for (at, cells) in &self.settings {
            let [key, value, ..] = &cells[..] else { continue };
            let mut after = shape.numeric.iter().filter(|&column| column > at);
            let (Some(&time), Some(&trace)) = (after.next(), after.next()) else { continue };
            let mut rename = |index: usize, name: &str| {
                let Some(column) = columns.get_mut(index).filter(|own| own.label.is_empty()) else {
                    return;
                };
                let unit = std::mem::replace(column, Column::new(index + 1, name)).unit_text;
                column.set_unit(&unit.unwrap_or_default());
            };
            let unit_of = match key.to_lowercase().as_str() {
                "source" => {
                    rename(trace, value);
                    None
                }
                "sample interval" => {
                    rename(time, "Time");
                    None
                }
                "horizontal units" => Some(time),
                "vertical units" => Some(trace),
                _ => None,
            };
            if let Some(column) = unit_of.and_then(|index| columns.get_mut(index)) {
                column.set_unit(value);
            }
        }
    }
}

/// Rigol's `Start` and `Increment`, which stand at the end of the names and of the units below them.
pub(super) struct Increment {
    /// The index of the line of names.
    pub(super) names: usize,
    /// The columns before `Start`.
    pub(super) width: usize,
    pub(super) step_s: f64,
    /// The first column numbers the rows.
    pub(super) numbered: bool,
}

impl Increment {
    /// Takes the two settings out of `lines`.
    pub(super) fn take(lines: &mut [Line]) -> Option<Self> {
        let found = lines.windows(2).enumerate().find_map(|(names, pair)| {
            let is = |at: usize, word: &[u8]| pair[0].cells[at].0.eq_ignore_ascii_case(word);
            let width = pair[0].width().checked_sub(2)?;
            let is_units = width > 0 && (0..width).all(|at| pair[1].kind(at).value().is_none());
            (is_units && is(width, b"start") && is(width + 1, b"increment")).then_some(())?;
            let step_s = pair[1].kind(width + 1).value()?;
            let numbered = pair[1].cells[0].0.eq_ignore_ascii_case(b"sequence");
            Some(Self { names, width, step_s, numbered })
        })?;
        lines[found.names..][..2].iter_mut().for_each(|line| line.cells.truncate(found.width));
        if found.numbered {
            lines[found.names + 1].cells[0] = (b"", Cell::Empty);
        }
        Some(found)
    }
}
