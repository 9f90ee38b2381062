//! Empties the outbox into InfluxDB. Points leave it only once the server has answered for them.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tokio::{sync::Notify, time};

use super::{
    answer::{Failure, Retry},
    client::InfluxClient,
    line::LineBatch,
    sifting::WriteCounts,
};
use crate::{
    storage::Outbox,
    system::{clock::now_ns, fault::LastingFault},
};

/// InfluxData's suggested batch.
pub(crate) const BATCH_POINTS: u64 = 5000;
/// At shutdown. What does not get through in this time waits on disk.
const LAST_ATTEMPT: Duration = Duration::from_secs(2);
/// The first wait and the wait for a busy server, as multiples of `retry_s`: 0.5 s and 30 s.
const FIRST_WAIT: f64 = 0.05;
const CALM_WAIT: f64 = 3.0;
const MAX_REJECTS_BYTES: u64 = 1_000_000;

/// What the sender shares with the rest of the daemon.
pub(crate) struct Delivery {
    pub(crate) outbox: Outbox,
    pub(crate) fault: LastingFault,
    pub(crate) delivered: AtomicU64,
    pub(crate) rejected: AtomicU64,
    posted: Notify,
    closing: Notify,
    closed: AtomicBool,
}

impl Delivery {
    pub(crate) fn new(outbox: Outbox) -> Self {
        Self {
            outbox,
            fault: LastingFault::default(),
            delivered: AtomicU64::new(0),
            rejected: AtomicU64::new(0),
            posted: Notify::new(),
            closing: Notify::new(),
            closed: AtomicBool::new(false),
        }
    }

    pub(crate) fn post(&self, lines: LineBatch) {
        self.outbox.push(lines.text, lines.count);
        self.posted.notify_one();
    }

    /// Nothing more will be posted: the sender makes its last attempt.
    pub(crate) fn close(&self) {
        self.closed.store(true, Relaxed);
        self.closing.notify_one();
    }
}

pub(crate) struct InfluxSender {
    client: InfluxClient,
    delivery: Arc<Delivery>,
    rejects: Option<PathBuf>,
    rejection: LastingFault,
    /// One parcel after a failure and twice as many after each success, so that a parcel which
    /// upsets the server cannot hold back the newer ones.
    parcels: usize,
    failures: i32,
    jitter: Xoshiro256PlusPlus,
}

impl InfluxSender {
    /// Rejected lines are kept in the file `rejects`.
    pub(crate) fn new(
        client: InfluxClient,
        delivery: Arc<Delivery>,
        rejects: Option<PathBuf>,
    ) -> Self {
        Self {
            client,
            delivery,
            rejects,
            rejection: LastingFault::default(),
            parcels: 1,
            failures: 0,
            jitter: Xoshiro256PlusPlus::seed_from_u64(now_ns() as u64),
        }
    }

    /// Runs until [`Delivery::close`], and a moment longer.
    pub(crate) async fn run(mut self) {
        let delivery = Arc::clone(&self.delivery);
        tokio::select! {
            () = delivery.closing.notified() => {}
            () = self.keep_delivering() => {}
        }
        self.parcels = usize::MAX;
        let _ = time::timeout(LAST_ATTEMPT, self.drain()).await;
        if let waiting @ 1.. = delivery.outbox.points() {
            tracing::warn!("{waiting} points have not reached InfluxDB and stay in the outbox");
        }
    }

    async fn keep_delivering(&mut self) {
        while !self.delivery.closed.load(Relaxed) {
            match self.drain().await {
                Ok(()) => self.delivery.posted.notified().await,
                Err(failure) => time::sleep(self.setback(&failure)).await,
            }
        }
    }

    async fn drain(&mut self) -> Result<(), Failure> {
        while let Some(batch) = self.delivery.outbox.newest(self.parcels, BATCH_POINTS) {
            let counts = self.client.deliver(&batch.lines).await?;
            self.delivery.outbox.remove(&batch);
            self.delivery.fault.clear("InfluxDB takes points again");
            self.parcels = self.parcels.saturating_mul(2);
            self.failures = 0;
            self.account(&counts);
        }
        Ok(())
    }

    fn account(&self, counts: &WriteCounts) {
        self.delivery.delivered.fetch_add(counts.accepted, Relaxed);
        self.delivery.rejected.fetch_add(counts.rejected, Relaxed);
        let Some(reason) = &counts.reason else { return };
        // Each reason quotes its line, so all differ: only the first goes to the log.
        let first = self.rejection.get();
        let kept = self.rejects.as_ref().filter(|path| append(path, &counts.rejects).is_ok());
        self.rejection.report(first.unwrap_or_else(|| {
            let kept = kept.map(|path| format!("; see {}", path.display())).unwrap_or_default();
            format!("rejected points are set aside and the rest delivered: {reason}{kept}")
        }));
    }

    /// Reports a failure, and gives the time to wait.
    fn setback(&mut self, failure: &Failure) -> Duration {
        self.delivery.fault.report(format!("{failure}. Points wait in the outbox"));
        self.parcels = 1;
        let growing = (FIRST_WAIT * 2f64.powi(self.failures)).min(1.0);
        self.failures = self.failures.saturating_add(1);
        let retry = Duration::from_secs_f64(self.client.settings().retry_s);
        let wait = match failure.retry {
            Retry::Soon => retry.mul_f64(growing),
            Retry::WhenCalm => retry.mul_f64(CALM_WAIT),
            Retry::After(asked) => asked.max(retry.mul_f64(growing)),
            Retry::Slowly => retry,
        };
        // The token or the certificates may have been renewed in their files.
        if matches!(failure.retry, Retry::Slowly | Retry::After(_))
            && let Ok(client) = InfluxClient::new(self.client.settings())
        {
            self.client = client;
        }
        // The lathes of a shop lose their server together, and should not return together.
        wait.mul_f64(self.jitter.random_range(1.0..1.2))
    }
}

fn append(path: &Path, text: &str) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|file| file.len() > MAX_REJECTS_BYTES) {
        fs::rename(path, path.with_extension("old.lp"))?;
    }
    OpenOptions::new().create(true).append(true).open(path)?.write_all(text.as_bytes())
}
