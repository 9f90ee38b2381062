//! The criterion benchmarks, set beside their targets.

use std::{collections::BTreeMap, fs, path::Path, process::Command};

use anyhow::{Context, ensure};
use lathewatch_tests::binary::project_dir;
use serde_json::Value;

use crate::Figure;

pub(crate) fn spectral(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let times_s = bench(dir, "spectral")?;
    let figure = |(name, stage_s): (&String, &f64)| {
        let len = name.strip_prefix("stage/")?;
        let ratio = stage_s / times_s.get(&format!("bare/{len}"))?;
        let stage_us = stage_s * 1e6;
        // The benchmark fails if there is one.
        let text = format!("{len} points: {stage_us:.2} us, {ratio:.2} bare FFTs, no allocation");
        Some(Figure::new(text).against("3 or fewer", ratio <= 3.0))
    };
    Ok(times_s.iter().filter_map(figure).collect())
}

pub(crate) fn decoders(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let figure = |(name, frame_s): (String, f64)| {
        let millions = 1e-6 / frame_s;
        Figure::new(format!("{name}: {millions:.1} million frames a second"))
            .against("2 or more", millions >= 2.0)
    };
    Ok(bench(dir, "decoders")?.into_iter().map(figure).collect())
}

pub(crate) fn predict(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let figure = |(name, time_s): (String, f64)| {
        Figure::new(format!("{name}: {:.1} ms", time_s * 1e3)).against("under 100", time_s < 0.1)
    };
    Ok(bench(dir, "predict")?.into_iter().map(figure).collect())
}

pub(crate) fn monitor(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let figure = |(name, second_s): (String, f64)| {
        Figure::new(format!("{name}: {:.0} times real time", second_s.recip()))
    };
    Ok(bench(dir, "monitor")?.into_iter().map(figure).collect())
}

/// Runs one group, and gives the median seconds for one element of each of its benchmarks.
fn bench(dir: &Path, group: &str) -> anyhow::Result<BTreeMap<String, f64>> {
    let output = Command::new(env!("CARGO"))
        .args(["bench", "--locked", "--workspace", "--bench", "stages", "--"])
        .arg(format!("^{group}/"))
        .env("CRITERION_HOME", dir)
        .current_dir(project_dir())
        .output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout)?;
    let names = printed.split_whitespace().filter_map(|word| word.strip_prefix(group));
    let time_s = |name: &str| {
        let read = |file: &str| -> anyhow::Result<Value> {
            let path = dir.join(group).join(name).join("new").join(file);
            Ok(serde_json::from_slice(&fs::read(path)?)?)
        };
        let elements = read("benchmark.json")?["throughput"]["Elements"].as_f64().unwrap_or(1.0);
        let median_ns = read("estimates.json")?["median"]["point_estimate"].as_f64();
        anyhow::Ok((name.to_owned(), median_ns.context("no median")? * 1e-9 / elements))
    };
    let times_s: BTreeMap<_, _> =
        names.filter_map(|name| name.strip_prefix('/')).map(time_s).collect::<Result<_, _>>()?;
    ensure!(!times_s.is_empty(), "no benchmark ran: {printed}");
    Ok(times_s)
}
