//! What `analyze` found in a file: as JSON, as a summary, and as a report with charts.

use std::collections::BTreeMap;

use lathewatch_analysis::monitor::{CenteringSummary, Comparison, Event, Kind, State, Verdict};
use lathewatch_config::Signal;
use serde::{Serialize, Serializer};

use super::{
    chart::{Chart, ChartAxis},
    document::{Document, Tone},
    event, parts_table, pass,
    table::{aligned, harmless, short},
};
use crate::storage::{StoredPart, StoredPass};

/// A report gives this many passes in full, and the rest in its table and trends.
pub(crate) const CHARTED_PASSES: usize = 20;

/// The summary lists this many events. JSON and the report have them all.
const LISTED_EVENTS: usize = 60;

const CHANNEL_HEADER: [&str; 8] =
    ["Channel", "Signal", "Unit", "Mean", "RMS", "Min", "Max", "Peak, Hz"];

#[derive(Debug, Serialize)]
pub(crate) struct Analysis {
    pub(crate) file: String,
    pub(crate) format: &'static str,
    pub(crate) rate_hz: f64,
    pub(crate) rate_from: Origin,
    pub(crate) samples: u64,
    /// Gaps included.
    pub(crate) duration_s: f64,
    /// The file that it came from.
    pub(crate) baseline: Option<String>,
    pub(crate) chatter_verdict: ChatterVerdict,
    /// Why no channel of the file can show chatter.
    pub(crate) blind: Option<String>,
    pub(crate) channels: Vec<ColumnFigures>,
    #[serde(serialize_with = "figures_of_passes")]
    pub(crate) passes: Vec<StoredPass>,
    /// `None` where no parts are followed.
    #[serde(serialize_with = "parts_table::figures", skip_serializing_if = "Option::is_none")]
    pub(crate) parts: Option<Vec<StoredPart>>,
    pub(crate) events: Vec<Event>,
    /// What was skipped, repaired or assumed.
    pub(crate) notes: Vec<String>,
}

/// A column's figures, in its own unit and not zeroed.
#[derive(Debug, Serialize)]
pub(crate) struct ColumnFigures {
    pub(crate) name: String,
    /// Its place in the file, from 1.
    pub(crate) column: usize,
    pub(crate) unit: Option<String>,
    /// `None` where it has no unit and none was needed.
    pub(crate) unit_from: Option<Origin>,
    pub(crate) signal: Option<Signal>,
    pub(crate) mean: f64,
    /// About the mean.
    pub(crate) rms: f64,
    pub(crate) min: f32,
    pub(crate) max: f32,
    pub(crate) peak_hz: Option<f64>,
    /// Samples with no value.
    pub(crate) missing: u64,
    #[serde(skip)]
    pub(crate) outline: Vec<Stretch>,
    /// Frequency and amplitude.
    #[serde(skip)]
    pub(crate) spectrum: Vec<(f64, f64)>,
}

/// Where a rate or a unit came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Origin {
    Header,
    TimeColumn,
    Flag,
    /// For a rate, the unit of the time column was.
    Assumed,
}

/// The extremes of a signal from `t_s` to the next stretch.
#[derive(Debug)]
pub(crate) struct Stretch {
    pub(crate) t_s: f64,
    pub(crate) least: f32,
    pub(crate) most: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ChatterVerdict {
    Found,
    NotFound,
    /// The lack of an alarm says nothing about some pass, or about the whole file.
    CannotSee,
    NoCut,
}

impl ChatterVerdict {
    pub(crate) fn of(events: &[Event], passes: &[StoredPass], blind: bool) -> Self {
        if chatter(events).is_some() {
            Self::Found
        } else if blind || passes.iter().any(|pass| pass.summary.vibration.blind) {
            Self::CannotSee
        } else if passes.is_empty() {
            Self::NoCut
        } else {
            Self::NotFound
        }
    }
}

fn chatter(events: &[Event]) -> Option<&Event> {
    events.iter().find(|event| event.kind == Kind::Chatter && event.state == State::Raised)
}

fn figures_of_passes<S: Serializer>(
    passes: &[StoredPass],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Figures<'a> {
        number: u64,
        start_s: f64,
        end_s: f64,
        verdict: Verdict,
        reasons: &'a [String],
        rpm: Option<f64>,
        force_n: &'a BTreeMap<Signal, f64>,
        #[serde(flatten)]
        centering: CenteringSummary,
        peaks_hz: &'a [f64],
        natural_frequency_hz: Option<f64>,
        comparisons: &'a [Comparison],
    }
    serializer.collect_seq(passes.iter().map(|StoredPass { reasons, summary: pass, .. }| Figures {
        number: pass.number,
        start_s: pass.start_s,
        end_s: pass.end_s,
        verdict: pass.verdict,
        reasons,
        rpm: pass.rpm,
        force_n: &pass.force_n,
        centering: pass.centering,
        peaks_hz: &pass.vibration.peaks_hz,
        natural_frequency_hz: pass.vibration.natural_frequency_hz,
        comparisons: &pass.comparisons,
    }))
}

impl Analysis {
    fn contents(&self) -> String {
        let Self { format, samples, .. } = self;
        format!(
            "{format}, {samples} samples at {} Hz, {} s",
            short(self.rate_hz),
            short(self.duration_s)
        )
    }

    fn origins_in_words(&self) -> String {
        let rate = match self.rate_from {
            Origin::Header => "the file's header",
            Origin::TimeColumn => "the time column",
            Origin::Flag => "--rate",
            Origin::Assumed => "the time column, whose unit is assumed",
        };
        let group = |(origin, words): (Option<Origin>, &str)| {
            let channels = self.channels.iter().filter(|channel| channel.unit_from == origin);
            let name = |channel: &ColumnFigures| match channel.signal {
                Some(signal) if origin == Some(Origin::Assumed) => {
                    format!("{} ({})", channel.name, signal.unit())
                }
                _ => channel.name.clone(),
            };
            let names: Vec<String> = channels.map(name).collect();
            (!names.is_empty()).then(|| format!("{words} for {}", names.join(", ")))
        };
        let groups = [
            (Some(Origin::Header), "from the file"),
            (Some(Origin::Flag), "from a flag"),
            (Some(Origin::Assumed), "assumed"),
            (None, "not stated"),
        ];
        let units: Vec<String> = groups.into_iter().filter_map(group).collect();
        format!("The rate is from {rate}. Units are {}.", units.join("; "))
    }

    fn chatter_in_words(&self) -> (Tone, String) {
        if let Some(event) = chatter(&self.events) {
            let frequency = event.number("frequency_hz").map(|hz| format!(" at {hz:.0} Hz"));
            return (
                Tone::Bad,
                format!("Chatter{} from {:.2} s.", frequency.unwrap_or_default(), event.t_s),
            );
        }
        let unseen = self.passes.iter().filter(|pass| pass.summary.vibration.blind).count();
        let words = match (self.chatter_verdict, &self.blind, &self.baseline) {
            _ if self.channels.iter().all(|channel| channel.signal.is_none()) => {
                "Nothing was diagnosed, since no column is mapped to a signal. Give --channel COLUMN=SIGNAL, as in --channel 2=accel.x.".to_owned()
            }
            (_, Some(blind), _) => blind.clone(),
            (ChatterVerdict::NotFound, _, Some(baseline)) => {
                return (Tone::Good, format!("No chatter, judged against the baseline {baseline}."));
            }
            (ChatterVerdict::NotFound, ..) if self.parts.is_some() => {
                return (Tone::Good, "No chatter found.".to_owned());
            }
            (ChatterVerdict::NotFound, ..) => {
                return (Tone::Good, "No chatter found. A good cut given as --baseline would make that surer.".to_owned());
            }
            (ChatterVerdict::NoCut, ..) => "Chatter was not judged, since no cut was found.".to_owned(),
            _ => format!(
                "Chatter cannot be ruled out in {unseen} of {} passes.",
                self.passes.len()
            ),
        };
        (Tone::Doubt, words)
    }

    /// Each thing that could not be checked, once, with the passes that it concerns.
    fn reasons_in_words(&self) -> Vec<String> {
        by_reason(["Pass", "Passes"], self.passes.iter().map(|it| (it.summary.number, &it.reasons)))
    }

    /// The same, of the parts.
    fn reasons_of_parts(&self) -> Vec<String> {
        let parts = self.parts.iter().flatten().map(|it| (it.summary.number, &it.summary.reasons));
        by_reason(["Part", "Parts"], parts)
    }

    /// Each kind of alarm, with how often it was raised.
    fn alarms_in_words(&self) -> Option<String> {
        let mut counts = BTreeMap::<Kind, usize>::new();
        for event in self.events.iter().filter(|event| event.state == State::Raised) {
            *counts.entry(event.kind).or_default() += 1;
        }
        let each: Vec<_> =
            counts.iter().map(|(kind, count)| format!("{} ({count})", kind.name())).collect();
        (!each.is_empty()).then(|| format!("Alarms: {}.", each.join(", ")))
    }

    fn channel_rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.channels.iter().map(|channel| {
            let words = [
                Some(channel.name.as_str()),
                channel.signal.map(Signal::name),
                channel.unit.as_deref(),
            ];
            let figures = [
                Some(channel.mean),
                Some(channel.rms),
                Some(channel.min.into()),
                Some(channel.max.into()),
                channel.peak_hz,
            ];
            let cells = words
                .map(|word| word.map(str::to_owned))
                .into_iter()
                .chain(figures.map(|figure| figure.map(short)));
            cells.map(|cell| cell.unwrap_or_else(|| "-".to_owned())).collect()
        })
    }

    /// The header, and a row for each pass.
    fn pass_table(&self) -> (Vec<String>, Vec<Vec<String>>) {
        let signals = self.channels.iter().filter_map(|channel| channel.signal);
        let forces: Vec<Signal> =
            signals.filter(|signal| matches!(signal, Signal::Force(..))).collect();
        let header = ["Pass", "Verdict", "From, s", "To, s"].map(str::to_owned).into_iter();
        let row = |StoredPass { summary: pass, .. }: &StoredPass| {
            let times = [pass.start_s, pass.end_s].map(|t_s| format!("{t_s:.2}"));
            let force = |signal| {
                pass.force_n.get(signal).map_or_else(|| "-".to_owned(), |n| format!("{n:.1}"))
            };
            let words = [pass.number.to_string(), pass.verdict.name().to_owned()];
            words.into_iter().chain(times).chain(forces.iter().map(force)).collect()
        };
        (
            header.chain(forces.iter().map(|signal| format!("{signal}, N"))).collect(),
            self.passes.iter().map(row).collect(),
        )
    }

    /// The events that the table of passes does not already show.
    fn findings(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(|event| event.kind != Kind::Pass)
    }
}

/// `name` is the word for one and for several.
fn by_reason<'a>(
    name: [&str; 2],
    all: impl Iterator<Item = (u64, &'a Vec<String>)>,
) -> Vec<String> {
    let mut causes: Vec<(&String, Vec<String>)> = Vec::new();
    for (number, reasons) in all {
        for reason in reasons {
            match causes.iter_mut().find(|(known, _)| *known == reason) {
                Some((_, numbers)) => numbers.push(number.to_string()),
                None => causes.push((reason, vec![number.to_string()])),
            }
        }
    }
    let line = |(reason, numbers): (_, Vec<String>)| {
        format!("{} {}: {reason}", name[usize::from(numbers.len() > 1)], numbers.join(", "))
    };
    causes.into_iter().map(line).collect()
}

pub(crate) fn text(analysis: &Analysis) -> String {
    let mut lines = vec![
        format!("{}: {}", analysis.file, analysis.contents()),
        analysis.origins_in_words(),
        String::new(),
    ];
    lines.extend(aligned(CHANNEL_HEADER.map(str::to_owned).to_vec(), analysis.channel_rows(), 3));
    let (header, passes) = analysis.pass_table();
    if !passes.is_empty() {
        lines.push(String::new());
        lines.extend(aligned(header, passes, 2));
        lines.extend(analysis.reasons_in_words());
    }
    if let Some(parts) = &analysis.parts {
        lines.push(String::new());
        if parts.is_empty() {
            lines.push("No part was found.".to_owned());
        } else {
            let header = parts_table::HEADER.map(str::to_owned).to_vec();
            lines.extend(aligned(header, parts.iter().map(parts_table::row), 4));
            lines.extend(analysis.reasons_of_parts());
        }
    }
    let findings = analysis.findings().count();
    lines.extend((findings > 0).then(String::new));
    lines.extend(analysis.findings().take(LISTED_EVENTS).map(event::line));
    if findings > LISTED_EVENTS {
        lines.push(format!(
            "... and {} more, which --json and --html list.",
            findings - LISTED_EVENTS
        ));
    }
    lines.extend([String::new(), analysis.chatter_in_words().1]);
    lines.extend(analysis.alarms_in_words());
    lines.extend((!analysis.notes.is_empty()).then(String::new));
    lines.extend(analysis.notes.iter().map(|note| format!("Note: {note}.")));
    harmless(&lines)
}

pub(crate) fn document(analysis: &Analysis) -> Document {
    let mut document = Document::new(format!("Analysis of {}", analysis.file));
    let (tone, chatter) = analysis.chatter_in_words();
    document
        .paragraph(analysis.contents())
        .paragraph(analysis.origins_in_words())
        .callout(tone, &chatter, "");
    if let Some(alarms) = analysis.alarms_in_words() {
        document.callout(Tone::Bad, &alarms, "");
    }
    document.heading("Channels").table(&CHANNEL_HEADER, analysis.channel_rows());
    if !analysis.notes.is_empty() {
        document.heading("Notes on reading the file").list(&analysis.notes);
    }
    if let Some(parts) = analysis.parts.as_ref().filter(|parts| !parts.is_empty()) {
        document
            .heading("Parts")
            .table(&parts_table::HEADER, parts.iter().map(parts_table::row))
            .list(analysis.reasons_of_parts());
    }
    let (header, passes) = analysis.pass_table();
    if !passes.is_empty() {
        document
            .heading("Passes")
            .table(&header.iter().map(String::as_str).collect::<Vec<_>>(), passes)
            .list(analysis.reasons_in_words());
    }
    if analysis.findings().next().is_some() {
        document.heading("Events").list(analysis.findings().map(event::line));
    }
    document.heading("Signals");
    for channel in &analysis.channels {
        document.charts([outline(channel, &analysis.passes), spectrum(channel)]);
    }
    if analysis.passes.len() > 1 {
        pass::trends(&mut document, analysis.passes.iter().map(|pass| &pass.summary));
    }
    for StoredPass { summary, reasons, .. } in analysis.passes.iter().take(CHARTED_PASSES) {
        document
            .chapter(&pass::title(summary), |chapter| pass::describe(chapter, summary, reasons));
    }
    document
}

fn outline(channel: &ColumnFigures, passes: &[StoredPass]) -> Chart {
    let unit = channel.unit.as_deref().unwrap_or_default();
    let chart =
        Chart::new(&channel.name, ChartAxis::new("Time", "s"), ChartAxis::new(&channel.name, unit));
    let extremes =
        |stretch: &Stretch| [stretch.least, stretch.most].map(|value| (stretch.t_s, value.into()));
    let chart = chart.line(&channel.name, channel.outline.iter().flat_map(extremes));
    passes.iter().take(CHARTED_PASSES).fold(chart, |chart, StoredPass { summary: pass, .. }| {
        chart.band_x(&format!("Pass {}", pass.number), pass.start_s, pass.end_s)
    })
}

fn spectrum(channel: &ColumnFigures) -> Chart {
    let amplitude = ChartAxis::new("Amplitude", channel.unit.as_deref().unwrap_or_default()).log();
    Chart::new(
        format!("{}: mean spectrum of the file", channel.name),
        ChartAxis::new("Frequency", "Hz"),
        amplitude,
    )
    .line(&channel.name, channel.spectrum.iter().copied())
}
