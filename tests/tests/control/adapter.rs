//! SHDR over TCP.

use std::{
    io::{self, BufRead, BufReader, Write},
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
};

use lathewatch_config::{ControlProtocol, ControlSettings};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::bench::{adapter, assert_lost, follow, outline, serve, states, until_lost};

fn shdr(address: &str) -> ControlSettings {
    ControlSettings::new(ControlProtocol::Shdr, address)
}

/// Sends `start`, and then `piece` for ever.
fn endless(start: &'static str, piece: Vec<u8>) -> ControlSettings {
    shdr(&serve(move |mut stream| {
        stream.write_all(start.as_bytes())?;
        loop {
            stream.write_all(&piece)?;
        }
    }))
}

#[test]
fn each_cause_is_told_once_and_nothing_outlives_its_connection() {
    let count = Arc::new(AtomicU32::new(0));
    let counted = count.clone();
    let address = serve(move |mut stream| {
        let mut ping = String::new();
        BufReader::new(&stream).read_line(&mut ping)?;
        assert_eq!(ping, "* PING\n");
        match counted.fetch_add(1, Ordering::SeqCst) {
            0 => stream.write_all(b"|rpm|100|tool|7\r\n|rpm|12"),
            1 | 2 => Ok(()),
            _ => stream.write_all(b"|rpm|200\n"),
        }
    });
    let readings = follow(shdr(&address), |readings| states(readings).len() == 2);
    assert_eq!(outline(&readings), "+ 100 - + 200");
    assert_eq!(states(&readings)[1].tool, None);
    assert_eq!(count.load(Ordering::SeqCst), 4);
}

#[test]
fn a_host_can_be_given_by_name() {
    let mut settings = adapter(b"|Srpm|-50\n".to_vec());
    settings.address = settings.address.replace("127.0.0.1", "localhost");
    assert_eq!(outline(&until_lost(settings)), "+ 50 -");
}

#[test]
fn a_closed_port_is_named() {
    // Bound, so that it stays ours, but not listening.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    assert_lost(shdr(&socket.local_addr().unwrap().to_string()), "refused");
}

#[test]
fn garbage_is_never_taken_for_a_control() {
    let mut noise = vec![0; 1 << 20];
    Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut noise);
    assert_eq!(outline(&until_lost(endless("", noise.clone()))), "-");
    assert_lost(endless("", noise), "not SHDR");
    assert_lost(adapter(b"HTTP/1.1 400 Bad Request\r\n\r\n".to_vec()), "not SHDR");
}

#[test]
fn an_endless_line_or_asset_is_dropped_in_bounded_memory() {
    for (start, piece, words) in [
        ("|rpm|1\n|program|", "x", "1 MiB"),
        (
            "|rpm|1\n|@ASSET@|1|CuttingTool|--multiline--A\n",
            "<Tool>a long way to go</Tool>\n",
            "4 MiB",
        ),
    ] {
        let settings = endless(start, piece.repeat(4096).into_bytes());
        let memory = allocation_counter::measure(|| assert_lost(settings, words));
        assert!(memory.bytes_max < 4 << 20, "{memory:?}");
    }
}

#[test]
fn ever_new_keys_take_bounded_memory() {
    let keys = (0..60_000).map(|n| format!("|machine{n}:key_of_some_length_{n}|1|S{n}load|1\n"));
    let settings = adapter((keys.collect::<String>() + "|my_speed|5\n").into_bytes());
    let mut named = settings.clone();
    named.items.rpm = Some("my_speed".into());
    let memory =
        allocation_counter::measure(|| assert!(outline(&until_lost(named)).ends_with("5 -")));
    assert!(memory.bytes_max < 1 << 20, "{memory:?}");
}

#[test]
fn silence_is_named_before_and_after_the_first_line() {
    for (greeting, words) in [("", "sends nothing"), ("* PONG 100\n|rpm|1\n", "silent for 0.2 s")] {
        let address = serve(move |mut stream| {
            stream.write_all(greeting.as_bytes())?;
            io::copy(&mut stream, &mut io::sink()).map(drop)
        });
        assert_lost(shdr(&address), words);
    }
}

#[test]
fn a_flood_is_thinned_and_ends_on_its_last_value() {
    let lines = (1..=50_000).map(|n| format!("|rpm|{n}|tool|{}\n", n / 10_000));
    let readings = until_lost(adapter(lines.collect::<String>().into_bytes()));
    let mut states = states(&readings);
    assert!(states.len() < 10_000, "{}", states.len());
    assert_eq!(states.last().unwrap().rpm, Some(50_000.0));
    states.dedup_by(|a, b| a.tool == b.tool);
    assert_eq!(states.len(), 6);
}
