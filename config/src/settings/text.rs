//! From a file to text, however an editor saved it.

use std::{fs::File, io::Read, path::Path};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::Finding;

/// Room for the most saved jobs, with comments.
const MAX_BYTES: u64 = 1 << 20;

pub(super) fn read(path: &Path) -> Result<String, Finding> {
    let refuse = |message| Finding { key: String::new(), message, place: None };
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| refuse(format!("cannot read the settings: {cause}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(refuse("is over 1 MiB, the limit for settings; is it the right file?".into()));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(refuse("is not a text file; settings are TOML, saved as UTF-8".into()));
    }
    Ok(text)
}

/// Bytes of a legacy code page become U+FFFD. That does no harm in a comment; in a value it is
/// refused later, since nothing in the file says which code page was meant.
pub(super) fn decode(bytes: &[u8]) -> String {
    // TOML starts with an ASCII character, which gives UTF-16 away even without its mark.
    let unmarked = match bytes {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (text, ..) = unmarked.decode(bytes);
    // Joined files carry marks in the middle, and DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1a}', '\0']).replace('\u{feff}', "");
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    text.split_inclusive('\n').map(with_plain_spaces).collect()
}

/// What is copied from a web page has non-breaking spaces. Those inside quotes may be meant.
fn with_plain_spaces(line: &str) -> String {
    let mut quote = None;
    let plain = |letter| {
        if matches!(letter, '"' | '\'') && quote.is_none_or(|open| open == letter) {
            quote = quote.xor(Some(letter));
        }
        if letter == '\u{a0}' && quote.is_none() { ' ' } else { letter }
    };
    line.chars().map(plain).collect()
}
