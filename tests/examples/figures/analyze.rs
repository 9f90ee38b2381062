//! `analyze` on a large CSV file.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::ensure;
use lathewatch_tests::{
    binary::{lathewatch, project_dir},
    workload,
};
use serde_json::Value;

use crate::{Figure, cost::Cost};

const RATE_HZ: usize = 10_000;
const HEADER: &str = "Time [s],Fy [N],Fz [N],Fx [N],ax [m/s2],ay [m/s2],az [m/s2]";
/// Ten minutes.
const CYCLES: usize = 20;
const RUNS: usize = 5;
/// The results of each pass are kept until the end, and queues fill to different depths.
const SAME_MB: f64 = 3.0;

pub(crate) fn against_the_script(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let export = Export::write(dir, CYCLES)?;
    let mut python = Command::new("python3");
    python.arg(project_dir().join("tests/examples/figures/spectrogram.py")).arg(&export.csv);
    let (mut ours, mut script) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        ours.push(export.analyze()?);
        script.push(Cost::of(&python)?.0);
    }
    let (ours, script) = (Cost::typical(&ours), Cost::typical(&script));
    let gain = script.wall_s / ours.wall_s;
    Ok(vec![
        Figure::new(format!("pandas and SciPy on {} MB: {script}", export.megabytes)),
        Figure::new(format!("analyze: {ours}")).against("under 100 MB", ours.peak_mb < 100.0),
        Figure::new(format!("{gain:.1} times as fast")).against("4 or more", gain >= 4.0),
    ])
}

pub(crate) fn at_ten_times_the_length(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let measure = |cycles| -> anyhow::Result<_> {
        let export = Export::write(dir, cycles)?;
        let cost = Cost::typical(&[export.analyze()?, export.analyze()?, export.analyze()?]);
        Ok((cost.peak_mb, Figure::new(format!("analyze on {} MB: {cost}", export.megabytes))))
    };
    let ((short_mb, short), (long_mb, long)) = (measure(CYCLES)?, measure(10 * CYCLES)?);
    Ok(vec![short, long.against("the same memory", long_mb < short_mb + SAME_MB)])
}

/// One tool's forces and three accelerations, as another program would save them.
struct Export {
    csv: PathBuf,
    settings: PathBuf,
    cycles: usize,
    megabytes: u64,
}

impl Export {
    fn write(dir: &Path, cycles: usize) -> anyhow::Result<Self> {
        let (csv, settings) = (dir.join("cut.csv"), dir.join("job.toml"));
        fs::write(&settings, workload::job("single"))?;
        let mut signals = workload::nine_signals();
        signals.drain(3..6);
        // All of a row but its whole seconds is the same in every cycle.
        let row = |(index, frame): (usize, &[f32])| {
            let cells: Vec<_> = frame.iter().map(|value| format!("{value:.4}")).collect();
            format!(".{:04},{}\n", index % RATE_HZ, cells.join(","))
        };
        let rows: Vec<_> =
            workload::cycle(&signals, RATE_HZ as f64).iter().enumerate().map(row).collect();
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&csv)?);
        writeln!(file, "{HEADER}")?;
        for (second, rows) in (0..cycles).flat_map(|_| rows.chunks(RATE_HZ)).enumerate() {
            let second = second.to_string();
            for row in rows {
                file.write_all(second.as_bytes())?;
                file.write_all(row.as_bytes())?;
            }
        }
        // Else the kernel would be writing it out during the measurement.
        file.into_inner()?.sync_all()?;
        Ok(Self { megabytes: csv.metadata()?.len() / 1_000_000, csv, settings, cycles })
    }

    fn analyze(&self) -> anyhow::Result<Cost> {
        let mut command = lathewatch(["analyze", "--json", "--config"]);
        let (cost, printed) = Cost::of(command.arg(&self.settings).arg(&self.csv))?;
        let found: Value = serde_json::from_str(&printed)?;
        let each = |key: &str| found[key].as_array().into_iter().flatten();
        ensure!(each("channels").all(|it| it["signal"].is_string()), "a column was left out");
        ensure!(found["chatter_verdict"] == "not_found", "chatter: {}", found["chatter_verdict"]);
        let good = each("passes").filter(|pass| pass["verdict"] == "good").count();
        ensure!(good == self.cycles, "{good} of {} passes were found good", self.cycles);
        Ok(cost)
    }
}
