//! `surface` and `roundness`, against instruments' own results and closed forms.

use std::{
    f64::consts::{FRAC_2_PI, TAU},
    fs,
    path::Path,
};

use lathewatch_tests::binary::{Outcome, assert_near, lathewatch, reference};
use serde_json::Value;

fn run(command: &str, file: &Path, flags: &str) -> Outcome {
    Outcome::of(lathewatch([command]).arg(file).args(flags.split_whitespace()))
}

fn measured(command: &str, name: &str, flags: &str) -> Value {
    run(command, &reference(&format!("surface/{name}")), &format!("{flags} --json")).json()
}

#[track_caller]
fn assert_within(percent: f64, actual: &Value, expected: f64) {
    assert_near(actual.clone(), expected, expected.abs() * percent / 100.0);
}

fn numbers(path: &Path) -> Vec<f64> {
    let text = fs::read_to_string(path).expect("a text file");
    text.split_whitespace().map(|word| word.parse().expect("a number")).collect()
}

/// 5.6 mm of a sine of 2 um and 0.2 mm, on a slope.
fn write_sine(path: &Path) {
    let row = |n| {
        let x_mm = f64::from(n) * 0.001;
        format!("{x_mm:.3},{:.5}\n", 2.0 * (TAU * x_mm / 0.2).sin() + 5.0 * x_mm)
    };
    let rows: String = (0..5600).map(row).collect();
    fs::write(path, format!("x (mm),z (um)\n{rows}")).expect("a scratch file");
}

#[test]
fn a_plain_table_gives_json_text_and_a_report() {
    let dir = tempfile::tempdir().unwrap();
    let (file, html) = (dir.path().join("sine.csv"), dir.path().join("sine.html"));
    write_sine(&file);
    let found = run("surface", &file, "--json").json();
    assert_eq!(found["cutoff_mm"], 0.8);
    assert_within(0.1, &found["ra_um"], 2.0 * FRAC_2_PI);
    assert_within(0.1, &found["rz_um"], 4.0);
    assert_within(0.1, &found["rsm_um"], 200.0);
    assert_near(found["wt_um"].clone(), 0.0, 0.001);

    let shown = run("surface", &file, &format!("--html {}", html.display()));
    assert!(shown.text().lines().any(|line| line.starts_with("Ra") && line.contains("1.273 µm")));
    assert!(fs::read_to_string(html).unwrap().contains("Material ratio"));
}

#[test]
fn what_cannot_be_evaluated_names_the_flag_that_helps() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("sine.csv");
    write_sine(&file);
    let refused = |flags: &str, words: &[&str]| run("surface", &file, flags).assert_refused(words);
    refused("--cutoff-mm 8", &["sine.csv", "24.000 mm", "--cutoff-mm"]);
    refused("--cutoff-mm 0.002", &["10 points", "--cutoff-mm"]);
    refused("--cutoff-mm -1", &["--cutoff-mm", "from 0"]);
    refused("--from-mm 3 --to-mm 9", &["5.600 mm", "--to-mm"]);
    refused(&format!("--csv {}", file.display()), &["is the input"]);
}

#[test]
fn a_three_jaw_part_shows_three_lobes() {
    let dir = tempfile::tempdir().unwrap();
    let (file, html) = (dir.path().join("ring.csv"), dir.path().join("ring.html"));
    let row = |degrees| {
        let radius_um = 10_000.0 + 3.0 * (3.0 * f64::from(degrees).to_radians()).cos();
        format!("{degrees},{radius_um:.6}\n")
    };
    let rows: String = (0..360).map(row).collect();
    fs::write(&file, format!("angle (deg),radius (um)\n{rows}")).unwrap();

    let found = run("roundness", &file, "--radii --filter-upr 0 --json").json();
    assert_near(found["diameter_mm"].clone(), 20.0, 1e-6);
    assert_near(found["roundness_um"].clone(), 6.0, 1e-3);
    assert_eq!(found["lobes"], 3);
    assert!(
        run("roundness", &file, &format!("--html {}", html.display())).text().contains("3 jaws")
    );
    assert!(fs::read_to_string(html).unwrap().contains("Harmonics"));
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn a_surftest_workbook_agrees_with_its_instrument() {
    // The instrument cut its material ratio at a tenth of Rt.
    let found = measured("surface", "surftest.xlsx", "--rmr-depth-um 2.2233");
    assert_eq!((&found["source"], &found["sampling_lengths"]), (&"profile".into(), &4.into()));
    for (key, expected) in [
        ("ra_um", 3.308),
        ("rq_um", 3.959),
        ("rz_um", 18.485),
        ("rp_um", 8.244),
        ("rv_um", 10.240),
        ("rt_um", 22.233),
        ("rz_max_um", 22.062),
        ("rsk", -0.144),
        ("rku", 2.463),
        ("rmr_percent", 2.911),
    ] {
        assert_near(found[key].clone(), expected, 0.000_51);
    }
    assert_within(2.0, &found["rsm_um"], 419.9);
    assert_within(1.0, &found["rk_um"], 11.44);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn a_dektak_scan_agrees_with_its_instrument() {
    let found = measured("surface", "dektak.csv", "--from-mm 0.468 --to-mm 0.733 --cutoff-mm 0");
    assert_near(found["ra_um"].clone(), 0.00525, 0.000_01);
    assert_near(found["rq_um"].clone(), 0.01143, 0.000_01);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn a_file_of_results_gives_the_testers_own() {
    let found = measured("surface", "sj410_results.txt", "");
    assert_eq!((found["ra_um"].as_f64(), found["rz_um"].as_f64()), (Some(3.246), Some(32.701)));
    assert_eq!((found.get("rsm_um"), &found["source"]), (Some(&Value::Null), &"instrument".into()));
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn filtering_a_surfcom_trace_gives_the_instruments_roughness_profile() {
    let dir = tempfile::tempdir().unwrap();
    let csv = dir.path().join("curves.csv");
    measured("surface", "plain.tx1", &format!("--cutoff-mm 2.5 --csv {}", csv.display()));
    let rows = csv::Reader::from_path(csv).unwrap().into_deserialize::<(f64, f64, f64)>();
    let ours: Vec<f64> = rows.map(|row| row.unwrap().1).collect();
    let theirs = &numbers(&reference("surface/plain.tx2"))[2..];
    assert_eq!(ours.len(), theirs.len());

    let inner = 3600..ours.len() - 3600;
    assert!(inner.clone().all(|n| (ours[n] - theirs[n]).abs() < 0.5));
    let ra_um = inner.clone().map(|n| ours[n].abs()).sum::<f64>() / inner.len() as f64;
    assert_within(0.5, &ra_um.into(), 1.0953);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn the_softgauges_give_their_known_values() {
    for (name, cutoff_mm, expected) in [
        ("cos", 0.8, [("ra_um", FRAC_2_PI), ("rsm_um", 160.0)]),
        ("cos", 0.25, [("ra_um", 0.519_416), ("rsm_um", 160.0)]),
        ("sine", 0.8, [("ra_um", 0.596_831), ("wt_um", 0.125)]),
        ("sine", 0.25, [("ra_um", 0.151_007), ("wt_um", 1.525_598)]),
        ("Mill", 0.8, [("ra_um", 0.167_65), ("rz_um", 0.8983)]),
        ("505", 0.8, [("ra_um", 0.189_24), ("rz_um", 1.3019)]),
    ] {
        let flags = format!("--cutoff-mm {cutoff_mm} --short-cutoff-um 0");
        let found = measured("surface", &format!("smd/{name}.smd"), &flags);
        for (key, value) in expected {
            // The closed forms are means over whole waves. At 0.25 mm the evaluation length ends
            // a quarter of the way into a wave of the 31 or the 9, which moves Ra.
            let percent = match (name, key) {
                ("cos", "ra_um") if cutoff_mm == 0.25 => 0.3,
                ("sine", "ra_um") if cutoff_mm == 0.25 => 1.3,
                _ => 0.1,
            };
            assert_within(percent, &found[key], value);
        }
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn every_profile_is_evaluated_with_no_flags() {
    let softgauges = ["505", "Mill", "SRM1filtered", "cos", "impulse", "sine", "square"];
    let others = ["dektak.csv", "plain.tx1", "plain.tx2"].map(str::to_owned);
    for name in softgauges.map(|name| format!("smd/{name}.smd")).into_iter().chain(others) {
        let found = measured("surface", &name, "");
        let [ra, rq, rz, rt] = ["ra_um", "rq_um", "rz_um", "rt_um"].map(|key| found[key].as_f64());
        assert!(Some(0.0) < ra && ra <= rq && rq < rz && rz <= rt, "{name}: {found}");
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn all_thirty_nist_circles_fit_within_a_picometre() {
    for n in 1..=30 {
        let found = measured("roundness", &format!("circles/cir2d{n}.ds"), "");
        let fit = numbers(&reference(&format!("surface/circles/cir2d{n}.fit")));
        for axis in 0..3 {
            assert_near(found["centre_mm"][axis].clone(), fit[axis], 1e-9);
            assert_near(found["normal"][axis].clone(), fit[3 + axis].abs(), 1e-9);
        }
        assert_near(found["diameter_mm"].clone(), fit[6], 1e-9);
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn a_roundness_trace_gives_its_harmonics() {
    let found = measured("roundness", "roundness_trace.txt", "");
    assert_near(found["eccentricity_um"].clone(), 201.373, 0.0005);
    assert_near(found["harmonics"][0]["amplitude_um"].clone(), 0.7318, 0.000_05);
    assert_near(found["harmonics"][1]["amplitude_um"].clone(), 0.2577, 0.000_05);
    assert_near(found["roundness_um"].clone(), 9.494, 0.0005);
}
