//! `predict` and `calibrate`, through the binary.

use std::{f64::consts::TAU, fs};

use lathewatch_tests::binary::{Outcome, assert_near, lathewatch, reference};
use tempfile::TempDir;

const JOB: &str = "[job]\nspindle_rpm = 1400\nfeed_mm_per_rev = 0.157\ndepth_mm = 0.3\n\
                   [job.shaft]\ndiameter_mm = 20\nlength_mm = 500\n";

/// Runs `command` in a folder that holds one file, `input`.
fn run(command: &str, input: &str) -> (Outcome, TempDir) {
    let dir = TempDir::new().expect("a temporary folder");
    fs::write(dir.path().join("input"), input).expect("room for a small file");
    (Outcome::of(lathewatch(command.split(' ')).current_dir(dir.path())), dir)
}

fn predicted(more: &str) -> serde_json::Value {
    run("predict --config input --json", &format!("{JOB}{more}")).0.json()
}

#[test]
fn predict_gives_the_figures_of_the_reference_job() {
    let figures = predicted("");
    assert_near(figures["shaft"]["max_compliance_um_per_n"].clone(), 1.658, 0.001);
    assert_near(figures["shaft"]["natural_frequency_hz"].clone(), 158.6, 0.1);
    assert_near(figures["shaft"]["sag_um"].clone(), 12.5, 0.05);
    assert_near(figures["roughness"]["kinematic_um"].clone(), 3.089, 0.005);
    assert!(figures["roughness"]["rz_um"].as_f64().unwrap() > 3.089);
}

#[test]
fn predict_answers_in_words_and_draws_a_page() {
    let job = format!("{JOB}[job.limits]\ntolerance_um = 52\n");
    let (outcome, dir) = run("predict --config input --html plan.html", &job);
    let words = outcome.text().split_whitespace().collect::<Vec<_>>().join(" ");
    for answer in [
        "does NOT hold its 52 µm",
        "Largest errors: deflection",
        "assumed damping",
        "a steady at 250 mm",
    ] {
        assert!(words.contains(answer), "no `{answer}` in: {words}");
    }
    let page = fs::read_to_string(dir.path().join("plan.html")).unwrap();
    assert!(
        ["Error budget", "Stability by speed", "Radius map"].iter().all(|it| page.contains(it))
    );
}

#[test]
fn predict_names_the_key_of_an_impossible_job() {
    let hollow = format!("{JOB}bore_mm = 20\n");
    run("predict --config input", &hollow).0.assert_refused(&["job.shaft.bore_mm"]);
    run("predict --config input", "[machine]\n").0.assert_refused(&["[job]"]);
}

/// Cuts at one speed, with the force in kilonewtons and counted negative.
fn cuts(heading: &str) -> String {
    let rows =
        [(0.2, 0.1), (0.4, 0.1), (0.2, 0.3), (0.8, 0.2), (0.5, 0.25)].map(|(t, s): (f64, f64)| {
            format!("{t},{s},87.96,{:.7}\n", -0.5 * t.powf(0.8) * s.powf(0.6))
        });
    format!("depth_mm,feed_mm_per_rev,speed_m_per_min,{heading}\n{}", rows.concat())
}

#[test]
fn calibrated_forces_can_be_pasted_into_the_settings() {
    let fit = run("calibrate forces input --json", &cuts("Radial force [kN]")).0.json();
    assert_near(fit["radial"]["depth_exponent"].clone(), 0.8, 1e-4);
    assert!(fit["radial"]["speed_exponent"].is_null() && fit["axial"].is_null());

    let (outcome, _) = run("calibrate forces input --channel Fy=radial", &cuts("Fy [kN]"));
    let radial_n = predicted(outcome.text())["forces"]["nominal_n"]["radial"].clone();
    assert_near(radial_n, 500.0 * 0.3f64.powf(0.8) * 0.157f64.powf(0.6), 0.05);
}

#[test]
fn the_axes_of_a_dynamometer_are_not_guessed() {
    run("calibrate forces input", &cuts("Fy [kN]")).0.assert_refused(&["--channel", "Fy"]);
}

#[test]
fn a_tap_gives_settings_that_tune_the_model() {
    let rows = (0..5000).map(|n| {
        let phase = TAU * 140.0 * f64::from((n - 1000).max(0)) / 5000.0;
        format!("{:.4},{:.6}\n", f64::from(n) / 5000.0, (-0.02 * phase).exp() * phase.sin())
    });
    let (outcome, _) =
        run("calibrate tap input", &format!("time,accel\n{}", rows.collect::<String>()));
    let figures = predicted(outcome.text());
    assert_near(figures["shaft"]["natural_frequency_hz"].clone(), 140.0, 0.2);
    assert_near(figures["stability"]["damping_ratio"].clone(), 0.02, 0.0005);
}

#[test]
fn a_weak_first_mode_is_listed_and_is_the_one_for_the_settings() {
    let rows = (0..15_000).map(|n| {
        let ring = |hz: f64| {
            let phase = TAU * hz * f64::from((n - 1000).max(0)) / 5000.0;
            (-0.02 * phase).exp() * phase.sin()
        };
        format!("{:.4},{:.6}\n", f64::from(n) / 5000.0, 0.02 * ring(34.0) + ring(213.0))
    });
    let table = format!("time,accel\n{}", rows.collect::<String>());
    let fit = run("calibrate tap input --json", &table).0.json();
    assert_near(fit["natural_frequency_hz"].clone(), 34.0, 0.1);
    assert_eq!(fit["modes"].as_array().unwrap().len(), 2, "{fit}");
    assert_near(fit["modes"][1]["natural_frequency_hz"].clone(), 213.0, 0.3);
    let text = fit["settings"].as_str().unwrap();
    for words in ["213.0 Hz", "take the lowest", "--from-hz 85", "natural_frequency_hz = 34.0"] {
        assert!(text.contains(words), "{text}");
    }
    let upper = run("calibrate tap input --json --from-hz 85", &table).0.json();
    assert_near(upper["natural_frequency_hz"].clone(), 213.0, 0.3);
}

fn h13(command: &str) -> serde_json::Value {
    Outcome::of(lathewatch(command.split(' ')).arg(reference("tables/h13_new_tool.csv"))).json()
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_cuts_in_h13_give_the_known_exponents() {
    let fit = h13(
        "calibrate forces --json --channel Fx=tangential --channel Fy=radial --channel Fz=axial",
    );
    for (component, exponents, error_percent) in [
        ("tangential", [1.037, 0.765, -0.040], 3.1),
        ("radial", [0.373, 0.620, -0.010], 4.3),
        ("axial", [1.738, 0.528, -0.103], 10.5),
    ] {
        for (key, exponent) in
            ["depth_exponent", "feed_exponent", "speed_exponent"].into_iter().zip(exponents)
        {
            assert_near(fit[component][key].clone(), exponent, 0.0006);
        }
        assert_near(fit[component]["mean_error_percent"].clone(), error_percent, 0.06);
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn calibrated_rz_beats_the_cusp_on_real_runs_left_out() {
    let fit = h13("calibrate roughness --json --nose-radius-mm 0.4");
    let percent = |key: &str| fit[key].as_f64().unwrap();
    assert!(
        percent("left_out_error_percent") < percent("kinematic_error_percent").min(23.0),
        "{fit}"
    );
}
