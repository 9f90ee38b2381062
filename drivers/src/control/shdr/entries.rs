//! Takes a line apart. Only the device model says how many fields an entry has, so shapes must do.

use std::borrow::Cow;

const MAX_KEY_BYTES: usize = 128;

/// The first field, and the others, of a line that has the form `time|key|value`.
pub(super) fn split(line: &str) -> Option<(&str, Vec<Cow<'_, str>>)> {
    let (time, mut rest) = line.split_once('|')?;
    let mut fields = Vec::new();
    loop {
        let (field, after) = quoted_field(rest).unwrap_or_else(|| match rest.split_once('|') {
            Some((field, after)) => (field.trim().into(), Some(after)),
            None => (rest.trim().into(), None),
        });
        fields.push(field);
        let Some(after) = after else { break };
        rest = after;
    }
    let time = time.trim();
    let is_time = time.len() <= MAX_KEY_BYTES && time.bytes().all(|it| (b' '..=b'~').contains(&it));
    // Noise holds two bars now and then, but seldom without a control character.
    let is_text = || !line.contains(|c: char| c.is_ascii_control() && c != '\t');
    let is_dated = time.len() >= 19 && time.as_bytes()[..4].iter().all(u8::is_ascii_digit);
    (is_time && fields.len() >= 2 && is_key(&fields[0]) && (is_dated || is_text()))
        .then_some((time, fields))
}

/// A field in quotes, in which a backslash escapes, and what follows its bar.
fn quoted_field(text: &str) -> Option<(Cow<'_, str>, Option<&str>)> {
    let mut chars = text.trim_start().strip_prefix('"')?.chars();
    let mut field = String::new();
    loop {
        match chars.next()? {
            '"' => break,
            '|' => return None,
            // Any other backslash is part of a path.
            '\\' if chars.as_str().starts_with(['|', '"', '\\']) => field.push(chars.next()?),
            other => field.push(other),
        }
    }
    match chars.as_str().trim_start() {
        "" => Some((field.into(), None)),
        after => Some((field.into(), Some(after.strip_prefix('|')?))),
    }
}

pub(super) fn is_key(text: &str) -> bool {
    text.len() <= MAX_KEY_BYTES
        && text.contains(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || "_-.:@/#$[]()% ".contains(c))
}

/// The key and value of each sample and event. With `is_wanted`, as in version 2, entries may follow
/// a message on its line.
pub(super) fn pairs<'a>(
    mut fields: &'a [Cow<'a, str>],
    is_wanted: Option<&dyn Fn(&str) -> bool>,
) -> Vec<(&'a str, &'a str)> {
    let mut pairs = Vec::new();
    while let [key, value, rest @ ..] = fields {
        let is_message =
            |wanted: &dyn Fn(&str) -> bool| !wanted(key) && rest.len() > 2 && wanted(&rest[1]);
        let more = if key.starts_with('@') {
            break;
        } else if is_condition(value, rest) {
            4
        } else if let Some(last) = end_of_series(value, rest) {
            pairs.push((&**key, last));
            2
        } else if is_wanted.is_some_and(is_message) {
            1
        } else {
            pairs.push((key, value));
            0
        };
        fields = &rest[more..];
    }
    pairs
}

/// An event can be `NORMAL` too, but then a key stands where the qualifier would.
fn is_condition(level: &str, rest: &[Cow<str>]) -> bool {
    let is_any = |text: &str, words: &[&str]| words.iter().any(|it| text.eq_ignore_ascii_case(it));
    is_any(level, &["NORMAL", "WARNING", "FAULT", "UNAVAILABLE"])
        && matches!(rest, [_, _, qualifier, _, ..] if is_any(qualifier, &["", "HIGH", "LOW"]))
}

/// The newest value of a time series, whose count is no value.
fn end_of_series<'a>(count: &str, rest: &'a [Cow<str>]) -> Option<&'a str> {
    let [rate, values, ..] = rest else { return None };
    let is_rate = rate.is_empty() || rate.parse::<f64>().is_ok();
    (is_rate && count.parse() == Ok(values.split_whitespace().count()))
        .then(|| values.split_whitespace().next_back().unwrap_or_default())
}
