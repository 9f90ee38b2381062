//! Finds the values in a `learned` text that is no longer JSON and has no spare copies.
//!
//! Only release 0.1.0 wrote such stores, so the form is fixed: no white space, a baseline begins
//! with `channels`, and a wear trend with `cut`. Brackets are not counted, since one may be missing.

use lathewatch_config::Signal;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::values::{RawValue, ValuePath};

pub(super) fn salvage(text: &[u8]) -> Vec<RawValue> {
    let (mut found, mut worn_job) = (Vec::new(), None::<String>);
    for at in (1..text.len()).filter(|&at| matches!(text[at - 1..=at], [b'{' | b',', b'"'])) {
        let Some((key, length)) = leading::<String>(&text[at..]) else { continue };
        let Some(rest) = text[at + length..].strip_prefix(b":") else { continue };
        let begins = |start: &str| rest.starts_with(start.as_bytes());
        let path = match (key.as_str(), &worn_job) {
            ("passes", _) if at == 1 => ValuePath::new(&["passes"]),
            // Twice in a row, the first is the name of a job.
            (job, _) if begins(r#"{"channels":"#) && !begins(r#"{"channels":{"channels":"#) => {
                ValuePath::new(&["baselines", job])
            }
            (_, _) if begins(r#"{"front":{"cut":"#) || begins(r#"{"rear":{"cut":"#) => {
                worn_job = Some(key);
                continue;
            }
            (side @ ("front" | "rear"), Some(job)) if begins(r#"{"cut":"#) => {
                let path = ValuePath::new(&["wear", job, side]);
                // If the next job's name is lost, its trends must not pass for this one's.
                if found.iter().any(|value: &RawValue| value.path == path) {
                    worn_job = None;
                    continue;
                }
                path
            }
            (signal, _) if signal.parse::<Signal>().is_ok() && !begins("{") => {
                ValuePath::new(&["zero_n", signal])
            }
            _ => continue,
        };
        // A number that the text ends in may have lost digits.
        let length = leading::<IgnoredAny>(rest).map(|(_, length)| length);
        let length = length.filter(|&length| begins("{") || length < rest.len());
        found.push(RawValue { path, json: rest[..length.unwrap_or(0)].to_vec() });
    }
    found
}

/// The JSON value that `text` begins with, and its length.
fn leading<T: DeserializeOwned>(text: &[u8]) -> Option<(T, usize)> {
    let mut values = serde_json::Deserializer::from_slice(text).into_iter();
    let value = values.next()?.ok()?;
    Some((value, values.byte_offset()))
}
