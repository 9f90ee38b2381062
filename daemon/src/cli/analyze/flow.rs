//! A file through the monitor. Parsing, the statistics and the monitor each have a thread, joined by
//! short queues, so memory stays flat and the result does not depend on their timing.

use std::{collections::VecDeque, path::Path, thread};

use crossbeam_channel::bounded;
use lathewatch_analysis::{
    cycle::{CycleMonitor, CycleOutput, MAX_TAUGHT_PARTS},
    monitor::{Event, Input, Kind, Monitor, Output, Request, Setup},
};
use lathewatch_config::{Reading, Signal, Source, Timing};
use lathewatch_drivers::file::{FileError, RateOrigin, Series};

use super::{mapping::Mapping, parts::Following, statistics::Statistics};
use crate::{
    cli::shell::bad_input,
    present::analysis::{Analysis, CHARTED_PASSES, ChatterVerdict, ColumnFigures, Origin},
    storage::{Records, StoredPart, StoredPass},
    system::clock::TimedOutput,
};

/// Blocks that wait between two threads. Each holds about 100 kB.
const QUEUED_BLOCKS: usize = 16;

/// A mean force further below zero than this is no drift, but a sensor that faces the other way.
const REVERSED_N: f64 = -10.0;

/// What is kept of each pass beside its figures. The rest would make memory grow with the file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keep {
    Figures,
    Charts,
    Baselines,
}

pub(super) fn analyze(
    path: &Path,
    mut series: Series,
    mapping: &Mapping,
    mut setup: Setup,
    Following { cycle, mut log, teach }: Following,
    forced_orders: &[f64],
    keep: Keep,
) -> anyhow::Result<Analysis> {
    let rate_hz = series.rate_hz();
    setup.sources = vec![Source {
        name: "file".to_owned(),
        rate_hz,
        bandwidth_hz: rate_hz / 2.0,
        timing: Timing::Exact,
        signals: mapping.signals.clone(),
        traverse_mm_per_s: None,
    }];
    let follows_parts = cycle.follows_parts();
    let mut monitor =
        CycleMonitor::new(Monitor::new(setup).with_forced_orders(forced_orders), cycle);
    let mut statistics = Statistics::new(mapping.signals.len(), rate_hz);
    let mut found = Records::default();
    if let Some(parts) = teach {
        collect(&mut found, keep, monitor.request(0.0, &Request::Teach { parts }));
    }

    let (parsed, to_count) = bounded(QUEUED_BLOCKS);
    let (counted, to_monitor) = bounded::<Result<Input, FileError>>(QUEUED_BLOCKS);
    thread::scope(|scope| {
        let (series, statistics) = (&mut series, &mut statistics);
        // A send fails only when the next thread has stopped, which then has the reason.
        scope.spawn(move || series.try_for_each(|reading| parsed.send(reading).ok()));
        scope.spawn(move || {
            let mut inputs =
                to_count.into_iter().map(|reading| Ok(count(reading?, statistics, mapping)));
            inputs.try_for_each(|input| counted.send(input).ok())
        });
        to_monitor.into_iter().try_for_each(|input| {
            let input = input.map_err(bad_input)?;
            if let Some(log) = &mut log {
                log.give_until(input.at_s, |at_s, reading| {
                    collect(&mut found, keep, monitor.control(at_s, reading));
                })?;
            }
            collect(&mut found, keep, monitor.handle(&input));
            anyhow::Ok(())
        })
    })?;
    collect(&mut found, keep, monitor.finish());

    let passes = Vec::from(found.passes);
    let mut events: Vec<_> = found.events.into_iter().map(|stored| stored.event).collect();
    if log.is_some() {
        // The log is read a block ahead of the samples.
        events = in_their_places(events);
    }
    let duration_s = statistics.duration_s();
    let channels = statistics.finish(series.columns(), &mapping.signals);
    let mut notes = [series.notes(), mapping.notes.clone()].concat();
    notes.extend(channels.iter().filter_map(missing_values));
    notes.extend(reversed_forces(&channels, &passes));
    notes.extend(
        log.map(|log| log.finish(duration_s, &mut events)).transpose()?.unwrap_or_default(),
    );
    let blind = monitor.view().vibration.blind;
    Ok(Analysis {
        file: path.display().to_string(),
        format: series.format_name(),
        rate_hz,
        rate_from: match series.rate_origin() {
            RateOrigin::Given => Origin::Flag,
            RateOrigin::Header => Origin::Header,
            RateOrigin::TimeColumn => Origin::TimeColumn,
            _ => Origin::Assumed,
        },
        samples: series.samples(),
        duration_s,
        baseline: None,
        chatter_verdict: ChatterVerdict::of(&events, &passes, blind.is_some()),
        blind,
        channels,
        passes,
        parts: follows_parts.then(|| found.parts.into()),
        events,
        notes,
    })
}

/// Moves each event of the control's link behind the events that are earlier.
fn in_their_places(events: Vec<Event>) -> Vec<Event> {
    let (mut placed, mut early) = (Vec::new(), VecDeque::<Event>::new());
    for event in events {
        if event.kind == Kind::Instrument {
            early.push_back(event);
            continue;
        }
        let due = early.iter().take_while(|it| it.t_s <= event.t_s).count();
        placed.extend(early.drain(..due).chain([event]));
    }
    placed.into_iter().chain(early).collect()
}

/// Adds a reading to the statistics, and readies it for the monitor.
fn count(mut reading: Reading, statistics: &mut Statistics, mapping: &Mapping) -> Input {
    match &mut reading {
        Reading::Frames(frames) => {
            statistics.add(frames);
            mapping.convert(frames);
        }
        Reading::Gap { frames, .. } => statistics.skip(*frames),
        _ => {}
    }
    Input::reading(statistics.duration_s(), 0, reading)
}

/// Adds `outputs` to `records`, each pass with no more than `keep` asks for.
fn collect(records: &mut Records, keep: Keep, outputs: impl Iterator<Item = CycleOutput>) {
    for output in outputs {
        let is_pass = matches!(output, CycleOutput::Monitor(Output::Pass(_)));
        let is_part = matches!(output, CycleOutput::Part(_));
        // A file has no place in the calendar.
        records.add(TimedOutput { zero_ns: 0, output });
        if is_part {
            // It may have come again, in the place of any part of the teaching.
            let recent = records.parts.iter_mut().rev().take(MAX_TAUGHT_PARTS as usize);
            recent.for_each(StoredPart::remove_traces);
        }
        let charted = keep == Keep::Charts && records.passes.len() <= CHARTED_PASSES;
        let Some(StoredPass { summary: pass, .. }) = records.passes.back_mut().filter(|_| is_pass)
        else {
            continue;
        };
        if !charted {
            (pass.trace, pass.vibration.spectra) = (Vec::new(), Vec::new());
        }
        if keep != Keep::Baselines {
            pass.vibration.baseline = None;
        }
    }
}

fn missing_values(channel: &ColumnFigures) -> Option<String> {
    let ColumnFigures { name, missing, .. } = channel;
    (*missing > 0).then(|| format!("{name} has no value in {missing} of its samples"))
}

fn reversed_forces(channels: &[ColumnFigures], passes: &[StoredPass]) -> Option<String> {
    let is_reversed = |signal: &Signal| {
        !passes.is_empty()
            && passes
                .iter()
                .all(|pass| pass.summary.force_n.get(signal).is_some_and(|&n| n < REVERSED_N))
    };
    let reversed =
        channels.iter().filter(|channel| channel.signal.as_ref().is_some_and(is_reversed));
    let names: Vec<&str> = reversed.map(|channel| channel.name.as_str()).collect();
    (!names.is_empty()).then(|| {
        format!("the force is negative in every cut in {}; a load on the tool must be positive, and --scale COLUMN=-1 turns it round", names.join(", "))
    })
}
