//! A worn tool, from the trend of its force ratios over passes.

use lathewatch_config::Side;

use super::common::{Check, Coverage, EndedPass, Fault, Observed, Reporter, Severity};
use crate::monitor::{
    event::{Confidence, Kind, significant},
    learn::Wear,
    machine::Conditions,
    tuning::tuning,
};

pub(crate) const WORN: Fault =
    Fault { kind: Kind::Wear, name: "worn", all_clear: "The tool cuts like a new one again." };

tuning! {
    WearTuning {
        /// One pass is proof enough at this many times the limit...
        certain: f64 = 1.5,
        /// ...and below that, the pass before must have come this near to it.
        near: f64 = 0.7,
        /// A tool that bears less than this share of the other's force is not judged.
        cutting_share: f64 = 0.3,
    }
}

#[derive(Debug, Default)]
pub(crate) struct WearCheck;

impl Check for WearCheck {
    /// It compares whole passes, and leaves out those whose forces were faulty.
    fn coverage(&self, _: &Observed<'_>) -> Coverage {
        Coverage::NotNeeded
    }

    fn end_pass(
        &mut self,
        now: &Conditions<'_>,
        ended: &mut EndedPass<'_>,
        out: &mut dyn Reporter,
    ) {
        let Some(loads) = ended.loads.as_ref().filter(|_| !now.setup.makes_parts) else { return };
        let trends = ended.learned.wear.entry(now.setup.job_name().to_owned()).or_default();
        let cuts = |side: &Side| {
            loads.resultant_n(*side) > loads.strongest_n().map(|n| TUNING.cutting_share * n)
        };
        for side in Side::ALL.into_iter().filter(cuts) {
            if let Some(wear) = trends.entry(side).or_default().add(side, loads, now.job()) {
                ended.summary.wear_percent.insert(side, significant(wear.percent));
                judge(now, wear, out);
            }
        }
    }
}

fn judge(now: &Conditions<'_>, wear: Wear, out: &mut dyn Reporter) {
    let Wear { side, percent, before_percent, passes } = wear;
    let (name, limit_percent) = (side.name(), now.limits.wear_percent);
    let lasts = before_percent > TUNING.near * limit_percent;
    let severity = Severity::of(percent / limit_percent)
        .proven_if(lasts || percent > TUNING.certain * limit_percent);
    WORN.report(out, name, severity, || {
        let message = format!(
            "The {name} tool is worn: over {passes} passes, its radial and feed forces have \
             risen {percent:.0} % against its cutting force (limit {limit_percent:.0} %)."
        );
        WORN.alarm(now.t_s, message)
            .with("tool", name)
            .with("wear_percent", percent)
            .with("limit_percent", limit_percent)
            .with("passes", passes)
            .sure(if lasts { Confidence::High } else { Confidence::Medium })
            .remedy(format!("Change the {name} insert, and note the tool change."))
    });
}
