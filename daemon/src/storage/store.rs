//! The SQLite file, and how it gets over damage.

use std::{
    collections::BTreeMap,
    fs,
    io::ErrorKind::PermissionDenied,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use anyhow::{Context, ensure};
use lathewatch_analysis::{
    cycle::{CycleLearned, TaughtProgram},
    monitor::Learned,
};
use nix::{
    errno::Errno,
    unistd::{AccessFlags, access},
};
use rusqlite::{Connection, ErrorCode, OpenFlags, Transaction};
use serde::Serialize;

use super::inheritance::Inheritance;
use crate::system::{
    clock::{now_ns, time_in_name},
    fault::{self, LastingFault},
    worker::lock,
};

const FILE: &str = "store.sqlite";
const FORMAT: u32 = 1;
const IN_MEMORY: &str = ":memory:";
/// At a stop, for another program to finish its read.
const WAIT_FOR_READERS: Duration = Duration::from_secs(3);

const SCHEMA: &str = "
    CREATE TABLE passes (
        number INTEGER PRIMARY KEY, started_ms INTEGER NOT NULL, ended_ms INTEGER NOT NULL,
        brief TEXT NOT NULL, summary TEXT NOT NULL);
    CREATE TABLE events (id INTEGER PRIMARY KEY, time_ms INTEGER NOT NULL, event TEXT NOT NULL);
    CREATE TABLE learned (id INTEGER PRIMARY KEY CHECK (id = 1), state TEXT NOT NULL);
    CREATE TABLE outbox (id INTEGER PRIMARY KEY, points INTEGER NOT NULL, lines TEXT NOT NULL);
    -- Kept by triggers, since adding up a long outbox would read all of it.
    CREATE TABLE outbox_total (points INTEGER NOT NULL, bytes INTEGER NOT NULL);
    INSERT INTO outbox_total VALUES (0, 0);
    CREATE TRIGGER outbox_grows AFTER INSERT ON outbox BEGIN
        UPDATE outbox_total
        SET points = points + new.points, bytes = bytes + length(CAST(new.lines AS BLOB));
    END;
    CREATE TRIGGER outbox_shrinks AFTER DELETE ON outbox BEGIN
        UPDATE outbox_total
        SET points = points - old.points, bytes = bytes - length(CAST(old.lines AS BLOB));
    END;";

/// By the program's name, which is empty where no control gives one.
pub(crate) type TaughtPrograms = BTreeMap<String, Arc<TaughtProgram>>;

pub(crate) struct Store {
    db: Mutex<Connection>,
    /// Of a file that is ours to replace.
    path: Option<PathBuf>,
    /// The file could not be opened yet, and `db` is in memory. Changed only under its lock.
    unopened: AtomicBool,
    /// The learned values were read from the file.
    was_read: AtomicBool,
    inheritance: Mutex<Option<Inheritance>>,
    taught_now: Mutex<TaughtPrograms>,
    opening: LastingFault,
    writing: LastingFault,
    /// Stays for the rest of the run, so that somebody sees it.
    damage: LastingFault,
    taught_damage: LastingFault,
}

impl Store {
    /// Opens or creates the store of a folder that the caller has claimed.
    pub(crate) fn open(dir: &Path) -> anyhow::Result<Self> {
        let path = dir.join(FILE);
        let damage = LastingFault::default();
        let db = connect(&path).or_else(|error| match error.downcast_ref() {
            Some(cause) if is_damage(cause) => replace(&path, cause, &damage),
            _ => Err(error),
        });
        let db = db.with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self { path: Some(path), damage, ..Self::of(db) })
    }

    /// Stands in for the store of `dir`, which could not be opened.
    pub(super) fn unopened(dir: &Path, cause: &anyhow::Error) -> anyhow::Result<Self> {
        let store =
            Self { path: Some(dir.join(FILE)), unopened: true.into(), ..Self::in_memory()? };
        store.report_unopened(cause);
        Ok(store)
    }

    /// The store of a daemon that may be running.
    pub(crate) fn read_only(dir: &Path) -> anyhow::Result<Self> {
        let path = dir.join(FILE);
        let name = path.display();
        ensure!(is_in(dir), "{name} does not exist; has the daemon run yet?");
        let denied = access(&path, AccessFlags::R_OK) == Err(Errno::EACCES);
        ensure!(!denied, "this user may not read {name}; use sudo, or join the daemon's group");
        connect_to_read(&path).map(Self::of).with_context(|| format!("cannot read {name}"))
    }

    pub(crate) fn in_memory() -> anyhow::Result<Self> {
        Ok(Self::of(connect(IN_MEMORY.as_ref())?))
    }

    fn of(db: Connection) -> Self {
        Self {
            db: db.into(),
            path: None,
            unopened: false.into(),
            was_read: false.into(),
            inheritance: Mutex::default(),
            taught_now: Mutex::default(),
            opening: LastingFault::default(),
            writing: LastingFault::default(),
            damage: LastingFault::default(),
            taught_damage: LastingFault::default(),
        }
    }

    /// Or will be, once its file opens.
    pub(crate) fn is_on_disk(&self) -> bool {
        self.path.is_some()
    }

    pub(crate) fn is_unopened(&self) -> bool {
        self.unopened.load(SeqCst)
    }

    pub(super) fn report_unopened(&self, cause: &anyhow::Error) {
        self.opening.report(format!(
            "{cause:#}. Monitoring goes on with its history in memory, and the store is tried again"
        ));
    }

    /// Lets go of a file that opened but cannot be read, so that nothing overwrites what it holds.
    pub(crate) fn postpone(&self, cause: &anyhow::Error) -> anyhow::Result<()> {
        let mut db = lock(&self.db);
        *db = connect(IN_MEMORY.as_ref())?;
        self.unopened.store(true, SeqCst);
        self.report_unopened(cause);
        Ok(())
    }

    /// Takes over the file of `opened`, which must have been given all that is in memory.
    pub(super) fn continue_in(&self, opened: Self) {
        let mut db = lock(&self.db);
        std::mem::swap(&mut *db, &mut *lock(&opened.db));
        if !self.was_read.swap(true, SeqCst) {
            *self.inheritance() = opened.inheritance().take();
        }
        self.unopened.store(false, SeqCst);
        drop(db);
        opened.damage.get().into_iter().for_each(|damage| self.damage.report(damage));
        opened.taught_damage.get().into_iter().for_each(|damage| self.taught_damage.report(damage));
        self.opening.clear("the store is open now, and what waited in memory is stored");
    }

    pub(super) fn was_read(&self) -> bool {
        self.was_read.load(SeqCst)
    }

    pub(super) fn note_read(&self) {
        self.was_read.fetch_or(!self.is_unopened(), SeqCst);
    }

    /// Never held while the disk is asked.
    pub(super) fn inheritance(&self) -> MutexGuard<'_, Option<Inheritance>> {
        lock(&self.inheritance)
    }

    /// What the monitor has, whether or not it is stored yet. Never held while the disk is asked.
    pub(crate) fn taught_now(&self) -> MutexGuard<'_, TaughtPrograms> {
        lock(&self.taught_now)
    }

    /// For a monitor that starts from `learned`.
    pub(crate) fn set_taught_now(&self, learned: &CycleLearned) {
        let programs = learned.programs.iter().map(|(name, it)| (name.clone(), it.clone().into()));
        *self.taught_now() = programs.collect();
    }

    /// The file opened late, and the monitor does not know yet what it holds.
    pub(crate) fn is_handover_due(&self) -> bool {
        self.inheritance().as_ref().is_some_and(Inheritance::is_due)
    }

    /// If that is so: what the monitor must go on from, in place of what it has.
    pub(crate) fn hand_over(
        &self,
        learned: &Learned,
        cycle: &CycleLearned,
    ) -> Option<(Learned, CycleLearned)> {
        self.inheritance()
            .as_mut()
            .filter(|it| it.is_due())
            .map(|it| (it.hand_over(learned), it.hand_over_cycle(cycle)))
    }

    /// Moves the log into the file and closes it, so that the one file is the whole store.
    pub(crate) fn close(&self) {
        let Some(path) = &self.path else { return };
        let close = || {
            let mut db = lock(&self.db);
            db.busy_timeout(WAIT_FOR_READERS)?;
            let (logged, moved): (i64, i64) =
                db.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| {
                    Ok((row.get(1)?, row.get(2)?))
                })?;
            // The page may still ask, and so the store itself lives on.
            *db = connect(IN_MEMORY.as_ref())?;
            ensure!(moved == logged, "another program is reading it");
            anyhow::Ok(())
        };
        if let Err(cause) = close() {
            tracing::warn!(
                "{0} is whole only with {0}-wal beside it: {cause}. `lathewatch backup` copies both into one",
                path.display()
            );
        }
    }

    /// Never waits for the disk.
    pub(crate) fn problem(&self) -> Option<String> {
        fault::join([
            self.opening.get(),
            self.writing.get(),
            self.damage.get(),
            self.taught_damage.get(),
        ])
    }

    /// Shown for the rest of the run.
    pub(super) fn report_damage(&self, problem: String) {
        self.damage.report(problem);
    }

    /// The same, so that neither hides the other.
    pub(super) fn report_taught_damage(&self, problem: String) {
        self.taught_damage.report(problem);
    }

    /// Runs `work`. If that shows the file to be damaged, runs it again on a new one.
    pub(super) fn with<T>(
        &self,
        work: impl Fn(&mut Connection) -> rusqlite::Result<T>,
    ) -> anyhow::Result<T> {
        let mut db = lock(&self.db);
        match (work(&mut db), &self.path) {
            (Err(cause), Some(path)) if is_damage(&cause) => {
                // Closed first, or closing would delete the new file's log in place of its own.
                *db = connect(IN_MEMORY.as_ref())?;
                *db = replace(path, &cause, &self.damage).inspect_err(|cause| {
                    self.unopened.store(true, SeqCst);
                    self.report_unopened(cause);
                })?;
                Ok(work(&mut db)?)
            }
            (result, _) => Ok(result?),
        }
    }

    /// Runs `work` as one transaction. A failure is reported, and gives `None`. So does a file that
    /// is not open yet.
    pub(super) fn write<T>(
        &self,
        work: impl Fn(&Transaction<'_>) -> rusqlite::Result<T>,
    ) -> Option<T> {
        if self.is_unopened() { None } else { self.write_history(work) }
    }

    /// As [`Self::write`], but until the file is open it writes to memory, for the page to show.
    pub(super) fn write_history<T>(
        &self,
        work: impl Fn(&Transaction<'_>) -> rusqlite::Result<T>,
    ) -> Option<T> {
        let result = self.with(|db| {
            let transaction = db.transaction()?;
            let result = work(&transaction)?;
            transaction.commit().map(|()| result)
        });
        match &result {
            Ok(_) => self.writing.clear("the store can be written again"),
            Err(cause) => self.writing.report(format!(
                "cannot write to {}: {cause}. Is the disk full? Monitoring goes on from memory",
                self.path.as_deref().unwrap_or(Path::new("the store")).display()
            )),
        }
        result.ok()
    }
}

/// Whether `dir` has a store. One that this user may not look for counts.
pub(super) fn is_in(dir: &Path) -> bool {
    dir.join(FILE).try_exists().unwrap_or_else(|cause| cause.kind() == PermissionDenied)
}

pub(super) fn json(value: &impl Serialize) -> rusqlite::Result<String> {
    serde_json::to_string(value)
        .map_err(|cause| rusqlite::Error::ToSqlConversionFailure(cause.into()))
}

fn connect_to_read(path: &Path) -> anyhow::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
    let checked = |db| format_of(&db).map(|_| db);
    checked(Connection::open_with_flags(path, flags)?).or_else(|error| {
        // A closed store has no log, and a reader who may not write the folder cannot make one.
        if path.with_extension("sqlite-wal").exists() {
            return Err(error);
        }
        let bytes = path.as_os_str().as_encoded_bytes().iter();
        let escaped: String = bytes.map(|byte| format!("%{byte:02x}")).collect();
        let uri = format!("file:{escaped}?immutable=1");
        checked(Connection::open_with_flags(uri, flags | OpenFlags::SQLITE_OPEN_URI)?)
    })
}

fn connect(path: &Path) -> anyhow::Result<Connection> {
    let db = Connection::open(path)?;
    db.busy_timeout(Duration::from_secs(1))?;
    let new = format_of(&db)? == 0;
    if new {
        // The file shrinks as the outbox drains.
        db.pragma_update(None, "auto_vacuum", "FULL")?;
    }
    db.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         PRAGMA journal_size_limit = 4000000; PRAGMA cache_size = -1000;",
    )?;
    if new {
        db.execute_batch(&format!("BEGIN; {SCHEMA} PRAGMA user_version = {FORMAT}; COMMIT;"))?;
    }
    Ok(db)
}

fn format_of(db: &Connection) -> anyhow::Result<u32> {
    let format = db.pragma_query_value(None, "user_version", |row| row.get(0))?;
    ensure!(format <= FORMAT, "it has format {format}, from a newer lathewatch; upgrade this one");
    Ok(format)
}

fn is_damage(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase))
}

/// Sets a damaged file aside, and starts an empty one.
fn replace(
    path: &Path,
    cause: &rusqlite::Error,
    damage: &LastingFault,
) -> anyhow::Result<Connection> {
    let aside = path.with_extension(format!("damaged-{}.sqlite", time_in_name(now_ns())));
    fs::rename(path, &aside)?;
    // There is a log only if the last close failed.
    let _ = fs::rename(path.with_extension("sqlite-wal"), aside.with_extension("sqlite-wal"));
    let _ = fs::remove_file(path.with_extension("sqlite-shm"));
    damage.report(format!(
        "the store was damaged ({cause}) and is set aside as {}; the history starts afresh",
        aside.display()
    ));
    connect(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set_aside(dir: &Path) -> usize {
        let names = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().file_name());
        names.filter(|name| name.to_string_lossy().contains("damaged")).count()
    }

    #[test]
    fn a_file_that_is_no_database_is_set_aside() {
        let dir = tempfile::tempdir().unwrap();
        fs::write(dir.path().join(FILE), [7; 5000]).unwrap();
        let store = Store::open(dir.path()).unwrap();
        assert!(store.problem().unwrap().contains("set aside"));
        assert_eq!((set_aside(dir.path()), store.events(1).unwrap().len()), (1, 0));
    }

    #[test]
    fn damage_found_later_is_set_aside_too() {
        let dir = tempfile::tempdir().unwrap();
        drop(Store::open(dir.path()).unwrap());
        let mut bytes = fs::read(dir.path().join(FILE)).unwrap();
        // The first two pages hold the schema and the map of pages; the tables follow.
        bytes[8192..].fill(7);
        fs::write(dir.path().join(FILE), bytes).unwrap();
        let store = Store::open(dir.path()).unwrap();
        assert_eq!(store.problem(), None);
        assert!(store.events(1).unwrap().is_empty());
        assert_eq!(set_aside(dir.path()), 1);
    }

    #[test]
    fn a_newer_format_is_left_alone() {
        let dir = tempfile::tempdir().unwrap();
        let db = Connection::open(dir.path().join(FILE)).unwrap();
        db.pragma_update(None, "user_version", FORMAT + 1).unwrap();
        let error = Store::open(dir.path()).err().unwrap();
        assert!(format!("{error:#}").contains("newer lathewatch"));
        assert_eq!(set_aside(dir.path()), 0);
    }
}
