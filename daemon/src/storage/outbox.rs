//! Points on their way to InfluxDB, in parcels of about half a second.
//!
//! The newest leave first, so that after an outage the dashboards are live at once and the backlog
//! fills in behind. Over the cap, the oldest are dropped.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use rusqlite::{Connection, params};

use super::store::Store;
use crate::system::{clock::now_ns, fault::LastingFault, worker::lock};

/// The cap where there is no disk to wait on.
const MAX_MEMORY_BYTES: u64 = 8_000_000;

pub(crate) struct Outbox {
    store: Arc<Store>,
    max_bytes: u64,
    state: Mutex<OutboxState>,
    // Readable without waiting for the disk.
    points: AtomicU64,
    bytes: AtomicU64,
    dropped: AtomicU64,
    overflow: LastingFault,
}

#[derive(Default)]
struct OutboxState {
    /// What the disk has refused, oldest first.
    unsaved: VecDeque<Parcel>,
    /// Points and bytes in the store.
    saved: (u64, u64),
    /// The last write failed. What cannot be struck off is not sent, or it would be sent for ever.
    stuck: bool,
    last_id: i64,
}

#[derive(Clone)]
struct Parcel {
    id: i64,
    points: u64,
    lines: String,
}

/// Lines to send, oldest first. They stay in the outbox until they are removed.
pub(crate) struct Batch {
    pub(crate) lines: String,
    ids: Vec<i64>,
}

impl Outbox {
    pub(crate) fn new(store: Arc<Store>, max_bytes: u64) -> Self {
        let last_id = "SELECT coalesce(max(id), 0) FROM outbox";
        let found = store.with(|db| Ok((total(db)?, db.query_row(last_id, [], |row| row.get(0))?)));
        let (saved, last_id) = found.unwrap_or_default();
        Self {
            max_bytes: if store.is_on_disk() { max_bytes } else { max_bytes.min(MAX_MEMORY_BYTES) },
            store,
            state: Mutex::new(OutboxState { saved, last_id, ..OutboxState::default() }),
            points: saved.0.into(),
            bytes: saved.1.into(),
            dropped: AtomicU64::new(0),
            overflow: LastingFault::default(),
        }
    }

    pub(crate) fn points(&self) -> u64 {
        self.points.load(Relaxed)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Points given up in this run for want of room.
    pub(crate) fn dropped(&self) -> u64 {
        self.dropped.load(Relaxed)
    }

    pub(crate) fn push(&self, lines: String, points: u64) {
        let mut state = lock(&self.state);
        // From the clock, so that an id is not used again even if the file is replaced.
        let id = now_ns().max(state.last_id.saturating_add(1));
        state.last_id = id;
        state.unsaved.push_back(Parcel { id, points, lines });
        let written = self.store.write(|db| {
            for Parcel { id, points, lines } in &state.unsaved {
                db.prepare_cached("INSERT INTO outbox VALUES (?, ?, ?)")?
                    .execute(params![id, points, lines])?;
            }
            let (before, _) = total(db)?;
            let oldest = "DELETE FROM outbox WHERE id = (SELECT min(id) FROM outbox)";
            while total(db)?.1 > self.max_bytes && db.execute(oldest, [])? > 0 {}
            total(db).map(|saved| (saved, before.saturating_sub(saved.0)))
        });
        state.stuck = written.is_none();
        let mut dropped = 0;
        if let Some(written) = written {
            (state.saved, dropped) = written;
            state.unsaved.clear();
        }
        while state.unsaved_total().1 > self.max_bytes.min(MAX_MEMORY_BYTES) {
            dropped += state.unsaved.pop_front().map_or(0, |parcel| parcel.points);
        }
        if dropped > 0 {
            self.dropped.fetch_add(dropped, Relaxed);
            let remedy = "bring InfluxDB back, or raise influxdb.max_outbox_mb";
            self.overflow
                .report(format!("the outbox is full and drops its oldest points; {remedy}"));
        }
        self.publish(&state);
    }

    /// The newest parcels: at most `parcels` of them, and no more once they hold `points`.
    pub(crate) fn newest(&self, parcels: usize, points: u64) -> Option<Batch> {
        let state = lock(&self.state);
        let batch = if state.stuck {
            gather(state.unsaved.iter().rev().cloned().map(Ok).take(parcels), points).ok()
        } else {
            let saved = self.store.with(|db| {
                let mut newest =
                    db.prepare_cached("SELECT id, points, lines FROM outbox ORDER BY id DESC")?;
                let newest = newest.query_map([], |row| {
                    // Whatever has become of the text, it must be able to leave.
                    let lines = row.get_ref(2)?.as_bytes().unwrap_or_default();
                    let lines = String::from_utf8_lossy(lines).into_owned();
                    Ok(Parcel { id: row.get(0)?, points: row.get(1).unwrap_or(0), lines })
                })?;
                gather(newest.take(parcels), points)
            });
            saved.inspect_err(|cause| tracing::warn!("cannot read the outbox: {cause}")).ok()
        };
        batch.filter(|batch| !batch.ids.is_empty())
    }

    pub(crate) fn remove(&self, batch: &Batch) {
        let mut state = lock(&self.state);
        let before = state.unsaved.len();
        state.unsaved.retain(|parcel| !batch.ids.contains(&parcel.id));
        if before - state.unsaved.len() < batch.ids.len() {
            let saved = self.store.write(|db| {
                for id in &batch.ids {
                    db.prepare_cached("DELETE FROM outbox WHERE id = ?")?.execute([id])?;
                }
                total(db)
            });
            state.stuck |= saved.is_none();
            state.saved = saved.unwrap_or(state.saved);
        }
        self.publish(&state);
    }

    fn publish(&self, state: &OutboxState) {
        let (points, bytes) = state.unsaved_total();
        self.points.store(state.saved.0 + points, Relaxed);
        self.bytes.store(state.saved.1 + bytes, Relaxed);
    }
}

impl OutboxState {
    fn unsaved_total(&self) -> (u64, u64) {
        self.unsaved.iter().fold((0, 0), |(points, bytes), parcel| {
            (points + parcel.points, bytes + parcel.lines.len() as u64)
        })
    }
}

fn total(db: &Connection) -> rusqlite::Result<(u64, u64)> {
    db.prepare_cached("SELECT max(points, 0), max(bytes, 0) FROM outbox_total")?
        .query_row([], |row| row.try_into())
}

fn gather(
    newest_first: impl Iterator<Item = rusqlite::Result<Parcel>>,
    enough_points: u64,
) -> rusqlite::Result<Batch> {
    let (mut parcels, mut points) = (Vec::new(), 0);
    for parcel in newest_first {
        let parcel = parcel?;
        points += parcel.points;
        parcels.push(parcel);
        if points >= enough_points {
            break;
        }
    }
    let (ids, lines) = parcels.into_iter().rev().map(|parcel| (parcel.id, parcel.lines)).unzip();
    Ok(Batch { ids, lines })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn push(outbox: &Outbox, names: &str) {
        names.chars().for_each(|name| outbox.push(format!("{name}\n"), 1));
    }

    fn take(outbox: &Outbox, parcels: usize, points: u64) -> String {
        let Some(batch) = outbox.newest(parcels, points) else { return String::new() };
        outbox.remove(&batch);
        batch.lines.replace('\n', "")
    }

    #[test]
    fn live_points_overtake_the_backlog() {
        let outbox = Outbox::new(Store::in_memory().unwrap().into(), 1000);
        push(&outbox, "abcde");
        assert_eq!(take(&outbox, 9, 2), "de");
        push(&outbox, "f");
        assert_eq!(take(&outbox, 1, 9), "f");
        assert_eq!(take(&outbox, 9, 9), "abc");
        assert_eq!((outbox.points(), outbox.bytes(), take(&outbox, 9, 9)), (0, 0, String::new()));
    }

    #[test]
    fn the_cap_drops_the_oldest_and_counts_them() {
        let outbox = Outbox::new(Store::in_memory().unwrap().into(), 6);
        push(&outbox, "abcde");
        assert_eq!((outbox.dropped(), take(&outbox, 9, 9).as_str()), (2, "cde"));
    }

    #[test]
    fn only_what_was_not_delivered_outlives_a_restart_and_the_file_shrinks() {
        let dir = tempfile::tempdir().unwrap();
        let open = || Outbox::new(Store::open(dir.path()).unwrap().into(), u64::MAX);
        let size = || dir.path().join("store.sqlite").metadata().unwrap().len();
        let outbox = open();
        push(&outbox, "ab");
        outbox.push("x".repeat(1_000_000), 1);
        drop(outbox);
        assert!(size() > 1_000_000);
        assert_eq!(take(&open(), 1, 9).len(), 1_000_000);
        assert!(size() < 100_000);
        let outbox = open();
        assert_eq!((outbox.points(), take(&outbox, 9, 9).as_str()), (2, "ab"));
    }

    #[test]
    fn points_keep_flowing_while_the_disk_refuses_them() {
        let store = Arc::new(Store::in_memory().unwrap());
        let refuse =
            |refuse| store.with(|db| db.pragma_update(None, "query_only", refuse)).unwrap();
        let outbox = Outbox::new(Arc::clone(&store), 1000);
        push(&outbox, "a");
        refuse(true);
        push(&outbox, "bc");
        assert_eq!((outbox.points(), take(&outbox, 1, 9).as_str()), (3, "c"));
        refuse(false);
        push(&outbox, "d");
        assert_eq!(take(&outbox, 9, 9), "abd");
    }
}
