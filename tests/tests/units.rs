//! A unit in a file is converted or refused by name, and a result says where its scale came from.

use std::{f64::consts::TAU, fs};

use lathewatch_tests::binary::{Outcome, assert_near, lathewatch};

/// Runs `command` in a folder that holds `files`.
fn run(command: &str, files: &[(&str, &str)]) -> Outcome {
    let dir = tempfile::tempdir().expect("a scratch folder");
    for (name, text) in files {
        fs::write(dir.path().join(name), text).expect("a scratch file");
    }
    Outcome::of(lathewatch(command.split(' ')).current_dir(dir.path()))
}

fn table(header: &str, rows: u32, row: impl Fn(f64) -> String) -> String {
    (0..rows).fold(format!("{header}\n"), |text, n| text + &row(n.into()) + "\n")
}

fn wave(n: f64) -> f64 {
    (TAU * n / 40.0).sin()
}

#[test]
fn a_time_is_read_in_its_own_unit() {
    for (header, hz) in [("timeMs,accel", 4000.0), ("Time (min),accel", 4.0 / 60.0)] {
        let text = table(header, 80, |n| format!("{:.2},{:.3}", n / 4.0, wave(n)));
        let found = run("analyze a --json", &[("a", &text)]).json();
        assert_near(found["rate_hz"].clone(), hz, hz * 1e-3);
    }
}

#[test]
fn a_load_in_kilograms_is_a_force_and_an_unknown_unit_is_refused() {
    let cut = |header: &str| {
        table(header, 1200, |n| {
            let load = if (300.0..900.0).contains(&n) { 30.0 } else { 0.0 };
            format!("{:.2},{:.3}", n / 100.0, load + 0.01 * wave(5.0 * n))
        })
    };
    let found = run("analyze a --json", &[("a", &cut("t (s),Fz (kg)"))]).json();
    assert_near(found["passes"][0]["force_n"]["front.tangential"].clone(), 294.2, 5.0);
    assert!(found["notes"].to_string().contains("kgf"));

    let odd = cut("t (s),Fz (stone)");
    run("analyze a", &[("a", &odd)]).assert_refused(&["`stone`", "--scale"]);
    run("analyze a --scale Fz=62.3", &[("a", &odd)]).text();
}

#[test]
fn a_phones_g_force_is_an_acceleration() {
    let text = table("time,gFx,gFy", 80, |n| format!("{:.3},{:.3},1.0", n / 500.0, wave(n)));
    let found = run("analyze a --json", &[("a", &text)]).json();
    assert_eq!(found["channels"][1]["signal"], "accel.y");
    assert_eq!(found["channels"][1]["unit"], "g");
}

#[test]
fn a_table_in_inches_gives_the_metric_law() {
    // 1500 N x depth x feed^0.8 x speed^-0.1, in mm, mm/rev and m/min, at 500 rpm.
    let cuts = |header: &str, turns: f64| {
        table(header, 8, |n| {
            let level = |bit: u8| f64::from(1 + (n as u8 >> bit & 1));
            let (depth, feed, speed) = (0.03 * level(0), 0.005 * level(1), 250.0 * level(2));
            let newtons =
                1500.0 * depth * 25.4 * (feed * 25.4).powf(0.8) * (speed * 0.3048).powf(-0.1);
            format!("{depth},{},{speed},{:.4},500", feed * turns, newtons / 4.448_222)
        })
    };
    for text in [
        cuts("depth (in),feed (ipr),speed (sfm),tangential (lbf),n", 1.0),
        cuts("depth_inch,feed_in_per_rev,speedSfm,tangentialLbf,n", 1.0),
        cuts("depth (in),feed (ipm),speed (ft/min),tangential (lbf),rpm", 500.0),
    ] {
        let fit = run("calibrate forces a --json", &[("a", &text)]).json();
        let settings = fit["settings"].as_str().unwrap();
        let coefficient = settings.lines().find_map(|line| line.strip_prefix("coefficient_n = "));
        assert_near(coefficient.unwrap().parse::<f64>().unwrap(), 1500.0, 1.0);
        assert!(!fit["unit_source"].as_str().unwrap().contains("assumed"));
    }
    let odd = cuts("depth,feed,speed (knots),tangential,n", 1.0);
    run("calibrate forces a", &[("a", &odd)]).assert_refused(&["knots", "--unit 3="]);
}

fn trace(header: &str, height: impl Fn(f64) -> f64) -> String {
    table(header, 2000, |n| format!("{:.3},{:.4}", n * 0.002, height(n)))
}

#[test]
fn heights_are_read_in_their_own_unit() {
    for (header, per_um) in [("mm,nm", 1e3), ("xMm,heightNm", 1e3), ("x (mm),z (A)", 1e4)] {
        let text = trace(header, |n| per_um * wave(n));
        let found = run("surface a --cutoff-mm 0.8 --json", &[("a", &text)]).json();
        assert_near(found["rz_um"].clone(), 2.0, 0.02);
        assert!(!found["unit_source"].as_str().unwrap().contains("assumed"));
    }
    run("surface a", &[("a", &trace("x,z (rod)", wave))]).assert_refused(&["`rod`", "--unit 2="]);
    let polar = table("angle (gon),r", 40, |n| format!("{},{:.3}", n * 10.0, wave(3.0 * n)));
    run("roundness a", &[("a", &polar)]).assert_refused(&["`gon`", "--unit 1="]);
}

#[test]
fn dropout_codes_are_no_heights() {
    for code in [-99.9999, 9999.0, -32768.0] {
        let text = trace("x (mm),z (um)", |n| if n % 400.0 == 200.0 { code } else { wave(n) });
        let outcome = run("surface a --cutoff-mm 0.8 --json", &[("a", &text)]);
        assert_near(outcome.json()["rz_um"].clone(), 2.0, 0.02);
        assert!(outcome.stderr.contains("5 dropouts"), "{}", outcome.stderr);
    }
    let true_peaks = trace("x (mm),z (nm)", |n| 999.0 * wave(n));
    assert!(!run("surface a", &[("a", &true_peaks)]).stderr.contains("dropout"));
}

#[test]
fn a_surfcom_trace_that_stopped_early_takes_its_length_from_the_settings() {
    let heights = table("10.00000\n3000", 3000, |n| format!("{:.4}", wave(n)));
    let settings = "Messlänge\t10.0mm\nCutoff\t0.8mm\nBereich\t+/-128.0um\nTempo\t0.3mm/s\nLs\t2.5um\nAuswertelänge\t6.0mm\n";
    let both = run("surface a.tx1 --json", &[("a.tx1", &heights), ("a.tx3", settings)]);
    assert_near(both.json()["rsm_um"].clone(), 80.0, 0.5);
    assert!(both.stderr.contains("stopped early"));
    assert!(run("surface a.tx1", &[("a.tx1", &heights)]).text().contains("unconfirmed"));
}
