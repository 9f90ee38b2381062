//! Stands before the real server. It checks a v2 write as InfluxDB 2 documents it and forwards the
//! lines to `/write`, and it can answer with a fault instead.

use std::{
    collections::BTreeMap,
    io,
    net::SocketAddr,
    sync::{Arc, Mutex, MutexGuard},
    time::Instant,
};

use axum::{
    Router,
    body::Bytes,
    extract::{Query, State},
    http::{HeaderMap, StatusCode, Uri, header},
    response::{AppendHeaders, IntoResponse, Response},
    routing::post,
};
use flate2::read::GzDecoder;
use tokio::{net::TcpListener, runtime::Runtime};

use super::server::{DATABASE, Influxd, agent, v1_settings};

/// An answer in place of the server's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Status(u16),
    /// 429, with a `Retry-After` of this many seconds.
    Throttle(u64),
    /// No answer, ever.
    Hang,
}

/// A request that came in.
#[derive(Clone, Debug)]
pub struct Write {
    pub at: Instant,
    pub body: String,
    pub authorization: Option<String>,
    pub fault: Option<Fault>,
}

type Rule = Box<dyn FnMut(&str) -> Option<Fault> + Send>;

struct FrontState {
    server: String,
    rule: Rule,
    writes: Vec<Write>,
    gzipped_writes: usize,
}

pub struct Front {
    address: SocketAddr,
    shared: Arc<Mutex<FrontState>>,
    _runtime: Runtime,
}

impl Front {
    pub const ORG: &str = "machine shop";
    pub const TOKEN: &str = "c2VjcmV0LXRva2Vu==";

    pub fn before(server: &Influxd) -> Self {
        let shared = FrontState {
            server: server.url(),
            rule: Box::new(|_| None),
            writes: Vec::new(),
            gzipped_writes: 0,
        };
        let shared = Arc::new(Mutex::new(shared));
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(1).enable_all().build().expect("a runtime");
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).expect("a free port");
        let address = listener.local_addr().expect("a bound port");
        let routes = Router::new().route("/write", post(write)).route("/api/v2/write", post(write));
        runtime.spawn(axum::serve(listener, routes.with_state(Arc::clone(&shared))).into_future());
        Self { address, shared, _runtime: runtime }
    }

    /// The `[influxdb]` table for the v1 API. More keys can follow it.
    pub fn v1_settings(&self) -> String {
        v1_settings(&format!("http://{}", self.address))
    }

    /// The `[influxdb]` table for the v2 API, with no token yet.
    pub fn v2_settings(&self) -> String {
        let (address, org) = (self.address, Self::ORG);
        format!("[influxdb]\nurl = 'http://{address}'\norg = '{org}'\nbucket = '{DATABASE}'\n")
    }

    /// From now on, `rule` sees the body of each write first.
    pub fn inject(&self, rule: impl FnMut(&str) -> Option<Fault> + Send + 'static) {
        lock(&self.shared).rule = Box::new(rule);
    }

    pub fn writes(&self) -> Vec<Write> {
        lock(&self.shared).writes.clone()
    }

    pub fn all_were_gzipped(&self) -> bool {
        let state = lock(&self.shared);
        state.gzipped_writes == state.writes.len()
    }
}

fn lock(shared: &Mutex<FrontState>) -> MutexGuard<'_, FrontState> {
    shared.lock().expect("no holder panics")
}

async fn write(
    State(shared): State<Arc<Mutex<FrontState>>>,
    uri: Uri,
    Query(query): Query<BTreeMap<String, String>>,
    headers: HeaderMap,
    packed: Bytes,
) -> Response {
    let gzipped = headers.get(header::CONTENT_ENCODING).is_some_and(|coding| coding == "gzip");
    let body = if gzipped {
        io::read_to_string(GzDecoder::new(&packed[..]))
    } else {
        io::read_to_string(&packed[..])
    };
    let body = body.expect("lines in UTF-8");
    let authorization = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let has = |key: &str, value: &str| query.get(key).is_some_and(|found| found == value);
    let v2 = uri.path() != "/write";
    let (url, fault) = {
        let mut shared = lock(&shared);
        let fault = if v2 && authorization != Some(&format!("Token {}", Front::TOKEN)) {
            Some(Fault::Status(401))
        } else if v2
            && !(has("org", Front::ORG) && has("bucket", DATABASE) && has("precision", "ns"))
        {
            Some(Fault::Status(404))
        } else {
            (shared.rule)(&body)
        };
        let authorization = authorization.map(str::to_owned);
        shared.writes.push(Write { at: Instant::now(), body, authorization, fault });
        shared.gzipped_writes += usize::from(gzipped);
        let path = if v2 { format!("/write?db={DATABASE}&precision=n") } else { uri.to_string() };
        (format!("{}{path}", shared.server), fault)
    };
    let status = |code| StatusCode::from_u16(code).expect("an HTTP status");
    match fault {
        Some(Fault::Hang) => std::future::pending().await,
        Some(Fault::Throttle(wait_s)) => {
            (status(429), AppendHeaders([(header::RETRY_AFTER, wait_s)])).into_response()
        }
        Some(Fault::Status(code)) => {
            // Some proxies do echo what they were sent, and it must not reach the log.
            let error = format!(r#"{{"error":"refused {}"}}"#, authorization.unwrap_or_default());
            (status(code), error).into_response()
        }
        None => {
            let forward = move || {
                let coding = if gzipped { "gzip" } else { "identity" };
                let request = agent().post(url).header(header::CONTENT_ENCODING, coding);
                let mut answer = request.send(&packed[..]).ok()?;
                Some((answer.status(), answer.body_mut().read_to_string().ok()?))
            };
            let answer = tokio::task::spawn_blocking(forward).await.ok().flatten();
            answer.unwrap_or((status(502), String::new())).into_response()
        }
    }
}
