//! `calibrate frf`.

use serde_json::Value;

use crate::{
    assert_noted, assert_within, run,
    writers::{Complex64, Function, INCHES, Mode, TWO_MODES, accelerance_table, measured, table},
};

const FIT: &str = "calibrate frf input --json";

#[track_caller]
fn assert_modes(percent: f64, fit: &Value, modes: &[Mode]) {
    let found = fit["modes"].as_array().expect("a list of modes");
    assert_eq!(found.len(), modes.len(), "{fit}");
    for (found, &(hz, damping, n_per_mm)) in found.iter().zip(modes) {
        assert_within(percent / 10.0, &found["natural_frequency_hz"], hz);
        assert_within(percent, &found["damping_ratio"], damping);
        assert_within(percent, &found["stiffness_n_per_mm"], n_per_mm);
    }
}

#[test]
fn every_way_of_writing_a_table_gives_the_same_modes() {
    type Cells = fn(Complex64) -> [f64; 2];
    let ways: [(&str, i32, &str, Cells); 8] = [
        ("freq_hz,real_um_per_N,imag_um_per_N", 0, "receptance", |it| [1e6 * it.re, 1e6 * it.im]),
        ("f (Hz),Re (m/N),Im (m/N)", 0, "receptance", |it| [it.re, it.im]),
        ("Hz,Magnitude [mm/s/N],Phase [rad]", 1, "mobility", |it| [1e3 * it.norm(), it.arg()]),
        ("Hz,Real [m/(N s)],Imag [m/(N s)]", 1, "mobility", |it| [it.re, it.im]),
        ("Frequency,Amplitude (g/lbf),Phase", 2, "accelerance", |it| {
            [it.norm() * 0.453_592_37, it.arg().to_degrees()]
        }),
        ("Hz,H [dB re 1 (m/s²)/N],Phase (deg)", 2, "accelerance", |it| {
            [20.0 * it.norm().log10(), it.arg().to_degrees()]
        }),
        ("Hz,Mag [dB re 1e-6 m/N],Phase", 0, "receptance", |it| {
            [20.0 * (1e6 * it.norm()).log10(), it.arg()]
        }),
        ("Hz,Real [N/mm],Imag [N/mm]", 0, "dynamic stiffness", |it| {
            [it.inv().re / 1e3, it.inv().im / 1e3]
        }),
    ];
    for (heading, order, kind, cells) in ways {
        let lines = measured(&TWO_MODES, order, 0.0);
        let fit = run(FIT, table(heading, &lines[1..], |_, it| cells(it).to_vec())).json();
        assert_eq!(
            (&fit["kind"], &fit["sign_flipped"]),
            (&kind.into(), &false.into()),
            "{heading}"
        );
        assert_modes(0.1, &fit, &TWO_MODES);
    }
}

#[test]
fn a_unit_is_never_guessed() {
    let lines = measured(&TWO_MODES, 2, 0.0);
    let headed = |heading| table(heading, &lines, |_, it| vec![it.re, it.im]);
    run(FIT, headed("Hz,Real,Imag")).assert_refused(&["--response-unit"]);
    run(FIT, headed("Hz,Real [mV/N],Imag [mV/N]")).assert_refused(&["mV/N", "--response-unit"]);
    run(FIT, headed("Hz,Real [g/N],Imag [m/N]")).assert_refused(&["differ in unit"]);
    run(FIT, headed("Hz,Real [m/s/N],Imag [m/s/N]")).assert_refused(&["right kind"]);
    run(FIT, headed("Hz,Real [m/N],Imag [m/N]")).assert_refused(&["no machine"]);
    run(FIT, headed("a,b,c")).assert_refused(&["--channel 1=frequency"]);
    let flags = "--channel 1=frequency --channel b=real --channel c=imag --response-unit m/s2/N";
    assert_modes(0.1, &run(&format!("{FIT} {flags}"), headed("a,b,c")).json(), &TWO_MODES);
}

#[test]
fn every_coding_of_a_universal_file_gives_the_same_modes() {
    let response = Function::accelerance(&measured(&TWO_MODES, 2, 0.0));
    for function in response.codings() {
        assert_modes(0.1, &run(FIT, function.bytes()).json(), &TWO_MODES);
    }
    let values = response.values.iter().map(|it| it / 0.0254 * 4.448_222).collect();
    let imperial = Function { values, axes: [(18, "Hz"), (12, ""), (13, "")], ..response.clone() };
    let elsewhere = Function { node: 2, ..response.clone() };
    let fit = run(FIT, [INCHES, &elsewhere.bytes(), &imperial.bytes()].concat()).json();
    assert_modes(0.1, &fit, &TWO_MODES);
    assert_noted(&fit, "of 2 responses, function 2");
    run(FIT, response.bytes().repeat(2)).assert_refused(&["several responses", "--variable"]);
}

#[test]
fn noise_adds_no_mode_and_close_or_weak_ones_are_told_apart() {
    let close = [(200.0, 0.03, 3000.0), (218.0, 0.025, 5000.0), (760.0, 0.02, 60000.0)];
    for modes in [&TWO_MODES[..], &close, &[(85.0, 0.1, 500.0)]] {
        let fit = run(FIT, accelerance_table(modes, 0.03)).json();
        assert_modes(5.0, &fit, modes);
        assert!((2.0..15.0).contains(&fit["left_out_error_percent"].as_f64().unwrap()), "{fit}");
    }
    let noise =
        table("Hz,Re [g/N],Im [g/N]", &measured(&TWO_MODES, 2, 100.0), |_, it| vec![it.re, it.im]);
    run(FIT, noise).assert_refused(&["clear of noise"]);
}

#[test]
fn a_flipped_sensor_and_a_phase_counted_as_a_lag_are_said() {
    let lines = measured(&TWO_MODES, 2, 0.02);
    for (re, im, flipped, note) in
        [(-1.0, -1.0, true, "flipped"), (1.0, -1.0, false, "lag"), (-1.0, 1.0, true, "lag")]
    {
        let cells = |_, it: Complex64| vec![re * it.re, im * it.im];
        let fit = run(FIT, table("Hz,Re [m/s2/N],Im [m/s2/N]", &lines, cells)).json();
        assert_modes(3.0, &fit, &TWO_MODES);
        assert_eq!(fit["sign_flipped"], flipped);
        assert_noted(&fit, note);
    }
}

#[test]
fn coherence_masks_a_false_peak() {
    let is_hum = |hz: f64| (45.0..55.0).contains(&hz);
    let humming = measured(&[TWO_MODES[0], TWO_MODES[1], (50.0, 0.01, 5000.0)], 2, 0.0);
    let pairs = measured(&TWO_MODES, 2, 0.0).into_iter().zip(humming);
    let lines: Vec<_> = pairs.map(|(clean, hum)| if is_hum(hum.0) { hum } else { clean }).collect();
    let coherence = |hz| if is_hum(hz) { 0.3 } else { 0.99 };
    let csv = table("Hz,Re [m/s2/N],Im [m/s2/N],Coherence", &lines, |hz, it| {
        vec![it.re, it.im, coherence(hz)]
    });
    let response = Function::accelerance(&lines);
    let values = lines.iter().map(|it| coherence(it.0).into()).collect();
    let beside = Function { kind: 6, complex: false, values, ..response.clone() };
    for file in [csv.into_bytes(), [response.bytes(), beside.bytes()].concat()] {
        let fit = run(FIT, file).json();
        assert_modes(0.1, &fit, &TWO_MODES);
        assert_eq!(fit["lines_incoherent"], 20);
    }
    let unmasked = run(FIT, response.bytes()).json();
    assert!(unmasked["modes"][0]["natural_frequency_hz"].as_f64().unwrap() < 60.0);
}

#[test]
fn one_line_of_hum_is_no_mode() {
    for hum in [Complex64::new(0.0, 0.5), Complex64::new(0.5, 0.1), Complex64::new(-3.0, -3.0)] {
        let mut lines = measured(&TWO_MODES, 2, 0.002);
        lines[100].1 += hum;
        let fit = run(FIT, Function::accelerance(&lines).bytes()).json();
        assert_modes(1.0, &fit, &TWO_MODES);
    }
}
