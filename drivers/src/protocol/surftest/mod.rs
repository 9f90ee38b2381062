//! Mitutoyo Surftest SJ-210, SJ-220 and SJ-410 roughness testers.
//!
//! A stroke drags a stylus over the part, which ruins it if the part turns. So the driver watches
//! for the operator's measurements, and starts one itself only once for each explicit request.

mod reply;

use std::time::Duration;

use lathewatch_config::{
    Dialect, Instrument, MAX_PROFILE_POINTS, Profile, Reading, SurfaceReading,
};

use self::reply::Conditions;
use super::{Fault, Stream, Wire};

const ANSWER_TIME: Duration = Duration::from_secs(3);
const POLL: Duration = Duration::from_millis(250);
/// An older request is dropped, since the spindle may have started meanwhile.
const REQUEST_LIFE: Duration = Duration::from_secs(1);
/// A tester may say that it is idle for a moment after it has accepted a start.
const START_TIME: Duration = Duration::from_secs(3);
/// Polls in a row that tell a drive at rest from one that is passing through the same status.
const RESTING_POLLS: usize = 4;
const RETRIES: usize = 12;
const POINTS_PER_REPLY: usize = 50;

const IDLE: usize = 0;
const MEASURING: usize = 1;
const RETRACTED: usize = 4;
const STOPPED: usize = 5;

/// The data after `OK`, or the code after `NG`.
type Reply = Result<Vec<u8>, usize>;

pub(super) async fn attend(wire: &Wire, instrument: &Instrument) -> Result<Stream, Fault> {
    let mut tester = Tester { wire, instrument, dialect: instrument.dialect };
    // The first line may be joined to noise from opening the port.
    let _ = tester.ask("RDSTU00").await?;
    wire.report(Reading::Connected { rate_hz: 0.0 });
    let (mut has_measured, mut resting) = (false, 0);
    let mut started = None;
    loop {
        let status = tester.ask("RDSTU00").await?.ok().and_then(|data| reply::number(&data));
        has_measured |= status == Some(MEASURING);
        resting = if matches!(status, Some(RETRACTED | STOPPED)) { resting + 1 } else { 0 };
        if has_measured {
            started = None;
        } else if started.take_if(|at| wire.now() > *at + START_TIME).is_some() {
            tester.warn("did not move; rest the stylus on the part and show the home screen");
        }
        let requested = wire.state().requested.take();
        if let Some(at) = requested {
            let is_ready = status == Some(IDLE) && !has_measured && started.is_none();
            if is_ready && wire.now() < at + REQUEST_LIFE {
                started = tester.start().await?.then(|| wire.now());
            } else {
                tester.warn("was not idle, so it was not started; ask again when it is");
            }
        }
        if has_measured && (status == Some(IDLE) || resting >= RESTING_POLLS) {
            has_measured = false;
            tester.collect().await?;
        }
        wire.pause(POLL).await;
    }
}

struct Tester<'a> {
    wire: &'a Wire,
    instrument: &'a Instrument,
    dialect: Option<Dialect>,
}

impl Tester<'_> {
    async fn ask(&self, request: &str) -> Result<Reply, Fault> {
        self.wire.discard();
        self.wire.send(format!("{request}\r").as_bytes());
        let line = self.wire.until(b"\r", ANSWER_TIME).await;
        let line = line.ok_or_else(|| self.wire.unanswered(format!("`{request}`")))?;
        let garbled = Fault::Unreadable { diagnosis: None };
        match line.trim_ascii_start() {
            [b'O', b'K', data @ ..] => Ok(Ok(data.to_vec())),
            [b'N', b'G', code @ ..] => {
                code.get(..3).and_then(reply::number).map(Err).ok_or(garbled)
            }
            _ => Err(garbled),
        }
    }

    /// Asks again while the tester is busy or still calculating. Not for commands that move it.
    async fn read(&self, request: &str) -> Result<Reply, Fault> {
        for _ in 1..RETRIES {
            match self.ask(request).await? {
                Err(11 | 33 | 101) => self.wire.pause(POLL).await,
                reply => return Ok(reply),
            }
        }
        self.ask(request).await
    }

    /// Returns whether the tester agreed.
    async fn start(&self) -> Result<bool, Fault> {
        Ok(self.accept("did not start", self.ask("CTSTA").await?).is_some())
    }

    /// Reports the measurement that has just finished.
    async fn collect(&mut self) -> Result<(), Fault> {
        let dialect = match self.dialect {
            Some(dialect) => dialect,
            None => self.find_dialect().await?,
        };
        self.dialect = Some(dialect);
        // An SJ-410 has two sets of conditions, of which the first is read.
        let set = if dialect == Dialect::Sj410 { "0" } else { "" };
        let count = self.accept("has no results", self.read(&format!("RDPAR{set}")).await?);
        let Some(count) = count.as_deref().and_then(reply::number) else { return Ok(()) };
        let conditions = self.read(&format!("RDCON{set}")).await?;
        let conditions =
            conditions.map(|data| Conditions::parse(dialect, &data)).unwrap_or_default();

        let mut reading = SurfaceReading { cutoff_mm: conditions.cutoff_mm, ..Default::default() };
        for index in 1..=count.min(99) {
            let line = self.read(&format!("RDRES{set}02,{index:02},00")).await?;
            let Some(line) = self.accept(&format!("has no result {index}"), line) else { continue };
            match reply::result(&line) {
                Some((name, value)) => _ = reading.results.entry(name).or_insert(value),
                None => self.warn(&format!("sent {}; left out", super::fault::quote(&line))),
            }
        }
        // The results are worth having even if the line fails during the long download.
        let mut outcome = Ok(());
        if dialect == Dialect::Sj410 && self.instrument.download_profile != Some(false) {
            outcome = self.download(&conditions).await.map(|profile| reading.profile = profile);
        }
        if !reading.results.is_empty() || reading.profile.is_some() {
            self.wire.report(Reading::Surface(reading));
        }
        outcome
    }

    /// Only an SJ-410 knows sets of conditions, and it has more than the SJ-210's twelve bytes.
    async fn find_dialect(&self) -> Result<Dialect, Fault> {
        let is_large = self.read("RDCON0").await?.is_ok_and(|data| data.len() > 14);
        Ok(if is_large { Dialect::Sj410 } else { Dialect::Sj210 })
    }

    async fn download(&self, conditions: &Conditions) -> Result<Option<Profile>, Fault> {
        let points = self.accept("sent no profile", self.read("RDEVA000").await?);
        let Some(points) = points.as_deref().and_then(reply::number) else { return Ok(None) };
        let usable = conditions.filtered.zip(conditions.step_mm(points));
        let Some((filtered, step_mm)) =
            usable.filter(|_| (2..=MAX_PROFILE_POINTS).contains(&points))
        else {
            self.warn("has a profile of unknown kind or spacing; set it to profile P or R");
            return Ok(None);
        };
        let mut heights_um = Vec::new();
        while heights_um.len() < points {
            let wanted = (points - heights_um.len()).min(POINTS_PER_REPLY);
            let data = self.read(&format!("RDEVA0{wanted:02}")).await?.unwrap_or_default();
            match reply::heights(&data).filter(|heights| (1..=wanted).contains(&heights.len())) {
                Some(heights) => heights_um.extend(heights),
                None => {
                    self.warn(&format!("sent only {} of {points} points", heights_um.len()));
                    return Ok(None);
                }
            }
        }
        Ok(Some(Profile { step_mm, heights_um, filtered }))
    }

    /// The data of a reply. A refusal is logged, and the tester stays connected.
    fn accept(&self, failure: &str, reply: Reply) -> Option<Vec<u8>> {
        let explain = |code: &usize| format!("{failure}: {} (NG{code:03})", reply::meaning(*code));
        reply.inspect_err(|code| self.warn(&explain(code))).ok()
    }

    fn warn(&self, what: &str) {
        tracing::warn!("{} {what}", self.instrument.name);
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Protocol;

    use super::{super::testing::*, *};

    fn bench() -> Bench {
        Bench::new(&Instrument::new("tester", Protocol::Surftest, 0.0, &[]))
    }

    /// An SJ-210 whose status goes through `statuses` and stays at the last.
    fn tester(statuses: &'static [u8], start: &'static str) -> impl FnMut(&[u8]) -> Vec<u8> {
        let (mut polls, mut counts) = (0, ["NG101\r", "NG011\r"].into_iter());
        move |request| match request {
            b"RDSTU00\r" => {
                polls += 1;
                format!("OK00{}\r", statuses[polls.min(statuses.len()) - 1]).into()
            }
            b"RDPAR\r" => counts.next().unwrap_or("OK02\r").into(),
            b"RDCON\r" => "OK3120504.0012\r".into(),
            b"RDRES02,01,00\r" => "OK    Ra  3.123 um\r".into(),
            b"RDRES02,02,00\r" => "OKRz     12,480um \r".into(),
            b"CTSTA\r" => start.into(),
            _ => "NG030\r".into(),
        }
    }

    #[test]
    fn the_operators_stroke_is_reported_once_and_none_is_started() {
        for statuses in [&[0, 0, 1, 1, 5, 2, 0][..], &[0, 1, 5], &[0, 1, 3, 4]] {
            let mut bench = bench();
            bench.talk_until(b"never", tester(statuses, "OK\r"));
            let results = [("Ra".to_owned(), 3.123), ("Rz".to_owned(), 12.48)].into();
            let surface = SurfaceReading { results, cutoff_mm: Some(0.8), profile: None };
            let expected = [Reading::Connected { rate_hz: 0.0 }, Reading::Surface(surface)];
            assert_eq!(bench.heard.readings, expected);
            assert!(!bench.sent_text().contains("CT"));
        }
    }

    #[test]
    fn an_old_result_is_not_reported() {
        let mut bench = bench();
        bench.talk_until(b"never", tester(&[0], "OK\r"));
        assert_eq!(bench.heard.readings, [Reading::Connected { rate_hz: 0.0 }]);
    }

    #[test]
    fn a_request_starts_one_stroke_whatever_the_answer() {
        for answer in ["OK\r", "NG007\r", "NG011\r", ""] {
            let mut bench = bench();
            bench.session.measure(Duration::ZERO);
            bench.talk_until(b"never", tester(&[0], answer));
            assert_eq!(bench.sent_text().matches("CTSTA").count(), 1);
            assert_eq!(bench.heard.fault.is_some(), answer.is_empty());
        }
    }

    #[test]
    fn a_request_that_cannot_be_met_at_once_is_dropped() {
        let mut busy = bench();
        busy.session.measure(Duration::ZERO);
        busy.talk_until(b"never", tester(&[2, 2, 0], "OK\r"));

        let mut slow = bench();
        slow.session.measure(Duration::ZERO);
        slow.feed_after(2.0, b"");
        slow.talk_until(b"never", tester(&[0], "OK\r"));
        assert!(slow.sent_text().matches("RDSTU00").count() > 10);
        assert!(!busy.sent_text().contains("CT") && !slow.sent_text().contains("CT"));
    }
}
