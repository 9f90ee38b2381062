//! A board that prints a word for one of its channels, through the real binary.

use std::time::Instant;

use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::binary::{Outcome, Running, assert_near, lathewatch};

use crate::{Bench, FORCES, PATIENT};

const RATE_HZ: f64 = 200.0;

/// Its front channel counts the lines, and its rear channel is dead.
struct Board {
    bench: Bench,
    port: VirtualPort,
    started: Instant,
    lines: u64,
}

impl Board {
    fn new() -> Self {
        let bench =
            Bench::new(&format!("protocol = 'text'\nrate_hz = {RATE_HZ}\n{FORCES}\n{PATIENT}"));
        Self { port: bench.plug(), bench, started: Instant::now(), lines: 0 }
    }

    fn start(&self, args: &[&str]) -> Running {
        Running::start(lathewatch(args).arg("--config").arg(&self.bench.config))
    }

    fn print_until(&mut self, running: &Running, is_done: impl Fn(&Self) -> bool) {
        running.wait_until("the board to be heard", |_| {
            while (self.lines as f64) < self.started.elapsed().as_secs_f64() * RATE_HZ {
                let word = ["ovf", "nan", "ERR"][self.lines as usize % 3];
                self.port.inject(format!("{},{word}\r\n", self.lines).as_bytes());
                self.lines += 1;
            }
            is_done(self).then_some(())
        });
    }
}

#[test]
fn the_probe_names_it_and_measures_the_other() {
    let mut board = Board::new();
    let probe = board.start(&["check", "--probe", "--seconds", "1"]);
    board.print_until(&probe, |_| probe.stderr().contains("error"));
    let Outcome { status, stdout, stderr } = probe.wait();
    assert_eq!(status.code(), Some(1));
    assert!(
        stderr.contains("rear.radial had no value in") && !stderr.contains("front"),
        "{stderr}"
    );
    assert!(stdout.contains(" 0 lost") && !stdout.contains("NaN"), "{stdout}");
}

#[test]
fn its_frames_are_recorded_replayed_and_exported() {
    let mut board = Board::new();
    let daemon = board.start(&["run", "--json"]);
    board.print_until(&daemon, |_| daemon.stdout().contains("connected"));
    let enough = board.lines + 600;
    board.print_until(&daemon, |board| board.lines >= enough);
    let live = daemon.stop();

    let data = board.bench.config.with_file_name("data");
    assert_eq!(Outcome::of(lathewatch(["replay", "--json"]).arg(&data)).text(), live.text());
    let export = Outcome::of(lathewatch(["export"]).arg(&data));
    let mut table = csv::Reader::from_reader(export.text().as_bytes());
    let rows: Vec<(f64, f64, Option<f64>)> = table.deserialize().map(Result::unwrap).collect();
    assert!(rows.len() > 300 && rows.iter().all(|row| row.2.is_none()), "{rows:?}");
    assert!(rows.windows(2).all(|pair| pair[1].1 - pair[0].1 == 1.0), "{rows:?}");
    let span_s = rows[rows.len() - 1].0 - rows[0].0;
    assert_near(span_s * RATE_HZ / rows.len() as f64, 1.0, 0.2);
}
