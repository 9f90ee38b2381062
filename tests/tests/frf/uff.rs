//! Time signals in universal files.

use std::fs;

use lathewatch_tests::binary::reference;
use serde_json::Value;

use crate::{
    assert_noted, assert_within, run,
    writers::{Function, INCHES, TWO_MODES, measured},
};

const ANALYZE: &str = "analyze input --json";

/// 101 samples whose mean is 50.
fn ramp(rate_hz: f64) -> Function {
    Function::signal(rate_hz, (0..=100).map(|at| f64::from(at * 37 % 101)))
}

fn analyzed(parts: &[&[u8]]) -> Value {
    run(ANALYZE, parts.concat()).json()
}

#[test]
fn every_coding_gives_the_same_signal() {
    for function in ramp(51200.0).codings() {
        let result = analyzed(&[&function.bytes()]);
        assert_eq!((&result["format"], &result["samples"]), (&"UFF file".into(), &101.into()));
        assert_within(if function.even { 0.0 } else { 0.01 }, &result["rate_hz"], 51200.0);
        assert_within(1e-6, &result["channels"][0]["mean"], 50.0);
        assert_eq!(result["channels"][0]["signal"], "accel.x");
    }
}

#[test]
fn signals_of_one_rate_are_channels_and_others_are_a_question() {
    let nodes = b"    -1\n  2411\n         1         1        -1\n        -1\n    -1\n";
    let second = Function { node: 2, byte_order: Some(2), ..Function::signal(1000.0, [3.0; 101]) };
    let response = Function::accelerance(&measured(&TWO_MODES, 2, 0.0)).bytes();
    let result = analyzed(&[nodes, &second.bytes(), &response, &ramp(1000.0).bytes()]);
    assert_within(1e-6, &result["channels"][0]["mean"], 3.0);
    assert_within(1e-6, &result["channels"][1]["mean"], 50.0);
    assert_noted(&result, "not being a time signal: function 2");

    let mixed = [second.bytes(), ramp(2000.0).bytes()].concat();
    run(ANALYZE, &mixed).assert_refused(&["1000 Hz", "2000 Hz", "--variable"]);
    assert_eq!(run(&format!("{ANALYZE} --variable 2"), &mixed).json()["rate_hz"], 2000.0);
    run(ANALYZE, ramp(1000.0).bytes().repeat(65)).assert_refused(&["limit of 64"]);
    run(ANALYZE, nodes).assert_refused(&["dataset 58", "2411"]);
}

#[test]
fn the_units_dataset_holds_where_no_unit_is_written() {
    let bare = Function { axes: [(17, "ms"), (12, "NONE"), (0, "NONE")], ..ramp(1.0) };
    let result = analyzed(&[INCHES, &bare.bytes()]);
    assert_within(1e-4, &result["channels"][0]["mean"], 50.0 * 0.0254);
    assert_eq!(result["rate_hz"], 1000.0);
    assert_noted(&result, "units dataset");

    let labelled = analyzed(&[INCHES, &ramp(1000.0).bytes()]);
    assert_within(1e-4, &labelled["channels"][0]["mean"], 50.0);
    assert_noted(&labelled, "as it is labelled");
    let given = run(&format!("{ANALYZE} --unit 1=g"), [INCHES, &bare.bytes()].concat()).json();
    assert_within(1e-4, &given["channels"][0]["mean"], 50.0);
}

#[test]
fn a_file_that_was_cut_short_keeps_its_whole_values() {
    for function in Function::signal(1000.0, [2.5e-3; 100]).codings() {
        let bytes = function.bytes();
        let result = analyzed(&[&bytes[..bytes.len() - 13]]);
        assert!((98..100).contains(&result["samples"].as_u64().unwrap()), "{result}");
        assert_within(1e-4, &result["channels"][0]["max"], 2.5e-3);
        assert_noted(&result, "cut short");
    }
}

#[test]
fn numbers_may_touch_and_zeros_may_fill_the_last_line() {
    let text = String::from_utf8(Function::signal(1000.0, [1.0, 1.0, 7.0]).bytes()).unwrap();
    let filled = text.replace("    7.00000E0", "-8.00000D+000 0.00000E+000 0.00000E+000");
    let result = analyzed(&[filled.replace("E0\r\n-8", "E0-8").as_bytes()]);
    assert_eq!(result["samples"], 3);
    assert_within(1e-6, &result["channels"][0]["mean"], -2.0);
    run(ANALYZE, text.replace("7.00000E0", "*********"))
        .assert_refused(&["****", "after 2 points"]);
}

#[test]
fn a_response_is_no_signal_and_a_signal_is_no_response() {
    let response = Function::accelerance(&measured(&TWO_MODES, 2, 0.0));
    run(ANALYZE, response.bytes()).assert_refused(&["FRF", "2001 lines", "calibrate frf"]);
    run(ANALYZE, Function { kind: 9, ..response }.bytes()).assert_refused(&["a spectrum"]);
    run("calibrate frf input", ramp(1000.0).bytes()).assert_refused(&["calibrate tap"]);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_files_give_the_figures_of_their_own_reader() {
    let file = |name: &str| fs::read(reference(&format!("formats/uff/{name}.uff"))).unwrap();
    for (name, samples, rate_hz, figure, expected) in [
        ("Sample_UFF58_ascii", 79292, 65536.0, "rms", 0.0143444),
        ("binary8byte", 250, 100.0, "rms", 0.706656),
        ("time-history-not-all-columns-filled", 13, 20000.0, "mean", -3.66986),
    ] {
        let result = analyzed(&[&file(name)]);
        assert_eq!((&result["samples"], &result["rate_hz"]), (&samples.into(), &rate_hz.into()));
        assert_within(1e-3, &result["channels"][0][figure], expected);
    }
    run(ANALYZE, file("sample_dataset58_psd")).assert_refused(&["a spectrum of 3201 lines"]);
}
