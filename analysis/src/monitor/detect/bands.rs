//! The level and peak of each named band, and its limit.

use lathewatch_config::Band;

use super::common::{
    Check, Coverage, Fault, Figures, Finding, Observed, Reporter, Severity, WaitingNotices, amount,
    cannot_see, fastest_channel, too_slow,
};
use crate::{
    monitor::{
        event::{Confidence, Event, Kind},
        machine::{Conditions, LongWindows, Role, Spectrogram},
        point::Point,
        summary::BandView,
        tuning::tuning,
    },
    signal::Spectrum,
};

pub(crate) const OVER_BAND_LIMIT: Fault =
    Fault { kind: Kind::Band, name: "over_band_limit", all_clear: "" };

tuning! {
    BandsTuning {
        /// Where no band is set: the spindle's orders, slender shafts, and holders and boring bars.
        default_bands: [(&'static str, f64, f64); 3] = [("low", 10.0, 100.0), ("mid", 100.0, 500.0), ("high", 500.0, 5000.0)],
        /// A band narrower than this many bins, or nearer zero than a third of that, gets the long
        /// window.
        fewest_bins: f64 = 9.0,
        /// The long window is taken every so many ticks.
        fine_ticks: u64 = 20,
        /// A band that reaches half the nominal rate stays visible when the true rate proves this
        /// much lower.
        rate_slack: f64 = 1.05,
        /// A default band is kept if it starts below this share of what its channel can see.
        visible_share: f64 = 0.8,
        /// A level that is older than this says nothing of the present.
        stale_s: f64 = 2.5,
    }
}

/// One band on one channel.
#[derive(Debug)]
struct Meter {
    view: BandView,
    subject: String,
    is_fine: bool,
    taken_s: Option<f64>,
}

#[derive(Debug, Default)]
pub(crate) struct BandCheck {
    edition: u64,
    meters: Vec<Meter>,
    long: LongWindows,
    notices: WaitingNotices,
    /// A band with a limit that no channel can see.
    unseen: Option<String>,
}

impl Check for BandCheck {
    fn coverage(&self, seen: &Observed<'_>) -> Coverage {
        if let Some(name) = &self.unseen {
            return Coverage::Unseen(format!("No channel reaches band {name}"));
        }
        let limited = self.meters.iter().filter(|meter| meter.view.limit_rms.is_some());
        let Some(stalest) =
            limited.min_by(|a, b| a.taken_s.unwrap_or(-1.0).total_cmp(&b.taken_s.unwrap_or(-1.0)))
        else {
            return Coverage::NotNeeded;
        };
        match stalest.taken_s {
            None => Coverage::Pending,
            Some(taken_s) if seen.now.t_s - taken_s < TUNING.stale_s => Coverage::Judged,
            Some(_) => Coverage::Unseen(seen.now.trouble_with(stalest.view.signal)),
        }
    }

    fn begin_pass(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        self.notices.tell(seen, out);
    }

    fn tick(&mut self, seen: &Observed<'_>, out: &mut dyn Reporter) {
        let now = seen.now;
        if self.edition != seen.spectra.edition {
            *self = Self::new(seen);
            let is_watched = |subject: &str| {
                self.meters.iter().any(|it| it.view.limit_rms.is_some() && it.subject == subject)
            };
            out.retain(OVER_BAND_LIMIT, &is_watched, "The band no longer has a limit.");
            self.notices.tell(seen, out);
        }
        if !now.is_time_to_publish() {
            return;
        }
        for probe in &seen.spectra.channels {
            let wants_long = now.tick.is_multiple_of(TUNING.fine_ticks)
                && self
                    .meters
                    .iter()
                    .any(|meter| meter.view.signal == probe.signal && meter.is_fine);
            let long = if wants_long { self.long.spectrum(probe, now) } else { None };
            for meter in self.meters.iter_mut().filter(|meter| meter.view.signal == probe.signal) {
                if let Some(spectrum) = if meter.is_fine { long } else { probe.latest(now.tick) } {
                    meter.take(spectrum, now, out);
                }
            }
        }
    }

    fn figures(&self, figures: &mut Figures) {
        let taken = self.meters.iter().filter(|meter| meter.taken_s.is_some());
        figures.bands = taken.map(|meter| meter.view.clone()).collect();
    }
}

impl BandCheck {
    fn new(seen: &Observed<'_>) -> Self {
        let (now, setup) = (seen.now, seen.now.setup);
        let meters = seen.spectra.channels.iter().flat_map(|probe| meters_of(probe, &setup.bands));
        let mut check =
            Self { edition: seen.spectra.edition, meters: meters.collect(), ..Self::default() };
        let leading = setup.vibration.leading(&setup.sources);
        for band in &setup.bands {
            let name = &band.name;
            let notice = match fastest_channel(
                now,
                band.signal.as_ref().map_or(&leading, std::slice::from_ref),
            ) {
                Some((_, top_hz)) if sees(top_hz, band) => continue,
                Some(reach @ (signal, top_hz)) => {
                    let message = format!(
                        "Cannot see band {name}: nothing above {top_hz:.0} Hz can be seen on {signal}."
                    );
                    too_slow(&message, reach, band.high_hz)
                }
                None => cannot_see(&format!("Cannot see band {name}: its channel is missing.")),
            };
            check.notices.0.push(notice.with("band", name.as_str()));
            check.unseen = check.unseen.or(band.limit_rms.map(|_| name.clone()));
        }
        check
    }
}

fn meters_of(probe: &Spectrogram, bands: &[Band]) -> Vec<Meter> {
    let meter = |name: &str, low_hz: f64, high_hz: f64, limit_rms: Option<f64>| {
        let (name, signal) = (name.to_owned(), probe.signal);
        let is_coarse =
            (high_hz - low_hz).min(3.0 * low_hz) >= TUNING.fewest_bins * probe.step_hz();
        Meter {
            subject: format!("{name} {signal}"),
            view: BandView { name, signal, low_hz, high_hz, rms: 0.0, peak_hz: 0.0, limit_rms },
            is_fine: !is_coarse && !bands.is_empty(),
            taken_s: None,
        }
    };
    let is_leading = probe.role == Role::Leading;
    if bands.is_empty() && is_leading {
        let visible = TUNING
            .default_bands
            .into_iter()
            .filter(|band| band.1 < TUNING.visible_share * probe.top_hz);
        return visible
            .map(|(name, low_hz, high_hz)| {
                meter(name, low_hz, high_hz.min(probe.top_hz.floor()), None)
            })
            .collect();
    }
    let own = bands.iter().filter(|band| {
        band.signal.map_or(is_leading, |it| it == probe.signal) && sees(probe.top_hz, band)
    });
    own.map(|band| meter(&band.name, band.low_hz, band.high_hz, band.limit_rms)).collect()
}

fn sees(top_hz: f64, band: &Band) -> bool {
    band.high_hz <= TUNING.rate_slack * top_hz
}

impl Meter {
    fn take(&mut self, spectrum: Spectrum<'_>, now: &Conditions<'_>, out: &mut dyn Reporter) {
        let band_hz = self.view.low_hz..=self.view.high_hz;
        self.view.rms = spectrum.rms(band_hz.clone());
        self.view.peak_hz = spectrum.peak(band_hz).map_or(0.0, |peak| peak.frequency_hz);
        self.taken_s = Some(now.t_s);
        let BandView { ref name, signal, low_hz, high_hz, rms, peak_hz, limit_rms } = self.view;
        let peak_hz = Some(peak_hz).filter(|&hz| hz > 0.0);
        if now.is_turn_to_publish(2) {
            let point =
                Point::new("band", now.t_s).tag("band", name.as_str()).tag("signal", signal.name());
            out.publish(
                point
                    .field("rms", rms)
                    .field_some("peak_hz", peak_hz)
                    .field_some("limit_rms", limit_rms),
            );
        }

        let Some(limit) = limit_rms else { return };
        let words = |event: Event, side: &str| {
            let (level, most) = (amount(rms, signal), amount(limit, signal));
            let message = format!(
                "Band {name} ({low_hz} to {high_hz} Hz) has {level} rms on {signal}, {side} its limit of {most}."
            );
            Event { message, ..event }
                .with("band", name.as_str())
                .with("signal", signal.name())
                .with("level_rms", rms)
                .with("limit_rms", limit)
        };
        let remedy =
            "Look at the spectrum for the cause, or raise limit_rms if this level is usual.";
        out.report(Finding {
            fault: OVER_BAND_LIMIT,
            subject: &self.subject,
            // A window that holds an entry or a shoulder is loud by right.
            severity: Severity::of(rms / limit)
                .proven_if(now.settled_s >= spectrum.step_hz.recip()),
            alarm: &|| {
                let event = words(OVER_BAND_LIMIT.alarm(now.t_s, ""), "over");
                Some(event.with_some("frequency_hz", peak_hz).sure(Confidence::High).remedy(remedy))
            },
            cleared: &|event| words(event, "back under"),
        });
    }
}
