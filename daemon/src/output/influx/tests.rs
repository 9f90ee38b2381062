//! Every answer that we can think of, from a server that follows a script. The wordings of
//! InfluxDB 2, 3 and Cloud come from their manuals and from reports, not from a run.

use std::{
    collections::BTreeSet,
    io::{self, BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
};

use flate2::read::GzDecoder;
use serde_json::json;
use tokio::runtime::Runtime;

use super::{InfluxClient, WriteCounts};
use crate::system::worker::{lock, runtime};

const STORED: &str = "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n";
const PAGE: &str = "<!DOCTYPE html><html><title>Sign in</title></html>";
const POINTS: u64 = 16;
/// In the one line that some scripts refuse.
const ODD: &str = "n=5.0 ";

struct Request {
    head: String,
    lines: String,
}

/// Gives the raw answer, or none to store the lines and say so.
type Script = Box<dyn FnMut(&Request) -> Option<String> + Send>;

struct Scripted {
    script: Script,
    stored: BTreeSet<String>,
    requests: usize,
}

struct Bench {
    server: Arc<Mutex<Scripted>>,
    client: InfluxClient,
    runtime: Runtime,
}

impl Bench {
    fn new(api: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let settings = format!("url = '{url}'\napi = '{api}'\norg = 'o'\nbucket = 'b'");
        let server = Scripted { script: Box::new(|_| None), stored: BTreeSet::new(), requests: 0 };
        let server = Arc::new(Mutex::new(server));
        let shared = Arc::clone(&server);
        thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| drop(serve(&stream, &shared)));
        });
        let client = InfluxClient::new(&toml::from_str(&settings).unwrap()).unwrap();
        Self { server, client, runtime: runtime().unwrap() }
    }

    /// One whose server has taken a point before.
    fn in_use(api: &str) -> Self {
        let bench = Self::new(api);
        bench.runtime.block_on(bench.client.deliver("health up=1i 99000000000\n")).unwrap();
        bench
    }

    /// Delivers a point for each of the first seconds of 1970. An error means that all are kept.
    fn deliver(
        &self,
        script: impl FnMut(&Request) -> Option<String> + Send + 'static,
    ) -> Result<WriteCounts, String> {
        *self.server() =
            Scripted { script: Box::new(script), stored: BTreeSet::new(), requests: 0 };
        let lines: String = (1..=POINTS).map(|n| format!("force n={n}.0 {n}000000000\n")).collect();
        self.runtime.block_on(self.client.deliver(&lines)).map_err(|failure| failure.to_string())
    }

    fn server(&self) -> MutexGuard<'_, Scripted> {
        lock(&self.server)
    }

    fn stored(&self) -> u64 {
        self.server().stored.iter().filter(|line| line.starts_with("force")).count() as u64
    }
}

fn serve(mut stream: &TcpStream, server: &Mutex<Scripted>) -> io::Result<()> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head)? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let body = reader.take(length.unwrap_or(0));
    let lines = if head.contains("content-encoding: gzip") {
        io::read_to_string(GzDecoder::new(body))
    } else {
        io::read_to_string(body)
    };
    let (request, mut server) = (Request { head, lines: lines? }, lock(server));
    server.requests += 1;
    let answer = (server.script)(&request).unwrap_or_else(|| {
        server.stored.extend(request.lines.lines().map(str::to_owned));
        STORED.to_owned()
    });
    drop(server);
    stream.write_all(answer.as_bytes())
}

fn http(status: u16, headers: &str, body: &str) -> String {
    let length = body.len();
    format!(
        "HTTP/1.1 {status} X\r\nConnection: close\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
    )
}

/// As 1.x and 3 word an error.
fn error(status: u16, words: &str) -> String {
    http(status, "X-Influxdb-Version: 1\r\n", &json!({"error": words}).to_string())
}

/// As 2.x and Cloud do.
fn message(status: u16, words: &str) -> String {
    let body = json!({"code": "invalid", "message": words});
    http(status, "X-Influxdb-Version: 2\r\n", &body.to_string())
}

/// Answers that say nothing against any point.
fn blameless() -> Vec<String> {
    let mut answers = Vec::new();
    for words in [
        "wal is shutdown",
        "write buffer error: error from wal: wal is shutdown and not accepting writes",
        "invalid character in database name: must be ASCII, containing only letters, numbers",
        "organization name \"o\" not found",
        "Please provide either orgID or org",
        "bucket name can only have one slash",
        "database is required",
        "retention policy not found: week",
        "invalid precision; valid precision units are ns, us, ms, and s",
        "gzip: invalid header",
        "unexpected EOF",
        "body content is not valid utf8: invalid utf-8 sequence of 1 bytes from index 1",
        "unable to parse authentication credentials",
        // A proxy has mangled the request, or cut it short.
        "unable to parse '\u{1f}\u{8b}\u{8}': missing fields",
        "unable to parse 'force n': invalid field format",
        "engine: cache-max-memory-size exceeded: (1073741999/1073741824)",
        // Too few nodes of a cluster took it.
        "partial write",
        "partial write: max-series-per-database limit exceeded: (1000000) dropped=1",
        "Adding a new database would exceed limit of 5 databases",
        "org exceeded plan cardinality limit",
    ] {
        answers.extend([error(400, words), message(422, words), error(500, words)]);
    }
    for body in [
        "Client sent an HTTP request to an HTTPS server.\n",
        "<html><center>The plain HTTP request was sent to HTTPS port</center></html>",
        "<html>A partial write: points beyond retention policy dropped=9 is explained here</html>",
        "Bad Request - Invalid Hostname",
        "OK",
        r#"{"status":"login required"}"#,
        r#"{"error":"partial write: points beyond retention policy dropped=1"#,
        r#"{"error":["field type conflict"],"message":7,"data":"x"}"#,
    ] {
        answers.extend([200, 201, 202, 400, 413, 422].map(|status| http(status, "", body)));
    }
    answers.extend([
        // InfluxDB 2 serves its own page for a path that it does not know.
        http(200, "X-Influxdb-Version: v2.7.11\r\n", PAGE),
        http(204, "Content-Type: text/html\r\n", ""),
        error(200, "database not found"),
        error(403, "field type conflict"),
        http(400, "", &"x".repeat(200_000)),
        // Cut short, or no HTTP at all.
        "HTTP/1.1 200 OK\r\nX-Influxdb-Version: 1\r\nContent-Length: 99\r\n\r\n".to_owned(),
        "HTTP/1.1 400 Bad\r\nTransfer-Encoding: chunked\r\n\r\n40\r\n{\"error\":".to_owned(),
        "HTTP/1.1 204 No Con".to_owned(),
        "HTTP/1.1 100 Continue\r\n\r\n".to_owned(),
        "\u{15}\u{3}\u{3}\0\u{2}\u{2}\n".to_owned(),
        "SSH-2.0-OpenSSH_9.2\r\n".to_owned(),
        String::new(),
    ]);
    answers
}

#[track_caller]
fn assert_all_kept(bench: impl Fn() -> Bench, answers: impl IntoIterator<Item = String>) {
    let (bench, mut losing) = (bench(), Vec::new());
    for answer in answers {
        let start: String = answer.chars().take(200).collect();
        if bench.deliver(move |_| Some(answer.clone())).is_ok() {
            losing.push(start);
        } else {
            assert!(bench.server().requests <= 8, "a search among blameless points: {start}");
        }
    }
    assert!(losing.is_empty(), "{} answers lose points: {losing:#?}", losing.len());
}

#[test]
fn no_status_alone_loses_a_point() {
    let moved = "Location: /login\r\n";
    let statuses = (200..600).filter(|&status| status != 204);
    let answers = statuses.flat_map(|status| [http(status, "", ""), http(status, moved, PAGE)]);
    assert_all_kept(|| Bench::in_use("v2"), answers);
}

#[test]
fn no_answer_about_something_else_loses_a_point() {
    assert_all_kept(|| Bench::new("v1"), blameless());
    assert_all_kept(|| Bench::in_use("v2"), blameless());
}

#[test]
fn a_databases_own_success_is_delivery() {
    for answer in [STORED.to_owned(), http(200, "X-Influxdb-Version: 3\r\n", "")] {
        let counts = Bench::new("v2").deliver(move |_| Some(answer.clone())).unwrap();
        assert_eq!((counts.accepted, counts.rejected), (POINTS, 0));
    }
}

#[test]
fn a_server_that_comes_and_goes_loses_no_point() {
    let outages = (0..10).flat_map(|from| [1, 2, 3, 6, 999].map(|count| from..from + count));
    let outages = outages.map(|down| (1000, down));
    // As behind a balancer that takes turns between good servers and bad ones.
    let turns = (2..7).flat_map(|period| (1..period).map(move |bad| (period, 0..bad)));
    for (period, down) in outages.chain(turns) {
        let (bench, case) = (Bench::in_use("v2"), format!("{down:?} of {period}"));
        let mut turns = (0..period).cycle();
        let counts = bench.deliver(move |request| {
            let is_down = down.contains(&turns.next()?);
            let too_long = request.lines.lines().count() > 1;
            (is_down || too_long).then(|| error(if is_down { 400 } else { 413 }, "not now"))
        });
        if let Ok(counts) = counts {
            assert_eq!((counts.rejected, bench.stored()), (0, POINTS), "{case}");
        }
    }
}

/// What each version says against a point.
fn accusations(line: &str) -> [String; 6] {
    let conflict = "partial write: field type conflict: input field \"n\" on measurement \"force\" \
                    is type float, already exists as type string dropped=1";
    let column = "invalid column type for column 'n', expected iox::column_type::field::string, \
                  got iox::column_type::field::float";
    let core = |data| json!({"error": "line protocol parsing error", "data": data}).to_string();
    [
        error(400, &format!("unable to parse '{line}': invalid number")),
        error(400, conflict),
        message(422, &format!("failure writing points to database: {conflict}")),
        http(400, "", &core(json!({"error_message": column, "line_number": 1}))),
        http(400, "", &core(json!([{"error_message": column, "line_number": 1}]))),
        message(
            400,
            "schema conflict: table force, column n is type string but write has type f64",
        ),
    ]
}

#[test]
fn an_answer_about_a_point_sets_it_aside_though_no_other_is_taken() {
    for kind in 0..accusations("").len() {
        let accuse = move |request: &Request| {
            accusations(request.lines.lines().next()?).into_iter().nth(kind)
        };
        let counts = Bench::new("v2").deliver(accuse).unwrap();
        assert_eq!((counts.accepted, counts.rejected), (0, POINTS), "{kind}");
    }
}

#[test]
fn a_point_that_is_refused_alone_costs_no_other() {
    let unknown = [error(400, "no"), http(413, "", PAGE), message(422, "too many columns")];
    for answer in accusations("force n=5.0 5000000000").into_iter().chain(unknown) {
        let (bench, case) = (Bench::new("v1"), answer.clone());
        let counts = bench.deliver(move |sent| sent.lines.contains(ODD).then(|| answer.clone()));
        let counts = counts.unwrap();
        let kept = (counts.accepted, counts.rejected, bench.stored());
        assert_eq!(kept, (POINTS - 1, 1, POINTS - 1), "{case}");
    }
}

#[test]
fn points_beyond_retention_are_counted_without_a_search() {
    let ends = "- oldest point force,job=dropped\\=9 at 1970-01-01T00:00:01Z dropped because it \
                violates a Retention Policy Lower Bound at 1970-01-01T00:00:04.5Z, newest point \
                force at 1970-01-01T00:00:04Z dropped because it violates a Retention Policy Lower \
                Bound at 1970-01-01T00:00:04.5Z";
    let old = "partial write: points beyond retention policy dropped=4";
    let new = |count| {
        format!(
            "partial write: dropped {count} points outside retention policy of duration 24h0m0s"
        )
    };
    let place = "dropped=4 for database: b for retention policy: autogen";
    for answer in [
        error(400, old),
        message(500, &format!("unexpected error writing points to database: {old}")),
        message(422, &format!("failure writing points to database: {} {ends} {place}", new(4))),
        error(400, &format!("{} and 3 points outside write window (-1h0m0s) {ends}", new(1))),
    ] {
        let (bench, case) = (Bench::new("v2"), answer.clone());
        let counts = bench.deliver(move |_| Some(answer.clone())).unwrap();
        let requests = bench.server().requests;
        assert_eq!((counts.accepted, counts.rejected, requests), (POINTS - 4, 4, 1), "{case}");
    }
}

#[test]
fn where_the_server_names_its_oldest_time_the_newer_points_are_sent_again() {
    let words = "data in table force is outside of the retention period: minimum acceptable \
                 timestamp is 1970-01-01T00:00:05+00:00, but observed timestamp \
                 1970-01-01T00:00:01+00:00 is older.";
    for status in [400, 403, 413] {
        let bench = Bench::new("v2");
        let counts = bench.deliver(move |request| {
            request.lines.contains("n=4.0 ").then(|| message(status, words))
        });
        let requests = bench.server().requests;
        assert_eq!((counts.unwrap().rejected, bench.stored(), requests), (4, POINTS - 4, 2));
    }
}

#[test]
fn lines_go_gzipped_unless_the_server_takes_them_only_plain() {
    let is_packed = |request: &Request| request.head.contains("content-encoding: gzip");
    for api in ["v1", "v2"] {
        let only_packed = move |request: &Request| (!is_packed(request)).then(|| error(500, ""));
        assert_eq!(Bench::new(api).deliver(only_packed).unwrap().accepted, POINTS);
        for status in [400, 415] {
            let bench = Bench::new(api);
            for requests in [2, 1] {
                bench.deliver(move |sent| is_packed(sent).then(|| error(status, "eh?"))).unwrap();
                assert_eq!(bench.stored(), POINTS);
                assert_eq!(bench.server().requests, requests);
            }
        }
    }
}

#[test]
fn a_missing_bucket_is_reported_with_those_that_exist() {
    let buckets = json!({"buckets": [
        {"name": "_tasks", "type": "system", "retentionRules": []},
        {"name": "lathe", "type": "user", "retentionRules": []},
    ]});
    let problem = Bench::new("v2").deliver(move |request| {
        Some(if request.head.starts_with("GET /api/v2/buckets?") {
            http(200, "", &buckets.to_string())
        } else {
            message(404, "bucket \"b\" not found")
        })
    });
    let problem = problem.unwrap_err();
    assert!(problem.ends_with("the token sees the buckets \"lathe\""), "{problem}");
}
