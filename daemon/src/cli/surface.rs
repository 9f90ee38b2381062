//! `lathewatch surface`.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow};
use lathewatch_analysis::surface::{Conditions, Curves, Level, Parameters, Surface, SurfaceError};
use lathewatch_drivers::file::read_surface_with_sources;

use super::{
    analyze::{ProfileArgs, warn},
    shell::{bad_input, print_result},
};
use crate::present::surface::{SurfaceFindings, SurfaceReport};

#[derive(Debug, clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct SurfaceArgs {
    /// A tester's export, an ISO 5436-2 file, or a table of x and z
    file: PathBuf,
    /// Cut-off between roughness and waviness; 0 for no filter [default: the file's, else by ISO 4288]
    #[arg(long, value_name = "X", value_parser = length)]
    cutoff_mm: Option<f64>,
    /// Cut-off between noise and roughness; 0 for none [default: by ISO 3274]
    #[arg(long, value_name = "X", value_parser = length)]
    short_cutoff_um: Option<f64>,
    /// The trace is already a roughness profile
    #[arg(long)]
    filtered: bool,
    /// Use the trace from here on, counting from its first point
    #[arg(long, value_name = "X", value_parser = length)]
    from_mm: Option<f64>,
    /// Use the trace up to here
    #[arg(long, value_name = "X", value_parser = length)]
    to_mm: Option<f64>,
    /// The form to take out first [default: a line; none from a filtered trace]
    #[arg(long, value_name = "FORM")]
    level: Option<FormToRemove>,
    /// Length left out at each end [default: one cut-off; 0 for a filtered trace]
    #[arg(long, value_name = "X", value_parser = length)]
    trim_mm: Option<f64>,
    /// Depth below the highest peak at which to take Rmr [default: half of Rt]
    #[arg(long, value_name = "X", value_parser = length)]
    rmr_depth_um: Option<f64>,
    #[command(flatten)]
    reading: ProfileArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Also write a report with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also write the roughness and waviness profiles
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum FormToRemove {
    None,
    /// The least-squares line
    Line,
    /// The least-squares parabola, for a trace across a radius
    Arc,
}

fn length(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().parse().ok().filter(|number| (0.0..=1e6).contains(number));
    number.ok_or("use a number from 0 to 1000000, with a decimal point")
}

pub(super) fn run(args: SurfaceArgs) -> anyhow::Result<()> {
    let name = args.file.display().to_string();
    refuse_overwrite(&args.file, args.html.iter().chain(&args.csv))?;
    let (read, sources) =
        read_surface_with_sources(&args.file, &args.reading.options()).map_err(bad_input)?;
    warn(&args.file, &read.notes);
    let reading = read.value;

    let found = if let Some(mut profile) = reading.profile {
        profile.filtered |= args.filtered;
        let mut conditions = args.conditions();
        conditions.cutoff_mm = conditions.cutoff_mm.or(reading.cutoff_mm);
        let surface = Surface::evaluate(&profile, &conditions);
        SurfaceFindings::Profile(
            surface.map_err(|why| bad_input(anyhow!("{name}: {why}{}", remedy(&why))))?,
        )
    } else {
        if args.cutoff_mm.is_some_and(|asked| Some(asked) != reading.cutoff_mm) {
            tracing::warn!("{name}: it holds only results, so --cutoff-mm changes nothing");
        }
        let parameters = Parameters::from_results(&reading.results);
        SurfaceFindings::Instrument { parameters, cutoff_mm: reading.cutoff_mm }
    };

    if let Some(path) = &args.csv {
        let SurfaceFindings::Profile(surface) = &found else {
            return Err(bad_input(anyhow!("{name} holds only results, and no profile for --csv")));
        };
        write_curves(path, &surface.curves)
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let report = SurfaceReport { found, instrument: reading.results, scale: sources.into() };
    if let Some(path) = &args.html {
        report.document(&name).write(path)?;
    }
    print_result(args.json, &report, SurfaceReport::text)
}

impl SurfaceArgs {
    fn conditions(&self) -> Conditions {
        Conditions {
            cutoff_mm: self.cutoff_mm,
            short_cutoff_um: self.short_cutoff_um,
            from_mm: self.from_mm,
            to_mm: self.to_mm,
            level: self.level.map(|form| match form {
                FormToRemove::None => Level::None,
                FormToRemove::Line => Level::Line,
                FormToRemove::Arc => Level::Arc,
            }),
            trim_mm: self.trim_mm,
            rmr_depth_um: self.rmr_depth_um,
        }
    }
}

fn remedy(why: &SurfaceError) -> &'static str {
    match why {
        SurfaceError::TooShort { .. } => "; lower --cutoff-mm or --trim-mm",
        SurfaceError::TooCoarse { .. } => "; raise --cutoff-mm, or check the unit of x",
        SurfaceError::Stretch { .. } => "; check --from-mm and --to-mm",
        SurfaceError::Missing(_) => "; choose a sound stretch with --from-mm and --to-mm",
        SurfaceError::ShortCutoff(_) => "; lower --short-cutoff-um",
        SurfaceError::TooFewPoints(_) | SurfaceError::Step(_) | SurfaceError::TooHigh => "",
    }
}

/// A measurement cannot always be taken again.
pub(super) fn refuse_overwrite<'a>(
    input: &Path,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> anyhow::Result<()> {
    let Ok(read) = input.canonicalize() else { return Ok(()) };
    match outputs.into_iter().find(|output| output.canonicalize().is_ok_and(|path| path == read)) {
        Some(same) => Err(bad_input(anyhow!("{} is the input; write elsewhere", same.display()))),
        None => Ok(()),
    }
}

fn write_curves(path: &Path, curves: &Curves) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let waviness = if curves.waviness_um.is_empty() { "" } else { ",waviness_um" };
    writeln!(file, "x_mm,roughness_um{waviness}")?;
    for (n, roughness) in curves.roughness_um.iter().enumerate() {
        write!(file, "{:.9},{roughness:.6}", curves.start_mm + n as f64 * curves.step_mm)?;
        match curves.waviness_um.get(n) {
            Some(waviness) => writeln!(file, ",{waviness:.6}")?,
            None => writeln!(file)?,
        }
    }
    file.flush()
}
