//! The boring bar's recordings, altered: louder, without their hum, and joined at a real onset.

use std::{f64::consts::TAU, fmt::Write, fs, path::Path};

use anyhow::Context;
use lathewatch_drivers::file::{Options, read_channels};

use super::machines::Recording;

/// The second runs straight on from the first.
const ONSET: [&str; 2] = ["s_425_020", "c_425_020"];
const MAINS_HZ: f64 = 60.0;
const NOTCH_WIDTH_HZ: f64 = 10.0;

#[derive(Debug)]
pub(super) struct Samples {
    rate_hz: f64,
    values: Vec<f64>,
}

pub(super) type Change = fn(&mut Samples);

pub(super) const CHANGES: [(&str, Change); 2] = [
    ("100 times the gain", |it| it.values.iter_mut().for_each(|value| *value *= 100.0)),
    ("hum removed", remove_hum),
];

/// Writes the changed recordings to `folder`. Their baselines must be among them.
pub(super) fn changed(
    recordings: &[Recording],
    change: Change,
    folder: &Path,
) -> anyhow::Result<Vec<Recording>> {
    let copy =
        |path: &Path| folder.join(path.file_name().unwrap_or_default()).with_extension("csv");
    let write = |recording: &Recording| {
        let (path, baseline) = (copy(&recording.path), copy(&recording.baseline));
        let mut samples = Samples::read(&recording.path)?;
        change(&mut samples);
        samples.write(&path)?;
        Ok(Recording { path, baseline, ..recording.clone() })
    };
    recordings.iter().map(write).collect()
}

/// A stable recording with the chatter that followed it, and the time of the join.
pub(super) fn onset(recordings: &[Recording], folder: &Path) -> anyhow::Result<(Recording, f64)> {
    let [before, after] = ONSET.map(|name| {
        let found = recordings.iter().find(|recording| recording.name == name);
        found.with_context(|| format!("there is no chatter/{name}.mat"))
    });
    let (mut samples, after) = (Samples::read(&before?.path)?, after?);
    let join_s = samples.values.len() as f64 / samples.rate_hz;
    samples.values.extend(Samples::read(&after.path)?.values);
    let path = folder.join("onset.csv");
    samples.write(&path)?;
    Ok((Recording { path, ..after.clone() }, join_s))
}

impl Samples {
    fn read(path: &Path) -> anyhow::Result<Self> {
        let channels = read_channels(path, &Options::default())?;
        let values = channels.values[0].iter().copied().map(f64::from).collect();
        Ok(Self { rate_hz: channels.rate_hz, values })
    }

    fn write(&self, path: &Path) -> anyhow::Result<()> {
        let mut text = "time [s],accel.x\n".to_owned();
        for (index, value) in self.values.iter().enumerate() {
            writeln!(text, "{:.7},{value:.6e}", index as f64 / self.rate_hz)?;
        }
        Ok(fs::write(path, text)?)
    }
}

/// Notches at the first six harmonics of the mains, as a better-shielded sensor would leave it.
fn remove_hum(samples: &mut Samples) {
    let radius = 1.0 - TAU * NOTCH_WIDTH_HZ / 2.0 / samples.rate_hz;
    for harmonic in 1..=6 {
        let cosine = 2.0 * (TAU * MAINS_HZ * f64::from(harmonic) / samples.rate_hz).cos();
        let (mut inputs, mut outputs) = ([0.0; 2], [0.0; 2]);
        for value in &mut samples.values {
            let fed_back = radius * (cosine * outputs[0] - radius * outputs[1]);
            let output = *value - cosine * inputs[0] + inputs[1] + fed_back;
            (inputs, outputs) = ([*value, inputs[0]], [output, outputs[0]]);
            *value = output;
        }
    }
}
