//! A Haas control, asked one Q command at a time.
//!
//! Some controls answer for a variable without its number, so a late answer could pass for the next
//! one. After any question that got no proper answer, Q500 is therefore asked until it is answered.

use std::{mem, time::Duration};

use lathewatch_config::{ControlReading, ControlSettings, ControlState, Execution};

use super::{
    answers::{AnswerLines, StateReporter, count, mm_per_unit, named_feed, silence_limit},
    question::{
        ETB, HaasAnswer,
        HaasQuestion::{self, Command, Status, Variable},
        STX,
    },
};
use crate::control::dialogue::Dialogue;

/// Haas states no fastest rate.
const PERIOD: Duration = Duration::from_millis(200);
const SILENCE: Duration = Duration::from_secs(10);
/// How long a question that keeps failing is left out, so that it does not slow the others down.
const REST: Duration = Duration::from_secs(5);
/// How long a second client is taken to be there after one of its answers.
const SHARED_TIME: Duration = Duration::from_secs(10);
/// A question and its longest answer.
const EXCHANGE_BITS: f64 = 600.0;

struct PolledItem {
    name: &'static str,
    /// When the first fails, the next takes its place.
    questions: Vec<HaasQuestion>,
    /// In a row.
    failures: u32,
    rests_until: Duration,
    last: Option<(Duration, f64)>,
}

pub(in crate::control) struct Haas {
    settings: ControlSettings,
    mistake: Result<(), String>,
    is_classic: bool,
    timeout: Duration,
    silence: Duration,
    items: Vec<PolledItem>,
    /// The item that is being asked for, or comes next. Past the last, a round is over.
    turn: usize,
    asked: Option<(Duration, HaasQuestion)>,
    next_round: Duration,
    /// No answer to an earlier question can still come.
    is_in_step: bool,
    shared_until: Duration,
    /// When the first question since the last answer was sent.
    unheard_since: Option<Duration>,
    has_answered: bool,
    status: Option<(Duration, Option<Execution>)>,
    program: Option<String>,
    lines: AnswerLines,
    reporter: StateReporter,
    output: Vec<u8>,
}

fn polled_items(settings: &ControlSettings) -> Result<Vec<PolledItem>, String> {
    let mut items = Vec::new();
    for (name, key) in settings.items.clone().by_name() {
        let questions = match (key.as_deref(), name) {
            (Some("Q500"), "program" | "execution") => continue,
            (Some(key), _) => vec![HaasQuestion::named(key).ok_or_else(|| {
                format!(
                    "control.items.{name} is neither the number of a macro variable, as in \
                     \"3027\", nor one of Q201, Q402 and Q403"
                )
            })?],
            (None, "rpm") => vec![Variable(3027)],
            (None, "tool") => vec![Command(201), Variable(3026)],
            (None, "part_count") => vec![Command(402), Variable(3901)],
            (None, "x_mm") => vec![Variable(5041)],
            (None, "z_mm") => vec![Variable(5042)],
            (None, "spindle_load_percent") => vec![Variable(1098)],
            (None, _) => continue,
        };
        let rests_until = Duration::ZERO;
        items.push(PolledItem { name, questions, failures: 0, rests_until, last: None });
    }
    Ok(items)
}

pub(super) fn check_variables(settings: &ControlSettings) -> Result<(), String> {
    polled_items(settings).map(drop)
}

impl Haas {
    pub(in crate::control) fn new(settings: &ControlSettings) -> Self {
        let on_wire_s = settings.baud.map_or(0.0, |baud| EXCHANGE_BITS / f64::from(baud.max(1)));
        Self {
            settings: settings.clone(),
            mistake: check_variables(settings),
            is_classic: settings.is_serial(),
            timeout: Duration::from_secs_f64(1.0 + on_wire_s),
            silence: silence_limit(settings, SILENCE),
            items: polled_items(settings).unwrap_or_default(),
            turn: usize::MAX,
            asked: None,
            next_round: Duration::ZERO,
            is_in_step: false,
            shared_until: Duration::ZERO,
            unheard_since: None,
            has_answered: false,
            status: None,
            program: None,
            lines: AnswerLines::default(),
            reporter: StateReporter::default(),
            output: Vec::new(),
        }
    }

    fn hear(&mut self, now: Duration, answer: HaasAnswer) {
        match (self.asked.map(|(_, question)| question), answer) {
            (Some(Status), HaasAnswer::Status { program, status }) => {
                self.program = Some(program).filter(|it| !it.is_empty());
                self.take_status(now, execution(&status));
            }
            (Some(Status), HaasAnswer::Busy) => self.take_status(now, Some(Execution::Running)),
            (Some(Status), HaasAnswer::Refused) => (self.asked, self.is_in_step) = (None, true),
            (Some(_), HaasAnswer::Busy | HaasAnswer::Refused) => self.give_up(now),
            (Some(asked), HaasAnswer::Value(answered, value)) if asked == answered => {
                self.take_value(now, value);
            }
            (Some(Variable(_)), HaasAnswer::Bare(value)) => {
                self.take_value(now, value.filter(|_| now >= self.shared_until));
            }
            // The first request may be garbled, and is then repeated.
            (_, HaasAnswer::Refused) if !self.has_answered => {}
            // Over TCP, each of two clients also gets the other's answers.
            _ if !self.is_classic => self.shared_until = now + SHARED_TIME,
            _ => {}
        }
    }

    fn take_status(&mut self, now: Duration, execution: Option<Execution>) {
        (self.status, self.is_in_step) = (Some((now, execution)), true);
        (self.asked, self.unheard_since, self.has_answered) = (None, None, true);
    }

    fn take_value(&mut self, now: Duration, value: Option<f64>) {
        let item = &mut self.items[self.turn];
        (item.last, item.failures) = (value.map(|value| (now, value)), 0);
        (self.asked, self.unheard_since, self.has_answered) = (None, None, true);
        self.turn += 1;
    }

    /// On the item that was asked for.
    fn give_up(&mut self, now: Duration) {
        let item = &mut self.items[self.turn];
        item.questions.rotate_left(1);
        item.failures = item.failures.saturating_add(1);
        if item.failures > 1 {
            item.rests_until = now + REST;
        }
        (self.asked, self.is_in_step) = (None, false);
        self.turn += 1;
    }

    fn ask_next(&mut self, now: Duration, sink: &mut dyn FnMut(ControlReading)) {
        while self.items.get(self.turn).is_some_and(|item| now < item.rests_until) {
            self.turn += 1;
        }
        if self.turn == self.items.len() {
            self.report(now, sink);
            self.turn += 1;
        }
        if self.turn > self.items.len() {
            if now < self.next_round {
                return;
            }
            (self.turn, self.next_round, self.is_in_step) = (0, now + PERIOD, false);
        }
        let question = if self.is_in_step { self.items[self.turn].questions[0] } else { Status };
        self.output.extend(question.line(self.is_classic).as_bytes());
        self.asked = Some((now, question));
        self.unheard_since.get_or_insert(now);
    }

    fn report(&mut self, now: Duration, sink: &mut dyn FnMut(ControlReading)) {
        if !self.has_answered {
            return;
        }
        let is_fresh = |at: Duration| now < at + 3 * self.timeout;
        let item = |name| self.items.iter().find(|item| item.name == name);
        let value = |name| item(name)?.last.filter(|&(at, _)| is_fresh(at)).map(|(_, it)| it);
        let text = |name| value(name).and_then(count).map(|it| it.to_string());
        let status = self.status.filter(|&(at, _)| is_fresh(at));
        let mm = mm_per_unit(&self.settings);
        let mut state = ControlState::default();
        state.rpm = value("rpm").map(f64::abs);
        state.feed_mm_per_min =
            value("feed").and_then(|feed| named_feed(&self.settings, feed, state.rpm));
        state.x_mm = value("x_mm").map(|x| x * mm);
        state.z_mm = value("z_mm").map(|z| z * mm);
        state.spindle_load_percent = value("spindle_load_percent");
        state.tool = text("tool");
        state.part_count = value("part_count").and_then(count);
        state.program = match item("program") {
            Some(_) => text("program"),
            None => status.and(self.program.clone()),
        };
        state.execution = match item("execution") {
            Some(_) => value("execution")
                .map(|it| if it == 0.0 { Execution::Stopped } else { Execution::Running }),
            None => status.and_then(|(_, execution)| execution),
        };
        if status.is_none() {
            // Another program may have been chosen meanwhile, and `BUSY` would not say.
            self.program = None;
        }
        self.reporter.report(state, sink);
    }

    fn cause_of_silence(&self) -> String {
        let remedy = if self.settings.is_serial() {
            "check the cable, that setting 143 is on, and that the control has this `baud`, 8 data \
             bits and no parity"
        } else {
            "check that the port in `address` is that of setting 143"
        };
        format!("it has answered no Q command for {} s; {remedy}", self.silence.as_secs_f64())
    }
}

fn execution(status: &str) -> Option<Execution> {
    match status {
        "IDLE" | "ALARM ON" => Some(Execution::Stopped),
        "FEED HOLD" => Some(Execution::Held),
        "BUSY" | "RUNNING" => Some(Execution::Running),
        _ => None,
    }
}

impl Dialogue for Haas {
    fn advance(
        &mut self,
        now: Duration,
        received: &[u8],
        sink: &mut dyn FnMut(ControlReading),
    ) -> Result<(), String> {
        self.mistake.clone()?;
        for line in self.lines.split(received)? {
            if let Some(answer) = HaasAnswer::parse(&line) {
                // A classic control may be behind a serial device server.
                self.is_classic |= !self.has_answered && line.contains(STX) && line.contains(ETB);
                self.hear(now, answer);
            }
        }
        if self.unheard_since.is_some_and(|at| now >= at + self.silence) {
            return Err(self.cause_of_silence());
        }
        match self.asked {
            Some((at, _)) if now < at + self.timeout => return Ok(()),
            Some((_, Status)) => self.report(now, sink),
            Some(_) => self.give_up(now),
            None => {}
        }
        self.ask_next(now, sink);
        Ok(())
    }

    fn take_output(&mut self) -> Vec<u8> {
        mem::take(&mut self.output)
    }

    fn deadline(&self) -> Option<Duration> {
        Some(match self.asked {
            Some((at, _)) => (at + self.timeout).min(self.unheard_since? + self.silence),
            None => self.next_round,
        })
    }
}
