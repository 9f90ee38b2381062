//! Sums up a pass from its record and the checks' figures.

use lathewatch_config::{Side, Signal};

use crate::{
    model::ModePart,
    monitor::{
        detect::Figures,
        event::{Event, Kind, State, significant},
        machine::{Conditions, Loads, PassRecord, TracePoint, carriage_offset_um},
        summary::{
            CenteringSummary, Comparison, NATURAL_FREQUENCY, PassSummary, Verdict, VibrationSummary,
        },
    },
};

/// With the difference and the offset of `loads`.
pub(crate) fn centering_at(
    now: &Conditions<'_>,
    pass: &PassRecord,
    loads: &Loads,
    figures: &Figures,
) -> CenteringSummary {
    let engaged = loads.both_engaged() || figures.has_lost_a_tool;
    CenteringSummary {
        force_difference_n: loads.difference_n().filter(|_| engaged).map(significant),
        offset_um: carriage_offset_um(now, loads).filter(|_| engaged).map(significant),
        runout_um: figures.runout_um.map(significant),
        ovality_um: figures.ovality_um.map(significant),
        tailstock_offset_um: pass.offsets.line.map(|line| significant(line.tailstock_um)),
        first_tool: figures.first_tool,
    }
}

/// Everything but the verdict, the alarms and the wear, which depend on other passes.
pub(crate) fn summarise(
    now: &Conditions<'_>,
    pass: &PassRecord,
    end_s: f64,
    figures: &Figures,
    vibration: VibrationSummary,
) -> PassSummary {
    let (loads, trace) = (pass.mean_loads(), pass.trace.points());
    let mut centering = centering_at(now, pass, &loads, figures);
    let own_um = pass.offsets.line.map(|line| line.at_headstock_um).or(pass.offset_um.get());
    centering.offset_um = own_um.map(significant).or(centering.offset_um);
    PassSummary {
        number: pass.number,
        start_s: (pass.start_s * 1e3).round() / 1e3,
        end_s: (end_s * 1e3).round() / 1e3,
        job: now.setup.job.clone(),
        rpm: pass.rpm.get().map(significant),
        force_n: loads.by_signal(),
        centering,
        chip_breaking_percent: figures.chip_breaking_percent.map(significant),
        comparisons: comparisons(now, pass, &trace, &vibration),
        trace,
        vibration,
        ..PassSummary::default()
    }
}

fn comparisons(
    now: &Conditions<'_>,
    pass: &PassRecord,
    trace: &[TracePoint],
    vibration: &VibrationSummary,
) -> Vec<Comparison> {
    let predicted = pass.predicted.get();
    let measured = pass.steady_loads().unwrap_or_default().iter();
    let forces = measured.filter(|(side, ..)| now.two_tools || *side == Side::Front).filter_map(
        |(side, component, measured_n)| {
            let name = Signal::Force(side, component).name();
            Some(Comparison::new(name, "N", predicted.get(side, component)?, measured_n))
        },
    );
    let first_mode = now.modes().iter().find(|mode| matches!(mode.part, ModePart::Shaft(_)));
    let mode = first_mode.zip(vibration.natural_frequency_hz).map(|(mode, measured_hz)| {
        Comparison::new(NATURAL_FREQUENCY, "Hz", mode.frequency_hz, measured_hz)
    });
    let errors_um =
        trace.iter().filter_map(|step| step.predicted_error_um.zip(step.inferred_error_um));
    let largest = errors_um.reduce(|most, step| (most.0.max(step.0), most.1.max(step.1)));
    let diameter = largest
        .map(|(predicted_um, inferred_um)| Comparison::diameter_error(predicted_um, inferred_um));
    forces.chain(mode).chain(diameter).collect()
}

/// `reasons` say what could not be checked, or is in doubt.
pub(crate) fn pass_ended(summary: &PassSummary, end_s: f64, reasons: &[String]) -> Event {
    let mut kinds: Vec<&str> = summary.alarms.iter().map(|alarm| alarm.kind.name()).collect();
    kinds.dedup();
    let verdict = match summary.verdict {
        Verdict::Good => "no alarm".to_owned(),
        Verdict::Unsure => "no alarm, but unsure".to_owned(),
        Verdict::Alarm => kinds.join(", "),
    };
    let (number, duration_s, centering) =
        (summary.number, summary.end_s - summary.start_s, &summary.centering);
    let mut message = format!("Pass {number} has ended after {duration_s:.1} s: {verdict}.");
    message.extend(reasons.iter().flat_map(|reason| [" ", reason]));
    Event::new(Kind::Pass, State::Ended, end_s, message)
        .with("pass", number)
        .with("verdict", summary.verdict.name())
        .with("duration_s", duration_s)
        .with_some("reasons", (!reasons.is_empty()).then(|| reasons.join("\n")))
        .with_some("force_difference_n", centering.force_difference_n)
        .with_some("runout_um", centering.runout_um)
        .with_some("first_tool", centering.first_tool.map(Side::name))
}
