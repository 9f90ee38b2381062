//! One write to InfluxDB.

use std::{
    env,
    error::Error,
    io::Write,
    net::IpAddr,
    path::Path,
    sync::{Mutex, OnceLock},
    time::Duration,
};

use anyhow::{Context, ensure};
use flate2::{Compression, write::GzEncoder};
use influxdb2::{api::buckets::ListBucketsRequest, models::bucket};
use lathewatch_config::{InfluxApi, Influxdb, Secret};
use reqwest::{StatusCode, Url, header, redirect};

use super::{
    answer::{Failure, HttpAnswer, Retry, WriteOutcome, reason},
    tls,
};
use crate::system::worker::lock;

/// The name of the systemd credential that holds the token.
const CREDENTIAL: &str = "influxdb-token";
const MAX_ANSWER_BYTES: usize = 1 << 16;

pub(crate) struct InfluxClient {
    settings: Influxdb,
    token: Option<Secret>,
    /// Writes on both APIs: `influxdb2` hides an answer's headers, and `Retry-After` with them.
    http: reqwest::Client,
    write_url: Url,
    v2: Option<influxdb2::Client>,
    /// Known once the server has taken a write.
    takes_gzip: OnceLock<bool>,
    last_accepted: Mutex<Option<String>>,
}

impl InfluxClient {
    pub(crate) fn new(settings: &Influxdb) -> anyhow::Result<Self> {
        let url = Url::parse(&settings.url).context("influxdb.url is not a web address")?;
        let token = read_token(settings)?;
        let org = settings.org.as_deref().unwrap_or_default();
        let (mut write_url, base) = (url.clone(), url.path().trim_end_matches('/'));
        let v2 = match settings.api {
            InfluxApi::V1 => {
                write_url.set_path(&format!("{base}/write"));
                write_url
                    .query_pairs_mut()
                    .append_pair("db", &settings.bucket)
                    .extend_pairs(settings.retention_policy.iter().map(|policy| ("rp", policy)))
                    .append_pair("precision", "n");
                None
            }
            InfluxApi::V2 => {
                write_url.set_path(&format!("{base}/api/v2/write"));
                let query = [("bucket", &*settings.bucket), ("org", org), ("precision", "ns")];
                write_url.query_pairs_mut().extend_pairs(query);
                let (http, token) = (http_client(settings, &url)?, token.as_ref());
                let token = token.map_or("", Secret::expose);
                Some(
                    influxdb2::ClientBuilder::with_builder(http, url.as_str(), org, token)
                        .build()?,
                )
            }
        };
        Ok(Self {
            http: http_client(settings, &url)?.build()?,
            settings: settings.clone(),
            token,
            write_url,
            v2,
            takes_gzip: OnceLock::new(),
            last_accepted: Mutex::default(),
        })
    }

    pub(super) fn settings(&self) -> &Influxdb {
        &self.settings
    }

    /// A line that the server has taken.
    pub(super) fn last_accepted(&self) -> Option<String> {
        lock(&self.last_accepted).clone()
    }

    pub(super) async fn write(&self, lines: &[&str]) -> WriteOutcome {
        let mut gzip = self.takes_gzip.get() != Some(&false);
        let (status, mut outcome) = self.post(lines, gzip).await;
        // Some proxies and relays cannot pass gzip on, and none says so in words that we know.
        let is_puzzled = matches!(
            (status.map(|status| status.as_u16()), &outcome),
            (Some(415), _) | (Some(400), WriteOutcome::Unexplained(_))
        );
        if is_puzzled && self.takes_gzip.get().is_none() {
            gzip = false;
            (_, outcome) = self.post(lines, gzip).await;
        }
        match &mut outcome {
            WriteOutcome::Accepted => {
                self.takes_gzip.get_or_init(|| gzip);
                let shortest = lines.iter().min_by_key(|line| line.len());
                *lock(&self.last_accepted) = shortest.map(|&line| line.to_owned());
            }
            WriteOutcome::Failed(failure) if status == Some(StatusCode::NOT_FOUND) => {
                failure.cause += &self.name_buckets().await.unwrap_or_default();
            }
            _ => {}
        }
        outcome
    }

    async fn post(&self, lines: &[&str], gzip: bool) -> (Option<StatusCode>, WriteOutcome) {
        let answer = async {
            let request = self.request(lines.concat(), gzip)?;
            // Under Basic authentication this is not the token, and as secret.
            let sent = request.headers().get(header::AUTHORIZATION);
            let sent =
                sent.and_then(|sent| Some(sent.to_str().ok()?.split_once(' ')?.1.to_owned()));
            anyhow::Ok((read(self.http.execute(request).await?).await, sent))
        };
        match answer.await {
            Ok((answer, sent)) => {
                let secrets: Vec<_> = sent.as_deref().into_iter().chain(self.token()).collect();
                (Some(answer.status), answer.judge(lines, &self.settings, &secrets))
            }
            Err(error) => (None, WriteOutcome::Failed(self.unreachable(error.root_cause()))),
        }
    }

    fn request(&self, lines: String, gzip: bool) -> anyhow::Result<reqwest::Request> {
        let request = self.http.post(self.write_url.clone());
        let request = request.header(header::CONTENT_TYPE, "text/plain; charset=utf-8");
        let request = match (&self.settings.username, self.token()) {
            (Some(username), password) => request.basic_auth(username, password),
            (None, Some(token)) => request.header(header::AUTHORIZATION, format!("Token {token}")),
            (None, None) => request,
        };
        if !gzip {
            return Ok(request.body(lines).build()?);
        }
        let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
        packed.write_all(lines.as_bytes())?;
        Ok(request.header(header::CONTENT_ENCODING, "gzip").body(packed.finish()?).build()?)
    }

    fn token(&self) -> Option<&str> {
        self.token.as_ref().map(Secret::expose)
    }

    fn unreachable(&self, cause: &dyn Error) -> Failure {
        let words = cause.to_string();
        let cause = format!("cannot reach InfluxDB at {}: {words}", self.settings.url);
        // The TLS error is wrapped so that only its words come through.
        if words.contains("invalid peer certificate") {
            let remedy = "the certificate must be in date and name that host, and it or its \
                          authority must be in influxdb.ca_file";
            Failure { cause: format!("{cause}; {remedy}"), retry: Retry::Slowly }
        } else {
            Failure { cause, retry: Retry::Soon }
        }
    }

    /// Shows up a misspelt bucket, where the server will list them.
    async fn name_buckets(&self) -> Option<String> {
        let request = ListBucketsRequest { org: self.settings.org.clone(), ..Default::default() };
        let buckets = self.v2.as_ref()?.list_buckets(Some(request)).await.ok()?.buckets;
        let names: Vec<_> = (buckets.iter())
            .filter(|bucket| bucket.r#type != Some(bucket::Type::System))
            .map(|bucket| format!("{:?}", bucket.name))
            .collect();
        let listed = reason(&names.join(", "), self.token().as_slice());
        (!names.is_empty()).then(|| format!("; the token sees the buckets {listed}"))
    }
}

async fn read(mut response: reqwest::Response) -> HttpAnswer {
    let mut body = Vec::new();
    let is_whole = loop {
        match response.chunk().await {
            Ok(Some(chunk)) if body.len() < MAX_ANSWER_BYTES => body.extend_from_slice(&chunk),
            end => break end.is_ok(),
        }
    };
    HttpAnswer {
        status: response.status(),
        headers: response.headers().clone(),
        body: is_whole.then(|| String::from_utf8_lossy(&body).into_owned()),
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
        // A redirect turns a write into a GET, whose success says nothing of the points.
        .redirect(redirect::Policy::none());
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    if host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback()) {
        http = http.no_proxy();
    }
    if let Some(path) = &settings.ca_file {
        let about = || format!("cannot use influxdb.ca_file {}", path.display());
        http = http.use_preconfigured_tls(tls::trusting(path).with_context(about)?);
    }
    Ok(http)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(more: &str) -> Influxdb {
        toml::from_str(&format!("url = 'http://127.0.0.1:1'\nbucket = 'b'\n{more}")).unwrap()
    }

    #[test]
    fn files_that_cannot_be_used_are_named() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let error =
            |more: String| format!("{:#}", InfluxClient::new(&settings(&more)).err().unwrap());
        let path = file.path().display();
        assert!(error(format!("ca_file = '{path}'")).contains("no PEM certificate"));
        assert!(error(format!("token_file = '{path}.gone'")).contains(&format!("{path}.gone")));
    }
}
