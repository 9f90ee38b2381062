//! A tachometer with more pulses than its channel can follow.

use lathewatch_tests::binary::{Outcome, Running, lathewatch};

use crate::Bench;

const KEY: &str = "machine.tacho_pulses_per_rev";
/// It turns at 1400 rpm.
const JOB: &str = include_str!("../../job.toml");

/// At 3 samples a pulse, 4200 Hz follow 84,000 pulses a minute.
fn bench(pulses: u32, more: &str) -> Bench {
    Bench::new(&format!(
        "protocol = 'text'\nrate_hz = 4200\nchannels = [{{ signal = 'tacho' }}]\n\
         [machine]\ntacho_pulses_per_rev = {pulses}\n{more}"
    ))
}

fn check(pulses: u32, more: &str) -> Outcome {
    Outcome::of(lathewatch(["check", "--config"]).arg(&bench(pulses, more).config))
}

#[test]
fn check_refuses_a_channel_that_is_too_slow_for_a_speed_in_use() {
    let remedies = ["at most 60 a revolution", "71680 Hz"];
    let refusal = check(1024, JOB);
    refusal.assert_refused(&["line 10", KEY, "at most 82 rpm", "`rod` is 1400 rpm"]);
    refusal.assert_refused(&remedies);
    check(61, JOB).assert_refused(&[KEY, "at most 1377 rpm"]);
    let saved = JOB.replace("[job]", "[[saved_job]]").replace("rod", "pin").replace("1400", "1500");
    check(60, &format!("{JOB}{saved}")).assert_refused(&[KEY, "`pin` is 1500 rpm"]);
    check(1024, "").assert_refused(&[KEY, "at most 82 rpm", "ordinary speed"]);
}

#[test]
fn check_only_warns_of_a_top_speed_that_is_out_of_reach() {
    for (pulses, more) in [(60, JOB), (100, ""), (1024, &JOB.replace("1400", "80"))] {
        let outcome = check(pulses, more);
        assert!(outcome.text().contains("`machine.max_rpm` is 4000 rpm"), "{}", outcome.stdout);
    }
    assert!(!check(21, JOB).text().contains(KEY));
    assert!(!check(1024, "max_rpm = 80").text().contains(KEY));
}

#[test]
fn run_warns_and_starts() {
    let bench = bench(1024, JOB);
    let daemon = Running::start(lathewatch(["run", "--config"]).arg(&bench.config));
    assert!(daemon.wait_for_log(KEY).contains("at most 82 rpm"));
    daemon.wait_for_log("the page is at ");
    daemon.stop().text();
}
