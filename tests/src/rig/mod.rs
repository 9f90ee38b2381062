//! The virtual lathe joined to the monitor, and the judging of what comes out.
//!
//! The monitor is given the settings and the readings. The truth goes only to the judge.

pub mod agreement;
pub mod diagnosis;
pub mod exam;
pub mod parts;

use lathewatch_analysis::monitor::{
    Command, Event, Input, Monitor, Output, PassSummary, Setup, State,
};
use lathewatch_simulator::lathe::{Case, Happening, Lathe, Scenario, Turn, Turned};

/// As often as the service tells the monitor that time has passed.
const TICK_S: f64 = 0.1;

/// What the monitor said about a scenario, and what really happened. Both are in the lathe's time.
#[derive(Debug, Default)]
pub struct Run {
    pub events: Vec<Event>,
    pub passes: Vec<PassSummary>,
    pub parts: Vec<Turned>,
    pub duration_s: f64,
}

impl Run {
    pub fn of(scenario: &Scenario) -> Self {
        Self::with_commands(scenario, |_| None)
    }

    /// `after_part` is what the operator does once the part of that index is finished.
    pub fn with_commands(
        scenario: &Scenario,
        after_part: impl Fn(usize) -> Option<Command>,
    ) -> Self {
        Self::of_case_with_commands(&scenario.clone().into(), after_part)
    }

    pub fn of_case(case: &Case) -> Self {
        Self::of_case_with_commands(case, |_| None)
    }

    pub fn of_case_with_commands(
        case: &Case,
        after_part: impl Fn(usize) -> Option<Command>,
    ) -> Self {
        let settings = case.settings();
        let mut monitor = Monitor::new(Setup::new(&settings, settings.sources()));
        let (mut run, mut job, mut tick_s) = (Self::default(), settings.job.clone(), TICK_S);
        for (at_s, happening) in Lathe::of(case.clone()) {
            let input = match happening {
                Happening::Reading { instrument, reading } => {
                    Some(Input::reading(at_s, instrument, reading))
                }
                Happening::SetUp { part } => {
                    let next = case.typed_job(part);
                    let changed = std::mem::replace(&mut job, next.clone()) != next;
                    let set = |job| Input::command(at_s, Command::SetJob { job: Box::new(job) });
                    next.filter(|_| changed).map(set)
                }
                Happening::Finished(turned) => {
                    run.parts.push(*turned);
                    after_part(run.parts.len() - 1).map(|command| Input::command(at_s, command))
                }
            };
            let tick = (at_s >= tick_s).then(|| Input::tick(at_s));
            tick_s = if tick.is_some() { at_s + TICK_S } else { tick_s };
            for input in input.iter().chain(&tick) {
                run.keep(monitor.handle(input));
            }
            run.duration_s = at_s;
        }
        run.keep(monitor.finish());
        let origin_s = monitor.origin_s().unwrap_or(0.0);
        run.events.iter_mut().for_each(|event| event.t_s += origin_s);
        run
    }

    pub fn alarms(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().filter(|event| event.state == State::Raised)
    }

    fn keep(&mut self, outputs: impl Iterator<Item = Output>) {
        for output in outputs {
            match output {
                Output::Event(event) => self.events.push(event),
                Output::Pass(pass) => {
                    self.passes.retain(|earlier| earlier.number != pass.number);
                    self.passes.push(*pass);
                }
                Output::Point(_) | Output::Learned(_) => {}
            }
        }
    }
}

fn mean(turns: &[Turn], value: impl Fn(&Turn) -> f64) -> f64 {
    turns.iter().map(value).sum::<f64>() / turns.len() as f64
}
