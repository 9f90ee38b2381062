//! One write to InfluxDB, and what its answer means.

use std::{env, error::Error, fs, net::IpAddr, path::Path, time::Duration};

use anyhow::{Context, ensure};
use influxdb2::RequestError;
use lathewatch_config::{InfluxApi, Influxdb, Secret};
use reqwest::{Certificate, StatusCode, Url, header, redirect};

/// The name of the systemd credential that holds the token.
const CREDENTIAL: &str = "influxdb-token";
const MAX_RETRY_AFTER: Duration = Duration::from_secs(600);
/// Of an error's body, which quotes every line that it refuses.
const MAX_REASON_CHARS: usize = 300;

#[derive(Debug, PartialEq)]
pub(super) enum WriteOutcome {
    Accepted,
    /// Some line is at fault, or there are too many. The same body will never do.
    Refused(String),
    /// This many points were older than the database keeps, and the others are stored.
    Expired(u64, String),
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

pub(crate) struct InfluxClient {
    settings: Influxdb,
    token: Option<Secret>,
    api: Api,
}

enum Api {
    V1 { http: reqwest::Client, url: Url },
    V2(influxdb2::Client),
}

impl InfluxClient {
    pub(crate) fn new(settings: &Influxdb) -> anyhow::Result<Self> {
        let mut url = Url::parse(&settings.url).context("influxdb.url is not a web address")?;
        let token = read_token(settings)?;
        let http = http_client(settings, &url)?;
        let api = match settings.api {
            InfluxApi::V1 => {
                url.set_path(&format!("{}/write", url.path().trim_end_matches('/')));
                url.query_pairs_mut()
                    .append_pair("db", &settings.bucket)
                    .extend_pairs(settings.retention_policy.iter().map(|policy| ("rp", policy)))
                    .append_pair("precision", "n");
                Api::V1 { http: http.build()?, url }
            }
            InfluxApi::V2 => {
                let org = settings.org.clone().unwrap_or_default();
                let token = token.as_ref().map_or("", Secret::expose);
                Api::V2(influxdb2::ClientBuilder::with_builder(http, url, org, token).build()?)
            }
        };
        Ok(Self { settings: settings.clone(), token, api })
    }

    pub(super) fn settings(&self) -> &Influxdb {
        &self.settings
    }

    pub(super) async fn write(&self, lines: String) -> WriteOutcome {
        let reply = match &self.api {
            Api::V1 { http, url } => self.write_v1(http.post(url.clone()).body(lines)).await,
            Api::V2(client) => {
                match client.write_line_protocol(&client.org, &self.settings.bucket, lines).await {
                    Ok(()) => Ok((StatusCode::NO_CONTENT, None, String::new())),
                    Err(RequestError::Http { status, text }) => Ok((status, None, text)),
                    Err(error) => Err(root_cause(&error)),
                }
            }
        };
        match reply {
            Ok((status, retry_after, mut body)) => {
                if let Some(token) = &self.token {
                    body = body.replace(token.expose(), "(hidden)");
                }
                judge(&self.settings, status, retry_after, &body)
            }
            Err(cause) => WriteOutcome::Failed(Failure {
                cause: format!("cannot reach InfluxDB at {}: {cause}", self.settings.url),
                retry: Retry::Soon,
            }),
        }
    }

    async fn write_v1(
        &self,
        request: reqwest::RequestBuilder,
    ) -> Result<(StatusCode, Option<Duration>, String), String> {
        let request = match (&self.settings.username, self.token.as_ref().map(Secret::expose)) {
            (Some(username), password) => request.basic_auth(username, password),
            (None, Some(token)) => request.header(header::AUTHORIZATION, format!("Token {token}")),
            (None, None) => request,
        };
        let mut response = request.send().await.map_err(|error| root_cause(&error))?;
        let retry_after = response.headers().get(header::RETRY_AFTER);
        let retry_after = retry_after.and_then(|value| parse_retry_after(value.to_str().ok()?));
        let mut body = Vec::new();
        while body.len() < 1 << 16
            && let Ok(Some(chunk)) = response.chunk().await
        {
            body.extend_from_slice(&chunk);
        }
        Ok((response.status(), retry_after, String::from_utf8_lossy(&body).into_owned()))
    }
}

fn read_token(settings: &Influxdb) -> anyhow::Result<Option<Secret>> {
    let credential = env::var_os("CREDENTIALS_DIRECTORY")
        .map(|dir| Path::new(&dir).join(CREDENTIAL))
        .filter(|path| path.exists());
    let token = match (&settings.token, settings.token_file.as_ref().or(credential.as_ref())) {
        (Some(token), _) => token.clone(),
        (None, Some(path)) => Secret::read(path)
            .with_context(|| format!("cannot read influxdb.token_file {}", path.display()))?,
        (None, None) => return Ok(None),
    };
    let token = token.expose().trim();
    ensure!(!token.contains(char::is_control), "the InfluxDB token must be a single line");
    Ok((!token.is_empty()).then(|| Secret::new(token)))
}

fn http_client(settings: &Influxdb, url: &Url) -> anyhow::Result<reqwest::ClientBuilder> {
    let mut http = reqwest::Client::builder()
        .user_agent(concat!("lathewatch/", env!("CARGO_PKG_VERSION")))
        .timeout(Duration::from_secs_f64(settings.timeout_s))
        // A login page would answer 200, and the points would count as delivered.
        .redirect(redirect::Policy::none());
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    if host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback()) {
        http = http.no_proxy();
    }
    if let Some(path) = &settings.ca_file {
        let about = || format!("cannot use influxdb.ca_file {}", path.display());
        let certificates = Certificate::from_pem_bundle(&fs::read(path).with_context(about)?);
        let certificates = certificates.with_context(about)?;
        ensure!(!certificates.is_empty(), "{}: it holds no PEM certificate", about());
        http = certificates.into_iter().fold(http, reqwest::ClientBuilder::add_root_certificate);
    }
    Ok(http)
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}

/// Seconds, or a date.
fn parse_retry_after(text: &str) -> Option<Duration> {
    let wait = text.trim().parse().map(Duration::from_secs).ok().or_else(|| {
        let date = jiff::fmt::rfc2822::parse(text).ok()?.timestamp();
        date.duration_since(jiff::Timestamp::now()).try_into().ok()
    });
    Some(wait?.min(MAX_RETRY_AFTER))
}

fn judge(
    settings: &Influxdb,
    status: StatusCode,
    retry_after: Option<Duration>,
    body: &str,
) -> WriteOutcome {
    let reason = reason(body);
    let answered = format!("InfluxDB at {} answered {status} ({reason})", settings.url);
    let failed = |retry, remedy| {
        WriteOutcome::Failed(Failure { cause: format!("{answered}{remedy}"), retry })
    };
    let partial = reason.contains("partial write");
    // A proxy's page, or a 2.x that does not know the org: no line is to blame.
    let misdirected = reason.starts_with('<') || reason.contains("organization name");
    match status.as_u16() {
        200..300 => WriteOutcome::Accepted,
        400 if misdirected => failed(Retry::Slowly, "; check influxdb.url and influxdb.org"),
        400 | 422 | 500 if partial && reason.contains("beyond retention policy") => {
            let count = reason.rsplit_once("dropped=").and_then(|(_, count)| count.parse().ok());
            count.map_or(WriteOutcome::Refused(answered.clone()), |count| {
                WriteOutcome::Expired(count, answered)
            })
        }
        400 | 413 | 422 => WriteOutcome::Refused(answered),
        500 if partial => WriteOutcome::Refused(answered),
        401 | 403 => failed(Retry::Slowly, "; check that the token is right and may write"),
        404 if settings.api == InfluxApi::V2 => {
            failed(Retry::Slowly, "; create the bucket, or for InfluxDB 1.x set api = \"v1\"")
        }
        404 => failed(Retry::Slowly, "; create the database, or check influxdb.bucket"),
        429 | 503 => failed(retry_after.map_or(Retry::WhenCalm, Retry::After), ""),
        408 | 500.. => failed(retry_after.map_or(Retry::Soon, Retry::After), ""),
        _ => failed(Retry::Slowly, "; check influxdb.url"),
    }
}

/// The words of an error's body, on one short line.
fn reason(body: &str) -> String {
    let json: serde_json::Value = serde_json::from_str(body).unwrap_or_default();
    let words = json["error"].as_str().or(json["message"].as_str()).unwrap_or(body).trim();
    let words: String = words.chars().take(MAX_REASON_CHARS).collect();
    if words.is_empty() {
        "no reason given".to_owned()
    } else {
        words.replace(char::is_control, " ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(more: &str) -> Influxdb {
        toml::from_str(&format!("url = 'http://127.0.0.1:1'\nbucket = 'b'\n{more}")).unwrap()
    }

    fn answer(status: u16, body: &str) -> WriteOutcome {
        judge(&settings(""), StatusCode::from_u16(status).unwrap(), None, body)
    }

    fn retry(status: u16, body: &str) -> Option<Retry> {
        match answer(status, body) {
            WriteOutcome::Failed(failure) => Some(failure.retry),
            _ => None,
        }
    }

    #[test]
    fn points_are_kept_unless_they_are_at_fault() {
        assert_eq!(answer(200, ""), WriteOutcome::Accepted);
        for status in [408, 500, 502, 504] {
            assert_eq!(retry(status, ""), Some(Retry::Soon));
        }
        for status in [302, 401, 403, 404, 405] {
            assert_eq!(retry(status, ""), Some(Retry::Slowly));
        }
        for status in [429, 503] {
            assert_eq!(retry(status, ""), Some(Retry::WhenCalm));
        }
        for (status, body) in [(400, "unable to parse"), (413, "<html>"), (500, "partial write")] {
            assert!(matches!(answer(status, body), WriteOutcome::Refused(_)));
        }
    }

    #[test]
    fn a_400_about_the_setup_keeps_the_points() {
        let unknown_org = r#"{"code":"invalid","message":"organization name \"x\" not found"}"#;
        assert_eq!(retry(400, unknown_org), Some(Retry::Slowly));
        assert_eq!(retry(400, "<html>plain HTTP sent to HTTPS port"), Some(Retry::Slowly));
    }

    #[test]
    fn expired_points_are_counted_without_a_search() {
        let body = r#"{"error":"partial write: points beyond retention policy dropped=4200"}"#;
        assert!(matches!(answer(400, body), WriteOutcome::Expired(4200, _)));
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_and_capped() {
        assert_eq!(parse_retry_after("7"), Some(Duration::from_secs(7)));
        assert_eq!(parse_retry_after("86400"), Some(MAX_RETRY_AFTER));
        assert_eq!(parse_retry_after("Fri, 31 Dec 2100 23:59:59 GMT"), Some(MAX_RETRY_AFTER));
        assert_eq!(parse_retry_after("soon"), None);
    }

    #[test]
    fn files_that_cannot_be_used_are_named() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let error = |more: String| InfluxClient::new(&settings(&more)).err().unwrap().to_string();
        let path = file.path().display();
        assert!(error(format!("ca_file = '{path}'")).contains("no PEM certificate"));
        assert!(error(format!("token_file = '{path}.gone'")).contains(&format!("{path}.gone")));
    }
}
