//! What the server refuses, and what it costs the monitor: nothing.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

use lathewatch_tests::binary::{Outcome, lathewatch, wait_for};
use tempfile::TempDir;

use crate::bench::Bench;

const TOKEN: &str = "made-up&for+this=test";

fn connect(bench: &Bench, request: &str) -> TcpStream {
    let mut stream = TcpStream::connect(bench.client.url.trim_start_matches("http://"))
        .expect("the server listens");
    stream.set_read_timeout(Some(Duration::from_secs(120))).expect("a timeout");
    stream.write_all(request.as_bytes()).expect("the request is sent");
    stream
}

/// All that comes before the server hangs up.
fn rest(mut stream: TcpStream) -> String {
    let mut bytes = Vec::new();
    if let Err(error) = stream.read_to_end(&mut bytes) {
        assert_eq!(error.kind(), std::io::ErrorKind::ConnectionReset);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[test]
fn other_sites_and_large_bodies_are_refused() {
    let bench = Bench::start("hosts = ['lathe-1.test']");
    let send =
        |headers: &[(&str, &str)]| bench.client.send("POST", "/api/tool-change", headers, "");
    send(&[("Host", "other.test")]).assert_refused(403, "web.hosts");
    for origin in ["http://other.test", "http://127.0.0.1:1", "null"] {
        send(&[("Origin", origin)]).assert_refused(403, "another web site");
    }
    let undo = bench.client.send("POST", "/api/undo-baseline", &[("Origin", "null")], "");
    undo.assert_refused(403, "another web site");
    bench.post("/api/tool-change", &" ".repeat(65_537)).assert_refused(413, "65536");

    assert_eq!(send(&[("Origin", &bench.client.url)]).status, 200);
    assert_eq!(send(&[("Host", "lathe-1.test"), ("Origin", "https://lathe-1.test")]).status, 200);
    bench.wait_for_commands(&["tool_change"; 2]);

    let page = bench.client.send("GET", "/", &[], "");
    let policy = page.headers["content-security-policy"].to_str().unwrap();
    assert!(policy.contains("script-src 'self';") && policy.contains("frame-ancestors 'none'"));
}

#[test]
fn with_a_token_only_the_health_check_is_open() {
    let dir = TempDir::new().unwrap();
    let file = dir.path().join("token");
    fs::write(&file, format!("{TOKEN}\r\n")).unwrap();
    let bench = Bench::start(&format!("token_file = {file:?}"));
    let get = |path, headers: &[(&str, &str)]| bench.client.send("GET", path, headers, "");

    assert_eq!(get("/healthz", &[]).status, 200);
    for path in ["/", "/page/main.js", "/api/status", "/api/passes/1/report", "/views/plan"] {
        assert_eq!(get(path, &[]).status, 401, "{path}");
    }
    for path in ["/api/zero", "/api/mark-good", "/api/undo-baseline"] {
        bench.post(path, "").assert_refused(401, "Bearer");
    }
    assert_eq!(get("/api/status", &[("Authorization", "Bearer made-up")]).status, 401);
    assert_eq!(get("/api/status", &[("Authorization", &format!("Bearer {TOKEN}"))]).status, 200);

    assert!(bench.post("/sign-in", "token=wrong").body.contains("That is not the token"));
    let signed_in = bench.post("/sign-in", "token=made-up%26for%2Bthis%3Dtest");
    let cookie = signed_in.headers["set-cookie"].to_str().unwrap();
    assert!(cookie.contains("HttpOnly"));
    assert_eq!(get("/", &[("Cookie", cookie.split(';').next().unwrap())]).status, 200);
    assert!(!bench.daemon.stderr().contains(TOKEN));
}

#[test]
fn a_network_address_takes_a_token() {
    let dir = TempDir::new().unwrap();
    let config = dir.path().join("open.toml");
    fs::write(&config, format!("storage.dir = {:?}\nweb.listen = '0.0.0.0:0'", dir.path()))
        .unwrap();
    Outcome::of(lathewatch(["run", "--config"]).arg(config)).assert_refused(&["web.token"]);
}

#[test]
fn clients_past_the_cap_are_turned_away() {
    let bench = Bench::start("max_clients = 2\nclient_timeout_s = 600");
    let held = [connect(&bench, ""), connect(&bench, "")];
    assert!(rest(connect(&bench, "")).contains("web.max_clients"));
    drop(held);
    let request = "GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
    wait_for("a free place", || rest(connect(&bench, request)).contains("200 OK").then_some(()));
}

/// Asks on a connection that stays open, and reads the whole answer.
fn ask_health(stream: &mut TcpStream) {
    stream.write_all(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n").expect("it is open");
    let (mut answer, mut byte) = (String::new(), [0]);
    while !answer.ends_with('}') {
        stream.read_exact(&mut byte).expect("an answer");
        answer.push(byte[0].into());
    }
    assert!(!answer.contains("web.max_clients"), "{answer}");
}

#[test]
fn idle_connections_give_way_and_the_one_in_use_stays() {
    let bench = Bench::start("client_timeout_s = 600");
    let (mut operator, mut idle) = (connect(&bench, ""), Vec::new());
    for _ in 0..100 {
        let mut stream = connect(&bench, "");
        ask_health(&mut stream);
        idle.push(stream);
        ask_health(&mut operator);
    }
    assert_eq!(bench.client.send("GET", "/", &[], "").status, 200);
    // Of the 64 places one is the operator's, so these made room.
    for stream in idle.drain(..100 - 63) {
        assert_eq!(rest(stream), "");
    }
    idle.iter_mut().skip(1).for_each(ask_health);
}

#[test]
fn a_connection_that_never_asks_gives_way_before_its_timeout() {
    let bench = Bench::start("max_clients = 2\nclient_timeout_s = 60");
    let [first, mut second] = [connect(&bench, "GET /hea"), connect(&bench, "")];
    let request = "GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
    wait_for("a place", || rest(connect(&bench, request)).contains("200 OK").then_some(()));
    assert_eq!(rest(first), "");
    // The timeout would have closed both.
    ask_health(&mut second);
}

#[test]
fn a_request_that_never_ends_is_cut_off() {
    let bench = Bench::start("client_timeout_s = 1");
    let mut stream = connect(&bench, "GET /healthz HTTP/1.1\r\nHost: localhost\r\nSlow: ");
    wait_for("the server to hang up", || stream.write_all(b"z").err());
}

#[test]
fn browsers_that_stop_reading_do_not_hold_the_monitor_up() {
    let bench = Bench::start("");
    // Three times 4.6 MB is more than a socket's buffers hold.
    let request = "GET /page/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(3);
    let _stalled: Vec<_> = (0..4).map(|_| connect(&bench, &request)).collect();
    bench.cut_off_centre();
    assert_eq!(bench.view()["instruments"][0]["lost"].get("overflow"), None);
}
