//! The logs of two real lathes, against answers that were worked out apart from this code.

use std::fs;

use lathewatch_config::{ControlItems, ControlReading};
use lathewatch_drivers::control::Log;
use lathewatch_tests::binary::{Outcome, assert_near, lathewatch, reference};
use serde_json::{Value, json};

use crate::bench::{adapter, until_lost};

fn summary(readings: &[ControlReading]) -> Value {
    let (mut names, mut parts, mut count, mut max_rpm) = ([vec![], vec![]], 0, None, 0.0);
    for reading in readings {
        let ControlReading::State(state) = reading else {
            count = None;
            continue;
        };
        for (names, name) in names.iter_mut().zip([&state.program, &state.tool]) {
            names.extend(name.clone().filter(|name| !names.contains(name)));
        }
        parts += u32::from(count.is_some() && state.part_count > count);
        count = state.part_count;
        max_rpm = state.rpm.unwrap_or_default().max(max_rpm);
    }
    json!({"programs": names[0], "tools": names[1], "parts": parts, "max_rpm": max_rpm})
}

/// `keys` are in the order of the settings.
fn check(name: &str, keys: [&str; 9], available_s: f64, expected: &Value) {
    let path = reference(&format!("control/{name}.shdr"));
    let (mut items, mut flags) = (ControlItems::default(), Vec::new());
    for ((name, item), key) in items.by_name().into_iter().zip(keys) {
        *item = Some(key.to_owned());
        flags.push(format!("--item={name}={key}"));
    }
    for flags in [&flags[..], &[]] {
        let found = Outcome::of(lathewatch(["control", "--json"]).arg(&path).args(flags)).json();
        for key in ["programs", "tools", "parts", "max_rpm"] {
            assert_eq!(found[key], expected[key], "{key} with {flags:?}");
        }
        assert_eq!(found["items"], json!(items));
        assert_near(found["available_s"].clone(), available_s, 0.05);
    }
    let log = Log::open(&path, &items).expect("a log");
    assert!(log.map(|reading| reading.expect("a reading").0).is_sorted());

    let mut only_rpm = ControlItems::default();
    only_rpm.rpm = items.rpm.clone();
    for items in [items, only_rpm] {
        let mut settings = adapter(fs::read(&path).expect("the log"));
        settings.items = items;
        assert_eq!(&summary(&until_lost(settings)), expected);
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn the_okuma_from_a_file_and_over_tcp() {
    let keys = [
        "S1speed",
        "pprogram",
        "p1CurrentTool",
        "ppartcount",
        "pexecution",
        "p1Fact",
        "X1actw",
        "Z1actw",
        "S1load",
    ];
    let programs = ["2-HOB", "1E-mm", "4B-mm", "3-TRAN"].map(|it| format!("IMTS-2022-{it}.MIN"));
    let tools = [2206, 8003, 2207, 2201, 2202, 2208, 2205, 2204].map(|it| it.to_string());
    let expected = json!({"programs": programs, "tools": tools, "parts": 4, "max_rpm": 2110.0});
    check("okuma", keys, 1377.1, &expected);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn the_mazak_from_a_file_and_over_tcp() {
    let keys = [
        "S2rpm",
        "program",
        "Tool_number",
        "PartCountAct",
        "execution",
        "Fact",
        "Xabs",
        "Zabs",
        "S2load",
    ];
    let tools = [10, 8, 9, 5, 4, 3, 2, 1, 12, 6, 7, 11, 0].map(|it| it.to_string());
    let expected = json!({"programs": ["50", "40"], "tools": tools, "parts": 0, "max_rpm": 2500.0});
    check("mazak", keys, 35_696.8, &expected);
}
