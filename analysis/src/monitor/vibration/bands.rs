//! The level and peak of each named band, and its limit.

use lathewatch_config::Band;

use super::{
    BandView,
    probe::{Probe, Role},
    report::amount,
};
use crate::{
    monitor::{Confidence, Event, Kind, Point, State, board::Board, moment::Moment},
    signal::Spectrum,
};

/// Where no band is set: the spindle's orders, slender shafts, and holders and boring bars.
const DEFAULT_BANDS: [(&str, f64, f64); 3] =
    [("low", 10.0, 100.0), ("mid", 100.0, 500.0), ("high", 500.0, 5000.0)];
/// A band narrower than this many bins, or nearer zero than a third of that, gets the long window.
const FEWEST_BINS: f64 = 9.0;
/// The long window is taken every so many ticks.
const FINE_TICKS: u64 = 20;
/// A band must be over its limit for this long, and then under this share of it for this long.
const OVER_S: f64 = 0.3;
const CLEAR_SHARE: f64 = 0.8;
const UNDER_S: f64 = 0.5;

/// One band on one channel.
#[derive(Debug)]
struct Meter {
    view: BandView,
    is_fine: bool,
    /// When the level was last taken, and since when it has been on the other side of its limit.
    taken_s: Option<f64>,
    crossed_s: Option<f64>,
    is_over: bool,
}

/// The bands of one channel.
#[derive(Debug)]
pub(super) struct Meters(Vec<Meter>);

impl Meters {
    pub(super) fn new(probe: &Probe, bands: &[Band], board: &Board) -> Self {
        let meter = |name: &str, low_hz: f64, high_hz: f64, limit_rms: Option<f64>| {
            let (name, signal) = (name.to_owned(), probe.signal);
            let view =
                BandView { name, signal, low_hz, high_hz, rms: 0.0, peak_hz: 0.0, limit_rms };
            let is_coarse = (high_hz - low_hz).min(3.0 * low_hz) >= FEWEST_BINS * probe.step_hz();
            let is_over = board.is_raised(Kind::Band, &subject(&view));
            let is_fine = !is_coarse && !bands.is_empty();
            Meter { view, is_fine, taken_s: None, crossed_s: None, is_over }
        };
        let is_leading = probe.role == Role::Leading;
        let defaults = DEFAULT_BANDS.iter().filter(|band| band.1 < 0.8 * probe.top_hz);
        let defaults = defaults.filter(|_| bands.is_empty() && is_leading);
        let named = bands.iter().filter(|band| {
            band.signal.map_or(is_leading, |signal| signal == probe.signal)
                && sees(probe.top_hz, band)
        });
        let defaults = defaults.map(|&(name, low_hz, high_hz)| {
            meter(name, low_hz, high_hz.min(probe.top_hz.floor()), None)
        });
        let named = named.map(|band| meter(&band.name, band.low_hz, band.high_hz, band.limit_rms));
        Self(defaults.chain(named).collect())
    }

    /// Takes the levels that are due. They are judged only if `settled_s` covers their window.
    pub(super) fn step(
        &mut self,
        probe: &mut Probe,
        now: &Moment<'_>,
        settled_s: f64,
        board: &mut Board,
    ) {
        let mut take = |is_fine: bool, spectrum: Spectrum<'_>, meters: &mut [Meter]| {
            for meter in meters.iter_mut().filter(|meter| meter.is_fine == is_fine) {
                meter.take(spectrum, now.t_s, settled_s, board);
            }
        };
        if now.is_time_to_publish()
            && let Some(spectrum) = probe.latest(now.tick)
        {
            take(false, spectrum, &mut self.0);
        }
        if now.tick.is_multiple_of(FINE_TICKS)
            && self.0.iter().any(|meter| meter.is_fine)
            && let Some(channel) = now.streams.channel(probe.signal)
            && let Some(spectrum) = probe.fine.spectrum(channel, now.t_s)
        {
            take(true, spectrum, &mut self.0);
        }
    }

    /// Publishes the levels that were taken at this tick.
    pub(super) fn publish(&self, t_s: f64, board: &mut Board) {
        for Meter { view, .. } in self.0.iter().filter(|meter| meter.taken_s == Some(t_s)) {
            let point = Point::new("band", t_s)
                .tag("band", view.name.as_str())
                .tag("signal", view.signal.name())
                .field("rms", view.rms)
                .field_some("peak_hz", Some(view.peak_hz).filter(|&hz| hz > 0.0))
                .field_some("limit_rms", view.limit_rms);
            board.publish(point);
        }
    }

    pub(super) fn views(&self) -> impl Iterator<Item = &BandView> {
        self.0.iter().filter(|meter| meter.taken_s.is_some()).map(|meter| &meter.view)
    }

    /// Whether one of its limits could raise the alarm with this subject.
    pub(super) fn watches(&self, alarm: &str) -> bool {
        self.0.iter().any(|meter| meter.view.limit_rms.is_some() && subject(&meter.view) == alarm)
    }
}

/// A band that reaches half the nominal rate stays visible when the true rate proves a bit lower.
pub(super) fn sees(top_hz: f64, band: &Band) -> bool {
    band.high_hz <= 1.05 * top_hz
}

fn subject(view: &BandView) -> String {
    format!("{} {}", view.name, view.signal)
}

impl Meter {
    fn take(&mut self, spectrum: Spectrum<'_>, t_s: f64, settled_s: f64, board: &mut Board) {
        let band_hz = self.view.low_hz..=self.view.high_hz;
        self.view.rms = spectrum.rms(band_hz.clone());
        self.view.peak_hz = spectrum.peak(band_hz).map_or(0.0, |peak| peak.frequency_hz);
        self.taken_s = Some(t_s);

        let Some(limit) = self.view.limit_rms else { return };
        let window_s = spectrum.step_hz.recip();
        let (crosses, wait_s) = if self.is_over {
            (self.view.rms < CLEAR_SHARE * limit, UNDER_S)
        } else {
            (self.view.rms > limit && settled_s >= window_s, OVER_S)
        };
        self.crossed_s = crosses.then(|| self.crossed_s.unwrap_or(t_s));
        if self.crossed_s.take_if(|since_s| t_s - *since_s >= wait_s - 1e-9).is_some() {
            self.is_over = !self.is_over;
            let (subject, event) = (subject(&self.view), self.event(limit, t_s));
            if self.is_over {
                board.raise(&subject, event)
            } else {
                board.clear_with(&subject, event)
            }
        }
    }

    fn event(&self, limit: f64, t_s: f64) -> Event {
        let BandView { ref name, signal, low_hz, high_hz, rms, peak_hz, .. } = self.view;
        let (state, side) =
            if self.is_over { (State::Raised, "over") } else { (State::Cleared, "back under") };
        let message = format!(
            "Band {name} ({low_hz} to {high_hz} Hz) has {} rms on {signal}, {side} its limit of {}.",
            amount(rms, signal),
            amount(limit, signal)
        );
        let event = Event::new(Kind::Band, state, t_s, message)
            .with("band", name.as_str())
            .with("signal", signal.name())
            .with("level_rms", rms)
            .with("limit_rms", limit);
        if !self.is_over {
            return event;
        }
        event
            .with_some("frequency_hz", Some(peak_hz).filter(|&hz| hz > 0.0))
            .sure(Confidence::High)
            .remedy(
                "Look at the spectrum for the cause, or raise limit_rms if this level is usual.",
            )
    }
}
