//! Pieces of the notes and errors.

/// As in "1 row" and "2 rows".
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The start of a piece of a file, fit to be shown in a message.
pub(super) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let printable = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let more = if printable.clone().count() > LONGEST { "..." } else { "" };
    format!("`{}{more}`", printable.take(LONGEST).collect::<String>())
}
