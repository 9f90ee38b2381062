//! The process engineer's questions, answered in plain words.

use lathewatch_analysis::model::{Alternative, Cause, ModePart, Prediction, ResonantSpeeds};
use lathewatch_config::Tools;

/// Under this margin, a small error of damping or overlap would overturn the verdict.
const NARROW_MARGIN: f64 = 1.25;

/// A short paragraph for each question, and then the warnings.
pub(crate) fn answers(prediction: &Prediction) -> Vec<String> {
    let answers = [tolerance, contributors, roughness, chatter, speeds, tooling, setting_up];
    let answers = answers.into_iter().map(|answer| answer(prediction));
    let warnings = prediction.warnings.iter();
    answers.chain(warnings.map(|it| format!("Warning: {}: {}.", it.key, it.message))).collect()
}

pub(super) fn cause_name(cause: Cause) -> &'static str {
    match cause {
        Cause::Deflection => "deflection",
        Cause::UnequalHolders => "unequal holders",
        Cause::Wear => "tool wear",
        Cause::ToolHeating => "tool heating",
        Cause::TailstockOffset => "tailstock offset",
        Cause::Height => "height off centre",
        Cause::HeadstockDrift => "headstock warming",
        Cause::BlankSize => "scatter of blank size",
        Cause::BlankOvality => "ovality of the blank",
        Cause::Hardness => "scatter of hardness",
        Cause::Whirl => "whirl under the shaft's weight",
    }
}

pub(super) fn tooling_name(way: &Alternative) -> String {
    let tools = match way.tools {
        Tools::Single => "one tool",
        Tools::FeedDivision => "two tools sharing the feed",
        Tools::DepthDivision => "two tools sharing the depth",
    };
    match way.added_steady_at_mm {
        Some(at_mm) => format!("{tools} and a steady at {at_mm:.0} mm"),
        None if way.added_follower => format!("{tools} and a follower rest"),
        None => tools.to_owned(),
    }
}

pub(super) fn depth_limit(prediction: &Prediction, depth_mm: f64) -> String {
    if depth_mm >= prediction.stability.deepest_examined_mm {
        format!("at least {depth_mm:.2} mm")
    } else if depth_mm > 0.0 {
        format!("{:.2} mm", (depth_mm * 100.0).floor() / 100.0)
    } else {
        "none".to_owned()
    }
}

pub(super) fn graded(width_um: f64, grade: Option<u8>) -> String {
    format!("{width_um:.0} µm{}", grade.map(|grade| format!(" (IT{grade})")).unwrap_or_default())
}

/// A verdict holds only for a cut that does not chatter.
fn proviso(prediction: &Prediction) -> &'static str {
    if prediction.stability.stable { "" } else { ", if the chatter is cured" }
}

fn tolerance(prediction: &Prediction) -> String {
    let needed = graded(prediction.budget.tolerance_needed_um, prediction.budget.it_grade);
    let proviso = proviso(prediction);
    let verdict = match prediction.job.tolerance_um.zip(prediction.holds_tolerance) {
        Some((um, true)) => format!("the job holds its {um} µm{proviso}. It needs {needed}."),
        Some((um, false)) => format!("the job does NOT hold its {um} µm. It needs {needed}."),
        None => format!(
            "the job can hold {needed}{proviso}. Set job.limits.tolerance_um for a verdict."
        ),
    };
    let basis = match &prediction.two_tools {
        Some(two) if two.difference_assumed => {
            format!(" That assumes centering to {:.0} N.", two.force_difference_n)
        }
        _ => String::new(),
    };
    let law = if prediction.forces.calibrated {
        ""
    } else {
        " The forces are a handbook's, not measured."
    };
    format!("Tolerance: {verdict}{basis}{law}")
}

fn contributors(prediction: &Prediction) -> String {
    let budget = &prediction.budget;
    let mut terms: Vec<_> = budget.systematic.iter().chain(&budget.random).collect();
    terms.sort_by(|a, b| b.range_um.total_cmp(&a.range_um));
    let named: Vec<String> = (terms.iter().take(3).filter(|term| term.range_um >= 0.5))
        .map(|it| {
            format!("{} {:.0} µm at {:.0} mm", cause_name(it.cause), it.range_um, it.worst_at_mm)
        })
        .collect();
    if named.is_empty() {
        return "Largest errors: none reaches a micrometre.".to_owned();
    }
    format!(
        "Largest errors: {}. The part is thickest at {:.0} mm from the headstock and thinnest at {:.0} mm.",
        named.join("; "),
        budget.largest_at_mm,
        budget.smallest_at_mm
    )
}

fn roughness(prediction: &Prediction) -> String {
    let rough = &prediction.roughness;
    let verdict = match prediction.job.rz_um.zip(prediction.holds_rz) {
        Some((um, true)) => format!(", within the limit of {um} µm{}", proviso(prediction)),
        Some((um, false)) => format!(", OVER the limit of {um} µm"),
        None => proviso(prediction).to_owned(),
    };
    let basis = if rough.calibrated {
        "from your measured law".to_owned()
    } else {
        format!(
            "of which feed marks are {:.1}, vibration {:.1} and ploughing {:.1}",
            rough.kinematic_um, rough.vibration_um, rough.ploughing_um
        )
    };
    format!("Roughness: Rz {:.1} µm ({basis}){verdict}.", rough.rz_um)
}

fn chatter(prediction: &Prediction) -> String {
    let (it, job) = (&prediction.stability, &prediction.job);
    let place = it.weakest_at_mm.zip(it.chatter_hz);
    let place = place.map(|(mm, hz)| format!("at {mm:.0} mm, near {hz:.0} Hz")).unwrap_or_default();
    let verdict = match it.margin {
        _ if !it.stable => format!("EXPECTED {place}"),
        Some(margin) if margin < NARROW_MARGIN => {
            format!("not expected, but close to the border {place}")
        }
        _ => "not expected".to_owned(),
    };
    let depth = depth_limit(prediction, it.stable_depth_mm);
    let mut text = format!(
        "Chatter: {verdict}. The stable depth at {:.0} rpm is {depth}, and the job takes {} mm.",
        job.spindle_rpm, job.depth_mm
    );
    if let Some(remedy) = it.remedy {
        text += &match (remedy.depth_mm, remedy.rpm) {
            (Some(mm), Some(rpm)) => format!(" Cut {mm:.2} mm deep, or turn at {rpm:.0} rpm."),
            (Some(mm), None) => format!(" Cut {mm:.2} mm deep; no nearby speed is safely stable."),
            (None, Some(rpm)) => format!(" Turn at {rpm:.0} rpm."),
            (None, None) => {
                " No depth or nearby speed is safely stable; support the shaft.".to_owned()
            }
        };
    }
    let damping =
        format!("damping ratio of {} (measure it with `calibrate tap`)", it.damping_ratio);
    let overlap = format!("overlap of {:.2} between turns", it.overlap);
    let assumed = [(it.damping_assumed, damping), (it.overlap_assumed, overlap)];
    let assumed: Vec<String> =
        assumed.into_iter().filter_map(|(is, what)| is.then_some(what)).collect();
    if !assumed.is_empty() {
        text += &format!(" This rests on an assumed {}.", assumed.join(" and an assumed "));
    }
    if it.stable
        && it.overlap_assumed
        && it.worst_case_limit_n_per_mm < prediction.forces.cutting_stiffness_n_per_mm
    {
        text += " With full overlap it would chatter at some speeds.";
    }
    text
}

pub(super) fn resonance_name(band: &ResonantSpeeds) -> String {
    let blank = ["runout", "ovality", "three-jaw lobing"][usize::from(band.lobes) - 1];
    let part = match band.mode.part {
        ModePart::Shaft(_) => "shaft".to_owned(),
        ModePart::Holder(side) => format!("{} holder", side.name()),
    };
    format!("{blank} drives the {part}")
}

fn speeds(prediction: &Prediction) -> String {
    let (rpm, stability) = (prediction.job.spindle_rpm, &prediction.stability);
    let mut bands: Vec<String> = (prediction.resonant_speeds.iter())
        .map(|band| {
            let inside = (band.from_rpm..=band.to_rpm).contains(&rpm);
            let note = if inside { ", and THE JOB IS IN THIS RANGE" } else { "" };
            format!(
                "{:.0} to {:.0} rpm, where {}{note}",
                band.from_rpm,
                band.to_rpm,
                resonance_name(band)
            )
        })
        .collect();
    let mut lobes = stability.chatter_rpm.clone();
    let distance = |&[from, to]: &[f64; 2]| (rpm.clamp(from, to) - rpm).abs();
    lobes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let more = if lobes.len() > 3 { " and others further off" } else { "" };
    lobes.truncate(3);
    lobes.sort_by(|a, b| a[0].total_cmp(&b[0]));
    if !lobes.is_empty() {
        let range = |[from, to]: &[f64; 2]| {
            if from == to { format!("{from:.0}") } else { format!("{from:.0} to {to:.0}") }
        };
        let ranges: Vec<String> = lobes.iter().map(range).collect();
        bands.push(format!("{} rpm{more}, where this depth chatters", ranges.join(", ")));
    }
    if bands.is_empty() {
        return "Speeds to avoid: none near the job's.".to_owned();
    }
    format!("Speeds to avoid: {}.", bands.join("; "))
}

fn tooling(prediction: &Prediction) -> String {
    let ways: Vec<String> = (prediction.alternatives.iter())
        .map(|way| {
            let chatters =
                if way.stable_depth_mm < prediction.job.depth_mm { ", chatters" } else { "" };
            let needed = graded(way.tolerance_needed_um, way.it_grade);
            format!("{}, {needed}{chatters}", tooling_name(way))
        })
        .collect();
    format!("Tolerance with other tooling: {}.", ways.join("; "))
}

fn setting_up(prediction: &Prediction) -> String {
    let setting_um = prediction.budget.setting_um;
    let side = if setting_um < 0.0 { "below" } else { "above" };
    let mut text =
        format!("Setting up: start the cut {:.0} µm {side} mid-tolerance.", setting_um.abs());
    // A smaller gain is not worth disturbing a tailstock for.
    let best = prediction.best_tailstock_offset;
    if let Some(best) = best.filter(|best| best.range_um < 0.9 * best.present_range_um - 1.0) {
        let way = if best.offset_um < 0.0 { "away from" } else { "towards" };
        text += &format!(
            " A tailstock {:.0} µm off the axis, {way} the operator, would narrow the range of \
             diameters from {:.0} to {:.0} µm.",
            best.offset_um.abs(),
            best.present_range_um,
            best.range_um
        );
    }
    if let Some(passes @ 2..) = prediction.radius.passes_to_tolerance {
        text += &format!(" The blank's runout and ovality need {passes} passes.");
    }
    if let Some(friction) = prediction.two_tools.as_ref().and_then(|two| two.friction) {
        text += &format!(
            " Let the rear tool enter first: friction then leaves {:.0} N, against {:.0} N.",
            friction.rear_first_n, friction.front_first_n
        );
    }
    text
}
