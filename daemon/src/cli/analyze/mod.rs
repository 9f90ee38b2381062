//! `lathewatch analyze`: another program's recording through the monitor.

mod control_log;
mod flags;
mod flow;
mod mapping;
mod parts;
mod start_time;
mod statistics;

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use lathewatch_analysis::monitor::{Baseline, Kind, PassSummary, Setup};
use lathewatch_config::{Findings, FullSettings, Settings, Signal};
use lathewatch_drivers::file::Series;

pub(super) use self::flags::{ProfileArgs, SeriesArgs, TableArgs, assignment, warn};
use self::{
    flags::positive,
    flow::Keep,
    mapping::Mapping,
    parts::{Following, PartArgs},
    start_time::StartTime,
};
use super::shell::{self, bad_input};
use crate::present::analysis::{self, Origin};

#[derive(Debug, clap::Args)]
pub(super) struct AnalyzeArgs {
    /// A CSV or other text table, or a DynoWare, LabVIEW, catman, WAV, MAT or xlsx file
    file: PathBuf,
    /// Settings with the job, its limits, the bands, [cycle] and [control.items]; its instruments play no part
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The spindle speed, in place of the job's
    #[arg(long, value_name = "N", value_parser = positive)]
    rpm: Option<f64>,
    /// The teeth of a cutter, whose lines are forced and no chatter
    #[arg(long, value_name = "N")]
    teeth: Option<u32>,
    /// Another spindle order that something drives, such as a gear mesh; may be repeated
    #[arg(long, value_name = "X", value_parser = positive)]
    order: Vec<f64>,
    /// What a column measures, such as Fy=front.radial, 2=accel.x or Mz=skip
    #[arg(long, value_name = "COLUMN=SIGNAL", value_parser = assignment::<Signal>)]
    channel: Vec<(String, Signal)>,
    /// Multiply a column on its way to the monitor: newtons per volt, or -1 to turn a force round
    #[arg(long, value_name = "COLUMN=FACTOR", value_parser = assignment::<f64>)]
    scale: Vec<(String, f64)>,
    /// A recording of a good cut with the same sensors, which is read with the same flags
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Also write a report with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    series: SeriesArgs,
    #[command(flatten)]
    parts: PartArgs,
}

pub(super) fn run(args: AnalyzeArgs) -> anyhow::Result<()> {
    let settings = args.config.as_deref().map(shell::load_full_settings).transpose()?;
    let settings = settings.unwrap_or_else(|| FullSettings::from(Settings::default()));
    let mut setup = args.setup(&settings.base)?;
    let (series, mapping) = args.open(&args.file, &setup)?;
    let start = || StartTime::of(&args.file, &series, &args.series.options());
    let mut following = args.parts.following(&settings, start)?;
    if args.baseline.is_some() {
        if following.log.is_some() || following.teach.is_some() {
            return Err(bad_input(anyhow!(
                "--baseline describes one cut, and each operation of a part has its own; use --teach N in its place"
            )));
        }
        following = Following::default();
    }
    if let Some(path) = &args.baseline {
        let baseline = args.learn_baseline(path, &setup, &mapping)?;
        setup.learned.baselines.insert(setup.job_name().to_owned(), baseline);
    }
    let keep = if args.html.is_some() { Keep::Charts } else { Keep::Figures };
    let origins = args.unit_origins(&series, &mapping);
    let mut found =
        flow::analyze(&args.file, series, &mapping, setup, following, &args.orders(), keep)?;
    args.parts.check_count(&found.file, found.parts.as_deref().unwrap_or_default())?;
    for (channel, origin) in found.channels.iter_mut().zip(origins) {
        channel.unit_from = origin;
    }
    found.baseline = args.baseline.as_ref().map(|path| path.display().to_string());
    if args.json {
        warn(&args.file, &found.notes);
    }
    if let Some(path) = &args.html {
        analysis::document(&found).write(path)?;
    }
    shell::print_result(args.json, &found, analysis::text)
}

impl AnalyzeArgs {
    fn setup(&self, settings: &Settings) -> anyhow::Result<Setup> {
        let mut setup = Setup::new(settings, Vec::new());
        let mut found = Findings::default();
        found.range("--rpm", self.rpm, 1.0..=30_000.0);
        found.range("--teeth", self.teeth.map(f64::from), 1.0..=1000.0);
        self.order.iter().for_each(|&order| found.range("--order", order, 0.1..=1000.0));
        if let Some(mistake) = found.errors.first() {
            return Err(bad_input(anyhow!("{mistake}")));
        }
        setup.rpm = self.rpm;
        if let (Some(job), Some(rpm)) = (&mut setup.job, self.rpm) {
            job.spindle_rpm = rpm;
        }
        Ok(setup)
    }

    /// The spindle orders that something is known to drive.
    fn orders(&self) -> Vec<f64> {
        self.teeth.map(f64::from).into_iter().chain(self.order.iter().copied()).collect()
    }

    fn open(&self, path: &Path, setup: &Setup) -> anyhow::Result<(Series, Mapping)> {
        let series = Series::open(path, &self.series.options()).map_err(bad_input)?;
        let mapping = Mapping::new(&series, &self.channel, &self.scale).map_err(bad_input)?;
        let has_speed = setup.rpm.is_some()
            || setup.job.is_some()
            || self.parts.has_log()
            || mapping.signals.iter().any(|signal| matches!(signal, Signal::Tacho | Signal::Rpm));
        if !has_speed && !self.orders().is_empty() {
            return Err(bad_input(anyhow!(
                "--teeth and --order need the spindle speed, and {} has no tacho or rpm column; give it with --rpm",
                path.display()
            )));
        }
        Ok((series, mapping))
    }

    /// For each channel, what gave it the unit that the monitor takes it in.
    fn unit_origins(&self, series: &Series, mapping: &Mapping) -> Vec<Option<Origin>> {
        let units = self.series.options().units;
        let named = units
            .iter()
            .map(|unit| &unit.0)
            .chain(self.scale.iter().filter(|scale| scale.1.abs() != 1.0).map(|scale| &scale.0));
        let flagged: Vec<usize> = named.filter_map(|wanted| series.find(wanted).ok()).collect();
        let channels = series.columns().iter().zip(&mapping.signals).enumerate();
        let origins = channels.map(|(index, (column, &signal))| {
            let converts = column.unit.is_some_and(|unit| unit.factor_for(signal).is_some());
            if flagged.contains(&index) {
                Some(Origin::Flag)
            } else if signal.quantity().is_some() && !converts {
                Some(Origin::Assumed)
            } else {
                column.unit_text.as_ref().map(|_| Origin::Header)
            }
        });
        origins.collect()
    }

    /// The vibration of the longest pass in the file at `path`.
    fn learn_baseline(
        &self,
        path: &Path,
        setup: &Setup,
        judged: &Mapping,
    ) -> anyhow::Result<Baseline> {
        let refuse =
            |why: &str| bad_input(anyhow!("{} cannot be the baseline: {why}", path.display()));
        let (series, mapping) = self.open(path, setup)?;
        if !mapping.vibrating().any(|signal| judged.vibrating().any(|other| other == signal)) {
            return Err(refuse(
                "it has no force or accelerometer signal in common with the file; map the columns of both with --channel",
            ));
        }
        let good = flow::analyze(
            path,
            series,
            &mapping,
            setup.clone(),
            Following::default(),
            &self.orders(),
            Keep::Baselines,
        )?;
        warn(path, &good.notes);
        let duration_s = |pass: &PassSummary| pass.end_s - pass.start_s;
        let usable = good
            .passes
            .into_iter()
            .map(|pass| pass.summary)
            .filter(|pass| pass.vibration.baseline.is_some());
        let pass = usable.max_by(|a, b| duration_s(a).total_cmp(&duration_s(b)));
        if pass.iter().flat_map(|pass| &pass.alarms).any(|alarm| alarm.kind == Kind::Chatter) {
            warn(
                path,
                &["this baseline seems to chatter itself, and would hide chatter that is like it"
                    .to_owned()],
            );
        }
        pass.and_then(|pass| pass.vibration.baseline).ok_or_else(|| {
            refuse(
                "it holds no steady cut; record at least a second of one, with no clipping or gaps",
            )
        })
    }
}
