//! Universal files, and measured frequency responses in `calibrate` and `predict`, through the binary.

mod fit;
mod lobes;
mod uff;
mod writers;

use std::fs;

use lathewatch_tests::binary::{Outcome, assert_near, lathewatch};
use serde_json::Value;
use tempfile::TempDir;

/// Runs `command` in a folder that holds the files `input` and `job`.
fn run_job(command: &str, input: impl AsRef<[u8]>, job: &str) -> Outcome {
    let dir = TempDir::new().expect("a temporary folder");
    fs::write(dir.path().join("input"), input).expect("room for a small file");
    fs::write(dir.path().join("job"), job).expect("room for a small file");
    Outcome::of(lathewatch(command.split_whitespace()).current_dir(dir.path()))
}

fn run(command: &str, input: impl AsRef<[u8]>) -> Outcome {
    run_job(command, input, "")
}

#[track_caller]
fn assert_within(percent: f64, actual: &Value, expected: f64) {
    assert_near(actual.clone(), expected, expected.abs() * percent / 100.0);
}

#[track_caller]
fn assert_noted(result: &Value, words: &str) {
    assert!(result["notes"].to_string().contains(words), "no `{words}` in {}", result["notes"]);
}
