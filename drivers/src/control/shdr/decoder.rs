//! Gathers lines into updates, and finds the snapshots that open a connection.

use std::{mem, time::Duration};

use lathewatch_config::{ControlReading, ControlState};

use super::{clock::LogClock, entries, keys::KeyTable, names};
use crate::control::{
    item::ByItem,
    stamp::{Stamp, UPDATE_SPAN},
    values,
};

/// A snapshot's values can follow its `avail` by this much.
const SNAPSHOT_S: f64 = 1.0;
/// Snapshots that follow each other so closely, with nothing between, are the adapter's habit.
const REPEAT_S: f64 = 10.0;

pub(super) enum LineKind {
    Data,
    /// The adapter wants a ping so often.
    Pong(Duration),
    Command,
    Garbage,
}

/// Takes a reading and its time in the log.
pub(super) type TimedSink<'a> = &'a mut dyn FnMut(f64, ControlReading);

#[derive(Default)]
pub(super) struct ShdrDecoder {
    pub(super) keys: KeyTable,
    pub(super) clock: LogClock,
    /// The first unsuitable value of each item.
    pub(super) misfits: ByItem<Option<String>>,
    /// The time within connections, while the control was available.
    pub(super) available_s: f64,
    last_update_s: f64,
    is_version_2: bool,
    update: Option<ShdrUpdate>,
    /// `None` before `Connected`.
    sent: Option<ControlState>,
    is_unavailable: bool,
    /// The last `AVAILABLE`, until an update shows that the adapter sends changes alone.
    announced: Option<Announcement>,
}

#[derive(Default)]
struct ShdrUpdate {
    stamp: Option<Stamp>,
    time_s: f64,
    available: Option<bool>,
    values: Vec<(usize, Option<String>)>,
}

#[derive(Clone, Copy)]
struct Announcement {
    stamp: Option<Stamp>,
    /// Its snapshot may be still to come.
    is_open: bool,
}

impl ShdrDecoder {
    pub(super) fn new(keys: KeyTable) -> Self {
        Self { keys, ..Self::default() }
    }

    pub(super) fn line(&mut self, line: &str, sink: TimedSink) -> LineKind {
        if let Some(command) = line.strip_prefix('*') {
            return self.command(command.trim());
        }
        let Some((time, fields)) = entries::split(line) else { return LineKind::Garbage };
        // An asset carries the time of its last change, which can be hours ago.
        if fields[0].starts_with('@') {
            return LineKind::Data;
        }
        let stamp = Stamp::parse(time);
        stamp.into_iter().for_each(|stamp| self.clock.advance(stamp));
        let is_wanted = |key: &str| self.keys.is_wanted(key);
        let mut news = ShdrUpdate { stamp, time_s: self.clock.now_s, ..ShdrUpdate::default() };
        for (key, text) in entries::pairs(&fields, self.is_version_2.then_some(&is_wanted)) {
            if let Some(place) = self.keys.place(key) {
                news.values.retain(|old| old.0 != place);
                news.values.push((place, values::value(text)));
            } else if names::is_availability(key) && self.is_own(key) {
                news.available = Some(values::value(text).is_some());
            }
        }
        match &mut self.update {
            Some(update) if update.goes_on_with(&news) => {
                update.available = update.available.or(news.available);
                update.values.append(&mut news.values);
            }
            _ => {
                self.flush(sink);
                self.update = Some(news);
            }
        }
        LineKind::Data
    }

    fn is_own(&self, key: &str) -> bool {
        names::split_device(key).0.zip(self.keys.device()).is_none_or(|(its, own)| its == own)
    }

    fn command(&mut self, command: &str) -> LineKind {
        if let Some(millis) = command.strip_prefix("PONG") {
            let millis = millis.trim_start_matches([':', ' ']).parse().ok().filter(|&it| it > 0);
            return millis.map(Duration::from_millis).map_or(LineKind::Command, LineKind::Pong);
        }
        if let Some((name, version)) = command.split_once(':')
            && name.trim().eq_ignore_ascii_case("shdrVersion")
        {
            self.is_version_2 = version.trim().parse().is_ok_and(|it: f64| it >= 2.0);
        }
        LineKind::Command
    }

    /// Gives `Connected`, unless that has been done.
    pub(super) fn connect(&mut self, time_s: f64, sink: TimedSink) {
        if self.sent.is_none() {
            self.sent = Some(ControlState::default());
            sink(time_s, ControlReading::Connected);
        }
    }

    /// Ends the update in progress.
    pub(super) fn flush(&mut self, sink: TimedSink) {
        let Some(update) = self.update.take() else { return };
        let step_s = update.time_s - mem::replace(&mut self.last_update_s, update.time_s);
        let was_available = !self.is_unavailable;
        if self.opens_connection(&update) {
            self.keys.forget_values();
            self.sent = None;
        } else if was_available {
            self.available_s += step_s;
        }
        self.connect(update.time_s, sink);
        for (place, value) in update.values {
            if let Some((item, warning)) = self.keys.set(place, value) {
                self.misfits[item as usize].get_or_insert(warning);
            }
        }
        if update.available == Some(false) {
            self.keys.forget_values();
        }
        let state = self.keys.state();
        if self.sent.as_ref() != Some(&state) {
            self.sent = Some(state.clone());
            sink(update.time_s, ControlReading::State(state));
        }
    }

    /// A connection opens with `avail|AVAILABLE` and every value. But some adapters repeat that key
    /// alone as a sign of life, and some repeat everything in each update.
    fn opens_connection(&mut self, update: &ShdrUpdate) -> bool {
        let within = |limit_s: f64| {
            move |it: &Announcement| {
                let age_s = update.stamp.zip(it.stamp).map(|(now, then)| now.seconds_since(then));
                age_s.is_none_or(|age_s| (-SNAPSHOT_S..limit_s).contains(&age_s))
            }
        };
        let has_values = !update.values.is_empty();
        match update.available {
            Some(true) => {
                let is_back = mem::take(&mut self.is_unavailable);
                let is_news = self.announced.filter(within(REPEAT_S)).is_none();
                let is_open = is_news && !is_back && !has_values && self.sent.is_some();
                self.announced = Some(Announcement { stamp: update.stamp, is_open });
                is_back || is_news && has_values
            }
            Some(false) => {
                self.is_unavailable = true;
                false
            }
            None if has_values => {
                let restates = update.values.iter().any(|(at, it)| self.keys.holds(*at, it));
                let announced = self.announced.filter(within(SNAPSHOT_S)).filter(|_| restates);
                self.announced = announced.map(|it| Announcement { is_open: false, ..it });
                announced.is_some_and(|it| it.is_open)
            }
            None => false,
        }
    }
}

impl ShdrUpdate {
    fn goes_on_with(&self, news: &Self) -> bool {
        let is_near = match (self.stamp, news.stamp) {
            (Some(old), Some(new)) => new.seconds_since(old).abs() <= UPDATE_SPAN.as_secs_f64(),
            (None, None) => news.available.is_none(),
            _ => false,
        };
        let repeats = news.values.iter().any(|new| self.values.iter().any(|old| old.0 == new.0));
        is_near && !repeats && self.available.and(news.available).is_none()
    }
}
