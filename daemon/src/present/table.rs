//! Tables of plain text.

/// To five significant digits, since a channel's unit may be of any size.
pub(super) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// Lines of a table whose first `words` columns are set to the left, and the rest to the right.
pub(super) fn aligned(
    header: Vec<String>,
    rows: impl IntoIterator<Item = Vec<String>>,
    words: usize,
) -> Vec<String> {
    let rows: Vec<_> = std::iter::once(header).chain(rows).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
        if column < words { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    };
    rows.iter()
        .map(|row| row.iter().zip(&widths).enumerate().map(pad).collect::<Vec<_>>().join("  "))
        .collect()
}

/// Lines as one text. Names from a file or a control must not drive the terminal.
pub(super) fn harmless(lines: &[String]) -> String {
    lines.iter().map(|line| line.replace(char::is_control, " ") + "\n").collect()
}
