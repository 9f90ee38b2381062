//! `predict --frf`, against Tlusty's closed form and the classical construction of the lobes.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::{
    assert_within, run, run_job,
    writers::{Mode, TWO_MODES, accelerance_table, measured, receptance, table},
};

/// The radial force is this many newtons times the depth to the power of 1.5. With a set overlap,
/// only such a law makes a deeper cut stiffer.
const COEFFICIENT_N: f64 = 200.0;

/// The slope of that law, for one tool.
fn cutting_stiffness_n_per_mm(depth_mm: f64) -> f64 {
    1.5 * COEFFICIENT_N * depth_mm.sqrt()
}

fn job(rpm: f64, diameter_mm: f64) -> String {
    format!(
        "[job]\nspindle_rpm = {rpm}\nfeed_mm_per_rev = 0.2\ndepth_mm = 0.3\n\
         [job.forces.radial]\ncoefficient_n = {COEFFICIENT_N}\ndepth_exponent = 1.5\nfeed_exponent = 0\n\
         speed_exponent = 0\n[job.shaft]\ndiameter_mm = {diameter_mm}\nlength_mm = 500\n\
         [job.tool]\noverlap = 1\n"
    )
}

fn stability(flags: &str, frf: &str, job: &str) -> Value {
    let command = format!("predict --config job --frf input --json {flags}");
    run_job(&command, frf, job).json()["stability"].take()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
}

/// At the border, k = -1 / (2 Re G), and a turn holds whole waves and a phase that G fixes.
fn limit_n_per_mm(modes: &[Mode], rpm: f64) -> f64 {
    let at = |step: u32| {
        let hz = 100.0 + 0.02 * f64::from(step);
        let g = receptance(modes, hz);
        (-0.5e-3 / g.re, (hz * 60.0 / rpm - (3.0 * PI + 2.0 * g.arg()) / TAU).floor())
    };
    let borders = (0..30_000).map(|step| (at(step), at(step + 1)));
    let borders = borders.filter(|(a, b)| a.0 > 0.0 && b.0 > 0.0 && a.1 != b.1);
    borders.map(|(a, _)| a.0).fold(f64::INFINITY, f64::min)
}

#[test]
fn one_mode_gives_the_closed_form() {
    let (zeta, k) = (0.04, 1500.0);
    let frf = accelerance_table(&[(230.0, zeta, k)], 0.0);
    let one = job(1400.0, 20.0);
    let two = one.replace("[job]\n", "[job]\ntools = \"depth-division\"\n");
    // Two tools each take half the depth, and both shake the shaft.
    for (job, tools) in [(one, 1.0), (two, 2.0)] {
        let it = stability("", &frf, &job);
        assert_within(0.5, &it["worst_case_limit_n_per_mm"], 2.0 * k * zeta * (1.0 + zeta) / tools);
        let lowest_mm = numbers(&it["depth_by_speed_mm"]).into_iter().fold(f64::INFINITY, f64::min);
        let lowest = tools * cutting_stiffness_n_per_mm(lowest_mm / tools);
        assert_within(1.5, &lowest.into(), 2.0 * k * zeta * (1.0 + zeta));
        assert_eq!(it["damping_assumed"], false);
    }
}

#[test]
fn two_noisy_modes_give_the_classical_lobes() {
    for (noise, percent) in [(0.0, 2.0), (0.02, 10.0)] {
        let it = stability("", &accelerance_table(&TWO_MODES, noise), &job(1400.0, 20.0));
        assert_within(percent, &it["limit_n_per_mm"], limit_n_per_mm(&TWO_MODES, 1400.0));
        assert_within(5.0, &it["chatter_hz"], 415.0);
        let depths_mm = numbers(&it["depth_by_speed_mm"]);
        let deepest_mm = it["deepest_examined_mm"].as_f64().unwrap();
        assert_eq!(depths_mm.len(), 161);
        for (rpm, depth_mm) in numbers(&it["rpm"]).into_iter().zip(depths_mm).step_by(4) {
            let expected =
                limit_n_per_mm(&TWO_MODES, rpm).min(cutting_stiffness_n_per_mm(deepest_mm));
            assert_within(percent, &cutting_stiffness_n_per_mm(depth_mm).into(), expected);
        }
    }
}

#[test]
fn a_masked_peak_is_not_taken_for_a_stiff_shaft() {
    let heading = "Hz,Re [m/s2/N],Im [m/s2/N],Coherence";
    let frf = table(heading, &measured(&[(230.0, 0.02, 1500.0)], 2, 0.0), |hz, it| {
        if (220.0..242.0).contains(&hz) { vec![0.0, 0.0, 0.2] } else { vec![it.re, it.im, 1.0] }
    });
    let it = stability("", &frf, &job(1400.0, 20.0));
    assert_within(1.0, &it["worst_case_limit_n_per_mm"], 2.0 * 1500.0 * 0.02 * 1.02);
}

#[test]
fn a_response_from_another_place_is_scaled_as_the_beam_bends() {
    let (frf, job) = (accelerance_table(&TWO_MODES, 0.0), job(1400.0, 20.0));
    // Between centres, compliance goes as (x (l - x))^2: at a quarter, 9/16 of the middle's.
    let expected = limit_n_per_mm(&TWO_MODES, 1400.0) * 9.0 / 16.0;
    assert_within(2.0, &stability("--at-mm 125", &frf, &job)["limit_n_per_mm"], expected);
    for (flags, words) in [
        ("--frf input --at-mm 600", "not on the shaft"),
        ("--frf input --at-mm 5", "hardly moves"),
        ("--frf input --at-mm 5 --on tool", "leave it out"),
        ("--at-mm 125", "--frf"),
        ("--sheet 1", "--frf"),
    ] {
        run_job(&format!("predict --config job {flags}"), &frf, &job).assert_refused(&[words]);
    }
}

#[test]
fn the_printed_settings_give_the_model_what_was_measured() {
    let predicted = |job: &str| run_job("predict --config job --json", "", job).json();
    let frf = accelerance_table(&TWO_MODES, 0.0);
    let lines = run("calibrate frf input", &frf).text().to_owned();
    let tuned = predicted(&job(1400.0, 20.0).replace("[job.tool]", &format!("{lines}[job.tool]")));
    assert_within(0.1, &tuned["shaft"]["natural_frequency_hz"], 140.0);
    assert_within(0.1, &tuned["stability"]["damping_ratio"], 0.05);

    // Beside so stout a shaft, only the tool gives.
    let (bar, stout) = (&TWO_MODES[1..], job(1400.0, 400.0));
    let (frf, expected) = (accelerance_table(bar, 0.0), limit_n_per_mm(bar, 1400.0));
    let holder = run("calibrate frf input --on tool", &frf).text().to_owned();
    assert_within(
        2.0,
        &predicted(&format!("{stout}{holder}"))["stability"]["limit_n_per_mm"],
        expected,
    );
    assert_within(2.0, &stability("--on tool", &frf, &stout)["limit_n_per_mm"], expected);
    let words = run_job("predict --config job --frf input --on tool", &frf, &stout);
    assert!(words.text().contains("chatter is judged from the accelerance on the tool"));
}
