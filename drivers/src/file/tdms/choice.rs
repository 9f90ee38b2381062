//! Which channels of a TDMS file are read side by side, and at what rate.

use lathewatch_config::{Quantity, Unit};

use super::{
    metadata::ValueType,
    scan::{TdmsContents, TdmsObject},
};
use crate::file::{Options, error::FileFault, spacing::simplest, wording::excerpt};

pub(super) struct ChannelChoice {
    /// Indices of objects; at least one.
    pub(super) channels: Vec<usize>,
    pub(super) rate_hz: Option<f64>,
    pub(super) notes: Vec<String>,
}

/// The longest channel that is asked for sets the rate, and those in step with it join it.
pub(super) fn choose(
    contents: &TdmsContents,
    options: &Options,
) -> Result<ChannelChoice, FileFault> {
    let objects = &contents.objects;
    let (mut usable, mut left_out) = (Vec::new(), Vec::new());
    for index in asked_for(objects, options)? {
        match flaw(&objects[index]) {
            Some(flaw) => left_out.push(format!("{} {flaw}", excerpt(objects[index].name()))),
            None => usable.push((index, rate_hz(&objects[index], options)?)),
        }
    }
    let rank =
        |&&(index, rate_hz): &&(usize, Option<f64>)| (objects[index].samples(), rate_hz.is_some());
    let Some(&(lead, rate_hz)) = usable.iter().rev().max_by_key(rank) else {
        let seen: Vec<_> =
            contents.cut.iter().cloned().chain(left_out.into_iter().take(20)).collect();
        let seen = if seen.is_empty() { "it has no channels".to_owned() } else { seen.join("; ") };
        return Err(FileFault::lacks("samples in the TDMS file", seen));
    };
    let lead = &objects[lead];
    let mut choice = ChannelChoice { channels: Vec::new(), rate_hz, notes: Vec::new() };
    choice.notes.extend(contents.cut.iter().map(|cut| format!("{cut}; what is whole was read")));
    for (index, own_hz) in usable {
        let channel = &objects[index];
        let in_step = match (own_hz, rate_hz) {
            (Some(own_hz), Some(rate_hz)) => (own_hz / rate_hz - 1.0).abs() < 1e-6,
            // With no rate to go by, another length may well mean another rate.
            _ => {
                channel.samples() == lead.samples()
                    || contents.cut.is_some() && shares_start(channel, lead)
            }
        };
        if in_step {
            choice.channels.push(index);
            choice.notes.extend(remarks(channel, lead, rate_hz));
        } else {
            let (name, samples) = (excerpt(channel.name()), channel.samples());
            let rate = own_hz
                .map_or("no stated rate".to_owned(), |hz| format!("{} Hz", simplest(hz, 1e-6)));
            left_out
                .push(format!("{name} has {samples} samples at {rate} (--sheet picks it by name)"));
        }
    }
    if !left_out.is_empty() {
        choice.notes.push(format!("left out: {}", shortened(left_out)));
    }
    if rate_hz == Some(1.0) && options.rate_hz.is_none() {
        let doubt = "`wf_increment` is 1 s, which LabVIEW also writes when it knows no rate";
        choice.notes.push(format!("{doubt}; --rate HZ gives another"));
    }
    Ok(choice)
}

/// Whether two channels were written at the same pace until the file was cut.
fn shares_start(channel: &TdmsObject, lead: &TdmsObject) -> bool {
    let first = |object: &TdmsObject| Some(object.tracks.values().next()?.runs.front()?.count);
    first(channel) == first(lead)
}

/// The channels that `--sheet` names, or else those of the only group that holds a signal.
fn asked_for(objects: &[TdmsObject], options: &Options) -> Result<Vec<usize>, FileFault> {
    let channels = || (0..objects.len()).filter(|&index| objects[index].names.len() == 2);
    let Some(wanted) = &options.sheet else {
        let mut groups = Vec::new();
        for channel in channels().map(|index| &objects[index]) {
            if channel.samples() > 1
                && flaw(channel).is_none()
                && !groups.contains(&&channel.names[0])
            {
                groups.push(&channel.names[0]);
            }
        }
        if groups.len() > 1 {
            let groups = shortened(groups.into_iter().map(|group| excerpt(group)));
            let cause = format!("the groups {groups} all hold samples");
            return Err(FileFault::ambiguous(cause, "pick one with --sheet NAME"));
        }
        let is_inside =
            |&index: &usize| groups.iter().all(|&group| objects[index].names[0] == *group);
        return Ok(channels().filter(is_inside).collect());
    };
    let called = |wanted: &str| {
        let wanted = wanted.trim().to_lowercase();
        let forms: [fn(&[String]) -> String; 3] =
            [|names| names[0].clone(), |names| names.join("/"), |names| names[1].clone()];
        forms.iter().find_map(|form| {
            let fits = |&index: &usize| form(&objects[index].names).trim().to_lowercase() == wanted;
            Some(channels().filter(fits).collect::<Vec<_>>()).filter(|found| !found.is_empty())
        })
    };
    // A name may itself hold a comma.
    if let Some(found) = called(wanted) {
        return Ok(found);
    }
    let mut found = Vec::new();
    for wanted in wanted.split(',') {
        found.extend(called(wanted).ok_or_else(|| FileFault::Unknown {
            what: "group or channel",
            wanted: wanted.to_owned(),
            known: shortened(channels().map(|index| excerpt(&objects[index].names.join("/")))),
        })?);
    }
    found.sort_unstable();
    found.dedup();
    Ok(found)
}

fn shortened(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(20).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Why a channel is no signal.
fn flaw(channel: &TdmsObject) -> Option<&'static str> {
    let mut runs = channel.tracks.values().flat_map(|track| &track.runs);
    let axis = |name| channel.text(name).unwrap_or_default().to_lowercase();
    if channel.holds_text {
        Some("holds text")
    } else if channel.samples() == 0 {
        Some("is empty")
    } else if axis("wf_xunit_string").ends_with("hz") || axis("wf_xname").starts_with("freq") {
        Some("is a spectrum, not a time signal")
    } else {
        runs.any(|run| matches!(run.value, ValueType::Complex(_)))
            .then_some("holds complex numbers")
    }
}

fn rate_hz(channel: &TdmsObject, options: &Options) -> Result<Option<f64>, FileFault> {
    let Some(step) = channel.number("wf_increment").filter(|step| step.is_normal() && *step > 0.0)
    else {
        return Ok(None);
    };
    let Some(text) = channel.text("wf_xunit_string") else {
        return Ok(Some(simplest(step.recip(), 1e-12)));
    };
    match text.parse::<Unit>().ok().filter(|unit| unit.quantity() == Quantity::Time) {
        Some(unit) => Ok(Some(simplest((step * unit.to_si()).recip(), 1e-12))),
        None if options.rate_hz.is_some() => Ok(None),
        None => {
            let (name, text) = (excerpt(channel.name()), excerpt(text));
            let cause = format!("{name} steps in {text}, which is not a known time");
            Err(FileFault::ambiguous(cause, "give the sample rate with --rate HZ"))
        }
    }
}

/// What a user should know of a channel that is read beside `lead`.
fn remarks(channel: &TdmsObject, lead: &TdmsObject, rate_hz: Option<f64>) -> Vec<String> {
    let (name, lead_name) = (excerpt(channel.name()), excerpt(lead.name()));
    let mut notes = Vec::new();
    if channel.samples() < lead.samples() {
        let (own, all) = (channel.samples(), lead.samples());
        notes.push(format!("{name} ends after {own} of {all} samples; the rest count as missing"));
    }
    if let Some(property) = channel.changed.as_deref().map(excerpt) {
        notes.push(format!(
            "{property} of {name} changes along the file; the last was used for all"
        ));
    }
    let later = |key| Some(channel.number(key)? - lead.number(key)?).filter(|s| s.is_finite());
    let late_s: f64 = ["wf_start_time", "wf_start_offset"].into_iter().filter_map(later).sum();
    if rate_hz.is_some_and(|hz| late_s.abs() * hz > 1.0) {
        let apart_s = simplest(late_s.abs(), 1e-3);
        notes.push(format!(
            "{name} and {lead_name} start {apart_s} s apart, and were read as if together"
        ));
    }
    notes
}
