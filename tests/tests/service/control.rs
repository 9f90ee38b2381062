//! A control that misbehaves costs no sample, and is named.

use std::{io::Write, os::unix::net::UnixDatagram, thread, time::Duration};

use lathewatch_tests::binary::select;

use crate::{
    adapter::{Adapter, BARE, DYNAMOMETER},
    shop::{Act, Shop, get, started},
};

/// Cuts once while the control sends `bytes(0)`, `bytes(1)` and so on as fast as it can. If it is to
/// be lost, `cause` is in the reason.
fn cut_beside(bytes: fn(u32) -> Vec<u8>, cause: Option<&str>) {
    let adapter = Adapter::new();
    let silence_s = if cause.is_some() { 1.0 } else { 600.0 };
    let shop = Shop::with_settings(&format!("{BARE}{DYNAMOMETER}{}", adapter.settings(silence_s)));
    let systemd = UnixDatagram::bind(shop.path("notify")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let daemon = started(shop.run().env("NOTIFY_SOCKET", shop.path("notify")));
    let mut client = adapter.accept();
    let sender = thread::spawn(move || {
        // It stays open, so that a silence is not ended by this side.
        let _ = (0..)
            .map(bytes)
            .take_while(|it| !it.is_empty())
            .try_for_each(|it| client.write_all(&it));
        client
    });
    shop.play(&[Act::Idle(1.0), Act::Cut(1.5, 100.0), Act::Idle(1.0)]);
    daemon.wait_for_event("pass", "ended");
    if let Some(cause) = cause {
        let lost = daemon.wait_for_event("instrument", "lost");
        assert!(lost["name"] == "control" && lost["cause"].to_string().contains(cause), "{lost}");
        assert_eq!(get(&daemon, "status")["state"], "blind");
        let mut message = [0; 1000];
        while !{
            let length = systemd.recv(&mut message).unwrap();
            String::from_utf8_lossy(&message[..length]).contains("control not connected")
        } {}
    }
    assert_eq!(get(&daemon, "status")["control"]["connected"], cause.is_none());
    let live = daemon.stop();
    drop(sender.join().unwrap());
    assert!(
        live.stderr.contains("samples analysed") && !live.stderr.contains("overflow"),
        "{}",
        live.stderr
    );
    let events = live.events();
    let t_s = |state| select(&events, "pass", state)[0]["t_s"].as_f64().unwrap();
    assert!((t_s("ended") - t_s("started") - 1.5).abs() < 0.4, "{}", live.stdout);
    assert!(
        live.stderr.contains("lost: none") || live.stderr.contains("lost: 1 garbage"),
        "{}",
        live.stderr
    );
    assert_eq!(shop.outcome("replay state --json").text(), live.text());
}

#[test]
fn garbage_costs_no_sample() {
    cut_beside(|n| (0..999).map(|at| (at * 131 + n % 7) as u8).collect(), Some("SHDR"));
}

#[test]
fn an_endless_line_costs_no_sample() {
    cut_beside(|_| vec![b'x'; 9999], Some("line"));
}

#[test]
fn silence_costs_no_sample() {
    cut_beside(|_| Vec::new(), Some("nothing"));
}

#[test]
fn a_flood_of_sound_lines_costs_no_sample() {
    cut_beside(|n| format!("|program|O1|tool|1|S1speed|1200|Zact|-{n}\n").into_bytes(), None);
}
