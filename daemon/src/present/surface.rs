//! Roughness and roundness, as text and as charts.

use std::{collections::BTreeMap, fmt::Write};

use lathewatch_analysis::{
    monitor::FinishSummary,
    surface::{Curves, Parameters, Roundness, Surface},
};
use lathewatch_drivers::file::Sources;
use serde::Serialize;

use super::{
    chart::{Chart, ChartAxis, typeset},
    document::Document,
};

/// What `surface` found in a file.
#[derive(Debug, Serialize)]
pub(crate) struct SurfaceReport {
    #[serde(flatten)]
    pub(crate) found: SurfaceFindings,
    /// The results that the tester wrote into the file, by its own names.
    pub(crate) instrument: BTreeMap<String, f64>,
    #[serde(flatten)]
    pub(crate) scale: ScaleSources,
}

/// What `roundness` found in a file.
#[derive(Debug, Serialize)]
pub(crate) struct RoundnessReport {
    #[serde(flatten)]
    pub(crate) found: Roundness,
    #[serde(flatten)]
    pub(crate) scale: ScaleSources,
}

#[derive(Debug, Serialize)]
pub(crate) struct ScaleSources {
    step_source: Option<String>,
    unit_source: String,
}

impl From<Sources> for ScaleSources {
    fn from(sources: Sources) -> Self {
        Self { step_source: sources.step, unit_source: sources.units }
    }
}

impl ScaleSources {
    fn facts(&self) -> impl Iterator<Item = (&'static str, String)> {
        let step = self.step_source.clone().map(|step| ("Step from", step));
        step.into_iter().chain([("Units", self.unit_source.clone())])
    }
}

#[derive(Debug, Serialize)]
#[serde(tag = "source", rename_all = "lowercase")]
pub(crate) enum SurfaceFindings {
    Profile(Surface),
    /// The file holds no profile.
    Instrument {
        #[serde(flatten)]
        parameters: Parameters,
        cutoff_mm: Option<f64>,
    },
}

/// For the surface of a pass.
pub(crate) fn charts(finish: &FinishSummary) -> Vec<Chart> {
    let step_mm = finish.profile_length_mm / finish.profile_um.len().max(1) as f64;
    let heights = finish.profile_um.iter().enumerate();
    let waves: Vec<_> = finish.waves.iter().map(ToString::to_string).collect();
    let chart = profile_chart("Roughness profile")
        .line("Measured", heights.map(|(n, &um)| (n as f64 * step_mm, um.into())))
        .note(waves.join(" "));
    [chart].into_iter().filter(|chart| !chart.is_empty()).collect()
}

fn profile_chart(title: &str) -> Chart {
    Chart::new(title, ChartAxis::new("Along the trace", "mm"), ChartAxis::new("Height", "µm"))
}

/// With three decimals, or more for a value that needs them.
fn figure(value: f64, unit: &str) -> String {
    let decimals = match value.abs() {
        100.0.. => 1,
        size if size < 0.1 && unit == "µm" => 5,
        _ => 3,
    };
    format!("{value:.decimals$} {unit}")
}

impl SurfaceReport {
    /// Name, value, the tester's own value, and meaning.
    fn rows(&self) -> Vec<[String; 4]> {
        let (found, given) = match &self.found {
            SurfaceFindings::Profile(surface) => {
                (surface.parameters, Parameters::from_results(&self.instrument))
            }
            SurfaceFindings::Instrument { parameters, .. } => (*parameters, Parameters::default()),
        };
        let pairs = found.listed().into_iter().zip(given.listed());
        let rows = pairs.filter_map(|((name, unit, meaning, value), (.., given))| {
            // The tester takes Rmr at a depth of its own.
            let given = given.filter(|_| name != "Rmr").map(|given| figure(given, unit));
            let meaning = match (&self.found, name) {
                (SurfaceFindings::Profile(surface), "Rmr") => {
                    format!("{meaning}, {} below the top", figure(surface.rmr_depth_um, "µm"))
                }
                _ => meaning.to_owned(),
            };
            Some([name.to_owned(), figure(value?, unit), given.unwrap_or_default(), meaning])
        });
        rows.collect()
    }

    fn conditions(&self) -> String {
        let SurfaceFindings::Profile(surface) = &self.found else {
            return "The file holds no profile. These are the tester's own results.".to_owned();
        };
        let length = format!("{:.3} mm", surface.evaluation_length_mm);
        let short = surface.short_cutoff_um.map(|um| format!(", short cut-off {um} µm"));
        let short = short.unwrap_or_default();
        match surface.cutoff_mm {
            Some(mm) => format!(
                "{}Cut-off {mm} mm{short}. Sampling lengths: {}, {length} in all.",
                if surface.curves.waviness_um.is_empty() { "Already filtered. " } else { "" },
                surface.sampling_lengths,
            ),
            None => format!("No cut-off{short}. Evaluated over {length}."),
        }
    }

    fn remarks(&self) -> Vec<String> {
        let scale = self.scale.facts().map(|(name, source)| format!("{name}: {source}."));
        let SurfaceFindings::Profile(surface) = &self.found else { return scale.collect() };
        let waves = surface.waves.iter().take(3).map(|wave| {
            let (length_mm, percent) = (wave.wavelength_mm, 100.0 * wave.share);
            let amplitude = figure(wave.amplitude_um, "µm");
            format!(
                "Wave of {length_mm:.4} mm: amplitude {amplitude}, {percent:.0} % of the power."
            )
        });
        waves.chain(surface.notes.iter().cloned()).chain(scale).collect()
    }

    pub(crate) fn text(&self) -> String {
        let mut text = format!("{}\n\n", self.conditions());
        let padded = |figure: &str| match figure.split_once(' ') {
            Some((number, unit)) => format!("{number:>9} {unit:<2}"),
            None => " ".repeat(12),
        };
        let rows = self.rows();
        let compared = rows.iter().any(|row| !row[2].is_empty());
        if compared {
            text += &format!("{:>16}{:>13}\n", "Here", "Tester");
        }
        for [name, value, given, meaning] in rows {
            let given = if compared { format!(" {}", padded(&given)) } else { String::new() };
            let _ = writeln!(text, "{name:<7}{}{given}  {meaning}", padded(&value));
        }
        format!("{text}\n{}", self.remarks().join("\n"))
    }

    pub(crate) fn document(&self, name: &str) -> Document {
        let mut document = Document::new(format!("Surface of {name}"));
        let shown = |figure: &str| match figure.split_once(' ') {
            Some((number, unit)) => format!("{number} {}", typeset(unit)),
            None => String::new(),
        };
        let rows = self.rows();
        let columns = if rows.iter().any(|row| !row[2].is_empty()) { 4 } else { 3 };
        let rows = rows.into_iter().map(|[name, value, given, meaning]| {
            [name, meaning, shown(&value), shown(&given)].into_iter().take(columns)
        });
        document.paragraph(self.conditions()).list(self.remarks());
        if let SurfaceFindings::Profile(surface) = &self.found {
            document.charts(curve_charts(&surface.curves, &surface.parameters));
        }
        document.table(&["Parameter", "Meaning", "Value", "Tester"][..columns], rows);
        document
    }
}

fn curve_charts(curves: &Curves, parameters: &Parameters) -> [Chart; 3] {
    let x_mm = |n: usize| curves.start_mm + n as f64 * curves.step_mm;
    let (roughness, waviness) = (&curves.roughness_um, &curves.waviness_um);
    let evaluated = || curves.evaluated.clone();
    let filtered = || evaluated().filter(|_| !waviness.is_empty());
    let ratios = curves.bearing_um.iter().enumerate().map(|(percent, &um)| (percent as f64, um));
    let mut bearing = Chart::new(
        "Material ratio",
        ChartAxis::new("Material ratio", "%"),
        ChartAxis::new("Height", "µm"),
    )
    .line("Roughness", ratios);
    if let Some((mr1, mr2)) = parameters.mr1_percent.zip(parameters.mr2_percent) {
        bearing = bearing.band_x("Core", mr1, mr2);
    }
    [
        profile_chart("Roughness").line("Roughness", evaluated().map(|n| (x_mm(n), roughness[n]))),
        profile_chart("Profile and waviness")
            .line("Profile", filtered().map(|n| (x_mm(n), roughness[n] + waviness[n])))
            .line("Waviness", filtered().map(|n| (x_mm(n), waviness[n]))),
        bearing,
    ]
}

fn roundness_facts(
    RoundnessReport { found, scale }: &RoundnessReport,
) -> Vec<(&'static str, String)> {
    let form = &found.form;
    let um = |value: f64| format!("{value:.3} µm");
    let filter = form.filter_upr.map(|upr| format!("filtered at {upr} undulations a revolution"));
    let filter = filter.unwrap_or_else(|| "unfiltered".to_owned());
    let mut facts = vec![("Roundness", format!("{}, {filter}", um(form.roundness_um)))];
    if form.filter_upr.is_some() {
        facts.push(("Unfiltered", um(form.unfiltered_roundness_um)));
    }
    facts.push(("Peak, valley", format!("{}, {}", um(form.peak_um), um(form.valley_um))));
    if let Some(circle) = found.circle {
        let [x, y, z] = circle.centre_mm;
        facts.push(("Diameter", format!("{:.6} mm", circle.diameter_mm)));
        facts.push(("Centre", format!("{x:.6}, {y:.6}, {z:.6} mm")));
    }
    if let Some((size, angle)) = found.eccentricity_um.zip(found.eccentricity_angle_deg) {
        facts.push(("Eccentricity", format!("{} at {angle:.1} deg", um(size))));
    }
    facts.push(("Points", format!("{} over {:.0} deg", found.points, found.arc_deg)));
    facts.push((
        "Lobes",
        match form.lobes {
            _ if form.harmonics.is_empty() => "unknown: that takes 8 points all round".to_owned(),
            None => "no one number stands out".to_owned(),
            Some(2) => "2 (oval): look at the blank, the centres and the spindle".to_owned(),
            Some(lobes @ (3 | 4)) => format!("{lobes}: typical of clamping by {lobes} jaws"),
            Some(lobes) => {
                format!("{lobes}: look for vibration at {lobes} times the spindle speed")
            }
        },
    ));
    let mut strongest = form.harmonics.clone();
    strongest.sort_by(|a, b| b.amplitude_um.total_cmp(&a.amplitude_um));
    let listed =
        strongest.iter().take(4).map(|it| format!("{}: {}", it.order, um(it.amplitude_um)));
    if !strongest.is_empty() {
        facts.push(("Harmonics", listed.collect::<Vec<_>>().join(", ")));
    }
    facts.extend(scale.facts());
    facts
}

pub(crate) fn roundness_text(report: &RoundnessReport) -> String {
    roundness_facts(report).iter().map(|(name, value)| format!("{name:<14}{value}\n")).collect()
}

pub(crate) fn roundness_document(report: &RoundnessReport, name: &str) -> Document {
    let found = &report.found;
    let form = &found.form;
    // A circle this small leaves the deviations plain to see.
    let radius_um = 2.0 * form.unfiltered_roundness_um.max(1e-3);
    let polar = |points: &[(f64, f64)]| -> Vec<(f64, f64)> {
        let closing = points.first().filter(|_| found.arc_deg == 360.0);
        let drawn = points.iter().step_by(points.len().div_ceil(3600).max(1)).chain(closing);
        let place = |&(angle_deg, um): &(f64, f64)| {
            let (sin, cos) = f64::sin_cos(angle_deg.to_radians());
            ((radius_um + um) * cos, (radius_um + um) * sin)
        };
        drawn.map(place).collect()
    };
    let circle: Vec<_> = (0..=360).map(|angle| (f64::from(angle), 0.0)).collect();
    let mut outline =
        Chart::new("Outline", ChartAxis::new("Across", "µm"), ChartAxis::new("Up", "µm"))
            .equal_scales()
            .note("The radius is shrunk, so that the deviations can be seen.")
            .dashed("Least-squares circle", polar(&circle))
            .line("Measured", polar(&form.measured));
    if !form.filtered.is_empty() {
        outline = outline.line("Filtered", polar(&form.filtered));
    }
    let orders = ChartAxis::new("Undulations a revolution", "").whole_numbers();
    let harmonics = Chart::new("Harmonics", orders, ChartAxis::new("Amplitude", "µm").with_zero())
        .bars("Amplitude", form.harmonics.iter().map(|it| (it.order as f64, it.amplitude_um)));

    let mut document = Document::new(format!("Roundness of {name}"));
    document.facts(roundness_facts(report)).charts([outline, harmonics]);
    document
}
