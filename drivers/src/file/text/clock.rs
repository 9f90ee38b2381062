//! Times of day and durations, as programs and spreadsheets write them.

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The seconds since midnight in `12:00:01.25` or `1:00:01 PM`. A date or zone beside it is ignored.
pub(super) fn seconds(cell: &[u8]) -> Option<f64> {
    let first_colon = cell.iter().position(|&byte| byte == b':')?;
    let start = cell[..first_colon].iter().rposition(|byte| !byte.is_ascii_digit());
    let (date, rest) = cell.split_at(start.map_or(0, |at| at + 1));
    let end = rest.iter().position(|byte| !byte.is_ascii_digit() && !b":.,".contains(byte));
    let (time, after) = rest.split_at(end.unwrap_or(rest.len()));
    let (afternoon, after) = half_of_day(after);
    if !is_date(date) || !(is_zone(after) || after.starts_with(b" ") && is_short_date(after)) {
        return None;
    }
    let mut parts = time.split(|&byte| byte == b':');
    let mut next = || figure(parts.next()?);
    let (mut hours, minutes, mut seconds) = (next()?, next()?, next()?);
    match (parts.next(), parts.next()) {
        (None, _) => {}
        (Some(millis @ [_, _, _]), None) => seconds += figure(millis)? / 1e3,
        _ => return None,
    }
    if let Some(afternoon) = afternoon {
        hours = hours % 12.0 + if afternoon { 12.0 } else { 0.0 };
    }
    Some(hours * 3600.0 + minutes * 60.0 + seconds)
}

/// As a spreadsheet reads them, `45:25.3` is minutes and seconds and `45:25` is hours and minutes.
pub(super) fn short_seconds(cell: &[u8]) -> Option<f64> {
    let (first, second) = cell.split_at(cell.iter().position(|&byte| byte == b':')?);
    let scale = match second {
        [b':', b'0'..=b'5', b'0'..=b'9'] => 60.0,
        [b':', b'0'..=b'5', b'0'..=b'9', b'.' | b',', ..] => 1.0,
        _ => return None,
    };
    (first.len() <= 4 && first.iter().all(u8::is_ascii_digit)).then_some(())?;
    Some((figure(first)? * 60.0 + figure(&second[1..])?) * scale)
}

/// Whether `text` starts with PM or with AM, and what follows that.
fn half_of_day(text: &[u8]) -> (Option<bool>, &[u8]) {
    // Recent systems put a narrow no-break space before it.
    let word = text.strip_prefix("\u{202f}".as_bytes()).unwrap_or(text.trim_ascii_start());
    match word {
        [half @ (b'a' | b'A' | b'p' | b'P'), b'm' | b'M', rest @ ..]
        | [half @ (b'a' | b'A' | b'p' | b'P'), b'.', b'm' | b'M', b'.', rest @ ..] => {
            (Some(half.eq_ignore_ascii_case(&b'p')), rest)
        }
        _ => (None, text),
    }
}

fn is_date(text: &[u8]) -> bool {
    let is_month =
        |word: &[u8]| MONTHS.iter().any(|name| word.eq_ignore_ascii_case(name.as_bytes()));
    let mut words = text.split(|byte| byte.is_ascii_digit() || b"-/. ".contains(byte));
    words.all(|word| matches!(word, b"" | b"T") || is_month(word))
}

/// LabVIEW writes the date after the time. A number after a time is another cell.
fn is_short_date(text: &[u8]) -> bool {
    let text = text.trim_ascii();
    let parts = |mark: u8| text.split(move |&byte| byte == mark);
    let is_part = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
    b"/-.".iter().any(|&mark| parts(mark).count() == 3 && parts(mark).all(is_part))
}

fn is_zone(text: &[u8]) -> bool {
    match text {
        b"" | b"Z" | b" UTC" | b" GMT" => true,
        [b'+' | b'-', offset @ ..] => {
            offset.iter().all(|byte| byte.is_ascii_digit() || *byte == b':')
        }
        _ => false,
    }
}

/// One part of a time, which has no sign and no marks between thousands.
fn figure(text: &[u8]) -> Option<f64> {
    let text =
        str::from_utf8(text).ok().filter(|it| it.len() <= 24 && !it.contains(['e', 'E', '-']))?;
    text.trim().replace(',', ".").parse().ok().filter(|it: &f64| it.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clocks_of_twelve_and_of_twenty_four_hours_agree() {
        for (cell, expected) in [
            ("12:00:01.5 AM", Some(1.5)),
            ("12:00:01.5 PM", Some(43_201.5)),
            ("1/31/2024 1:00:00pm", Some(46_800.0)),
            ("1:00:00\u{202f}p.m.", Some(46_800.0)),
            ("11:59:59 PM 1/31/2024", Some(86_399.0)),
            ("31-Jan-2024 13:00:00:250", Some(46_800.25)),
            ("13:00:00 1.5", None),
            ("13:00:00 -15", None),
            ("started 13:00:00", None),
        ] {
            assert_eq!(seconds(cell.as_bytes()), expected, "{cell}");
        }
        assert_eq!(
            [&b"02:03.5"[..], b"02:03", b"2:3"].map(short_seconds),
            [Some(123.5), Some(7380.0), None]
        );
    }
}
