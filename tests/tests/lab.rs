//! TDMS and MAT files. `tests/lab/make.py` writes the small ones, and the values that npTDMS reads
//! from them or that went into them.

use std::{collections::BTreeMap, fs, path::PathBuf};

use lathewatch_drivers::file::{Options, Series, read_table};
use lathewatch_tests::binary::{Outcome, assert_near, lathewatch, project_dir, reference};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use tempfile::tempdir;

fn made(name: &str) -> PathBuf {
    project_dir().join("tests/lab").join(name)
}

fn analyze(name: &str, flags: &[&str]) -> Outcome {
    Outcome::of(lathewatch(["analyze", "--json"]).arg(made(name)).args(flags))
}

/// One key of every channel.
fn each(report: &Value, key: &str) -> Value {
    report["channels"].as_array().into_iter().flatten().map(|each| each[key].clone()).collect()
}

#[track_caller]
fn assert_noted(report: &Value, words: &str) {
    assert!(report["notes"].to_string().contains(words), "{}", report["notes"]);
}

/// By file, the name and the values of each channel.
fn expected() -> BTreeMap<String, Vec<(String, Vec<f64>)>> {
    serde_json::from_slice(&fs::read(made("expected.json")).expect("it is there")).expect("JSON")
}

#[test]
fn every_value_is_as_other_programs_read_it() {
    assert_eq!(expected().len(), 17);
    for (file, channels) in expected() {
        let table = read_table(&made(&file), &Options::default()).unwrap();
        assert_eq!(table.columns.len(), channels.len(), "{file}");
        for (name, wanted) in channels {
            let values = &table.values[table.find(&name).unwrap()];
            let (values, rest) = values.split_at(wanted.len());
            let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * b.abs();
            assert!(values.iter().zip(&wanted).all(close), "{file}, {name}: {values:?}");
            assert!(rest.iter().all(|value| value.is_nan()), "{file}, {name}: {rest:?}");
        }
        let report = analyze(&file, &[]).json();
        assert_eq!(report["rate_hz"], 2000.0, "{file}");
        assert_eq!(
            report["notes"].to_string().contains("cut short"),
            file.contains("_cut"),
            "{file}"
        );
    }
}

#[test]
fn a_tdms_file_gives_its_units_and_says_what_is_left_out() {
    let report = analyze("segments.tdms", &[]).json();
    assert_eq!(
        (&report["format"], each(&report, "unit")),
        (&json!("TDMS file"), json!(["kN", "N"]))
    );
    assert_noted(&analyze("types.tdms", &[]).json(), "`words` holds text");
}

#[test]
fn a_tdms_channel_of_stamps_is_the_time_whatever_the_others_are_called() {
    let report = analyze("stamps.tdms", &[]).json();
    assert_eq!(
        (&report["rate_hz"], each(&report, "name")),
        (&json!(4000.0), json!(["accel time"]))
    );
}

#[test]
fn a_tdms_scale_that_cannot_be_applied_is_an_error() {
    analyze("unknown_scale.tdms", &[]).assert_refused(&["`heat`", "`RTD`", "--sheet"]);
    assert_eq!(
        each(&analyze("unknown_scale.tdms", &["--sheet", "a"]).json(), "name"),
        json!(["a"])
    );
    analyze("circular_scale.tdms", &[]).assert_refused(&["feed each other"]);
}

#[test]
fn tdms_groups_and_rates_are_chosen_openly() {
    let group = |name| analyze("groups.tdms", &["--sheet", name]);
    analyze("groups.tdms", &[]).assert_refused(&["`Monday`, `Tuesday` all", "--sheet"]);
    let report = group("tuesday").json();
    assert_eq!(each(&report, "name"), json!(["fast", "short"]));
    assert_eq!(each(&report, "missing"), json!([0, 2]));
    assert_noted(&report, "`short` ends after 6 of 8 samples");
    assert_noted(&report, "`slow` has 4 samples at 1000 Hz");
    assert_eq!(group("Tuesday/slow").json()["rate_hz"], 1000.0);
    assert_eq!(each(&group("Monday,fast").json(), "name"), json!(["a", "fast"]));
    group("Spectra").assert_refused(&["`power` is a spectrum"]);
    group("Friday").assert_refused(&["`Friday`", "`Monday/a`"]);
}

#[test]
fn a_tdms_file_cut_anywhere_gives_the_start_of_its_values() {
    let dir = tempdir().unwrap();
    let path = dir.path().join("cut.tdms");
    for file in
        ["segments.tdms", "contiguous_big.tdms", "interleaved_big.tdms", "daqmx_little.tdms"]
    {
        let (whole, channels) = (fs::read(made(file)).unwrap(), expected().remove(file).unwrap());
        let mut rows = 0;
        for length in 4..whole.len() {
            let _ = fs::remove_file(&path);
            fs::write(&path, &whole[..length]).unwrap();
            let Ok(table) = read_table(&path, &Options::default()) else {
                assert_eq!(rows, 0, "{file} at {length}");
                continue;
            };
            assert!(table.lines.len() >= rows, "{file} at {length}");
            rows = table.lines.len();
            for (column, values) in table.columns.iter().zip(&table.values) {
                let (_, wanted) = channels.iter().find(|(name, _)| *name == column.name).unwrap();
                let fits = |(a, b): (&f64, &f64)| a.is_nan() || (a - b).abs() < 1e-9;
                assert!(values.iter().zip(wanted).all(fits), "{file} at {length}");
            }
            let said = table.notes.iter().any(|note| note.contains("cut short"));
            assert_eq!(said, !whole[length..].starts_with(b"TDSm"), "{file} at {length}");
        }
        assert!(rows > 0);
    }
}

/// One segment whose writer never filled in its length, with more rows than fit in a block.
#[test]
fn a_long_tdms_file_whose_writer_was_stopped_is_read() {
    let mut bytes = fs::read(made("interleaved_little.tdms")).unwrap();
    let metadata_bytes = u64::from_le_bytes(bytes[20..28].try_into().unwrap());
    bytes.truncate(28 + metadata_bytes as usize);
    bytes[12..20].fill(0xff);
    for n in 0..50_000 {
        bytes.extend([&((n % 999) as i16).to_le_bytes()[..], &(n as f32).to_le_bytes()].concat());
    }
    let dir = tempdir().unwrap();
    let path = dir.path().join("stopped.tdms");
    fs::write(&path, bytes).unwrap();
    let table = read_table(&path, &Options::default()).unwrap();
    assert!(table.values[0].iter().copied().eq((0..50_000).map(|n| f64::from(n % 999))));
    assert!(table.values[1].iter().copied().eq((0..50_000).map(f64::from)));
    assert!(table.notes[0].contains("cut short"));
}

#[test]
fn a_mat_file_of_version_7_3_past_the_limits_is_refused() {
    analyze("vast_73.mat", &[]).assert_refused(&["256 MiB", "-v7"]);
    analyze("looped_73.mat", &[]).assert_refused(&["4096 variables"]);
}

#[test]
fn damaged_files_are_read_or_refused() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let dir = tempdir().unwrap();
    let path = dir.path().join("damaged");
    let mut refused = 0;
    for file in expected().keys() {
        let whole = fs::read(made(file)).unwrap();
        for _ in 0..60 {
            let mut bytes = whole.clone();
            for _ in 0..1 + whole.len() / 500 {
                let byte = [0, 0xff, random.random()][random.random_range(0..3)];
                bytes[random.random_range(0..whole.len())] = byte;
            }
            let _ = fs::remove_file(&path);
            fs::write(&path, bytes).unwrap();
            let series = Series::open(&path, &Options::default());
            refused += usize::from(!series.is_ok_and(|mut series| series.all(|read| read.is_ok())));
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn of_two_rates_in_a_mat_file_one_wins_for_a_reason() {
    let report = analyze("shaft_rate.mat", &[]).json();
    assert_eq!(report["rate_hz"], 48828.0);
    assert_noted(&report, "not `bearing.rate` (25 Hz)");

    let report = analyze("own_rates.mat", &[]).json();
    assert_eq!(report["rate_hz"], 3000.0);
    assert_noted(&report, "not `one.fs` (1000 Hz)");
    assert_eq!(analyze("own_rates.mat", &["--variable", "one"]).json()["rate_hz"], 1000.0);
    assert_noted(&analyze("vague_rate.mat", &[]).json(), "`rate` (500 Hz) was taken");
}

#[test]
fn two_rates_with_an_equal_claim_are_a_question() {
    analyze("rival_rates.mat", &[]).assert_refused(&["`fs` (1000 Hz)", "`dt` (2000 Hz)", "--rate"]);
    assert_eq!(analyze("rival_rates.mat", &["--rate", "2000"]).json()["rate_hz"], 2000.0);
    assert_eq!(analyze("timed_rivals.mat", &[]).json()["rate_hz"], 4000.0);
}

#[test]
fn a_mat_variable_that_ends_in_time_is_a_channel_unless_it_rises() {
    let report = analyze("named_time.mat", &["--rate", "12000"]).json();
    assert_eq!(each(&report, "name"), json!(["X200_DE_time", "X200_FE_time"]));
    assert_eq!((&report["samples"], each(&report, "max")), (&json!(64), json!([1.0, 2.0])));
    analyze("named_time.mat", &[]).assert_refused(&["--rate"]);

    let report = analyze("true_time.mat", &[]).json();
    assert_eq!(
        (&report["rate_hz"], each(&report, "name")),
        (&json!(4000.0), json!(["accel_time"]))
    );
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_daqmx_raw_data_is_scaled() {
    let file = reference("formats/tdms/raw1.tdms");
    let report = Outcome::of(lathewatch(["analyze", "--json"]).arg(file)).json();
    assert_eq!((&report["rate_hz"], &report["samples"]), (&json!(50_000.0), &json!(2000)));
    let means = each(&report, "mean");
    assert_eq!(means.as_array().map(Vec::len), Some(7));
    assert_near(means[0].clone(), 0.064_708, 1e-6);
    assert_near(means[6].clone(), 4.904_163, 1e-6);
}
