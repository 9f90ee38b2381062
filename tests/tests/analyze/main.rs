//! `analyze` through the binary: on files made here, and on real recordings.

mod layouts;
mod parts;

use std::{
    f64::consts::TAU,
    fs,
    path::{Path, PathBuf},
};

use lathewatch_tests::binary::{Outcome, assert_near, lathewatch, reference, select};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};
use tempfile::{TempDir, tempdir};

fn analyze(file: &Path, flags: &[&str]) -> Outcome {
    Outcome::of(lathewatch(["analyze"]).arg(file).args(flags))
}

fn report(file: &Path, flags: &[&str]) -> Value {
    analyze(file, &[flags, &["--json"]].concat()).json()
}

fn list<'a>(report: &'a Value, key: &str) -> &'a [Value] {
    report[key].as_array().expect("a list")
}

/// One key of every channel.
fn each(report: &Value, key: &str) -> Value {
    list(report, "channels").iter().map(|channel| channel[key].clone()).collect()
}

fn raised<'a>(report: &'a Value, kind: &str) -> Vec<&'a Value> {
    select(list(report, "events"), kind, "raised")
}

#[track_caller]
fn assert_means(report: &Value, expected: &[f64], tolerance: f64) {
    assert_eq!(list(report, "channels").len(), expected.len());
    for (channel, &mean) in list(report, "channels").iter().zip(expected) {
        assert_near(channel["mean"].clone(), mean, tolerance);
    }
}

#[track_caller]
fn assert_noted(report: &Value, words: &str) {
    assert!(report["notes"].to_string().contains(words), "{}", report["notes"]);
}

fn write(dir: &TempDir, name: &str, text: &str) -> PathBuf {
    let path = dir.path().join(name);
    fs::write(&path, text).expect("the folder is ours");
    path
}

/// A CSV file with a time column. `row` gets the time, and noise from -1 to 1.
fn csv<const N: usize>(
    header: &str,
    rate_hz: f64,
    length_s: f64,
    row: impl Fn(f64, f64) -> [f64; N],
) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let line = |n: u32| {
        let t_s = f64::from(n) / rate_hz;
        let cells = row(t_s, random.random_range(-1.0..1.0)).map(|value| format!(",{value:.5}"));
        format!("{t_s:.6}{}\n", cells.concat())
    };
    format!("time,{header}\n") + &(0..(rate_hz * length_s) as u32).map(line).collect::<String>()
}

/// Rises from 0 to 1 at one second, and falls back at three.
fn load(t_s: f64) -> f64 {
    ((t_s - 1.0).min(3.0 - t_s) / 0.02).clamp(0.0, 1.0)
}

#[test]
fn columns_that_map_to_nothing_still_get_their_figures() {
    let dir = tempdir().unwrap();
    let row = |t: f64, _| [1e4 + 2.0 * (TAU * 123.25 * t).sin(), 21.5];
    let file = write(&dir, "a.csv", &csv("pressure (bar),coolant", 2000.0, 4.0, row));
    let report = report(&file, &[]);
    assert_eq!((&report["rate_hz"], &report["samples"]), (&json!(2000.0), &json!(8000)));
    assert_eq!(each(&report, "signal"), json!([null, null]));
    assert_means(&report, &[1e4, 21.5], 1e-3);
    assert_near(report["channels"][0]["rms"].clone(), 2.0_f64.sqrt(), 1e-3);
    assert_near(report["channels"][0]["peak_hz"].clone(), 123.25, 0.02);
    assert_eq!(
        (&report["channels"][1]["rms"], &report["channels"][1]["peak_hz"]),
        (&json!(0.0), &Value::Null)
    );
    assert!(analyze(&file, &[]).text().contains("--channel"));
}

#[test]
fn forces_are_converted_and_zeroed_for_the_pass_but_not_for_the_channel() {
    let dir = tempdir().unwrap();
    let row = |t, noise: f64| {
        [
            0.01 + 0.2 * load(t) + 3e-4 * noise,
            50.0 * load(t) + 0.03 * noise,
            -2.0 * load(t) + 3e-3 * noise,
        ]
    };
    let file = write(&dir, "a.csv", &csv("Fy (kN),Fz (kgf),amp (V)", 2000.0, 4.0, row));
    let report =
        report(&file, &["--rpm", "900", "--channel", "amp=front.axial", "--scale", "amp=-50"]);
    assert_means(&report, &[0.109, 24.75, -0.99], 1e-3);
    let [pass] = list(&report, "passes") else { panic!("{report}") };
    assert_near(pass["start_s"].clone(), 1.0, 0.05);
    assert_near(pass["end_s"].clone(), 3.0, 0.05);
    for (signal, force_n) in
        [("front.radial", 200.0), ("front.tangential", 490.33), ("front.axial", 100.0)]
    {
        assert_near(pass["force_n"][signal].clone(), force_n, 0.5);
    }
    assert_noted(&report, "Fy as front.radial, Fz as front.tangential");
}

#[test]
fn the_job_in_the_settings_sets_the_limits() {
    let dir = tempdir().unwrap();
    let row = |t, noise: f64| [100.0 * load(t) + 0.3 * noise, 145.0 * load(t) - 0.3 * noise];
    let file = write(&dir, "a.csv", &csv("front.radial,rear.radial", 2000.0, 4.0, row));
    let alarms = |limit_n: u32| {
        let job = format!(
            "[job]\ntools = 'feed-division'\nspindle_rpm = 1400\nfeed_mm_per_rev = 0.157\ndepth_mm = 0.3\n\
             [job.shaft]\ndiameter_mm = 20\nlength_mm = 500\n[job.limits]\nforce_difference_n = {limit_n}\n"
        );
        let report = report(&file, &["--config", write(&dir, "job.toml", &job).to_str().unwrap()]);
        raised(&report, "centering")
            .iter()
            .map(|alarm| alarm["force_difference_n"].clone())
            .collect::<Vec<_>>()
    };
    let [difference_n] = &alarms(20)[..] else { panic!("not one alarm") };
    assert_near(difference_n.clone(), 45.0, 2.0);
    assert!(alarms(60).is_empty());
}

#[test]
fn a_baseline_is_learned_from_a_file_or_refused_with_the_reason() {
    let dir = tempdir().unwrap();
    let cut = |name: &str, length_s: f64, chatter: f64| {
        let row = |t: f64, noise| {
            [noise + chatter * (TAU * 910.0 * t + 8.0 * (TAU * 3.0 * t).sin()).sin()]
        };
        write(&dir, name, &csv("signal", 5000.0, length_s, row))
    };
    let (good, bad, brief) =
        (cut("good.csv", 3.0, 0.0), cut("bad.csv", 3.0, 5.0), cut("brief.csv", 0.1, 0.0));
    let flags = ["--baseline", good.to_str().unwrap()];
    assert_eq!(report(&good, &flags)["chatter_verdict"], "not_found");
    let judged = report(&bad, &flags);
    assert_near(raised(&judged, "chatter")[0]["frequency_hz"].clone(), 910.0, 30.0);
    assert_eq!(raised(&judged, "chatter")[0]["confidence"], "high");

    analyze(&bad, &["--baseline", brief.to_str().unwrap()])
        .assert_refused(&["brief.csv", "no steady cut"]);
    let forces = write(&dir, "forces.csv", &csv("Fy", 5000.0, 0.1, |_, noise| [noise]));
    analyze(&bad, &["--baseline", forces.to_str().unwrap()])
        .assert_refused(&["forces.csv", "in common"]);
}

#[track_caller]
fn assert_cannot_see(file: &Path, limit: &str) {
    assert_eq!(report(file, &[])["chatter_verdict"], "cannot_see");
    let text = analyze(file, &[]).text().to_lowercase();
    assert!(
        text.contains(&format!("nothing above {limit} hz")) && !text.contains("no chatter"),
        "{text}"
    );
}

#[test]
fn a_slow_or_short_file_never_rules_chatter_out() {
    let dir = tempdir().unwrap();
    assert_cannot_see(
        &write(&dir, "slow.csv", &csv("accel", 400.0, 5.0, |_, noise| [noise])),
        "200",
    );
    let short =
        report(&write(&dir, "short.csv", &csv("accel", 10_000.0, 0.001, |_, noise| [noise])), &[]);
    assert_eq!((&short["samples"], each(&short, "peak_hz")), (&json!(10), json!([null])));
    assert_ne!(short["chatter_verdict"], "not_found");
}

#[test]
fn an_unsure_pass_says_why_in_every_form() {
    let dir = tempdir().unwrap();
    let slow = csv("Fy", 200.0, 4.0, |t, noise| [200.0 * load(t) + 0.3 * noise]);
    let (file, html) = (write(&dir, "slow.csv", &slow), dir.path().join("slow.html"));
    let found = report(&file, &["--rpm", "900"]);
    let [pass] = list(&found, "passes") else { panic!("{found}") };
    assert_eq!(
        (&pass["verdict"], &found["chatter_verdict"]),
        (&json!("unsure"), &json!("cannot_see"))
    );
    let why = pass["reasons"][0].as_str().unwrap();
    assert!(why.to_lowercase().contains("chatter"), "{why}");
    let printed = analyze(&file, &["--rpm", "900", "--html", html.to_str().unwrap()]);
    for text in [printed.text(), &fs::read_to_string(html).unwrap()] {
        assert!(text.contains(&format!("Pass 1: {why}")));
    }
}

#[test]
fn a_gap_keeps_the_pass_at_its_time_in_the_file() {
    let dir = tempdir().unwrap();
    let text = csv("Fy", 1000.0, 4.0, |t, noise| [200.0 * load(t) + 0.3 * noise]);
    let kept: String = text
        .lines()
        .enumerate()
        .filter(|(n, _)| !(1501..1801).contains(n))
        .map(|(_, line)| format!("{line}\n"))
        .collect();
    let report = report(&write(&dir, "a.csv", &kept), &[]);
    assert_eq!((&report["samples"], &report["duration_s"]), (&json!(3700), &json!(4.0)));
    assert_near(report["passes"][0]["end_s"].clone(), 3.0, 0.05);
    assert_noted(&report, "1 gap, 0.3 s");
}

#[test]
fn a_wav_file_from_another_writer_is_a_lone_accelerometer() {
    let dir = tempdir().unwrap();
    let path = dir.path().join("a.wav");
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 8000,
        bits_per_sample: 24,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(&path, spec).unwrap();
    for n in 0..8000 {
        writer
            .write_sample((f64::from(1 << 22) * (TAU * 440.0 * f64::from(n) / 8000.0).sin()) as i32)
            .unwrap();
    }
    writer.finalize().unwrap();
    let report = report(&path, &[]);
    assert_eq!(each(&report, "signal"), json!(["accel.x"]));
    assert_near(report["channels"][0]["rms"].clone(), 0.125_f64.sqrt(), 1e-5);
    assert_near(report["channels"][0]["peak_hz"].clone(), 440.0, 0.05);
}

#[test]
fn names_stay_text_in_the_report() {
    let dir = tempdir().unwrap();
    let file = write(
        &dir,
        "a.csv",
        &csv("Fy,<img src=x>", 2000.0, 4.0, |t, noise| [200.0 * load(t) + noise, noise]),
    );
    let page = dir.path().join("a.html");
    assert!(analyze(&file, &["--html", page.to_str().unwrap()]).text().contains("front.radial, N"));
    let page = fs::read_to_string(page).unwrap();
    assert!(page.contains("&lt;img src=x&gt;") && !page.contains("<img src=x>"));
    assert!(page.contains("Pass 1") && page.contains("mean spectrum of the file"));
}

#[test]
fn bad_input_names_its_cause() {
    let dir = tempdir().unwrap();
    analyze(&dir.path().join("none.csv"), &[]).assert_refused(&["none.csv", "No such file"]);
    analyze(&write(&dir, "empty.csv", ""), &[]).assert_refused(&["empty.csv", "is empty"]);
    let file = write(&dir, "a.csv", "Fx,Fy\n1.5,2.5\n0.5,1.5\n");
    analyze(&file, &[]).assert_refused(&["--rate"]);
    for (flag, value, words) in [
        ("--channel", "Fq=tacho", "`Fx`, `Fy`"),
        ("--channel", "Fx=radial", "front.radial"),
        ("--scale", "Fx=0", "factor"),
        ("--rpm", "1e9", "30000"),
    ] {
        analyze(&file, &["--rate", "1000", flag, value]).assert_refused(&[words]);
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_turning_cut() {
    for flags in [&[][..], &["--rpm", "1060"]] {
        let report = report(&reference("force/turning_f416_a100.lvm"), flags);
        assert_eq!((&report["rate_hz"], &report["samples"]), (&json!(10_000.0), &json!(65_000)));
        assert_eq!(
            each(&report, "signal"),
            json!(["front.axial", "front.radial", "front.tangential", "tacho"])
        );
        let [pass] = list(&report, "passes") else { panic!("{}", report["passes"]) };
        assert_near(pass["start_s"].clone(), 1.02, 0.05);
        assert_near(pass["end_s"].clone(), 5.17, 0.05);
        assert_near(pass["force_n"]["front.tangential"].clone(), 737.0, 4.0);
        assert_eq!(report["chatter_verdict"], "not_found");
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_turning_cut_has_the_means_that_its_author_published() {
    let text = fs::read_to_string(reference("force/turning_f416_a100.lvm")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let (header, rows) = lines.split_at(lines.len() - 65_000);
    let dir = tempdir().unwrap();
    let part =
        |rows: &[&str]| report(&write(&dir, "part.lvm", &[header, rows].concat().join("\n")), &[]);
    for (rows, means, tolerance) in [
        (&rows[14_230..48_069], [250.863, 287.815, 725.633], 0.005),
        (&rows[..9000], [5.7, -5.4, -15.2], 0.05),
    ] {
        let report = part(rows);
        for (channel, mean) in list(&report, "channels").iter().zip(means) {
            assert_near(channel["mean"].clone(), mean, tolerance);
        }
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_dynoware_exports_in_both_locales() {
    let dir = tempdir().unwrap();
    for (name, rate_hz, samples, means) in [
        ("force/dynoware3_milling.csv", 1000.0, 18_793, [-14.666, -39.984, -17.928]),
        ("force/dynoware2_milling.csv", 10_000.0, 10_001, [63.018, -39.797, 55.721]),
    ] {
        let report = report(&reference(name), &[]);
        assert_eq!((&report["rate_hz"], &report["samples"]), (&json!(rate_hz), &json!(samples)));
        assert_means(&report, &means, 0.0005);

        let commas = fs::read_to_string(reference(name)).unwrap().replace('.', ",");
        let report = self::report(&write(&dir, "commas.csv", &commas), &[]);
        assert_near(report["samples"].clone(), f64::from(samples), 10.0);
        assert_means(&report, &means, 0.05);
    }
    let milling = report(&reference("force/dynoware2_milling.csv"), &[]);
    assert_near(milling["channels"][0]["peak_hz"].clone(), 200.0, 0.2);
    assert_noted(&milling, "header gives 500001");
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_slow_accelerometer() {
    let file = reference("force/slow_accelerometer.csv");
    assert_near(report(&file, &[])["rate_hz"].clone(), 407.0, 0.5);
    let text = analyze(&file, &[]).text().to_lowercase();
    assert!(text.contains("chatter at 99 hz") && text.contains("nothing above 204 hz"), "{text}");
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_catman_and_labview_variations() {
    // The first channel's means were taken with NumPy.
    for (name, rate_hz, samples, channels, unit, mean) in [
        ("catman_head.asc", Some(50.0), 200, 10, json!("kN"), -19.73680),
        ("lvm/short.lvm", Some(25_600.0), 10, 2, json!("Newtons"), 0.69171),
        ("lvm/multi_time_column.lvm", Some(51_200.0), 3, 2, json!("Volts"), -0.03477),
        ("lvm/with_comments.lvm", None, 9, 3, json!("MPa"), 1.69524),
        ("lvm/with_empty_fields.lvm", Some(1000.0), 7, 3, Value::Null, -0.01425),
    ] {
        let report = report(&reference("formats").join(name), &[]);
        assert!(rate_hz.is_none_or(|rate_hz| report["rate_hz"] == rate_hz), "{name}");
        assert_eq!(
            (&report["samples"], list(&report, "channels").len()),
            (&json!(samples), channels),
            "{name}"
        );
        assert_eq!(report["channels"][0]["unit"], unit);
        assert_near(report["channels"][0]["mean"].clone(), mean, 1e-5);
    }
}

#[test]
fn teeth_and_named_orders_are_forced_in_the_file_and_its_baseline() {
    let (dir, mut random) = (tempdir().unwrap(), Xoshiro256PlusPlus::seed_from_u64(4));
    // At 900 rpm: 17 teeth, and a gear on order 37.4.
    let rows = (0..20_000).map(|n| {
        let t = f64::from(n) / 4000.0;
        let lines = (TAU * 255.0 * t).sin() + (TAU * 561.0 * t).sin();
        format!("{t},{}\n", lines + random.random_range(-0.1..0.1))
    });
    let file = write(&dir, "mill.csv", &format!("time,accel.x\n{}", rows.collect::<String>()));
    let named = ["--rpm", "900", "--teeth", "17", "--order", "37.4", "--order", "0.5"];
    let found = report(&file, &named);
    let forced = select(list(&found, "events"), "forced", "noted");
    let orders = forced.iter().map(|it| (10.0 * it["order"].as_f64().unwrap()).round());
    assert_eq!(orders.collect::<Vec<_>>(), [170.0, 374.0], "{found}");
    assert!(raised(&found, "chatter").is_empty(), "{found}");
    assert_eq!(found["passes"][0]["verdict"], "good", "{found}");
    assert!(select(list(&report(&file, &named[..2]), "events"), "forced", "noted").is_empty());

    let timed = (0..4000).map(|n| format!("{},{},900\n", f64::from(n) / 4000.0, n % 7));
    let timed =
        write(&dir, "timed.csv", &format!("time,accel.x,rpm\n{}", timed.collect::<String>()));
    report(&timed, &["--teeth", "4"]);
    analyze(&timed, &["--teeth", "4", "--baseline", file.to_str().unwrap()])
        .assert_refused(&["mill.csv", "--rpm"]);
    analyze(&file, &["--order", "3.5"]).assert_refused(&["--order", "--rpm"]);
    for (flag, value) in [("--teeth", "0"), ("--order", "0.01"), ("--order", "1001")] {
        analyze(&file, &["--rpm", "900", flag, value]).assert_refused(&[flag, "1000"]);
    }
}
