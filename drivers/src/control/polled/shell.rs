//! The conversation that LinuxCNC's two servers, halrmt and linuxcncrsh, have in common.
//!
//! Neither marks the end of an answer, and halrmt says nothing of a pin that it lacks. So every round
//! of questions ends with `get echo`, whose answer shows that the others have come or never will.

use std::{mem, time::Duration};

use lathewatch_config::ControlSettings;

use super::answers::{AnswerLines, silence_limit};

/// `EMC` is the documented default password, which allows reading only. Writing takes `set enable`.
const HELLO: &str = "hello EMC lathewatch 1.0\r\n";
const SILENCE: Duration = Duration::from_secs(5);
/// After this long without a whole round, the last one no longer holds.
const STALE: Duration = Duration::from_secs(2);
/// A name is also a prefix, and may match every pin of a large machine.
const MAX_LINES_A_ROUND: usize = 10_000;

pub(super) enum ShellNews {
    /// The lines that answer one round.
    Round(Vec<String>),
    Stale,
}

enum ShellPhase {
    Fresh,
    Greeting,
    Asking,
    Resting,
}

pub(super) struct RemoteShell {
    server: &'static str,
    questions: String,
    period: Duration,
    silence: Duration,
    phase: ShellPhase,
    asked_at: Duration,
    is_stale: bool,
    lines: AnswerLines,
    round: Vec<String>,
    /// How many answers the last round had.
    answers: usize,
    output: Vec<u8>,
}

impl RemoteShell {
    /// Each of `subjects` is asked for with `get`, once a `period`.
    pub(super) fn new(
        server: &'static str,
        subjects: impl IntoIterator<Item = String>,
        period: Duration,
        settings: &ControlSettings,
    ) -> Self {
        let subjects = subjects.into_iter().chain(["echo".to_owned()]);
        Self {
            server,
            questions: subjects.map(|subject| format!("get {subject}\r\n")).collect(),
            period,
            silence: silence_limit(settings, SILENCE),
            phase: ShellPhase::Fresh,
            asked_at: Duration::ZERO,
            is_stale: false,
            lines: AnswerLines::default(),
            round: Vec::new(),
            answers: 0,
            output: Vec::new(),
        }
    }

    pub(super) fn advance(
        &mut self,
        now: Duration,
        received: &[u8],
    ) -> Result<Option<ShellNews>, String> {
        let (server, mut news) = (self.server, None);
        for line in self.lines.split(received)? {
            match self.phase {
                ShellPhase::Greeting if line.starts_with("HELLO ACK") => {
                    self.output.extend(b"set echo off\r\n");
                    self.ask(now);
                }
                ShellPhase::Greeting if line.starts_with("HELLO NAK") => {
                    return Err(format!(
                        "{server} refuses the default password; start it without --connectpw"
                    ));
                }
                ShellPhase::Asking if line.starts_with("ECHO ") => {
                    news = self.end_round().or(news);
                    self.phase = ShellPhase::Resting;
                }
                ShellPhase::Asking if self.round.len() == MAX_LINES_A_ROUND => {
                    return Err(format!("its answer has no end; check that this is {server}"));
                }
                ShellPhase::Asking if line != "set echo off" => self.round.push(line),
                _ => {}
            }
        }
        let waited = now.saturating_sub(self.asked_at);
        let seconds = self.silence.as_secs_f64();
        match self.phase {
            ShellPhase::Fresh => {
                self.output.extend(HELLO.as_bytes());
                (self.phase, self.asked_at) = (ShellPhase::Greeting, now);
            }
            ShellPhase::Greeting if waited >= self.silence => {
                return Err(format!(
                    "it did not answer `hello` in {seconds} s; check that this is the port of \
                     LinuxCNC's {server}"
                ));
            }
            ShellPhase::Asking if waited >= self.silence => {
                return Err(format!(
                    "{server} has not answered for {seconds} s; check the network, and that \
                     LinuxCNC is running"
                ));
            }
            ShellPhase::Asking if waited >= STALE && !self.is_stale => {
                (self.is_stale, news) = (true, Some(ShellNews::Stale));
            }
            ShellPhase::Resting if waited >= self.period => self.ask(now),
            _ => {}
        }
        Ok(news)
    }

    /// With several clients at once, 2.9's servers now and then misread a question. So a round that has
    /// fewer answers than the last is passed over, and it takes a second one to make a value unknown.
    fn end_round(&mut self) -> Option<ShellNews> {
        let round = mem::take(&mut self.round);
        let answers = round.iter().filter(|line| !line.ends_with(" NAK")).count();
        (answers >= mem::replace(&mut self.answers, answers)).then_some(ShellNews::Round(round))
    }

    fn ask(&mut self, now: Duration) {
        self.output.extend(self.questions.as_bytes());
        (self.phase, self.asked_at, self.is_stale) = (ShellPhase::Asking, now, false);
    }

    pub(super) fn take_output(&mut self) -> Vec<u8> {
        mem::take(&mut self.output)
    }

    pub(super) fn deadline(&self) -> Duration {
        let wait = match self.phase {
            ShellPhase::Fresh => Duration::ZERO,
            ShellPhase::Asking if !self.is_stale => STALE.min(self.silence),
            ShellPhase::Greeting | ShellPhase::Asking => self.silence,
            ShellPhase::Resting => self.period,
        };
        self.asked_at + wait
    }
}
