//! One tick of the monitor, and the start and end of passes.

use lathewatch_config::Side;

use super::{
    Event, Kind, Monitor, Output, PassSummary, State, Verdict,
    event::significant,
    loads::Loads,
    moment::{Phase, TICK_S},
    pass::Pass,
    passes::Edge,
    points,
    streams::HISTORY_S,
};

/// Alarms that are about the cut under way, and end with it.
const OF_THE_CUT: [Kind; 8] = [
    Kind::Overload,
    Kind::Contact,
    Kind::Centering,
    Kind::Tolerance,
    Kind::Runout,
    Kind::Ovality,
    Kind::Tailstock,
    Kind::Chip,
];

impl Monitor {
    pub(super) fn tick(&mut self) {
        let (scene, board) = (&mut self.scene, &mut self.board);
        let t_s = scene.t_s();
        scene.spindle.step(t_s, &scene.streams, &scene.setup);
        self.was_turning &= !scene.spindle.is_measured() && scene.age_s() < HISTORY_S;
        self.sensors.inspect(t_s, scene.phase, &scene.streams, board);
        let cycle_s = scene.now().cycle_s();
        scene.forces.record(t_s, cycle_s, &scene.streams, &self.sensors);
        if scene.phase != Phase::Idle {
            scene.forces.carry_drift(&self.sensors);
        }

        if self.measures_force() {
            let scene = &mut self.scene;
            let edge = self.passes.step(t_s, &scene.setup, scene.expected_n, &mut scene.forces);
            self.follow(edge);
            self.scene.phase = self.passes.phase;
        }
        self.scene.travel(TICK_S);

        let (now, board) = (self.scene.now(), &mut self.board);
        self.sensors.review(&now, &self.scene.forces, self.passes.is_at_rest(), board);
        self.overload.step(t_s, board);
        self.vibration.step(&now, board);
        if let Some(pass) = &mut self.pass {
            pass.step(&now, &self.scene.forces, board);
        }
        self.follow_vibration();
    }

    pub(super) fn measures_force(&self) -> bool {
        !self.scene.forces.gauges.is_empty()
    }

    /// Where no force is measured, the vibration says when a pass starts and ends.
    pub(super) fn follow_vibration(&mut self) {
        if self.measures_force() || self.vibration.senses_cut() == self.pass.is_some() {
            return;
        }
        let (start_s, end_s) = self.vibration.cut_span_s();
        if self.pass.is_some() {
            self.end_pass(end_s, false);
        } else {
            self.start_pass(start_s, true);
            self.scene.phase = Phase::Steady;
        }
    }

    fn follow(&mut self, edge: Option<Edge>) {
        match edge {
            Some(Edge::Started { t_s, zeroed }) => self.start_pass(t_s, zeroed),
            Some(Edge::Ended { t_s }) => self.end_pass(t_s, false),
            Some(Edge::Mistaken) => self.discard_pass(),
            None => {}
        }
    }

    fn start_pass(&mut self, start_s: f64, zeroed: bool) {
        let t_s = self.scene.t_s();
        self.with_finish(t_s, |finish, now| finish.poll(true, now));
        // The new pass will show whether the tool is still broken.
        self.board.clear_all(Kind::Breakage, t_s, "A new pass has started.");
        self.board.begin_pass();
        self.scene.phase = Phase::Settling;
        self.scene.enter(start_s, zeroed);
        // The count comes from a file, and may be anything.
        let number = self.scene.setup.learned.passes.saturating_add(1);
        self.scene.setup.learned.passes = number;
        self.pass = Some(Pass::new(number, start_s, &self.scene.streams));
        let event =
            Event::new(Kind::Pass, State::Started, start_s, format!("Pass {number} has started."));
        self.board.note(event.with("pass", number));
    }

    /// Ends the pass at the present tick, when its real end was not seen.
    pub(super) fn abandon_pass(&mut self) {
        if self.pass.is_some() {
            self.end_pass(self.scene.t_s(), true);
            self.passes.lose_sight();
        }
    }

    /// Withdraws a pass that turns out to have been an offset of the sensor.
    pub(super) fn discard_pass(&mut self) {
        let Some(pass) = self.pass.take() else { return };
        self.vibration.end_pass(&self.scene.now(), &mut self.board);
        let message =
            "That was no cut, but an offset of the force sensor. The forces are zeroed now.";
        self.close(pass.number, self.scene.t_s(), message, |event| event.with("verdict", "void"));
        self.scene.setup.learned.passes -= 1;
    }

    pub(super) fn end_pass(&mut self, end_s: f64, unseen: bool) {
        let Some(pass) = self.pass.take() else { return };
        let now = self.scene.now();
        let vibration = self.vibration.end_pass(&now, &mut self.board);
        let mut summary = pass.summary(&now, end_s, vibration);
        // Forces with no zero, or from a faulty sensor, would spoil what is learned from them.
        if let Some(loads) = pass.steady_loads().filter(|_| self.scene.zeroed && !pass.was_blind())
        {
            self.judge_against_earlier_passes(&loads, &mut summary);
        }
        summary.alarms = self.board.alarms_of_pass();
        summary.verdict = if summary.alarms.iter().any(|alarm| alarm.kind.is_process()) {
            Verdict::Alarm
        } else if unseen
            || pass.was_blind()
            || summary.vibration.blind
            || !summary.alarms.is_empty()
        {
            Verdict::Unsure
        } else {
            Verdict::Good
        };
        self.close(summary.number, end_s, &verdict_in_words(&summary), |event| {
            let centering = &summary.centering;
            event
                .with("verdict", summary.verdict.name())
                .with("duration_s", summary.end_s - summary.start_s)
                .with_some("force_difference_n", centering.force_difference_n)
                .with_some("runout_um", centering.runout_um)
                .with_some("first_tool", centering.first_tool.map(Side::name))
        });
        points::pass(&summary, &mut self.board);
        self.board.outputs.push(Output::Pass(Box::new(summary.clone())));
        self.last_pass = Some(summary);
        self.last_forecast = pass.forecast.curve;
        self.store_learned();
    }

    fn judge_against_earlier_passes(&mut self, loads: &Loads, summary: &mut PassSummary) {
        let t_s = self.scene.t_s();
        let (setup, board) = (&mut self.scene.setup, &mut self.board);
        let trends = setup.learned.wear.entry(setup.job_name().to_owned()).or_default();
        let cuts = |side: &Side| loads.resultant_n(*side) > loads.strongest_n().map(|n| 0.3 * n);
        for side in Side::ALL.into_iter().filter(cuts) {
            if let Some(wear) = trends.entry(side).or_default().add(side, loads, setup.job.as_ref())
            {
                summary.wear_percent.insert(side, significant(wear.percent));
                wear.judge(t_s, self.scene.limits.wear_percent, board);
            }
        }
        if let Some(job) = &setup.job {
            self.residuals.judge(t_s, &setup.machine, job, &summary.comparisons, board);
        }
    }

    fn close(
        &mut self,
        number: u64,
        end_s: f64,
        message: &str,
        facts: impl FnOnce(Event) -> Event,
    ) {
        for kind in OF_THE_CUT {
            self.board.clear_all(kind, self.scene.t_s(), "The pass has ended.");
        }
        self.board
            .note(facts(Event::new(Kind::Pass, State::Ended, end_s, message).with("pass", number)));
        self.scene.phase = Phase::Idle;
        self.apply_pending();
    }
}

fn verdict_in_words(summary: &PassSummary) -> String {
    let mut kinds: Vec<Kind> = summary.alarms.iter().map(|alarm| alarm.kind).collect();
    kinds.sort();
    kinds.dedup();
    let verdict = match summary.verdict {
        Verdict::Good => "no alarm".to_owned(),
        Verdict::Unsure if summary.vibration.blind => {
            "no alarm, but chatter could not have been seen".to_owned()
        }
        Verdict::Unsure => "no alarm, but a sensor was faulty or missing".to_owned(),
        Verdict::Alarm => kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", "),
    };
    format!(
        "Pass {} has ended after {:.1} s: {verdict}.",
        summary.number,
        summary.end_s - summary.start_s
    )
}
