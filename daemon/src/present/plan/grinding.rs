//! The plan for gear grinding.

use lathewatch_analysis::plan::grinding::{Grinding, GrindingPlan, Route};

use super::wording::PlanWording;
use crate::present::chart::{Chart, ChartAxis};

pub(crate) fn grinding(grinding: &Grinding, plan: &GrindingPlan) -> PlanWording {
    let mut answer = PlanWording { title: "Gear grinding", ..PlanWording::default() };
    let (words, tolerance_um) = (&mut answer.paragraphs, plan.tolerance_um);
    if let Some((measured, offset_um)) = plan.measured.zip(plan.wheel_offset_um) {
        let [first, second] = measured.flank_forces_n;
        words.push(format!(
            "The flanks carry {first:.1} and {second:.1} N, which bends the wheel {:.1} µm aside.",
            measured.deflection_um,
        ));
        words.push(format!(
            "The wheel stands {offset_um:.0} µm off the middle of the gap, towards flank {}. Passes \
             still needed for {tolerance_um} µm: {}.",
            measured.heavier_flank, measured.passes_still_needed,
        ));
    }
    words.push(format!(
        "The best work speed is {:.2} m/min: each pass then makes the error 2.72 times smaller.",
        plan.best_work_speed_m_per_min,
    ));
    if let Some(speed) = grinding.work_speed_m_per_min {
        let refinement = plan.refinement_per_pass;
        let reach = plan.passes.zip(plan.time_s).map(|(passes, time_s)| {
            format!(" Passes to {tolerance_um} µm: {passes}, in {time_s:.1} s.")
        });
        let reach = reach.unwrap_or_default();
        words.push(format!(
            "At {speed} m/min each pass makes it {refinement:.2} times smaller.{reach}"
        ));
    }
    words.push(match (plan.quickest, plan.wheel_offset_um) {
        (Some(quickest), Some(offset_um)) => format!(
            "The quickest way from {offset_um:.0} to {tolerance_um} µm is {} x {:.2} m/min, in {:.1} s.",
            quickest.passes, quickest.work_speed_m_per_min, quickest.time_s,
        ),
        (None, Some(_)) => format!("The wheel's offset is already within {tolerance_um} µm."),
        _ => "For the passes, give --stock-difference-mm or the flanks' forces.".to_owned(),
    });
    if plan.time_s.is_some() || plan.route.is_some() {
        words.push(format!("Times are for one gap and a stroke of {} mm.", grinding.stroke_mm));
    }

    let by_pass = || (1..).map(f64::from).zip(plan.deflection_um.iter().copied());
    if !plan.deflection_um.is_empty() {
        let rows = by_pass().map(|(pass, um)| format!("{pass:>4}{um:>10.2} µm"));
        answer.listings.push(("Deflection after each pass", rows.collect::<Vec<_>>().join("\n")));
    }
    answer
        .listings
        .extend(plan.route.as_ref().map(|it| ("One deep pass, then finishing", route(it))));

    let passes = || ChartAxis::new("Pass", "").whole_numbers();
    answer.charts.push(
        Chart::new(
            "Deflection after each pass",
            passes(),
            ChartAxis::new("Deflection", "um").with_zero(),
        )
        .trend("Deflection", by_pass())
        .limit_y("Tolerance", tolerance_um),
    );
    if let Some((total, quickest)) = plan.total_refinement.zip(plan.quickest) {
        let counts = quickest.passes.div_ceil(2)..=2 * quickest.passes + 2;
        let times = counts.map(|count| (count.into(), grinding.schedule(total, count).time_s));
        answer.charts.push(
            Chart::new("Time to the tolerance", passes(), ChartAxis::new("Time", "s").with_zero())
                .trend("Equal passes", times)
                .point("Quickest", quickest.passes.into(), quickest.time_s),
        );
    }
    answer
}

fn route(route: &Route) -> String {
    let rows = (1..).zip(&route.passes).map(|(n, pass): (u32, _)| {
        let left = pass.deflection_um.map(|um| format!(", leaves {um:.2} µm")).unwrap_or_default();
        format!(
            "{n:>4}{:>10.3} mm at {:.2} m/min{left}\n",
            pass.depth_mm, pass.work_speed_m_per_min
        )
    });
    format!("{}      {:.1} s in all", rows.collect::<String>(), route.time_s)
}
