//! Compares a measured surface with the model and the limits, and reports it.

use lathewatch_config::{Job, Signal, SurfaceReading};

use super::{cause::explain_waves, part::FinishedPart};
use crate::{
    model::{Cut, solve::extremes},
    monitor::{
        detect::common::{Fault, Severity},
        event::{Confidence, Event, Kind, State},
        point::Point,
        summary::{Comparison, FinishSummary, PassSummary, Verdict, WaveCause},
        tuning::tuning,
    },
    surface::{Curves, Parameters, Surface, SurfaceConditions, Wave},
};

pub(crate) const TOO_ROUGH: Fault = Fault {
    kind: Kind::Roughness,
    name: "too_rough",
    all_clear: "The surface is within its limits.",
};

tuning! {
    JudgeTuning {
        /// Enough for a chart of 200 feed marks, and few enough to store with every pass.
        profile_buckets: usize = 800,
        /// A remedy aims this far inside the limit.
        margin: f64 = 0.9,
        /// A surface that is this many times as rough as predicted has another cause than the feed.
        unforeseen: f64 = 2.0,
    }
}

/// Says that a trace came and was not evaluated.
pub(crate) fn decline_trace(source: usize, why: &str, remedy: &str, now: &mut FinishedPart<'_>) {
    let name = source_name(source, now);
    let message = format!("The trace from {name} was not evaluated: {why}.");
    let event = Event::new(Kind::Surface, State::Refused, now.t_s, message);
    now.out.note(event.with("name", name).remedy(remedy));
}

/// `taken` says that somebody took this measurement, and that it was not picked out of a stream.
pub(crate) fn judge_trace(
    source: usize,
    reading: &SurfaceReading,
    taken: bool,
    now: &mut FinishedPart<'_>,
) {
    let (mut finish, waves) = match measure(reading) {
        Ok(measured) => measured,
        Err(why) => return decline_trace(source, &why, "Measure again.", now),
    };
    let (t_s, name) = (now.t_s, source_name(source, now));
    let Some(pass) = now.pass.as_deref_mut() else {
        let message = format!("Surface: {}. No pass has ended yet.", figures(&finish));
        let event = Event::new(Kind::Surface, State::Noted, t_s, message).with("name", name);
        now.out.note(with_facts(event, &finish));
        return now.out.publish(point(t_s, &finish));
    };

    let cut = pass.job.as_ref().and_then(|job| Cut::new(&now.setup.machine, job).ok());
    finish.predicted_rz_um = cut.map(|cut| cut.roughness().rz_um);
    let mut signals = now.setup.sources.iter().flat_map(|source| &source.signals);
    let rpm_measured = signals.any(|signal| matches!(signal, Signal::Tacho | Signal::Rpm));
    finish.waves = explain_waves(&waves, pass, rpm_measured);

    let number = pass.number;
    let mut message = format!("Surface of pass {number}: {}.", figures(&finish));
    finish.waves.iter().take(2).for_each(|wave| message += &format!(" {wave}"));
    let notice = Event::new(Kind::Surface, State::Noted, t_s, message).with("name", name);
    now.out.note(with_facts(notice.with("pass", number), &finish));
    now.out.publish(point(t_s, &finish).field("pass", number));

    pass.comparisons.retain(|comparison| comparison.quantity != "rz");
    if let Some((predicted, measured)) = finish.predicted_rz_um.zip(finish.rz_um) {
        let comparison = Comparison::new("rz", "um", predicted, measured);
        now.out.publish(comparison.point(t_s, number, "pass"));
        pass.comparisons.push(comparison);
    }

    // A part that has failed in one place stays failed, whatever a second trace shows.
    let sure = if taken { Confidence::High } else { Confidence::Medium };
    let alarm = alarm(t_s, &finish, pass).map(|event| event.with("pass", number).sure(sure));
    TOO_ROUGH.report(now.out, "", Severity::when(alarm.is_some()), || alarm.clone());
    if let Some(event) = alarm {
        keep_alarm(pass, event);
    }
    pass.surface = Some(finish);
    *now.is_revised = true;
}

fn keep_alarm(pass: &mut PassSummary, event: Event) {
    let same = |old: &Event| old.kind == event.kind && old.number("pass") == event.number("pass");
    pass.alarms.retain(|old| !same(old));
    pass.alarms.push(event);
    pass.verdict = Verdict::Alarm;
}

fn source_name(source: usize, now: &FinishedPart<'_>) -> String {
    now.setup.sources.get(source).map_or_else(String::new, |source| source.name.clone())
}

/// The tester's own figures where it gave them, since those are what the operator has read.
fn measure(reading: &SurfaceReading) -> Result<(FinishSummary, Vec<Wave>), String> {
    let given = Parameters::from_results(&reading.results);
    let conditions =
        SurfaceConditions { cutoff_mm: reading.cutoff_mm, ..SurfaceConditions::default() };
    let surface = match reading.profile.as_ref().map(|it| Surface::evaluate(it, &conditions)) {
        Some(Ok(surface)) => Some(surface),
        _ if given != Parameters::default() => None,
        Some(Err(why)) => return Err(why.to_string()),
        None => return Err("it holds no profile and no known parameter".to_owned()),
    };
    let found = surface.as_ref().map(|surface| surface.parameters).unwrap_or_default();
    let mut finish = FinishSummary {
        ra_um: given.ra_um.or(found.ra_um),
        rq_um: given.rq_um.or(found.rq_um),
        rz_um: given.rz_um.or(found.rz_um),
        rt_um: given.rt_um.or(found.rt_um),
        rsm_um: given.rsm_um.or(found.rsm_um),
        wt_um: given.wt_um.or(found.wt_um),
        cutoff_mm: reading.cutoff_mm,
        ..FinishSummary::default()
    };
    let Some(surface) = surface else { return Ok((finish, Vec::new())) };
    finish.cutoff_mm = surface.cutoff_mm;
    finish.profile_um = thinned(&surface.curves);
    finish.profile_length_mm = surface.evaluation_length_mm;
    Ok((finish, surface.waves))
}

/// The lowest and highest point of each bucket, in their order, to the nanometre.
fn thinned(curves: &Curves) -> Vec<f32> {
    let heights_um = &curves.roughness_um[curves.evaluated.clone()];
    let buckets = heights_um.chunks(heights_um.len().div_ceil(TUNING.profile_buckets).max(2));
    let pairs = buckets.flat_map(|bucket| {
        let (low, high) = extremes(bucket.iter().copied());
        if bucket.first() <= bucket.last() { [low, high] } else { [high, low] }
    });
    pairs.map(|um| ((um * 1e3).round() / 1e3) as f32).collect()
}

fn numbers(finish: &FinishSummary) -> [(&'static str, Option<f64>); 8] {
    [
        ("ra_um", finish.ra_um),
        ("rq_um", finish.rq_um),
        ("rz_um", finish.rz_um),
        ("rt_um", finish.rt_um),
        ("rsm_um", finish.rsm_um),
        ("wt_um", finish.wt_um),
        ("cutoff_mm", finish.cutoff_mm),
        ("predicted_rz_um", finish.predicted_rz_um),
    ]
}

fn point(t_s: f64, finish: &FinishSummary) -> Point {
    let fields = numbers(finish).into_iter();
    fields.fold(Point::new("surface", t_s), |point, (name, value)| point.field_some(name, value))
}

fn with_facts(event: Event, finish: &FinishSummary) -> Event {
    let main = finish.waves.first();
    let facts = numbers(finish).into_iter();
    facts
        .fold(event, |event, (name, value)| event.with_some(name, value))
        .with_some("wavelength_mm", main.map(|main| main.wave.wavelength_mm))
        .with_some("cause", main.map(|main| main.cause.name()))
        .with_some("frequency_hz", finish.waves.iter().find_map(|wave| wave.frequency_hz))
}

fn figures(finish: &FinishSummary) -> String {
    let named =
        [("Ra", finish.ra_um), ("Rz", finish.rz_um), ("predicted Rz", finish.predicted_rz_um)];
    let worded = named.iter().filter_map(|(name, um)| Some(format!("{name} {:.2} µm", (*um)?)));
    let worded = worded.collect::<Vec<_>>().join(", ");
    if worded.is_empty() { "the tester gave neither Ra nor Rz".to_owned() } else { worded }
}

/// For the limit that is passed by most.
fn alarm(t_s: f64, finish: &FinishSummary, pass: &PassSummary) -> Option<Event> {
    let job = pass.job.as_ref()?;
    let limits = [("Rz", finish.rz_um, job.limits.rz_um), ("Ra", finish.ra_um, job.limits.ra_um)];
    let (name, measured, limit) = limits
        .into_iter()
        .filter_map(|(name, measured, limit)| Some((name, measured?, limit?)))
        .filter(|(_, measured, limit)| measured > limit)
        .max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2)))?;
    let mut message =
        format!("The surface is too rough: {name} {measured:.2} µm, limit {limit} µm.");
    let is_by_feed = !is_unforeseen(finish)
        && finish.waves.first().is_some_and(|main| {
            matches!(main.cause, WaveCause::FeedMarks | WaveCause::UnequalTools)
        });
    let event = match pass.chatter().filter(|_| !is_by_feed) {
        Some(chatter) => {
            let hz = chatter.number("frequency_hz");
            message += &format!(
                " The cause is chatter: this pass chattered at {:.0} Hz.",
                hz.unwrap_or_default()
            );
            let cure = chatter.remedy.as_deref().unwrap_or_default();
            with_facts(TOO_ROUGH.alarm(t_s, message), finish)
                .with("cause", "chatter")
                .with_some("frequency_hz", hz)
                .remedy(format!("Cure the chatter; a lower feed will not remove its marks. {cure}"))
        }
        None => {
            finish.waves.iter().take(1).for_each(|wave| message += &format!(" {wave}"));
            with_facts(TOO_ROUGH.alarm(t_s, message), finish).remedy(remedy(
                finish,
                job,
                limit / measured,
            ))
        }
    };
    Some(event.with("parameter", name).with("limit_um", limit))
}

fn is_unforeseen(finish: &FinishSummary) -> bool {
    finish
        .rz_um
        .zip(finish.predicted_rz_um)
        .is_some_and(|(rz, predicted)| rz > TUNING.unforeseen * predicted)
}

/// `share` is the part of the roughness that may remain.
fn remedy(finish: &FinishSummary, job: &Job, share: f64) -> String {
    // The cusp between two marks grows as the square of the feed.
    let feed = job.feed_mm_per_rev * (TUNING.margin * share).sqrt();
    let lower_feed =
        format!("lower the feed to about {feed:.3} mm/rev, or use a larger nose radius");
    match finish.waves.first().map(|main| (main.cause, main.frequency_hz)) {
        Some((_, Some(hz))) => format!(
            "Cure the vibration at {hz:.0} Hz first: change the speed, or support the shaft. A \
             lower feed will not remove it."
        ),
        Some((WaveCause::UnequalTools, _)) => {
            "Set both tools to one depth and one axial position, so that their marks alternate \
             evenly."
                .to_owned()
        }
        _ if is_unforeseen(finish) => format!(
            "It is over twice as rough as predicted: look for a worn or chipped tip and a built-up \
             edge. If the tool is sound, {lower_feed}."
        ),
        _ => format!("To meet the limit, {lower_feed}."),
    }
}
