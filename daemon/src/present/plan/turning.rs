//! The plan for vibration turning.

use lathewatch_analysis::plan::turning::{Turning, TurningPlan};

use super::wording::PlanWording;
use crate::present::chart::{Chart, ChartAxis};

pub(crate) fn turning(turning: &Turning, plan: &TurningPlan) -> PlanWording {
    let followed = plan.cycle.is_followed();
    let mut paragraphs = vec![
        format!(
            "Step in {:.4} mm at {:.3} mm/rev and out {:.4} mm at {:.3} mm/rev, {:.2} times a second.",
            plan.stroke_in_mm,
            plan.feed_in_mm_per_rev,
            plan.stroke_out_mm,
            plan.feed_out_mm_per_rev,
            plan.frequency_hz,
        ),
        format!(
            "{} cycles of {} mm from Z{} end on Z-{} and never pass it. They take {:.1} s.",
            plan.repeats, plan.net_step_mm, plan.start_z_mm, turning.length_mm, plan.time_s,
        ),
        format!(
            "The chip grows to {:.3} mm, against {:.3} mm in plain turning. {}",
            plan.thickest_chip_mm,
            plan.mean_feed_mm_per_rev,
            if followed == Some(false) && plan.thinnest_chip_mm >= 0.0 {
                format!(
                    "It keeps {:.3} mm at its thinnest, so the tool never leaves it.",
                    plan.thinnest_chip_mm
                )
            } else if (turning.margin_percent > 0.0 || followed == Some(false))
                && plan.thinnest_chip_mm < 0.0
            {
                format!("The tool leaves it by {:.3} mm each cycle.", -plan.thinnest_chip_mm)
            } else if followed.is_some() {
                "It thins only just to nothing; --margin-percent lengthens the strokes.".into()
            } else {
                "It thins only just to nothing; --margin-percent 10 makes sure of the break.".into()
            },
        ),
        format!(
            "The axis needs {:.0} mm/min and about {:.1} m/s2.",
            plan.peak_feed_mm_per_min, plan.acceleration_m_per_s2,
        ),
    ];
    match followed {
        None => paragraphs.push(
            "Acceleration was not allowed for, so a real axis will lag: give --max-acceleration-mm-per-s2.".into(),
        ),
        Some(true) => paragraphs.push("It can follow: the feeds are raised to make up for its ramps.".into()),
        Some(false) => {}
    }
    if turning.asymmetry.is_some() {
        paragraphs.push(format!(
            "With one feed both ways (--equal-feed) the cut would take {} times as long.",
            plan.equal_feed_time_factor,
        ));
    }
    if turning.natural_hz.is_empty() {
        paragraphs.push("Resonance was not checked: give --config or --natural-hz.".to_owned());
    }

    let mut chart = Chart::new(
        "The tool's path",
        ChartAxis::new("Spindle angle", "deg").range(0.0, 360.0),
        ChartAxis::new("Advance", "mm"),
    )
    .note("The chip is as thick as two paths are far apart, and breaks where they meet.");
    for turn in 1..=3 {
        let at = |step: u32| f64::from(step) / 1440.0;
        let advance = |step| (360.0 * at(step), plan.cycle.advance_mm(f64::from(turn) + at(step)));
        chart = chart.line(&format!("Revolution {turn}"), (0..=1440).map(advance));
    }
    PlanWording {
        title: "Vibration turning",
        paragraphs,
        warnings: plan.warnings.clone(),
        listings: vec![("2R22", plan.program.clone()), ("LinuxCNC", plan.program_iso.clone())],
        charts: vec![chart],
    }
}
