//! A real InfluxDB that speaks HTTPS, with certificates made as people make them.

use std::process::Command;

use lathewatch_tests::{binary::wait_for, influx::Influxd};

use crate::shop::{OFF_CENTRE_PASS, SETTINGS, Shop, get};

/// The usual one-liner, with the flag that openssl's stock settings add to it.
const SELF_SIGNED: &str =
    "req -x509 -newkey rsa:2048 -nodes -days 2 -addext basicConstraints=critical,CA:TRUE";
const LOOPBACK: &str = "-subj /CN=influx -addext subjectAltName=IP:127.0.0.1";

fn openssl(shop: &Shop, args: &str) {
    let mut openssl = Command::new("openssl");
    let output = openssl.args(args.split_whitespace()).current_dir(shop.path("")).output().unwrap();
    assert!(output.status.success(), "{args}: {output:?}");
}

/// Makes `NAME.pem` and `NAME.key`.
fn self_sign(shop: &Shop, name: &str, names: &str) {
    openssl(shop, &format!("{SELF_SIGNED} {names} -out {name}.pem -keyout {name}.key"));
}

/// Serves `NAME.pem` at `host`, and starts a daemon that trusts `ca_file`. Gives its problem, if
/// it has one before it has delivered anything.
fn problem(shop: &Shop, name: &str, host: &str, ca_file: Option<&str>) -> Option<String> {
    let mut server = Influxd::start();
    server.restart_with_tls(&shop.path(&format!("{name}.pem")), &shop.path(&format!("{name}.key")));
    let table = server.settings().replace("http://127.0.0.1", &format!("https://{host}"));
    let ca_file = ca_file.map(|name| format!("ca_file = 'DIR/{name}.pem'")).unwrap_or_default();
    shop.write_settings(&format!("{SETTINGS}{table}{ca_file}"));
    let daemon = shop.start();
    let database = wait_for("a first write", || {
        Some(get(&daemon, "status")["database"].take())
            .filter(|database| database["delivered"] != 0 || !database["problem"].is_null())
    });
    daemon.stop();
    server.restart();
    let problem = database["problem"].as_str().map(str::to_owned);
    assert_eq!(server.query("SHOW MEASUREMENTS").is_empty(), problem.is_some(), "{database}");
    problem
}

#[track_caller]
fn assert_refused(problem: Option<String>, why: &str) {
    let problem = problem.expect("the certificate is refused");
    assert!(problem.contains(why) && problem.contains("influxdb.ca_file"), "{problem}");
}

#[test]
fn a_plant_authority_is_trusted_only_from_the_ca_file() {
    let shop = Shop::new("");
    self_sign(&shop, "plant", "-subj /CN=plant");
    let leaf = SELF_SIGNED.replace("CA:TRUE", "CA:FALSE");
    let files = "-CA plant.pem -CAkey plant.key -out leaf.pem -keyout leaf.key";
    openssl(&shop, &format!("{leaf} {LOOPBACK} {files}"));
    assert_eq!(problem(&shop, "leaf", "127.0.0.1", Some("plant")), None);
    assert_refused(problem(&shop, "leaf", "127.0.0.1", None), "UnknownIssuer");
    assert_refused(problem(&shop, "leaf", "localhost", Some("plant")), "NotValidForName");
}

#[test]
fn a_self_signed_certificate_is_trusted_as_its_own_ca_file() {
    let shop = Shop::new("");
    self_sign(&shop, "own", LOOPBACK);
    assert_eq!(problem(&shop, "own", "127.0.0.1", Some("own")), None);
    self_sign(&shop, "bare", "-subj /O=Shop/CN=LocalHost");
    assert_eq!(problem(&shop, "bare", "localhost", Some("bare")), None);
    assert_refused(problem(&shop, "bare", "127.0.0.1", Some("bare")), "NotValidForName");
}

#[test]
fn a_self_signed_certificate_must_be_that_very_one_in_date_and_for_that_name() {
    let shop = Shop::new("");
    self_sign(&shop, "own", LOOPBACK);
    self_sign(&shop, "twin", LOOPBACK);
    assert_refused(problem(&shop, "twin", "127.0.0.1", Some("own")), "certificate");
    assert_refused(problem(&shop, "own", "127.0.0.1", None), "certificate");
    // The common name counts for nothing beside alternative names.
    self_sign(&shop, "other", "-subj /CN=localhost -addext subjectAltName=DNS:other.example");
    assert_refused(problem(&shop, "other", "localhost", Some("other")), "NotValidForName");
    openssl(&shop, "x509 -in own.pem -signkey own.key -days -1 -out own.pem");
    assert_refused(problem(&shop, "own", "127.0.0.1", Some("own")), "Expired");
}

#[test]
fn plain_http_to_the_https_port_keeps_every_point_until_that_is_mended() {
    let mut server = Influxd::start();
    let shop = Shop::new(&(server.settings() + "retry_s = 0.2"));
    self_sign(&shop, "own", LOOPBACK);
    server.restart_with_tls(&shop.path("own.pem"), &shop.path("own.key"));
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    let database = get(&daemon, "status")["database"].take();
    assert!(database["rejected"] == 0 && database["waiting"] != 0, "{database}");
    daemon.wait_for_log("check influxdb.url");
    server.restart();
    server.wait_for_rows("SELECT * FROM event WHERE state = 'connected'");
    server.wait_for_rows("SELECT * FROM pass");
    assert!(!shop.path("state/rejected.lp").exists());
}
