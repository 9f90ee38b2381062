//! Whether the spindle or a motor makes a suspect, or might.

use super::{
    by_angle::{Following, order_by_angle},
    case::Case,
    envelope::Envelope,
    motion::{bursts_span_s, mean_power, slip},
};
use crate::monitor::{
    machine::{MEASURED_ERROR, MISTYPED, MOST_ORDER, SpeedSource, Tie},
    tuning::tuning,
};

tuning! {
    LookAlikeTuning {
        /// Chatter falls this near a typed order, in orders, once in fifty cuts.
        dead_on_order: f64 = 0.01,
        /// Blanks and chucks drive large lines up to this order.
        large_order: f64 = 4.0,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LookAlike {
    Order,
    Motor,
    /// Noise in a mode that is near its limit.
    Ringing,
}

impl Case<'_> {
    /// The order of the speed, known or typed, that its phase keeps to.
    pub(crate) fn order_followed(&self, envelope: &Envelope) -> Option<Following> {
        let (now, orders) = (self.context.now, self.context.now.orders);
        let Self { probe, suspect, .. } = *self;
        let (order, span_s) =
            (suspect.hz / orders.spindle_hz?, bursts_span_s(now).min(probe.steady_s()));
        if now.rpm_measured && now.even_s() < span_s && order <= 2.0 * MOST_ORDER {
            let band_hz = suspect.bins.start as f64 * probe.step_hz()
                ..suspect.bins.end as f64 * probe.step_hz();
            // The bins may hold hum as well, which the envelope shuts out.
            let power = suspect.power.min(mean_power(&envelope.newest(span_s).values));
            return order_by_angle(
                now.streams.channel(probe.signal)?,
                now,
                &band_hz,
                power,
                span_s,
            );
        }
        let cycles_revs =
            orders.forced.iter().map(|order| order.recip()).chain([orders.repeat_revs()]);
        let keeps_to = |revs: f64| {
            let slack = orders.slack(order).or((revs < 1.0).then_some(MEASURED_ERROR * order));
            slip(envelope, revs, now)
                .zip(slack)
                .is_some_and(|(slip, slack)| slip.abs() <= revs * slack)
        };
        cycles_revs.into_iter().any(keeps_to).then_some(Following::Order(order))
    }

    /// Whether something physical drives so high an order. An interrupted cut drives them all.
    pub(crate) fn is_driven(&self, order: f64) -> bool {
        let orders = self.context.now.orders;
        let is_named =
            orders.forced.iter().any(|of| (order / of - (order / of).round()).abs() < 0.5 / of);
        order <= MOST_ORDER + 0.5
            || is_named
            || self.suspect.is_broad
            || orders.oscillation.is_some()
    }

    pub(crate) fn is_dead_on_order(&self, envelope: &Envelope) -> bool {
        slip(envelope, 1.0, self.context.now).is_some_and(|slip| slip.abs() < TUNING.dead_on_order)
    }

    /// What else a straight, steady line might be.
    pub(crate) fn look_alike(
        &self,
        order: Option<f64>,
        is_of_force: bool,
        is_over_baseline: bool,
    ) -> Option<LookAlike> {
        let Self { context, probe, suspect, .. } = *self;
        let (now, hz) = (context.now, suspect.hz);
        let reach_hz = (self.unseen_change() * hz).max(2.0 * probe.step_hz());
        let is_unlike_good =
            is_over_baseline && !context.had_line(probe.signal, &(hz - reach_hz..hz + reach_hz));
        // What tells it from an order with no speed at all must tell it with a typed one too.
        let is_new = is_unlike_good || is_of_force && self.risen_db().is_some();
        let may_be_order = match now.orders.spindle_hz {
            _ if is_new => false,
            None => true,
            Some(_) if order.is_some() => true,
            Some(_) if now.rpm_measured => false,
            Some(_)
                if !matches!(now.orders.tie(hz), Tie::Free | Tie::Unknown | Tie::Order(7..)) =>
            {
                true
            }
            // Even a speed that its lines have shown may have changed since.
            Some(_) => {
                let is_at_mode = now.is_near_mode(hz) && now.orders.source != SpeedSource::Fitted;
                !is_at_mode && self.may_be_large_order()
            }
        };
        let is_no_motor = is_of_force
            || self.came_with_cut()
            || is_over_baseline
            || now.is_taken_to_cut() && now.is_near_mode(hz);
        if may_be_order {
            Some(LookAlike::Order)
        } else {
            (!is_no_motor).then_some(LookAlike::Motor)
        }
    }

    fn may_be_large_order(&self) -> bool {
        let now = self.context.now;
        let typed_hz = now.setup.set_rpm().map_or(0.0, |rpm| rpm / 60.0);
        let fastest_hz = MISTYPED * now.orders.spindle_hz.unwrap_or(0.0).max(typed_hz);
        self.suspect.hz <= TUNING.large_order * fastest_hz
    }
}
