//! How long bytes gather in the kernel before the ports are read, and blocks before the monitor
//! takes them. Waking for each USB packet would cost several times as much as all the analysis.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, Thread},
    time::Duration,
};

use lathewatch_config::{Instrument, Protocol};

/// One step of the monitor. Only an overload is judged sooner.
const CALM: Duration = Duration::from_millis(10);
/// Half of the time that an overload alarm may take.
const HURRIED: Duration = Duration::from_micros(2500);
/// Half of a terminal's buffer. When that is full, the kernel holds the device back.
const GATHERED_BYTES: f64 = 2048.0;

#[derive(Clone)]
pub(super) struct ReadPace {
    longest: Duration,
    hurried: Arc<AtomicBool>,
    monitor: Arc<OnceLock<Thread>>,
}

impl ReadPace {
    pub(super) fn new(instruments: &[Instrument]) -> Self {
        let filling_time = |instrument: &Instrument| {
            let source = instrument.source();
            let value_bytes = if instrument.protocol == Protocol::Text { 8.0 } else { 4.0 };
            let bytes_per_s = source.rate_hz * source.signals.len() as f64 * value_bytes;
            Duration::try_from_secs_f64(GATHERED_BYTES / bytes_per_s).ok()
        };
        let longest = instruments.iter().filter_map(filling_time).fold(CALM, Duration::min);
        Self { longest, hurried: Arc::default(), monitor: Arc::default() }
    }

    /// Says whether the job has an overload limit.
    pub(super) fn hurry(&self, hurried: bool) {
        self.hurried.store(hurried, Relaxed);
    }

    /// For the monitor, when its queue is empty. Waiting on the channel would spin first, and be
    /// woken for every block.
    pub(super) fn wait_for_blocks(&self) {
        self.monitor.get_or_init(thread::current);
        thread::park_timeout(CALM);
    }

    /// For the ports, when all have been read.
    pub(super) fn end_round(&self) {
        if let Some(monitor) = self.monitor.get().filter(|_| self.hurried.load(Relaxed)) {
            monitor.unpark();
        }
        thread::sleep(self.rest());
    }

    fn rest(&self) -> Duration {
        if self.hurried.load(Relaxed) { self.longest.min(HURRIED) } else { self.longest }
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Signal;

    use super::*;

    #[test]
    fn an_overload_limit_or_a_fast_stream_shortens_the_rest() {
        let board =
            |rate_hz| Instrument::new("board", Protocol::Binary, rate_hz, &Signal::ALL[..8]);
        let tester = Instrument::new("tester", Protocol::Surftest, 0.0, &[]);
        let slow = ReadPace::new(&[board(1000.0), tester]);
        assert_eq!(slow.rest(), CALM);
        slow.clone().hurry(true);
        assert_eq!(slow.rest(), HURRIED);
        assert_eq!(
            ReadPace::new(&[board(1000.0), board(64_000.0)]).rest(),
            Duration::from_millis(1)
        );
    }
}
