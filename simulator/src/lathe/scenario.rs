//! What the virtual lathe plays: the jobs as the monitor is told them, and what is really so.

use lathewatch_config::{Instrument, Job, Machine, Settings, Side, Signal};

/// A run of parts on one lathe. The same scenario always gives the same readings.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Seeds every noise.
    pub seed: u64,
    pub machine: Machine,
    pub sensors: Vec<Sensor>,
    pub parts: Vec<Part>,
    /// Start again with the first part after the last.
    pub repeat: bool,
}

impl Scenario {
    /// All that a monitor may know: the machine, the instruments and the first job.
    pub fn settings(&self) -> Settings {
        Settings {
            machine: self.machine.clone(),
            instruments: self.sensors.iter().map(|sensor| sensor.instrument.clone()).collect(),
            job: self.parts.first().map(|part| part.job.clone()),
            ..Settings::default()
        }
    }
}

/// One pass, with the idle time before and after it.
#[derive(Clone, Debug)]
pub struct Part {
    pub job: Job,
    pub truth: Truth,
    /// Before the cut. The spindle comes up to speed in the first half.
    pub approach_s: f64,
    /// After the cut.
    pub rest_s: f64,
    /// Whether the spindle stops during the rest. Only a part that stands still is measured.
    pub stops: bool,
}

impl Part {
    /// The job, cut without a fault.
    pub fn new(job: Job) -> Self {
        Self { job, truth: Truth::default(), approach_s: 2.0, rest_s: 1.0, stops: false }
    }

    pub fn length_mm(&self) -> f64 {
        (self.job.start_mm() - self.job.end_mm).abs()
    }

    /// How long the cut takes at the job's own speed.
    pub fn cutting_s(&self) -> f64 {
        60.0 * self.length_mm() / (self.job.feed_mm_per_rev * self.job.spindle_rpm)
    }

    /// The distance from the headstock after this share of the cut.
    pub fn x_mm(&self, share: f64) -> f64 {
        self.job.start_mm() + share * (self.job.end_mm - self.job.start_mm())
    }
}

/// What the monitor is not told. Offsets are positive towards the operator, and places are shares
/// of the cut from 0 at entry to 1 at exit.
#[derive(Clone, Debug)]
pub struct Truth {
    /// No effect on a single tool, whose setting it would only change.
    pub carriage_offset_um: f64,
    pub tailstock_offset_um: f64,
    /// The blank's eccentricity.
    pub runout_um: f64,
    /// The blank's largest diameter less its smallest.
    pub ovality_um: f64,
    /// The amplitude of the three lobes that a chuck's jaws leave on the radius.
    pub lobing_um: f64,
    /// The forces over those of the job's law.
    pub hardness: f64,
    /// The shaft's modulus over the job's.
    pub stiffness: f64,
    /// The shaft's damping over the job's.
    pub damping: f64,
    /// The standard deviation of the force from chip forming and grain, as a share of its mean.
    pub scatter: f64,
    pub first_tool: Side,
    /// Revolutions for which that tool cuts alone.
    pub lead_revs: f64,
    /// Revolutions in which a tool goes fully in or out. A sharp entry rings.
    pub entry_revs: f64,
    /// Where the blank is thicker or thinner than the job assumes.
    pub stock: Vec<Stock>,
    pub ramp: Option<Ramp>,
    /// Of the front and the rear tool.
    pub flank_wear_mm: [f64; 2],
    /// In vibration turning, the stroke over the one that just brings the chip to zero.
    pub stroke: f64,
    pub mishap: Option<Mishap>,
}

impl Default for Truth {
    fn default() -> Self {
        Self {
            carriage_offset_um: 0.0,
            tailstock_offset_um: 0.0,
            runout_um: 0.0,
            ovality_um: 0.0,
            lobing_um: 0.0,
            hardness: 1.0,
            stiffness: 1.0,
            damping: 1.0,
            scatter: 0.02,
            first_tool: Side::Rear,
            lead_revs: 2.0,
            entry_revs: 1.0,
            stock: Vec::new(),
            ramp: None,
            flank_wear_mm: [0.0; 2],
            stroke: 1.15,
            mishap: None,
        }
    }
}

impl Truth {
    /// The depth of cut at this place, over the job's.
    pub(super) fn stock_at(&self, share: f64) -> f64 {
        let here = self.stock.iter().find(|stock| (stock.from..stock.to).contains(&share));
        here.map_or(1.0, |stock| stock.depth)
    }

    /// The spindle speed at this place, over the job's.
    pub(super) fn speed_at(&self, share: f64) -> f64 {
        self.ramp.map_or(1.0, |Ramp { from, to, speed }| {
            1.0 + (speed - 1.0) * ((share - from) / (to - from)).clamp(0.0, 1.0)
        })
    }
}

/// A stretch of the blank between two shoulders.
#[derive(Clone, Copy, Debug)]
pub struct Stock {
    pub from: f64,
    pub to: f64,
    /// Over the job's depth. At zero the tools cut air.
    pub depth: f64,
}

/// A steady change of spindle speed during the cut.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    pub from: f64,
    pub to: f64,
    /// The final speed over the job's.
    pub speed: f64,
}

/// Something sudden that befalls one tool.
#[derive(Clone, Copy, Debug)]
pub struct Mishap {
    pub at: f64,
    pub side: Side,
    pub kind: MishapKind,
}

#[derive(Clone, Copy, Debug)]
pub enum MishapKind {
    /// The tip breaks off, and takes this share of the depth of cut with it.
    Break { depth_lost: f64 },
    /// The edge chips, and rubs from then on as this much more flank wear would.
    Chip { flank_wear_mm: f64 },
    /// A hard inclusion or a jammed chip multiplies the forces for a moment.
    HardSpot { factor: f64, duration_s: f64 },
}

/// An instrument with its imperfections.
#[derive(Clone, Debug)]
pub struct Sensor {
    pub instrument: Instrument,
    /// 0.03 is a clock that runs 3 % fast.
    pub clock_error: f64,
    /// Multiplies the noise: 0.3 N, 0.02 m/s2, 2 rpm.
    pub noise: f64,
    /// Multiplies the mains hum: 1 N or 0.3 m/s2, with its second and third harmonic.
    pub hum: f64,
    pub mains_hz: f64,
    /// The most by which a force channel's zero is off at the start.
    pub offset_n: f64,
    /// The most by which that zero wanders.
    pub drift_n_per_s: f64,
    /// How often a few frames are lost on the wire.
    pub losses_per_s: f64,
    /// The share of tachometer pulses that go missing.
    pub missed_pulses: f64,
    pub fault: Option<SensorFault>,
}

impl Sensor {
    /// A good instrument: a little noise, hum and offset, and no losses.
    pub fn new(instrument: Instrument) -> Self {
        Self {
            instrument,
            clock_error: 0.0,
            noise: 1.0,
            hum: 0.3,
            mains_hz: 50.0,
            offset_n: 5.0,
            drift_n_per_s: 0.005,
            losses_per_s: 0.0,
            missed_pulses: 0.0,
            fault: None,
        }
    }

    pub fn reads(&self, signal: Signal) -> bool {
        self.instrument.channels.iter().any(|channel| channel.signal == signal)
    }
}

/// A channel that goes wrong at some time and stays so.
#[derive(Clone, Copy, Debug)]
pub struct SensorFault {
    pub signal: Signal,
    pub from_s: f64,
    pub kind: SensorFaultKind,
}

#[derive(Clone, Copy, Debug)]
pub enum SensorFaultKind {
    /// The channel repeats its last value.
    Frozen,
    /// The channel reads exactly zero.
    Dead,
    /// The input saturates at this size, in the signal's unit. Not every instrument says so.
    Clipping { range: f64, flagged: bool },
    /// The zero runs away, as that of a charge amplifier with a damp connector does.
    Drift { per_s: f64 },
}
