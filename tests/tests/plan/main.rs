//! `plan`, against published and independently computed figures.

mod turning;

use std::{f64::consts::TAU, fs};

use lathewatch_analysis::plan::turning::Turning;
use lathewatch_tests::binary::{Outcome, assert_near, lathewatch};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

const TURNING: &str = "vibration-turning --feed-mm-per-rev 0.3 --length-mm 45 --diameter-mm 42 \
                       --approach-mm 3";
const PUBLISHED_CYCLE: &str = "--cycles 1 --asymmetry 0.2 --rpm 500";
const GRINDING: &str = "gear-grinding --stiffness-kgf-per-mm 3000 --wheel-speed-m-per-s 40 \
                        --specific-energy-kgf-per-mm2 10000 --ground-length-mm 20 \
                        --half-angle-deg 30";
const BORING: &str = "boring --bar-diameter-mm 40 --span-mm 600 --position-mm 150 --mass-kg 1.5 \
                      --force-n 100 --rpm 600 --feed-mm-per-rev 0.1";
const TWO_CUTTERS: &str = "--spacing-mm 150 --length-mm 100";

fn plan(process: &str, flags: &str) -> Outcome {
    Outcome::of(
        lathewatch(["plan"]).args(process.split_whitespace()).args(flags.split_whitespace()),
    )
}

fn planned(process: &str, flags: &str) -> Value {
    plan(process, &format!("{flags} --json")).json()
}

/// Asserts figures, each by its JSON pointer, to half a unit of its last digit.
#[track_caller]
fn assert_figures(found: &Value, expected: &[(&str, &str)]) {
    for (pointer, figure) in expected {
        let decimals = figure.split_once('.').map_or(0, |(_, digits)| digits.len());
        let actual = found.pointer(pointer).unwrap_or_else(|| panic!("no {pointer}"));
        let figure = figure.parse().expect("a number");
        assert_near(actual.clone(), figure, 0.51 / 10_f64.powi(decimals as i32));
    }
}

#[test]
fn the_published_grinding_example_comes_out_in_kgf_and_in_si() {
    let si = "gear-grinding --stiffness-n-per-mm 29419.95 --specific-energy-mpa 98066.5 \
              --wheel-speed-m-per-s 40 --ground-length-mm 20 --half-angle-deg 30";
    for process in [GRINDING, si] {
        let found =
            planned(process, "--work-speed-m-per-min 1.5 --stock-difference-mm 0.5 --stock-mm 0.4");
        assert_figures(
            &found,
            &[
                ("/best_work_speed_m_per_min", "3.06"),
                ("/deflection_um/0", "45"),
                ("/passes", "3"),
                ("/time_s", "12.00"),
                ("/total_refinement", "50.0"),
                ("/quickest/passes", "4"),
                ("/route/passes/0/depth_mm", "0.370"),
                ("/route/passes/3/depth_mm", "0.010"),
                ("/route/passes/3/work_speed_m_per_min", "3.06"),
            ],
        );
        assert!(found["route"]["passes"][3]["deflection_um"].as_f64().unwrap() <= 5.0);
    }
    let nine = planned(GRINDING, "--stock-difference-mm 0.09");
    assert_figures(&nine, &[("/passes", "2"), ("/deflection_um/1", "5.000")]);
}

#[test]
fn passes_at_the_best_speed_refine_by_the_powers_of_e() {
    let best = &planned(GRINDING, "")["best_work_speed_m_per_min"];
    let flags = format!("--work-speed-m-per-min {best} --stock-difference-mm 2 --tolerance-um 1");
    let found = planned(GRINDING, &flags);
    for (pass, times) in [2.72, 7.4, 20.1, 54.6, 148.0, 403.0].into_iter().enumerate() {
        assert_near(1000.0 / found["deflection_um"][pass].as_f64().unwrap(), times, 0.003 * times);
    }
}

#[test]
fn the_flanks_forces_give_the_wheels_offset_as_numbers_or_recorded() {
    // 45.1 um of deflection, as a difference of 0.5 mm leaves, is 156.25 kgf between the flanks.
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("flanks.csv");
    let row = |n: i32| {
        let load = (f64::from((n - 500).min(2500 - n)) / 100.0).clamp(0.0, 1.0);
        let hum = 3.0 * f64::from(n).sin();
        format!("{},{},{}\n", f64::from(n) / 1e3, 7.0 + 40.0 * load + hum, -4.0 + 196.25 * load)
    };
    let rows: String = (0..3000).map(row).collect();
    fs::write(&file, format!("time (s),left (kgf),right (kgf)\n{rows}")).unwrap();
    for forces in
        ["--flank-forces-kgf 40,196.25".to_owned(), format!("--recording {}", file.display())]
    {
        let found = planned(GRINDING, &format!("--work-speed-m-per-min 1.5 {forces}"));
        assert_near(found["wheel_offset_um"].clone(), 250.0, 1.0);
        assert_figures(
            &found["measured"],
            &[("/heavier_flank", "2"), ("/passes_still_needed", "2")],
        );
    }
}

#[test]
fn the_boring_example_comes_out() {
    for (angle, first, second) in [(0, "22.4", "30.3"), (90, "15.9", "21.8"), (180, "2.24", "5.60")]
    {
        assert_figures(
            &planned(BORING, &format!("{TWO_CUTTERS} --angle-deg {angle}")),
            &[
                ("/compliance_um_per_n/0", "0.10072"),
                ("/compliance_um_per_n/1", "0.17905"),
                ("/compliance_um_per_n/2", "0.12310"),
                ("/natural_frequencies_hz/0", "250.5"),
                ("/natural_frequencies_hz/1", "1256"),
                ("/cutters/0/whirl_um", first),
                ("/cutters/1/whirl_um", second),
                ("/best_angle_deg", "180"),
            ],
        );
    }
}

#[test]
fn a_recording_is_compared_with_the_modes_that_it_can_show() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("bar.csv");
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut compare = |amplitude: f64| {
        let row = |n| {
            let t_s = f64::from(n) / 2000.0;
            let ringing = amplitude * (TAU * 215.0 * t_s).sin();
            format!("{t_s},{}\n", ringing + random.random_range(-1.0..1.0))
        };
        fs::write(&file, format!("time (s),a (g)\n{}", (0..6000).map(row).collect::<String>()))
            .unwrap();
        let flags = format!("--spacing-mm 150 --length-mm 0 --recording {}", file.display());
        planned(BORING, &flags)["measured"].take()
    };
    let ringing = compare(1.0);
    assert_figures(&ringing, &[("/0/measured_hz", "215"), ("/0/residual_percent", "-14")]);
    assert_eq!(ringing[1]["visible"], false);
    assert_eq!(compare(0.0)[0]["measured_hz"], Value::Null);
}

#[test]
fn each_plan_has_words_and_a_report() {
    let dir = tempfile::tempdir().unwrap();
    let html = dir.path().join("plan.html");
    for (process, flags, words, chart) in [
        (TURNING, PUBLISHED_CYCLE, "294 cycles of 0.163 mm", "Revolution 3"),
        (GRINDING, "--stock-difference-mm 0.5", "3.06 m/min", "Time to the tolerance"),
        (BORING, TWO_CUTTERS, "cutters is 180 deg", "heatmap"),
        (BORING, "--length-mm 100", "Cutter 1 whirls by 10.08 µm", "Whirl along the hole"),
    ] {
        let shown = plan(process, &format!("{flags} --html {}", html.display()));
        assert!(shown.text().contains(words), "{}", shown.stdout);
        assert!(fs::read_to_string(&html).unwrap().contains(chart));
    }
}

#[test]
fn what_cannot_work_is_refused_with_its_cause() {
    plan(TURNING, "--cycles 0 --asymmetry -1 --rpm nan").assert_refused(&[
        "--cycles: with zero cycles",
        "--asymmetry",
        "--rpm",
    ]);
    plan(GRINDING, "--work-speed-m-per-min 9").assert_refused(&["refinement", "8.31 m/min"]);
    plan(GRINDING, "--flank-forces-n 9,5").assert_refused(&["--work-speed-m-per-min"]);
    plan(BORING, "--spacing-mm 150 --length-mm 320").assert_refused(&["outside the bushes", "620"]);
}
