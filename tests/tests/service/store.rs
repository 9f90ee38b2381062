//! The store when it is damaged, or cannot be written for a while.

use std::{
    fs::File,
    io::{BufRead, BufReader},
    thread,
};

use lathewatch_tests::{
    binary::{Running, wait_for},
    browser::Client,
};
use nix::{sys::stat::Mode, unistd::mkfifo};
use rusqlite::Connection;

use crate::shop::{Act, OFF_CENTRE_PASS, Shop, get, post};

fn store(shop: &Shop) -> Connection {
    Connection::open(shop.path("state/store.sqlite")).unwrap()
}

fn count(store: &Connection, rows: &str) -> u64 {
    store.query_row(&format!("SELECT count(*) FROM {rows}"), [], |row| row.get(0)).unwrap()
}

#[test]
fn a_damaged_learned_value_is_set_aside_and_named_and_the_baseline_stays() {
    let shop = Shop::new("");
    let daemon = shop.start();
    shop.play(&[Act::Idle(0.6), Act::Cut(2.5, 0.0), Act::Idle(0.5)]);
    daemon.wait_for_event("pass", "ended");
    let (status, answer) = post(&daemon, "mark-good");
    assert_eq!(status, 200, "{answer}");
    daemon.stop().text();

    for (damage, name, kept) in [
        (
            r#"UPDATE learned SET state = json_set(state, '$.baselines.axle', json('{"channels":71717}'))"#,
            r#"the baseline of job "axle""#,
            "71717",
        ),
        (
            "UPDATE learned SET state = substr(state, 1, 40)",
            "the list of learned values",
            "baselines",
        ),
        (
            "UPDATE learned_values SET value = substr(value, 1, 20) WHERE path LIKE '%baselines%'",
            r#"the baseline of job "rod""#,
            r#"{"channels":{"front."#,
        ),
        // As in a store that has no spare copies yet.
        (
            r#"DROP TABLE learned_values;
               UPDATE learned SET state = substr(state, 1, length(state) - 4)"#,
            "the zero of rear.radial",
            "zero_n",
        ),
    ] {
        store(&shop).execute_batch(damage).unwrap();
        let daemon = shop.start();
        daemon.wait_for_log(name);
        let status = get(&daemon, "status");
        assert!(status["storage"]["problem"].as_str().unwrap().contains(name), "{status}");
        assert_eq!(status["view"]["has_baseline"], true, "{damage}");
        assert_eq!(post(&daemon, "tool-change").0, 200);
        daemon.stop().text();
        assert!(count(&store(&shop), &format!("learned_damaged WHERE instr(value, '{kept}')")) > 0);
    }
    let daemon = shop.start();
    assert!(get(&daemon, "status")["storage"]["problem"].is_null());
}

#[test]
fn no_event_or_pass_is_lost_while_the_store_is_locked_and_stdout_is_not_read() {
    const CLIENTS: usize = 10;
    const COMMANDS: usize = 2500;
    let shop = Shop::new("");
    mkfifo(&shop.path("stdout"), Mode::S_IRWXU).unwrap();
    let daemon = Running::start(&mut shop.run_after("exec > stdout"));
    let unread = BufReader::new(File::open(shop.path("stdout")).unwrap());
    let view = || get(&daemon, "status")["view"].take();
    wait_for("the dynamometer", || (view()["instruments"][0]["connected"] == true).then_some(()));

    let store = store(&shop);
    store.execute_batch("BEGIN IMMEDIATE").unwrap();
    shop.play(&OFF_CENTRE_PASS);
    wait_for("the pass", || Some(view()).filter(|it| it["pass"] == 1 && it["cutting"] == false));
    thread::scope(|scope| {
        for _ in 0..CLIENTS {
            let client = Client::of(&daemon);
            scope.spawn(move || {
                for _ in 0..COMMANDS / CLIENTS {
                    assert_eq!(client.send("POST", "/api/tool-change", &[], "").status, 200);
                }
            });
        }
    });
    daemon.wait_for_log("Monitoring goes on from memory");
    assert_eq!(count(&store, "passes"), 0);
    store.execute_batch("ROLLBACK").unwrap();

    let printed = unread.lines().filter(|line| line.as_ref().unwrap().contains("tool_change"));
    let printed = thread::spawn(|| printed.count());
    daemon.stop().text();
    assert_eq!(printed.join().unwrap(), COMMANDS);
    assert_eq!(count(&store, "events WHERE instr(event, 'tool_change')"), COMMANDS as u64);
    assert_eq!(count(&store, "events WHERE instr(event, '\"started\"')"), 1);
    assert_eq!(count(&store, "passes"), 1);
}
