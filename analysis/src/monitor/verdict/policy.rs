//! Every check, and all that decides when its findings are alarms. A new check is one more row.

use super::rule::{Blame, Hold, Mute, Occasion, Row, Rule};
use crate::monitor::{
    detect::{
        BLUNTED, BandCheck, BlankCheck, BreakageCheck, CHATTER, CLIPPING, CenteringCheck,
        ChatterCheck, ChipCheck, ContactCheck, DRIFT, EntryCheck, FAR_OFF_CENTRE, FLAT_LINE,
        FORCES_OFF_MODEL, Fault, IMPACT, ImpactCheck, LEAVES_CUT, LineCheck, LoneToolCheck,
        MODE_OFF_MODEL, NO_PULSES, NO_VALUES, NOT_CUTTING, OFF_CENTRE, OUT_OF_TOLERANCE, OVALITY,
        OVER_BAND_LIMIT, OVER_TAUGHT, OVERLOAD, OverloadCheck, PULSES_TOO_FAST, RESONANCE, RUNOUT,
        ResidualCheck, SHAKES, SNAPPED, SensorCheck, TAILSTOCK_OFFSET, TOO_ROUGH, TailstockCheck,
        ToleranceCheck, UNBROKEN_CHIP, UNDER_TAUGHT, VANISHED, WORN, WRONG_RATE, WearCheck,
    },
    event::Kind,
};

const AT_ONCE: Hold = Hold::NONE;
const A_MOMENT: Hold = Hold::seconds(0.3);
const HALF_A_SECOND: Hold = Hold::seconds(0.5);
const A_SECOND: Hold = Hold::seconds(1.0);
const A_FEW_TURNS: Hold = Hold { seconds: 0.5, revolutions: 4.0 };

/// Chatter throws the tool out of the cut and fills every order, and has its own remedy.
const UNLESS_CHATTER: &[Mute] = &[Mute::Any(Kind::Chatter)];
/// A broken edge also has another stiffness than the one that turns newtons into micrometres.
const UNLESS_CHATTER_OR_BROKEN: &[Mute] = &[Mute::Any(Kind::Chatter), Mute::Any(Kind::Breakage)];
/// Chatter also shifts the mean forces. A broken tool or an offset tailstock has its own remedy too.
const UNLESS_EXPLAINED: &[Mute] =
    &[Mute::Any(Kind::Chatter), Mute::Any(Kind::Breakage), Mute::Any(Kind::Tailstock)];

/// Checks run in this order, so one that mutes another comes first where it can.
pub(crate) const POLICY: &[Row] = &[
    Row::of::<SensorCheck>(
        "",
        &[
            sensor(FLAT_LINE).raised_after(A_MOMENT),
            sensor(CLIPPING),
            sensor(DRIFT),
            sensor(NO_VALUES).raised_after(HALF_A_SECOND).cleared_below(0.5, HALF_A_SECOND),
            sensor(NO_PULSES),
            sensor(PULSES_TOO_FAST),
            sensor(WRONG_RATE).refreshed(),
        ],
    ),
    Row::of::<OverloadCheck>("overload", &[Rule::on(OVERLOAD).cleared_below(1.0, A_SECOND)]),
    // It is over at once, so its alarm stands for long enough to be seen.
    Row::of::<ImpactCheck>("impacts", &[Rule::on(IMPACT).cleared_below(1.0, Hold::seconds(5.0))]),
    Row::of::<BandCheck>(
        "the band limits",
        &[Rule::on(OVER_BAND_LIMIT)
            .raised_after(A_MOMENT)
            .cleared_below(0.8, HALF_A_SECOND)
            .ended_by(&[])],
    ),
    // Real chatter pauses for half a second and comes back.
    Row::of::<ChatterCheck>("chatter", &[Rule::on(CHATTER).cleared_below(0.4, A_SECOND)]),
    // A tool that leaves the cut each turn strikes every order.
    Row::of::<LineCheck>(
        "resonance",
        &[Rule::on(RESONANCE)
            .cleared_below(1.0, Hold::seconds(1.5))
            .muted_by(&[Mute::Any(Kind::Chatter), Mute::Any(Kind::Contact)])],
    ),
    Row::of::<CenteringCheck>(
        "centering",
        &[Rule::on(OFF_CENTRE)
            .cleared_below(0.75, A_MOMENT)
            .muted_by(UNLESS_EXPLAINED)
            .refreshed()],
    ),
    Row::of::<LoneToolCheck>(
        "the load on both tools",
        &[
            breakage(VANISHED),
            Rule::on(NOT_CUTTING)
                .cleared_below(1.0, A_SECOND)
                .muted_by(&[Mute::Same(Kind::Breakage)]),
            Rule::on(FAR_OFF_CENTRE).cleared_below(0.75, A_SECOND).muted_by(UNLESS_EXPLAINED),
        ],
    ),
    Row::of::<BreakageCheck>(
        "breakage",
        &[breakage(BLUNTED), breakage(SNAPPED).muted_by(UNLESS_CHATTER)],
    ),
    Row::of::<EntryCheck>("the entry", &[]),
    Row::of::<ChipCheck>(
        "chip breaking",
        &[Rule::on(UNBROKEN_CHIP).cleared_below(0.54, AT_ONCE).refreshed()],
    ),
    Row::of::<ContactCheck>(
        "contact",
        &[Rule::on(LEAVES_CUT)
            .raised_after(A_FEW_TURNS)
            .cleared_below(0.5, A_FEW_TURNS)
            .muted_by(UNLESS_CHATTER)],
    ),
    Row::of::<BlankCheck>("runout", &[blank(RUNOUT), blank(OVALITY)]),
    Row::of::<TailstockCheck>(
        "the tailstock",
        &[Rule::on(TAILSTOCK_OFFSET)
            .refreshed()
            .replacing(Kind::Centering, "The force difference comes from the tailstock.")],
    ),
    // A hard spot breaks the forecast for a moment.
    Row::of::<ToleranceCheck>(
        "the tolerance",
        &[Rule::on(OUT_OF_TOLERANCE)
            .raised_after(HALF_A_SECOND)
            .cleared_below(0.85, AT_ONCE)
            .refreshed()],
    ),
    Row::of::<WearCheck>(
        "wear",
        &[over_passes(WORN, &[Occasion::ToolChange]).muted_by(&[Mute::Same(Kind::Breakage)])],
    ),
    Row::of::<ResidualCheck>(
        "the models",
        &[
            over_passes(FORCES_OFF_MODEL, &[Occasion::JobChange])
                .muted_by(&[Mute::Any(Kind::Wear), Mute::Any(Kind::Breakage)]),
            over_passes(MODE_OFF_MODEL, &[Occasion::JobChange]),
        ],
    ),
];

/// The surface is measured between passes, by a check that follows readings and not ticks.
const SURFACE: Rule = Rule::on(TOO_ROUGH)
    .cleared_below(1.0, AT_ONCE)
    .refreshed()
    .ended_by(&[Occasion::PassStart])
    .blamed(Blame::Never);

/// Operations are held against what was taught around the monitor, and not by one of its checks.
const TAUGHT: &[Rule] = &[
    // Two samples in a row. It spoils the whole cut, so it stands until that ends.
    Rule::on(OVER_TAUGHT).raised_after(Hold::seconds(0.04)).muted_by(UNLESS_CHATTER),
    Rule::on(SHAKES),
    breakage(UNDER_TAUGHT),
];

const fn sensor(fault: Fault) -> Rule {
    Rule::on(fault).cleared_below(1.0, AT_ONCE).ended_by(&[])
}

/// The next pass will show whether the tool is still broken.
const fn breakage(fault: Fault) -> Rule {
    Rule::on(fault).ended_by(&[Occasion::PassStart, Occasion::ToolChange, Occasion::Acknowledged])
}

const fn blank(fault: Fault) -> Rule {
    Rule::on(fault).cleared_below(0.8, AT_ONCE).muted_by(UNLESS_CHATTER_OR_BROKEN).refreshed()
}

const fn over_passes(fault: Fault, ends_on: &'static [Occasion]) -> Rule {
    Rule::on(fault)
        .cleared_below(0.5, AT_ONCE)
        .refreshed()
        .ended_by(ends_on)
        .blamed(Blame::IfItStands)
}

fn rules() -> impl Iterator<Item = &'static Rule> {
    POLICY.iter().flat_map(|row| row.rules).chain([&SURFACE]).chain(TAUGHT)
}

/// A fault that its row does not list is raised at once, and stands until its pass ends.
pub(crate) fn rule_for(fault: Fault) -> Rule {
    rules().find(|rule| rule.fault == fault).copied().unwrap_or(Rule::on(fault))
}

/// What ends alarms of this kind, and when they count against a pass.
pub(crate) fn life_of(kind: Kind) -> (&'static [Occasion], Blame) {
    let rule = rules().find(|rule| rule.fault.kind == kind);
    rule.map_or((&[Occasion::PassEnd], Blame::IfItStood), |rule| (rule.ends_on, rule.blame))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faults_of_one_kind_agree_on_its_life_and_none_is_listed_twice() {
        for rule in rules() {
            assert_eq!(life_of(rule.fault.kind), (rule.ends_on, rule.blame), "{rule:?}");
            assert_eq!(rules().filter(|other| other.fault == rule.fault).count(), 1, "{rule:?}");
        }
    }
}
