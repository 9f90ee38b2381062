//! Real recordings through `analyze`. The chatter files and their labels are by Khasawneh, Otto
//! and Yesilli (doi:10.17632/hvm4wh3jzx.1).

use std::{
    f64::consts::TAU,
    path::{Path, PathBuf},
};

use lathewatch_drivers::file::{Options, read_channels};
use lathewatch_tests::binary::{Outcome, lathewatch, reference, select};
use serde_json::Value;
use tempfile::TempDir;

use super::*;

const GOOD: &str = "s_320_010";
const RATE_HZ: f64 = 10_000.0;

fn file(name: &str) -> PathBuf {
    reference(&format!("chatter/{name}.mat"))
}

fn names() -> Vec<String> {
    let entries = reference("chatter").read_dir().expect("the folder can be listed").flatten();
    let stem = |entry: std::fs::DirEntry| {
        Some(entry.file_name().to_str()?.strip_suffix(".mat")?.to_owned())
    };
    let names: Vec<_> = entries.filter_map(stem).collect();
    assert!(names.len() >= 13);
    names
}

fn samples(name: &str) -> Vec<f64> {
    let channels = read_channels(&file(name), &Options::default()).expect("it is a MAT file");
    channels.values[0].iter().copied().map(f64::from).collect()
}

fn save(folder: &TempDir, name: &str, samples: &[f64]) -> PathBuf {
    let (path, mut next) = (folder.path().join(format!("{name}.csv")), samples.iter().copied());
    let recording = Recording::new(RATE_HZ, samples.len() as f64 / RATE_HZ);
    recording.with(ACCEL, |_| next.next().unwrap_or(0.0)).write_csv(&path);
    path
}

fn analyze(path: &Path, rpm: Option<&str>, baseline: Option<&Path>) -> Vec<Value> {
    let mut command = lathewatch(["analyze", "--json"]);
    command.arg(path).args(rpm.iter().flat_map(|rpm| ["--rpm", rpm]));
    if let Some(baseline) = baseline {
        command.arg("--baseline").arg(baseline);
    }
    let report = Outcome::of(&mut command).json();
    assert_eq!(report["passes"].as_array().map(Vec::len), Some(1), "{path:?}: {report}");
    report["events"].as_array().cloned().unwrap_or_default()
}

/// The recordings whose label `analyze` does not find.
fn mislabelled(
    path: impl Fn(&str) -> PathBuf,
    baseline: Option<&Path>,
    gives_rpm: bool,
) -> Vec<String> {
    let is_wrong = |name: &String| {
        let events = analyze(&path(name), gives_rpm.then(|| &name[2..5]), baseline);
        select(&events, "chatter", "raised").is_empty() == name.starts_with('c')
    };
    names().into_iter().filter(is_wrong).collect()
}

/// Notches 3 Hz wide at 60 Hz and its harmonics.
fn without_hum(mut samples: Vec<f64>) -> Vec<f64> {
    let radius = 1.0 - TAU * 1.5 / RATE_HZ;
    for harmonic in 1..=10 {
        let twice_cos = 2.0 * (TAU * 60.0 * f64::from(harmonic) / RATE_HZ).cos();
        let (mut last, mut before) = (0.0, 0.0);
        for sample in &mut samples {
            let now = *sample + radius * twice_cos * last - radius * radius * before;
            *sample = now - twice_cos * last + before;
            (before, last) = (last, now);
        }
    }
    samples
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn with_a_baseline_every_recording_gets_its_label() {
    for gives_rpm in [true, false] {
        assert_eq!(mislabelled(file, Some(&file(GOOD)), gives_rpm), [""; 0]);
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn without_one_only_the_faint_chatter_is_missed() {
    for gives_rpm in [true, false] {
        let wrong = mislabelled(file, None, gives_rpm);
        assert!(wrong.iter().all(|name| name == "c_425_020"), "{wrong:?}");
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn neither_gain_nor_hum_changes_a_label() {
    let louder = |samples: Vec<f64>| samples.iter().map(|sample| 100.0 * sample).collect();
    for change in [louder, without_hum] {
        let folder = TempDir::new().unwrap();
        let paths: std::collections::BTreeMap<_, _> = names()
            .into_iter()
            .map(|n| (n.clone(), save(&folder, &n, &change(samples(&n)))))
            .collect();
        let path = |name: &str| paths[name].clone();
        assert_eq!(mislabelled(path, Some(&paths[GOOD]), true), [""; 0]);
        assert!(mislabelled(path, None, true).iter().all(|name| name == "c_425_020"));
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn the_onset_alarms_within_0_4_s_of_the_join_and_not_before() {
    let (folder, stable) = (TempDir::new().unwrap(), samples("s_425_020"));
    // The windows may fall anywhere about the join.
    for skipped in [0, 100, 200, 300, 400] {
        let joined = save(&folder, "onset", &[&stable[skipped..], &samples("c_425_020")].concat());
        let events = analyze(&joined, Some("425"), Some(&file(GOOD)));
        let alarms = select(&events, "chatter", "raised");
        let delay_s =
            alarms[0]["t_s"].as_f64().unwrap() - (stable.len() - skipped) as f64 / RATE_HZ;
        assert!((0.0..=0.4).contains(&delay_s), "{delay_s} s with {skipped} samples skipped");
    }
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn the_real_turning_cut_has_its_speed_and_no_chatter() {
    let channels =
        read_channels(&reference("force/turning_f416_a100.lvm"), &Options::default()).unwrap();
    let tangential = Signal::Force(Side::Front, Component::Tangential);
    let mut recording = Recording::new(channels.rate_hz, 6.5);
    for (signal, column) in [(RADIAL, "Fy"), (tangential, "Fz"), (Signal::Tacho, "Taco")] {
        let mut values = channels.values[channels.find(column).unwrap()].iter();
        recording = recording.with(signal, |_| values.next().map_or(0.0, |&value| value.into()));
    }
    let heard = recording.play(&Setup::default());
    heard.assert_no(lathewatch_analysis::monitor::Kind::Chatter);
    assert!(
        (heard.passes[0].rpm.unwrap() / 1060.0 - 1.0).abs() < 0.005,
        "{:?}",
        heard.passes[0].rpm
    );
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn the_slow_accelerometer_cannot_see() {
    let events = analyze(&reference("force/slow_accelerometer.csv"), None, None);
    let visible_hz = select(&events, "cannot_see", "noted")[0]["visible_hz"].as_f64().unwrap();
    assert!((195.0..210.0).contains(&visible_hz));
}
