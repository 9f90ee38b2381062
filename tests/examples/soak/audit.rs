//! What must hold at the end. Each check prints one line, with its figures.

use lathewatch_tests::{binary::select, influx::Influxd};
use serde_json::Value;

use crate::{browsers::Visits, shop::Account, usage::Usage};

/// The daemon can only time an outage, by when frames arrive on either side of it. And what was in
/// the port's buffer is gone with the cable. Each outage may be out by this much.
const SLACK_S: f64 = 0.1;
/// Less than one report, and a leak of 3 kB a second shows in half an hour.
const MEMORY_GROWTH_MB: f64 = 3.0;
/// Memory is judged once the history, the caches and the allocator have had this long to settle.
const SETTLING_S: usize = 300;
/// A recording is closed and opened now and then, and so is the database's connection.
const FILES_GROWTH: f64 = 2.0;

#[derive(Default)]
pub(crate) struct Audit {
    has_failed: bool,
}

impl Audit {
    pub(crate) fn has_failed(&self) -> bool {
        self.has_failed
    }

    fn check(&mut self, holds: bool, figures: String) {
        println!("{} {figures}", if holds { "ok  " } else { "FAIL" });
        self.has_failed |= !holds;
    }

    /// Sets each instrument's own count against the last one that reached the database.
    pub(crate) fn samples(&mut self, accounts: &[Account], events: &[Value], server: &Influxd) {
        for Account { name, rate_hz, sampled, sent, pulls } in accounts {
            let query = format!(
                "SELECT * FROM health WHERE instrument = '{name}' ORDER BY time DESC LIMIT 1"
            );
            let health = &server.wait_for_rows(&query)[0];
            let [analysed, lost, timed] = ["samples", "lost", "lost_silence"]
                .map(|field| health[field].as_i64().unwrap_or(0));
            let slack = (*pulls as f64 * SLACK_S * rate_hz) as i64;
            let (unread, surplus) = (*sent as i64 - analysed, analysed + lost - *sampled as i64);
            self.check(
                (0..=slack).contains(&unread) && lost == timed,
                format!(
                    "{name}: {sent} sent, {analysed} analysed, {unread} cut off by {pulls} unplugs, \
                     {} damaged or dropped",
                    lost - timed
                ),
            );
            self.check(
                surplus.abs() <= slack,
                format!(
                    "{name}: {sampled} sampled; {analysed} analysed + {lost} lost is {surplus:+} \
                     (allowed {slack})"
                ),
            );
            let connected = select(events, "instrument", "connected");
            let returns = connected.iter().filter(|event| event["name"] == **name).count() as u64;
            self.check(returns > *pulls, format!("{name}: connected {returns} times"));
        }
    }

    /// Every part is good, so any alarm about the process is false.
    pub(crate) fn alarms(&mut self, events: &[Value], parts: u64) {
        let raised = events.iter().filter(|event| event["state"] == "raised");
        let (sensor, process): (Vec<_>, Vec<_>) =
            raised.partition(|event| event["kind"] == "sensor");
        let figures = format!("{} process alarms, {} sensor alarms", process.len(), sensor.len());
        self.check(process.is_empty(), figures);
        process.iter().take(10).for_each(|alarm| println!("       {alarm}"));
        // The rear tool always leads.
        let entries = select(events, "entry", "noted").len();
        self.check(entries == 0, format!("{entries} notices that the front tool entered first"));
        // A monitor that had stopped looking would raise none either. An outage may hide a pass
        // or split it.
        let passes = select(events, "pass", "ended").len() as u64;
        self.check(
            passes.abs_diff(parts) <= 1 + parts / 4,
            format!("{passes} passes seen, of {parts} parts"),
        );
    }

    pub(crate) fn database(&mut self, server: &Influxd, events: &[Value], outages: u64) {
        let stored = server.query("SELECT message FROM event").len();
        self.check(
            stored == events.len(),
            format!(
                "{stored} of {} events are in the database, after {outages} outages",
                events.len()
            ),
        );
        let health = server.query("SELECT * FROM health WHERE instrument = ''");
        let uptimes_s: Vec<f64> =
            health.iter().filter_map(|row| row["uptime_s"].as_f64()).collect();
        let hole_s = uptimes_s.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        // They are 2 s apart, so one that is missing leaves 4 s.
        self.check(hole_s < 4.0, format!("health points are at most {hole_s:.1} s apart"));
        let stopped = health.iter().filter(|row| row["recording"] != 1).count();
        self.check(stopped == 0, format!("{stopped} health points say that recording had stopped"));
        let total = |field: &str| health.last().and_then(|row| row[field].as_u64());
        let lost: Option<u64> =
            ["points_dropped", "points_rejected", "outputs_dropped"].map(total).into_iter().sum();
        let delivered = total("points_delivered").unwrap_or(0);
        self.check(
            lost == Some(0),
            format!("{delivered} points delivered, {} dropped or rejected", lost.unwrap_or(0)),
        );
    }

    pub(crate) fn browsers(&mut self, Visits { requests, failures, rude, .. }: &Visits) {
        let failed = failures.len();
        let figures = format!("{failed} of {requests} requests failed, among {rude} rude clients");
        self.check(failures.is_empty(), figures);
        failures.iter().take(10).for_each(|failure| println!("       {failure}"));
    }

    /// Browsers make both figures jump, so it is their floor that must stay level.
    pub(crate) fn usage(&mut self, readings: &[Usage], files_left: Option<f64>) {
        let Some(files) = floors(readings, |usage| usage.files) else { return };
        let left = files_left.unwrap_or(f64::INFINITY);
        // An unplugged port lowers the floor, so the end, with all plugged in, has another measure.
        let early = &readings[..readings.len() / 3];
        let usual = early.iter().map(|usage| usage.files).sum::<f64>() / early.len() as f64;
        self.check(
            files.last <= files.first + FILES_GROWTH && left <= usual + FILES_GROWTH,
            format!(
                "open files: least {} early, {} late; mean {usual:.1} early, {left} at the end; \
                 {} at most",
                files.first, files.last, files.peak
            ),
        );
        let settled = readings.get(SETTLING_S..).filter(|rest| rest.len() >= SETTLING_S / 2);
        match settled.and_then(|settled| floors(settled, |usage| usage.memory_mb)) {
            Some(Floors { first, last, peak }) => self.check(
                last <= first + MEMORY_GROWTH_MB,
                format!("memory: {first:.1} MB early, {last:.1} MB late, {peak:.1} MB at most"),
            ),
            None => println!("     memory is not judged in a run of under 8 minutes"),
        }
    }
}

/// The least of the first and of the last third of some readings, and the most of all.
struct Floors {
    first: f64,
    last: f64,
    peak: f64,
}

fn floors(readings: &[Usage], figure: fn(&Usage) -> f64) -> Option<Floors> {
    let least = |part: &[Usage]| part.iter().map(figure).reduce(f64::min);
    let third = readings.len() / 3;
    Some(Floors {
        first: least(&readings[..third])?,
        last: least(&readings[readings.len() - third..])?,
        peak: readings.iter().map(figure).reduce(f64::max)?,
    })
}
