//! What the answer to a write means. Only a database's own words count for or against a point:
//! proxies, portals and wrong ports answer with the same statuses.

use std::time::Duration;

use lathewatch_config::{InfluxApi, Influxdb};
use reqwest::{
    StatusCode,
    header::{self, HeaderMap},
};
use serde_json::Value;

const MAX_RETRY_AFTER: Duration = Duration::from_secs(600);
/// Of an error's body, which quotes every line that it refuses.
const MAX_REASON_CHARS: usize = 300;
/// A field of another type than the one stored, as 1.x and 2.x, 3 Core and Cloud say it.
const TYPE_CONFLICTS: [&str; 3] = ["field type conflict", "invalid column type", "schema conflict"];

pub(super) struct HttpAnswer {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    /// None if it broke off.
    pub(super) body: Option<String>,
}

#[derive(Debug, PartialEq)]
pub(super) enum WriteOutcome {
    Accepted,
    /// The database finds fault with one of the lines.
    Refused(String),
    /// This many points lay outside the times that the database keeps, and the others are stored.
    Expired(u64, String),
    /// The database keeps nothing from before this time, in nanoseconds, and some point is older.
    /// The others may not be stored.
    ExpiredBefore(i64, String),
    /// A line may be at fault, or their number, or nothing that was sent.
    Unexplained(Failure),
    /// Nothing is wrong with the points.
    Failed(Failure),
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct Failure {
    pub(super) cause: String,
    pub(super) retry: Retry,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Retry {
    /// It may pass by itself.
    Soon,
    /// Somebody must mend the setup.
    Slowly,
    /// The server is overloaded, and we do not know for how long.
    WhenCalm,
    After(Duration),
}

impl HttpAnswer {
    /// What this says of `lines`. No reason shows any of `secrets`.
    pub(super) fn judge(
        &self,
        lines: &[&str],
        settings: &Influxdb,
        secrets: &[&str],
    ) -> WriteOutcome {
        if self.is_database_success() {
            return WriteOutcome::Accepted;
        }
        let (status, body) = (self.status, self.body.as_deref().unwrap_or_default());
        let words = database_words(body);
        let reason = reason(if words.is_empty() { body } else { &words }, secrets);
        let answered = format!("InfluxDB at {} answered {status} ({reason})", settings.url);
        // Cloud has used 403 and 413 for old points, and early 2.x used 500.
        if let 400 | 403 | 413 | 422 | 500 = status.as_u16() {
            if let Some(count) = expired_count(&words) {
                return WriteOutcome::Expired(count, answered);
            }
            if let Some(oldest_ns) = oldest_kept_ns(&words)
                && lines.iter().any(|line| is_before(line, oldest_ns))
            {
                return WriteOutcome::ExpiredBefore(oldest_ns, answered);
            }
        }
        let asked = self.header(header::RETRY_AFTER.as_str()).and_then(parse_retry_after);
        let failure = |retry, remedy| Failure {
            cause: format!("{answered}{remedy}"),
            retry: asked.map_or(retry, Retry::After),
        };
        let setup = |remedy| failure(Retry::Slowly, remedy);
        let keys = "; check influxdb.url, influxdb.bucket and influxdb.org";
        WriteOutcome::Failed(match status.as_u16() {
            400 | 422 if blames_a_line(&words, lines) => return WriteOutcome::Refused(answered),
            400 | 413 | 422 if asked.is_none() => return WriteOutcome::Unexplained(setup(keys)),
            500 if words.contains("partial write: ") && asked.is_none() => {
                return WriteOutcome::Unexplained(failure(Retry::Soon, ""));
            }
            200..300 => {
                setup(", which no database says; check influxdb.url and any proxy or login page")
            }
            401 | 403 => setup("; check that the token is right and may write"),
            404 if settings.api == InfluxApi::V2 => {
                setup("; create the bucket, or for InfluxDB 1.x set api = \"v1\"")
            }
            404 => setup("; create the database, or check influxdb.bucket"),
            429 | 503 => failure(Retry::WhenCalm, ""),
            408 | 500.. => failure(Retry::Soon, ""),
            _ => setup("; check influxdb.url"),
        })
    }

    fn is_database_success(&self) -> bool {
        let is_page = self.header("content-type").is_some_and(|kind| kind.contains("html"));
        let is_signed = self.headers.contains_key("x-influxdb-version");
        let is_empty = self.body.as_deref() == Some("");
        match self.status {
            StatusCode::NO_CONTENT => is_signed || !is_page,
            status => status == StatusCode::OK && is_signed && is_empty && !is_page,
        }
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}

/// A line whose time cannot be read is before nothing.
pub(super) fn is_before(line: &str, time_ns: i64) -> bool {
    let own = line.trim_end().rsplit(' ').next().and_then(|own| own.parse::<i64>().ok());
    own.is_some_and(|own_ns| own_ns < time_ns)
}

/// The message of an error in InfluxDB's JSON. Empty for any other body, and for half of one.
fn database_words(body: &str) -> String {
    let json: Value = serde_json::from_str(body).unwrap_or_default();
    let data = &json["data"];
    let words =
        [&json["error"], &json["message"], &data["error_message"], &data[0]["error_message"]];
    words.into_iter().filter_map(Value::as_str).collect::<Vec<_>>().join(": ")
}

fn blames_a_line(words: &str, lines: &[&str]) -> bool {
    // A request that was mangled on its way cannot be parsed either, so the quote must be ours.
    match words.split_once("unable to parse '") {
        Some((_, quote)) => lines.iter().any(|line| {
            quote.strip_prefix(line.trim_end()).is_some_and(|rest| rest.starts_with('\''))
        }),
        None => TYPE_CONFLICTS.iter().any(|conflict| words.contains(conflict)),
    }
}

/// From 1.x and 2.x, in their earlier wording or their present one.
fn expired_count(words: &str) -> Option<u64> {
    let (_, cause) = words.split_once("partial write: ")?;
    if let Some(rest) = cause.strip_prefix("points beyond retention policy dropped=") {
        return rest.split(' ').next()?.parse().ok();
    }
    // After the dash come the keys of points, which hold users' text.
    let counts = cause.strip_prefix("dropped ")?.split(" - ").next()?;
    let count_of = |what| counts.split_once(what)?.0.rsplit(' ').next()?.parse::<u64>().ok();
    let outside_window = count_of(" points outside write window").unwrap_or(0);
    count_of(" points outside retention policy")?.checked_add(outside_window)
}

/// From the Cloud and cluster editions of 3.
fn oldest_kept_ns(words: &str) -> Option<i64> {
    let (_, rest) = words.split_once("outside of the retention period")?;
    let (_, rest) = rest.split_once("minimum acceptable timestamp is ")?;
    let time = rest.split([',', ';', ' ', '\n', ')']).next()?.trim_end_matches('.');
    time.parse::<jiff::Timestamp>().ok()?.as_nanosecond().try_into().ok()
}

/// Seconds, or a date.
fn parse_retry_after(text: &str) -> Option<Duration> {
    let wait = text.trim().parse().map(Duration::from_secs).ok().or_else(|| {
        let date = jiff::fmt::rfc2822::parse(text).ok()?.timestamp();
        date.duration_since(jiff::Timestamp::now()).try_into().ok()
    });
    Some(wait?.min(MAX_RETRY_AFTER))
}

/// The server's words on one short line. Some proxies echo what they were sent.
pub(super) fn reason(words: &str, secrets: &[&str]) -> String {
    let hide = |words: String, secret: &&str| words.replace(secret, "(hidden)");
    let words = secrets.iter().fold(words.to_owned(), hide);
    let words: String = words.trim().chars().take(MAX_REASON_CHARS).collect();
    if words.is_empty() {
        "no reason given".to_owned()
    } else {
        words.replace(char::is_control, " ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn retry(status: u16, retry_after: Option<&str>) -> Retry {
        let settings = toml::from_str("url = 'http://127.0.0.1:1'\nbucket = 'b'").unwrap();
        let headers = retry_after.map(|wait| (header::RETRY_AFTER, wait.parse().unwrap()));
        let (status, headers) = (status.try_into().unwrap(), headers.into_iter().collect());
        match (HttpAnswer { status, headers, body: None }).judge(&[], &settings, &[]) {
            WriteOutcome::Failed(failure) => failure.retry,
            outcome => panic!("{status}: {outcome:?}"),
        }
    }

    #[test]
    fn the_wait_suits_the_fault_unless_the_server_names_one() {
        for (statuses, expected) in [
            (&[408, 500, 502, 504][..], Retry::Soon),
            (&[200, 302, 401, 403, 404, 405], Retry::Slowly),
            (&[429, 503], Retry::WhenCalm),
        ] {
            statuses.iter().for_each(|&status| assert_eq!(retry(status, None), expected));
        }
        for status in [413, 429, 502, 503] {
            assert_eq!(retry(status, Some("7")), Retry::After(Duration::from_secs(7)));
        }
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_and_capped() {
        assert_eq!(parse_retry_after("7"), Some(Duration::from_secs(7)));
        assert_eq!(parse_retry_after("86400"), Some(MAX_RETRY_AFTER));
        assert_eq!(parse_retry_after("Fri, 31 Dec 2100 23:59:59 GMT"), Some(MAX_RETRY_AFTER));
        assert_eq!(parse_retry_after("soon"), None);
    }
}
