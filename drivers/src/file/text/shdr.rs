//! Tells a control's log from a table, which it would otherwise pass for.

use super::{Lines, clock, split_lines};

/// Whether most of the first lines, and the very first, are of the form `time|name|value`.
pub(super) fn recognises(source: &Lines) -> bool {
    // An adapter's own messages start with a star.
    let lines = split_lines(source.head()).map(|(_, line)| line.trim_ascii());
    let lines = lines.filter(|line| !matches!(line, [] | [b'*' | b'#', ..]));
    let fits: Vec<bool> = lines.take(100).map(is_observation).collect();
    fits.first() == Some(&true) && 2 * fits.iter().filter(|&&fits| fits).count() > fits.len()
}

fn is_observation(line: &[u8]) -> bool {
    let mut fields = line.split(|&byte| byte == b'|');
    let (Some(time), Some(name), Some(_)) = (fields.next(), fields.next(), fields.next()) else {
        return false;
    };
    // A duration may follow the time, which may itself be left to the receiver.
    let time = time.split(|&byte| byte == b'@').next().unwrap_or_default();
    (time.is_empty() || time.contains(&b'T') && clock::seconds(time).is_some())
        && name.first().is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'@')
        && !name.contains(&b' ')
}
