//! `check` with a control that has to be asked, through the real binary.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    net::{SocketAddr, TcpListener},
    thread,
};

use lathewatch_tests::binary::{Outcome, lathewatch};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Answers each line that is in `answers`, and no other.
fn serve(answers: &'static [(&str, &str)]) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
    let address = listener.local_addr().expect("it is bound");
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            for line in BufReader::new(&client).lines().map_while(Result::ok) {
                if let Some((_, answer)) = answers.iter().find(|it| line.starts_with(it.0)) {
                    let _ = (&client).write_all(format!("{answer}\r\n").as_bytes());
                }
            }
        }
    });
    address
}

fn check(protocol: &str, address: SocketAddr, more: &str, flags: &[&str]) -> Outcome {
    let dir = TempDir::new().expect("a temporary folder");
    let config = dir.path().join("lathe.toml");
    let text = format!("[control]\nprotocol = '{protocol}'\naddress = '{address}'\n{more}");
    fs::write(&config, text).expect("the folder is ours");
    Outcome::of(lathewatch(["check", "--config"]).arg(config).args(flags))
}

const HAAS: [(&str, &str); 5] = [
    ("?Q500", ">PROGRAM, O00110, IDLE, PARTS, 4523"),
    ("?Q201", ">USING TOOL, 4"),
    ("?Q600 3027", ">MACRO, 3027, 1200.000000"),
    ("?Q600 1098", ">MACRO, 1098, 37.500000"),
    ("?", ">?, ?Q"),
];
const LINUXCNCRSH: [(&str, &str); 5] = [
    ("hello", "HELLO ACK EMCNETSVR 1.1"),
    ("get echo", "ECHO OFF"),
    ("get program_status", "PROGRAM_STATUS IDLE"),
    ("get program", "PROGRAM /nc/shaft.ngc"),
    ("get pinval", "GET PINVAL NAK"),
];
const HALRMT: [(&str, &str); 3] = [
    ("hello", "HELLO ACK EMCNETSVR 1.1"),
    ("get echo", "ECHO OFF"),
    ("get pinval spindle.0.speed-in", "PINVAL spindle.0.speed-in 20"),
];

#[test]
fn a_control_alone_is_enough_to_run_and_is_listed_with_the_cycle() {
    let outcome = check("haas", serve(&[]), "[cycle]\npause_s = 20", &["--for-run"]);
    for words in ["control: haas at 127.0.0.1:", "after 20 s with no cut", "Add --probe"] {
        assert!(outcome.text().contains(words), "{}", outcome.text());
    }
}

#[test]
fn an_item_that_cannot_be_asked_for_is_refused() {
    let outcome = check("haas", serve(&[]), "items.rpm = 'E801 5'", &[]);
    outcome.assert_refused(&["lathe.toml", "control.items.rpm", "macro variable"]);
}

#[test]
fn a_probe_shows_the_values_what_is_unknown_and_what_can_be_seen() {
    let verdict = check("haas", serve(&HAAS), "", &["--probe", "--json"]).json();
    let probe = &verdict["control"]["probe"];
    assert_eq!(probe["values"]["rpm"], 1200.0);
    assert_eq!(probe["unknown"], json!(["part_count", "feed", "x_mm", "z_mm"]));
    let cannot_see = json!(["chatter", "anything in light or short cuts"]);
    assert_eq!(verdict["coverage"]["cannot_see"], cannot_see);

    let outcome = check("haas", serve(&HAAS), "", &["--probe"]);
    let text = outcome.text().split_whitespace().collect::<Vec<_>>().join(" ");
    for words in ["program O00110", "x_mm unknown: name its macro", "the spindle load alone"] {
        assert!(text.contains(words), "{text}");
    }
}

#[test]
fn linuxcnc_takes_the_name_from_a_second_server_and_works_without_it() {
    for (second, name) in [(serve(&LINUXCNCRSH), json!("/nc/shaft.ngc")), (serve(&[]), Value::Null)]
    {
        let more = format!("items.program = '{second}'");
        let verdict = check("linuxcnc", serve(&HALRMT), &more, &["--probe", "--json"]).json();
        let values = &verdict["control"]["probe"]["values"];
        assert_eq!((&values["rpm"], &values["program"]), (&json!(1200.0), &name));
    }
}

#[test]
fn linuxcncrsh_as_the_address_fails_the_probe_with_the_remedy() {
    let outcome = check("linuxcnc", serve(&LINUXCNCRSH), "", &["--probe"]);
    assert_eq!(outcome.status.code(), Some(1));
    assert!(outcome.stderr.contains("set `address` to halrmt's port"), "{}", outcome.stderr);
}
