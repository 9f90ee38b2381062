//! The store: its copies, and when it is damaged or cannot be opened or written for a while.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    thread,
};

use lathewatch_tests::{
    binary::{Running, select, wait_for},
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

/// Cuts a pass and marks it as good.
fn teach(shop: &Shop, daemon: &Running) {
    shop.play(&[Act::Idle(0.6), Act::Cut(2.5, 0.0), Act::Idle(0.5)]);
    daemon.wait_for_event("pass", "ended");
    let (status, answer) = post(daemon, "mark-good");
    assert_eq!(status, 200, "{answer}");
}

/// Puts `copy` in the place of the whole storage folder, and starts the daemon on it.
fn assert_restores(shop: &Shop, copy: &str) {
    fs::remove_dir_all(shop.path("state")).unwrap();
    fs::create_dir(shop.path("state")).unwrap();
    fs::copy(shop.path(copy), shop.path("state/store.sqlite")).unwrap();
    assert_eq!(count(&store(shop), "passes"), 1);
    let status = get(&shop.start(), "status");
    assert_eq!(status["view"]["has_baseline"], true);
    assert!(status["storage"]["problem"].is_null(), "{status}");
}

#[test]
fn after_a_clean_stop_the_one_file_is_the_whole_store() {
    // Another program's open connection keeps SQLite from tidying up by itself.
    for is_open_elsewhere in [false, true] {
        let shop = Shop::new("");
        let daemon = shop.start();
        let other = is_open_elsewhere.then(|| store(&shop));
        other.iter().for_each(|other| assert_eq!(count(other, "passes"), 0));
        teach(&shop, &daemon);
        daemon.stop().text();
        assert_eq!(shop.path("state/store.sqlite-wal").exists(), is_open_elsewhere);
        fs::copy(shop.path("state/store.sqlite"), shop.path("copy")).unwrap();
        drop(other);
        assert_restores(&shop, "copy");
    }
}

#[test]
fn a_stop_says_so_if_a_reader_keeps_the_file_from_being_whole() {
    let shop = Shop::new("");
    let daemon = shop.start();
    let reader = store(&shop);
    reader.execute_batch("BEGIN").unwrap();
    count(&reader, "events");
    assert_eq!(post(&daemon, "tool-change").0, 200);
    let stopped = daemon.stop();
    assert!(stopped.status.success());
    assert!(stopped.stderr.contains("store.sqlite-wal beside it"), "{}", stopped.stderr);
}

#[test]
fn a_backup_of_a_running_daemon_restores_and_overwrites_nothing() {
    let shop = Shop::new("");
    let backup = |to: &str| shop.outcome(&format!("backup --config lathe.toml --output {to}"));
    backup("copy").assert_refused(&["store.sqlite does not exist"]);
    let daemon = shop.start();
    teach(&shop, &daemon);
    wait_for("the baseline", || {
        (count(&store(&shop), "events WHERE instr(event, 'mark_good')") > 0
            && count(&store(&shop), "learned WHERE instr(state, 'continuum')") > 0)
            .then_some(())
    });
    let writer = store(&shop);
    writer.execute_batch("BEGIN IMMEDIATE; DELETE FROM passes").unwrap();
    assert_eq!(backup("copy").text(), "copy\n");
    drop(writer);

    let copy = fs::read(shop.path("copy")).unwrap();
    assert_eq!(post(&daemon, "tool-change").0, 200);
    for taken in ["copy", "state/store.sqlite", "state"] {
        backup(taken).assert_refused(&[taken, "exists already"]);
    }
    assert_eq!(backup("nowhere/copy").status.code(), Some(1));
    assert_eq!(fs::read(shop.path("copy")).unwrap(), copy);
    daemon.stop().text();
    assert_restores(&shop, "copy");
}

#[test]
fn a_store_that_opens_late_gets_what_waited_and_gives_its_baseline_and_count() {
    let shop = Shop::new("");
    let daemon = shop.start();
    teach(&shop, &daemon);
    daemon.stop().text();
    let set_format = |format| store(&shop).pragma_update(None, "user_version", format).unwrap();
    set_format(99);

    let daemon = shop.start();
    daemon.wait_for_log("from a newer lathewatch");
    shop.play(&OFF_CENTRE_PASS);
    wait_for("the pass", || get(&daemon, "passes").to_string().contains("centering").then_some(()));
    assert_eq!(get(&daemon, "status")["view"]["has_baseline"], false);
    set_format(1);
    daemon.wait_for_log("what waited in memory is stored");
    let alarmed = "passes WHERE instr(brief, '\"verdict\":\"alarm\"')";
    assert_eq!(count(&store(&shop), &format!("{alarmed} AND number = 2")), 1);
    assert_eq!(count(&store(&shop), "learned WHERE instr(state, 'continuum')"), 1);

    // The monitor takes them up in the pause after a pass.
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_log("in the history");
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_until("pass 4", |it| {
        select(&it.events(), "pass", "ended").iter().any(|end| end["pass"] == 4).then_some(())
    });
    let status = get(&daemon, "status");
    assert_eq!(status["view"]["has_baseline"], true);
    assert!(status["storage"]["problem"].is_null(), "{status}");
    daemon.stop().text();
    let store = store(&shop);
    assert_eq!(count(&store, "passes"), 4);
    assert_eq!(count(&store, &format!("{alarmed} AND number IN (2, 3, 4)")), 3);
    assert_eq!(count(&store, "events WHERE instr(event, '\"started\"')"), 4);
    assert_eq!(count(&store, "learned WHERE state ->> 'passes' = 4"), 1);
}

#[test]
fn a_stop_counts_what_a_store_that_never_opened_has_cost() {
    let shop = Shop::new("");
    fs::create_dir_all(shop.path("state/store.sqlite")).unwrap();
    let daemon = shop.start();
    shop.play(&OFF_CENTRE_PASS);
    daemon.wait_for_event("pass", "ended");
    let stopped = daemon.stop();
    let loss = format!("so 1 passes, {} events", stopped.events().len());
    assert!(stopped.stderr.contains(&loss), "{}", stopped.stderr);
}
