//! Whether each tool stays in the cut: all the way round, and at all.

use lathewatch_config::{Component, Side, Signal};

use super::{
    Confidence, Event, Kind, State,
    board::Board,
    centering::{self, Onset, both_engaged},
    forces::Forces,
    level::Held,
    moment::{Moment, TICK_S},
    turn::Turn,
};

/// A force that falls below this share of its mean has reached zero, within noise and hum.
const LOST_SHARE: f64 = 0.1;
/// Contact is lost, or regained, when it is so in every revolution for this long.
const PROOF_S: f64 = 0.5;
const PROOF_TURNS: f64 = 4.0;
/// One tool enters and leaves before the other, but not by as much as this.
const ALONE_S: f64 = 1.5;
const ALONE_MM: f64 = 3.0;

/// The radial forces around one revolution.
#[derive(Debug)]
pub(super) struct Revolution {
    pub(super) from_s: f64,
    pub(super) period_s: f64,
    /// Front and rear, as the sensor gave them.
    pub(super) radial: [Option<Turn<24>>; 2],
    /// Each tool's least radial force over its mean.
    trough_shares: [Option<f64>; 2],
}

impl Revolution {
    pub(super) fn read(now: &Moment<'_>, forces: &Forces, from_s: f64, period_s: f64) -> Self {
        let radial = Side::ALL.map(|side| {
            forces.loads.get(side, Component::Radial)?;
            Turn::read(
                now.streams.channel(Signal::Force(side, Component::Radial))?,
                from_s,
                period_s,
            )
        });
        let trough_shares = Side::ALL.map(|side| {
            let (turn, gauge) = (radial[side as usize]?, forces.gauge(side, Component::Radial)?);
            // A force that is small beside the sensor's noise dips to zero with the noise.
            let is_loaded = (turn.mean() - gauge.zero_n).abs() > (3.0 * gauge.idle_rms_n).max(2.0);
            is_loaded.then(|| turn.trough_share(gauge.zero_n))
        });
        Self { from_s, period_s, radial, trough_shares }
    }

    /// Whether a tool comes so near to leaving the cut that its force is no longer linear.
    pub(super) fn is_shallow(&self) -> bool {
        self.trough_shares.iter().flatten().any(|share| *share < 2.0 * LOST_SHARE)
    }
}

#[derive(Debug, Default)]
pub(super) struct Contact {
    lost: [Held; 2],
    kept: [Held; 2],
    alone: Held,
    /// The tool that had been cutting, and whose force went within a revolution or two.
    snapped: Option<Side>,
    both_have_cut: bool,
    has_lost_a_tool: bool,
}

impl Contact {
    pub(super) fn add(&mut self, now: &Moment<'_>, turn: &Revolution, board: &mut Board) {
        let proof_s = PROOF_S.max(PROOF_TURNS * turn.period_s);
        // Chatter throws the tool out of the cut too, and has its own remedy.
        let chatters = board.any_raised(Kind::Chatter);
        for side in Side::ALL {
            let share = turn.trough_shares[side as usize];
            let is_lost = share.is_some_and(|share| share < LOST_SHARE) && !chatters;
            let is_kept = share.is_some_and(|share| share > 2.0 * LOST_SHARE);
            let name = side.name();
            if self.lost[side as usize].update(is_lost, now.t_s) >= proof_s
                && !board.is_raised(Kind::Contact, name)
            {
                let message = format!("The {name} tool leaves the cut in every revolution.");
                let remedy = "Cut deeper than the blank runs out, or true the blank first.";
                board.raise(name, lost(now, side, message).remedy(remedy));
            }
            if self.kept[side as usize].update(is_kept, now.t_s) >= proof_s {
                board.clear(Kind::Contact, name, now.t_s, "The tool cuts all the way round again.");
            }
        }
    }

    pub(super) fn has_lost_a_tool(&self) -> bool {
        self.has_lost_a_tool
    }

    /// Watches for one of two tools cutting alone. Called at every tick.
    pub(super) fn step(&mut self, now: &Moment<'_>, forces: &Forces, board: &mut Board) {
        let Some((front_n, rear_n)) = forces.loads.radial_pair() else { return };
        let idle = if front_n.abs() < rear_n.abs() { Side::Front } else { Side::Rear };
        let is_alone = front_n.abs().min(rear_n.abs()) < 0.1 * front_n.abs().max(rear_n.abs())
            && !both_engaged(&forces.loads)
            && now.phase.is_loaded();
        if !is_alone {
            self.both_have_cut |= both_engaged(&forces.loads);
        } else if !self.alone.holds() {
            let before = forces.mean(2.0 * forces.window_s + TICK_S, forces.window_s).radial_pair();
            let was_even =
                before.is_some_and(|(front, rear)| front.min(rear) > 0.4 * front.max(rear));
            self.snapped = (was_even && self.both_have_cut).then_some(idle);
        }
        let alone_s = self.alone.update(is_alone, now.t_s);
        let patience_s = now.feed_mm_per_s().map_or(ALONE_S, |feed| (ALONE_MM / feed).max(ALONE_S));
        let name = idle.name();
        if alone_s < patience_s + now.lead_s()
            || !now.two_tools
            || board.is_raised(Kind::Contact, name)
        {
            return;
        }
        self.has_lost_a_tool = true;
        if self.snapped == Some(idle) || board.is_raised(Kind::Breakage, name) {
            let evidence = "its force vanished at once while the other tool cuts on";
            return super::tools::raise_breakage(
                now.t_s,
                idle,
                evidence,
                Confidence::Medium,
                board,
            );
        }
        let message = format!("The {name} tool is not cutting: the other bears the whole load.");
        let remedy = "Centre the carriage, and check that the tool is whole and set to size.";
        board.raise(name, lost(now, idle, message).remedy(remedy));
        if (rear_n - front_n).abs() > now.limits.force_difference_n {
            centering::raise(now, &forces.mean_of_windows(1.0), Onset::OneToolOut, board);
        }
    }
}

fn lost(now: &Moment<'_>, side: Side, message: String) -> Event {
    Event::new(Kind::Contact, State::Raised, now.t_s, message)
        .with("tool", side.name())
        .with_some("x_mm", now.x_mm)
        .sure(if now.zeroed { Confidence::High } else { Confidence::Low })
}

/// Which tool took its load first, once both have been cutting for a moment.
///
/// Each is timed to a share of its own force, so that a heavier tool does not seem earlier.
pub(super) fn first_tool(forces: &Forces, since_s: f64) -> Option<Side> {
    let entered_s = |side: Side| {
        let least_n = 0.3 * forces.loads.resultant_n(side)?;
        let ago_s = forces.first_over(since_s + 0.1, least_n, |loads| loads.resultant_n(side))?;
        // A sensor that comes back in the middle of the cut has not seen its tool enter.
        let before = forces.rough_mean(ago_s, 2.0 * TICK_S);
        let mut own = forces.loads.iter().filter(|(of, ..)| *of == side);
        own.all(|(_, component, _)| before.get(side, component).is_some()).then_some(ago_s)
    };
    let lead_s = entered_s(Side::Front)? - entered_s(Side::Rear)?;
    (lead_s.abs() > 1.5 * TICK_S).then_some(if lead_s > 0.0 { Side::Front } else { Side::Rear })
}
