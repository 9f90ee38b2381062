//! Seeded shifts in which nothing is wrong.

use super::{
    Case, Part, Scenario, Stock,
    course::Course,
    draw::{Draw, FASTEST, HEALTHY, JobDemands, NeededChannels},
};

const DEEPEST_SHOULDER: f64 = 1.4;

/// The [`healthy_case`] of this seed, at steady speeds and with its job typed rightly.
pub fn healthy_shift(seed: u64, cutting_s: f64) -> Scenario {
    healthy_case(seed, cutting_s).scenario
}

/// One job on one lathe for at least `cutting_s` of cutting, with nothing that deserves an alarm.
/// Every fifth seed has a lightly damped shaft close to its limit, and every tenth turns by
/// vibration.
pub fn healthy_case(seed: u64, cutting_s: f64) -> Case {
    let mut draw = Draw::new(0, seed);
    let mut wanted = JobDemands { cutting_s: 12.0..60.0, thrifty: true, ..JobDemands::default() };
    let vibrates = seed % 10 == 7;
    if seed % 5 == 4 {
        wanted.damping_ratio = 0.008..0.015;
        wanted.chatter_load = HEALTHY..0.75;
    } else if vibrates {
        wanted = wanted.vibrating();
    }
    let (mut first, estimate) = draw.part(&wanted);
    first.job.vibration_turning = vibrates.then(|| draw.cycle());
    if draw.chance(0.5) {
        first.job.limits.overload_n = Some(first.overload_limit_n(3.0));
    }
    let needs = if vibrates { NeededChannels::RadialForces } else { NeededChannels::Anything };
    let sensors = draw.sensors(first.job.tools, &estimate, needs);
    let (typed_speed, slide) = (Some(draw.typed_speed()), draw.slide());

    let (mut parts, mut courses, mut cut_s) = (Vec::new(), Vec::new(), 0.0);
    while cut_s < cutting_s {
        let mut part = first.clone();
        draw.vary(&mut part, &estimate);
        shape_the_blank(&mut part, &mut draw);
        let pace = draw.pace();
        let speed = draw.speed_change(pace, part.cutting_s());
        part.truth.hardness *= draw.within(0.96..1.04);
        // A tenth more radial force by the end: the tools wear, but within their limit.
        part.truth.flank_wear_mm = [0.015 * cut_s / cutting_s; 2];
        if part.truth.stock_at(0.0) > 0.0 {
            cut_s += part.cutting_s() / speed.map_or(1.0, |_| FASTEST);
        }
        parts.push(part);
        courses.push(Course { speed, slide, ..Course::default() });
    }
    Case { typed_speed, courses, ..draw.scenario(sensors, parts).into() }
}

/// Adds what sound blanks have too: a stretch of air, a shoulder or a groove.
fn shape_the_blank(part: &mut Part, draw: &mut Draw) {
    let from = draw.within(0.15..0.7);
    let (cutting_s, stock) = (part.cutting_s(), &mut part.truth.stock);
    if draw.chance(0.07) {
        stock.push(Stock { from: 0.0, to: 1.0, depth: 0.0 });
    } else if draw.chance(0.25) {
        let depth = draw.one_of(&[0.65, 0.8, 1.2, DEEPEST_SHOULDER]);
        stock.push(Stock { from, to: from + draw.within(0.1..0.6), depth });
    } else if draw.chance(0.1) {
        stock.push(Stock { from, to: from + draw.within(0.05..0.15) / cutting_s, depth: 0.0 });
    }
}
