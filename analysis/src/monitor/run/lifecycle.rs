//! One tick of the monitor, and the start and end of passes.

use super::{
    monitor::Monitor,
    operations::Onlooker,
    points::{publish_cut, publish_pass, publish_vibration},
    summarise::{pass_ended, summarise},
};
use crate::monitor::{
    detect::{EndedPass, Reporter},
    event::{Event, Kind, State},
    machine::{Edge, Loads, PassRecord, Phase},
    output::Output,
    summary::{PassSummary, VibrationSummary},
    timebase::{TICK_S, TICKS_PER_POINT},
    verdict::{Ledger, Occasion, verdict_of},
};

const END_UNSEEN: &str = "No sensor saw the end of the cut.";

impl Monitor {
    pub(super) fn tick(&mut self, onlooker: &mut dyn Onlooker) {
        let chatters = self.chatter_on().is_some();
        let is_proven = self.checks.iter().any(|check| check.proves_a_cut());
        let edge = self.lathe.step(chatters, is_proven);
        let now = self.lathe.state.now();
        self.board.advance(now.t_s, now.cutting_rpm());
        if now.entry.is_some() {
            self.ledger = Ledger::default();
        }
        if let Some(Edge::Ended { t_s }) = edge {
            onlooker.cut_ends(self, t_s);
        }
        self.follow(edge);
        if let Some(pass) = &mut self.pass {
            pass.step(&self.lathe.state.now(), chatters);
        }
        self.each_check(|check, seen, board| check.tick(seen, board));
        onlooker.tick(self);

        let now = &self.lathe.state.now();
        if !now.is_time_to_publish() {
            return;
        }
        if now.seems_to_cut && now.phase != Phase::Leaving {
            let (rpm, mut coverages) = (now.cutting_rpm(), Vec::with_capacity(self.checks.len()));
            self.each_check(|check, seen, _| coverages.push(check.coverage(seen)));
            self.ledger.enter(TICKS_PER_POINT as f64 * TICK_S, rpm, coverages.into_iter());
        }
        let now = &self.lathe.state.now();
        publish_vibration(now, &self.lathe.spectra, chatters, &mut self.board);
        if let Some(pass) = self.pass.as_ref().filter(|_| now.phase.is_loaded()) {
            publish_cut(now, pass, &mut self.board);
        }
    }

    pub(super) fn follow(&mut self, edge: Option<Edge>) {
        match edge {
            Some(Edge::Started { t_s }) => self.start_pass(t_s),
            Some(Edge::Ended { t_s }) => self.end_pass(t_s, None),
            Some(Edge::LostSight) => self.end_pass(self.lathe.state.t_s(), Some(END_UNSEEN)),
            Some(Edge::Retracted) => self.discard_pass(),
            None => {}
        }
    }

    fn start_pass(&mut self, start_s: f64) {
        self.with_surface(self.lathe.state.t_s(), |surface, part| surface.poll(true, part));
        self.board.begin_pass();
        // The count comes from a file, and may be anything.
        let number = self.learned.passes.saturating_add(1);
        self.learned.passes = number;
        self.pass = Some(PassRecord::new(number, start_s));
        let event =
            Event::new(Kind::Pass, State::Started, start_s, format!("Pass {number} has started."));
        self.board.note(event.with("pass", number));
        self.each_check(|check, seen, board| check.begin_pass(seen, board));
    }

    /// Ends the pass at the present tick, since all samples have stopped.
    pub(super) fn abandon_pass(&mut self) {
        if self.pass.is_some() {
            let t_s = self.lathe.state.t_s();
            self.board.date(t_s);
            self.end_pass(t_s, Some(END_UNSEEN));
            self.lathe.state.cuts.lose_sight(t_s);
        }
    }

    /// Withdraws a pass that turns out to have been an offset of the sensor.
    pub(super) fn discard_pass(&mut self) {
        let Some(pass) = self.pass.take() else { return };
        self.review(&mut PassSummary::default(), None);
        let message =
            "That was no cut, but an offset of the force sensor. The forces are zeroed now.";
        let event = Event::new(Kind::Pass, State::Ended, self.lathe.state.t_s(), message);
        self.close(event.with("pass", pass.number).with("verdict", "void"));
        self.learned.passes -= 1;
    }

    /// `doubt` says why the end is not to be trusted.
    pub(super) fn end_pass(&mut self, end_s: f64, doubt: Option<&str>) {
        let Some(pass) = self.pass.take() else { return };
        let now = self.lathe.state.now();
        let has_chattered = self.board.alarms_of_pass().iter().any(|it| it.kind == Kind::Chatter);
        let blind = !has_chattered && !self.ledger.has_covered(Kind::Chatter);
        let vibration = VibrationSummary::new(&now, &self.lathe.spectra, blind);
        let mut summary = summarise(&now, &pass, end_s, &self.figures(), vibration);
        let loads = pass.steady_loads().filter(|_| now.zeroed && !pass.lacked_forces());
        self.review(&mut summary, loads);

        summary.alarms = self.board.alarms_of_pass();
        let doubts = self.ledger.doubts().into_iter().chain(doubt.map(str::to_owned)).collect();
        let reasons;
        (summary.verdict, reasons) = verdict_of(&summary.alarms, doubts);
        self.close(pass_ended(&summary, end_s, &reasons));
        publish_pass(&summary, &mut self.board);
        self.board.outputs.push(Output::Pass(Box::new(summary.clone())));
        (self.last_pass, self.last_doubts) = (Some(summary), reasons);
        self.last_forecast = pass.forecast.curve;
        self.store_learned();
    }

    fn review(&mut self, summary: &mut PassSummary, loads: Option<Loads>) {
        let now = self.lathe.state.now();
        let mut ended = EndedPass {
            summary,
            loads,
            learned: &mut self.learned,
            residuals: &mut self.residuals,
        };
        self.checks.iter_mut().for_each(|check| check.end_pass(&now, &mut ended, &mut self.board));
    }

    fn close(&mut self, event: Event) {
        self.board.end(Occasion::PassEnd, |_, _| true);
        self.board.note(event);
        self.ledger = Ledger::default();
        self.apply_pending();
    }
}
