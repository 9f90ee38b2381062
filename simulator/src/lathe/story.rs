//! The lathe, the instruments and the four parts of the demonstration.

use lathewatch_config::{
    Axis, Component, Instrument, Job, Machine, Mounting, Protocol, Shaft, Side, Signal, Tools,
};

use super::{Part, Scenario, Sensor, Truth};

/// What the operator does for one part of the story.
#[derive(Clone, Copy, Debug)]
pub struct Chapter {
    pub telling: &'static str,
    depth_mm: f64,
    carriage_offset_um: f64,
}

impl Chapter {
    pub const ALL: [Self; 4] = [
        Self {
            telling: "the carriage is locked 190 µm too near the operator",
            depth_mm: 0.4,
            carriage_offset_um: 190.0,
        },
        Self { telling: "the carriage is centred", depth_mm: 0.4, carriage_offset_um: 1.0 },
        Self {
            telling: "the depth goes up to 1.2 mm, which the middle of the shaft cannot take",
            depth_mm: 1.2,
            carriage_offset_um: 1.0,
        },
        Self { telling: "the depth comes down to 0.5 mm", depth_mm: 0.5, carriage_offset_um: 1.0 },
    ];
}

/// One part for each [`Chapter`], over and over. Each protocol in `protocols` replaces the usual
/// instrument for its task.
pub fn story(protocols: &[Protocol]) -> Scenario {
    let mut instruments = vec![
        usual_instrument(Protocol::Gsv8),
        board("accelerometer", 2500.0, &[Signal::Accel(Axis::X)]),
        usual_instrument(Protocol::Surftest),
    ];
    for wanted in protocols.iter().copied().map(usual_instrument) {
        let same_task = instruments.iter_mut().filter(|usual| usual.name == wanted.name);
        same_task.for_each(|usual| *usual = wanted.clone());
    }
    let part = |chapter: Chapter| Part {
        truth: Truth {
            carriage_offset_um: chapter.carriage_offset_um,
            runout_um: 12.0,
            ovality_um: 16.0,
            hardness: 1.04,
            ..Truth::default()
        },
        approach_s: 1.5,
        ..Part::measured(job(chapter.depth_mm), &instruments)
    };
    Scenario {
        seed: 0,
        machine: Machine {
            name: "virtual-lathe".to_owned(),
            headstock_compliance_um_per_n: 0.05,
            tailstock_compliance_um_per_n: 0.08,
            ..Machine::default()
        },
        parts: Chapter::ALL.map(part).into(),
        sensors: instruments.into_iter().map(Sensor::new).collect(),
        repeat: true,
    }
}

/// A small shaft at a high speed, so that the tools pass its middle within seconds. The speed lies
/// at the foot of a stability lobe: at 2900 rpm even the deep cut would be stable.
fn job(depth_mm: f64) -> Job {
    let mut job = Job {
        name: "pin-14x250".to_owned(),
        spindle_rpm: 3150.0,
        feed_mm_per_rev: 0.32,
        depth_mm,
        start_mm: Some(230.0),
        end_mm: 60.0,
        shaft: Shaft::plain(14.0, 250.0, Mounting::Centres),
        ..Job::reference(Tools::FeedDivision)
    };
    job.shaft.damping_ratio = Some(0.04);
    job.tool.nose_radius_mm = 1.2;
    job.limits.tolerance_um = Some(110.0);
    job.limits.rz_um = Some(20.0);
    job
}

/// The instrument that speaks this protocol on the virtual lathe, named after its task.
fn usual_instrument(protocol: Protocol) -> Instrument {
    let of_tool = |side| Component::ALL.map(|component| Signal::Force(side, component));
    let mut signals = Side::ALL.map(of_tool).concat();
    signals.push(Signal::Tacho);
    let mut instrument = match protocol {
        Protocol::Text | Protocol::Binary => board("dynamometer", 2000.0, &signals),
        Protocol::Gsv8 | Protocol::Dataq => {
            Instrument::new("dynamometer", protocol, 2000.0, &signals)
        }
        Protocol::Epson | Protocol::Witmotion => {
            Instrument::new("accelerometer", protocol, 0.0, &[])
        }
        Protocol::Surftest | Protocol::Optoncdt => {
            Instrument::new("profilometer", protocol, 0.0, &[])
        }
    };
    instrument.protocol = protocol;
    match protocol {
        // Newtons a volt, for 2 kN at the end of the range.
        Protocol::Dataq => {
            let forces = instrument.channels.iter_mut().filter(|it| it.signal != Signal::Tacho);
            forces.for_each(|force| force.scale = Some(200.0));
        }
        Protocol::Optoncdt => instrument.traverse_mm_per_s = Some(5.0),
        _ => {}
    }
    instrument
}

/// A home-built board that prints its samples.
pub(crate) fn board(name: &str, rate_hz: f64, signals: &[Signal]) -> Instrument {
    let baud = if rate_hz > 5000.0 { 12_000_000 } else { 3_000_000 };
    Instrument { baud: Some(baud), ..Instrument::new(name, Protocol::Text, rate_hz, signals) }
}
