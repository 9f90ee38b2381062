//! The headings of a LabVIEW graph that was exported to a spreadsheet.
//!
//! Each plot has two columns, headed `X LABEL - PLOT` and `Y LABEL - PLOT`. The labels are not
//! quoted, so a label of several lines breaks the row of headings into as many rows.

use super::{Lines, line::Line};
use crate::file::wording::excerpt;

pub(super) struct Graph {
    pub(super) headings: Vec<String>,
    /// The lines that the headings take up.
    pub(super) height: usize,
    pub(super) note: Option<String>,
}

impl Graph {
    /// If the last of the lines `above` the rows, joined up again, head `width` columns in pairs.
    pub(super) fn find(source: &Lines, above: &[Line], width: usize) -> Option<Self> {
        let (mut height, mut breaks) = (0, 0);
        while breaks + 1 < width {
            height += 1;
            breaks += above[above.len().checked_sub(height)?].width().saturating_sub(1);
        }
        (breaks + 1 == width && width.is_multiple_of(2)).then_some(())?;
        let mut cells: Vec<String> = Vec::new();
        for line in &above[above.len() - height..] {
            let mut own = line.cells[..line.width()].iter().map(|cell| source.decode(cell.0));
            if let Some(open) = cells.last_mut() {
                *open += &format!("\n{}", own.next()?);
            }
            cells.extend(own.map(String::from));
        }
        let plots = cells.as_chunks::<2>().0.iter().map(|[x, y]| {
            // The plot's name is the longest ending that the two headings share.
            let mut endings = x.match_indices(" - ").map(|(at, _)| (&x[..at], &x[at + 3..]));
            endings.find_map(|(x_label, plot)| {
                Some((x_label, y.strip_suffix(plot)?.trim_end().strip_suffix('-')?, plot))
            })
        });
        let plots: Vec<_> = plots.collect::<Option<_>>()?;
        let (mut headings, mut pairs) = (Vec::new(), Vec::new());
        for (index, &(x_label, y_label, plot)) in plots.iter().enumerate() {
            let (x_name, x_unit) = split_unit(x_label);
            headings.push(format!("{x_name} - {plot}{x_unit}"));
            let lines = y_label.lines().filter(|line| !line.trim().is_empty());
            let lines: Vec<_> = lines.map(split_unit).collect();
            headings.push(match &lines[..] {
                [(name, unit)] => format!("{name} - {plot}{unit}"),
                _ if lines.len() == plots.len() => {
                    let (name, unit) = &lines[index];
                    pairs.push(format!("{} as {}", excerpt(plot), excerpt(name)));
                    format!("{name}{unit}")
                }
                _ => {
                    let mut units =
                        lines.iter().map(|line| &line.1).filter(|unit| !unit.is_empty());
                    let shared = units.next().filter(|first| units.all(|unit| unit == *first));
                    format!("{plot}{}", shared.map_or("", String::as_str))
                }
            });
        }
        let note = (!pairs.is_empty()).then(|| {
            format!(
                "the plots share one label, whose lines were taken in order: {}",
                pairs.join(", ")
            )
        });
        Some(Self { headings, height, note })
    }
}

/// `Force ( Unit in N )` as `Force` and ` (N)`. The second is empty where there are no brackets.
fn split_unit(label: &str) -> (&str, String) {
    let label = label.trim();
    match label.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '['])) {
        Some((name, inside)) => {
            let unit = inside.trim();
            let unit = unit.rsplit_once(" in ").map(|split| split.1).or(unit.strip_prefix("in "));
            (name.trim_end(), format!(" ({})", unit.unwrap_or(inside).trim()))
        }
        None => (label, String::new()),
    }
}
