//! A board that labels its values, through the real binary.

use std::time::Instant;

use lathewatch_tests::binary::{Outcome, Running, assert_near, lathewatch};

use crate::Bench;

const RATE_HZ: f64 = 200.0;

fn bench(rear_label: &str, more: &str) -> Bench {
    Bench::new(&format!(
        "protocol = 'text'\nrate_hz = {RATE_HZ}\n{more}\nchannels = [\n\
         {{ signal = 'front.radial', label = 'Fx' }},\n\
         {{ signal = 'rear.radial', label = '{rear_label}' }}]"
    ))
}

/// Runs a command while the board prints, the rear force first and a count as the front one.
fn print_to(
    bench: &Bench,
    args: &[&str],
    mut is_done: impl FnMut(&Running, u64) -> bool,
) -> Running {
    let mut port = bench.plug();
    let running = Running::start(lathewatch(args).arg("--config").arg(&bench.config));
    let (started, mut frames) = (Instant::now(), 0);
    running.wait_until("the board to be heard", |running| {
        while (frames as f64) < started.elapsed().as_secs_f64() * RATE_HZ {
            port.inject(format!("Fy: 2 kg  Temp: 21.5 C  Fx: {frames} N\r\n").as_bytes());
            frames += 1;
        }
        is_done(running, frames).then_some(())
    });
    running
}

#[test]
fn each_channel_is_recorded_by_its_label_and_in_its_printed_unit() {
    let (bench, mut connected) = (bench("Fy", crate::PATIENT), None);
    let daemon = print_to(&bench, &["run", "--json"], |daemon, frames| {
        daemon.stdout().contains("connected") && frames >= *connected.get_or_insert(frames) + 400
    });
    let log = daemon.stop().stderr;
    assert!(log.contains("rear.radial is printed in `kg`"), "{log}");

    let export = Outcome::of(lathewatch(["export"]).arg(bench.config.with_file_name("data")));
    let mut table = csv::Reader::from_reader(export.text().as_bytes());
    let rows: Vec<(f64, f64, f64)> = table.deserialize().map(Result::unwrap).collect();
    assert!(rows.len() > 100 && rows.windows(2).all(|it| it[1].1 - it[0].1 == 1.0), "{rows:?}");
    rows.iter().for_each(|row| assert_near(row.2, 19.6133, 1e-3));
}

#[test]
fn the_probe_lists_the_labels_when_one_never_comes() {
    let bench = bench("Fz", "");
    let probe =
        print_to(&bench, &["check", "--probe"], |probe, _| probe.stderr().contains("error"));
    let Outcome { status, stderr, .. } = probe.wait();
    assert_eq!(status.code(), Some(1));
    assert!(
        stderr.contains("`Fz` never comes") && stderr.contains("`Fy`, `Temp`, `Fx`"),
        "{stderr}"
    );
}
