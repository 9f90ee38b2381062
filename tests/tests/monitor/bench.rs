//! Feeds the monitor a function of time.

use lathewatch_analysis::monitor::{
    Command, Event, Input, Kind, Monitor, Output, PassSummary, Setup, State,
};
use lathewatch_config::{Frames, Job, Reading, Signal, Source, Timing, Tools};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

pub(crate) const RATE_HZ: f64 = 2000.0;
pub(crate) const SPINDLE_HZ: f64 = 1400.0 / 60.0;
/// Of the reference job, with its published cutting stiffness of 110 N/mm.
pub(crate) const CUT_UM_PER_N: f64 = 1000.0 / 110.0;
pub(crate) const RADIALS: &str = "front.radial rear.radial";
pub(crate) const ONE_TOOL: &str = "front.radial front.tangential front.axial";

/// The reference shaft's compliance between rigid centres: x^2 (l - x)^2 / (3 E I l).
pub(crate) fn compliance_um_per_n(x_mm: f64) -> f64 {
    1e3 * (x_mm * (500.0 - x_mm)).powi(2) / (3.0 * 200e3 * 7854.0 * 500.0)
}

pub(crate) fn job(tools: Tools) -> Job {
    let mut job = Job::reference(tools);
    job.tool.cutting_stiffness_n_per_mm = Some(110.0);
    job
}

pub(crate) fn source(signals: &str, rate_hz: f64, timing: Timing) -> Source {
    let signals: Vec<Signal> =
        signals.split(' ').map(|name| name.parse().expect("a signal")).collect();
    let name = signals[0].to_string();
    Source { name, rate_hz, bandwidth_hz: rate_hz / 2.0, timing, signals, traverse_mm_per_s: None }
}

pub(crate) struct Bench {
    pub(crate) monitor: Monitor,
    pub(crate) outputs: Vec<Output>,
    /// Of the noise on force channels.
    pub(crate) noise_n: f64,
    /// Samples beyond this are clipped to it.
    pub(crate) range_n: f64,
    /// Sources that deliver nothing.
    pub(crate) unplugged: Vec<usize>,
    /// Of all the sources, one after another, and how many each has.
    signals: Vec<Signal>,
    widths: Vec<usize>,
    frames: u64,
    random: Xoshiro256PlusPlus,
}

impl Bench {
    pub(crate) fn new(signals: &str, job: impl Into<Option<Job>>) -> Self {
        let sources = vec![source(signals, RATE_HZ, Timing::Host)];
        Self::with(Setup { job: job.into(), sources, ..Setup::default() })
    }

    pub(crate) fn with(setup: Setup) -> Self {
        Self {
            unplugged: Vec::new(),
            signals: setup.sources.iter().flat_map(|source| source.signals.clone()).collect(),
            widths: setup.sources.iter().map(|source| source.signals.len()).collect(),
            monitor: Monitor::new(setup),
            outputs: Vec::new(),
            noise_n: 0.5,
            range_n: f64::MAX,
            frames: 0,
            random: Xoshiro256PlusPlus::seed_from_u64(7),
        }
    }

    pub(crate) fn t_s(&self) -> f64 {
        self.frames as f64 / RATE_HZ
    }

    pub(crate) fn input(&mut self, input: &Input) {
        self.outputs.extend(self.monitor.handle(input));
    }

    /// `frame` is given the time since this call.
    pub(crate) fn play<const N: usize>(
        &mut self,
        seconds: f64,
        frame: impl Fn(f64) -> [f64; N],
    ) -> &mut Self {
        self.play_raw(seconds, |t_s| frame(t_s).map(|value| (value, true)))
    }

    /// Each value comes with whether it takes noise.
    pub(crate) fn play_raw<const N: usize>(
        &mut self,
        seconds: f64,
        frame: impl Fn(f64) -> [(f64, bool); N],
    ) -> &mut Self {
        let start_s = self.t_s();
        for _ in 0..(seconds * RATE_HZ / 20.0).round() as u64 {
            let mut blocks: Vec<_> = self.widths.iter().map(|&width| Frames::new(width)).collect();
            for _ in 0..20 {
                let (mut values, mut clipped) = ([0.0; N], 0);
                for (channel, (value, noisy)) in frame(self.t_s() - start_s).into_iter().enumerate()
                {
                    let noisy = noisy && matches!(self.signals[channel], Signal::Force(..));
                    let noise: f64 = StandardNormal.sample(&mut self.random);
                    let value = value + if noisy { self.noise_n * noise } else { 0.0 };
                    clipped |= u64::from(value > self.range_n) << channel;
                    values[channel] =
                        if value > self.range_n { self.range_n } else { value } as f32;
                }
                let mut first = 0;
                for block in &mut blocks {
                    if let Some(own) = values.get(first..first + block.channels) {
                        block.push(own, clipped >> first);
                    }
                    first += block.channels;
                }
                self.frames += 1;
            }
            for (source, block) in blocks.into_iter().enumerate() {
                if !block.is_empty() && !self.unplugged.contains(&source) {
                    self.input(&Input::reading(self.t_s(), source, Reading::Frames(block)));
                }
            }
        }
        self
    }

    pub(crate) fn hold<const N: usize>(&mut self, seconds: f64, frame: [f64; N]) -> &mut Self {
        self.play(seconds, |_| frame)
    }

    /// Idle, a steady cut, and idle again.
    pub(crate) fn pass<const N: usize>(&mut self, frame: [f64; N]) -> &mut Self {
        self.hold(0.5, [0.0; N]).hold(2.0, frame).hold(0.5, [0.0; N])
    }

    pub(crate) fn unplug(&mut self, source: usize) {
        self.unplugged.push(source);
        let lost = Reading::Lost { cause: "unplugged".to_owned() };
        self.input(&Input::reading(self.t_s(), source, lost));
    }

    /// Goes on with a new monitor, as the service does with each new recording file.
    pub(crate) fn hand_over(&mut self) {
        let setup = self.monitor.checkpoint().expect("the monitor is at rest");
        let stored = serde_json::to_string(&setup).expect("a setup is JSON");
        self.monitor = Monitor::new(serde_json::from_str(&stored).expect("and reads back"));
    }

    /// Lets time pass with no frames.
    pub(crate) fn wait(&mut self, seconds: f64) {
        self.frames += (seconds * RATE_HZ) as u64;
        self.input(&Input::tick(self.t_s()));
    }

    pub(crate) fn command(&mut self, command: Command) -> State {
        self.input(&Input::command(self.t_s(), command));
        self.events().filter(|event| event.kind == Kind::Command).last().expect("an answer").state
    }

    pub(crate) fn events(&self) -> impl Iterator<Item = &Event> {
        self.outputs.iter().filter_map(|output| match output {
            Output::Event(event) => Some(event),
            _ => None,
        })
    }

    pub(crate) fn select(&self, kind: Kind, state: State) -> Vec<&Event> {
        self.events().filter(|event| event.kind == kind && event.state == state).collect()
    }

    /// The kind of each alarm raised, in order.
    pub(crate) fn alarms(&self) -> Vec<Kind> {
        self.events().filter(|event| event.state == State::Raised).map(|event| event.kind).collect()
    }

    /// The alarm, which must be the only one of any kind.
    #[track_caller]
    pub(crate) fn only_alarm(&self, kind: Kind) -> &Event {
        assert_eq!(self.alarms(), [kind], "{:#?}", self.events().collect::<Vec<_>>());
        self.select(kind, State::Raised)[0]
    }

    pub(crate) fn passes(&self) -> Vec<&PassSummary> {
        let summaries = self.outputs.iter().filter_map(|output| match output {
            Output::Pass(pass) => Some(&**pass),
            _ => None,
        });
        summaries.collect()
    }
}
