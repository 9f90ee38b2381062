//! The lock that gives a storage folder to one daemon.

use std::{
    fs::{self, File, TryLockError},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Mutex,
};

use crate::system::worker::lock;

const LOCK_FILE: &str = "lock";

/// The sole use of a folder, once it is taken. The kernel ends it with the process, however that
/// ends.
#[derive(Debug)]
pub(crate) struct Claim {
    pub(crate) dir: PathBuf,
    machine: String,
    held: Mutex<Option<File>>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClaimError {
    #[error("{} is in use by another lathewatch; stop it, or set another storage.dir", .0.display())]
    InUse(PathBuf),
    #[error("cannot write to {}: {}; check storage.dir", .0.display(), .1)]
    Unusable(PathBuf, io::Error),
}

impl Claim {
    pub(crate) fn new(dir: PathBuf, machine: &str) -> Self {
        Self { dir, machine: machine.to_owned(), held: Mutex::default() }
    }

    /// Makes the folder and locks it, unless that is done already.
    pub(crate) fn take(&self) -> Result<(), ClaimError> {
        let mut held = lock(&self.held);
        if held.is_some() {
            return Ok(());
        }
        let unusable = |cause| ClaimError::Unusable(self.dir.clone(), cause);
        fs::create_dir_all(&self.dir).map_err(unusable)?;
        let file = File::options().create(true).append(true).open(self.dir.join(LOCK_FILE));
        let mut file = file.map_err(unusable)?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => ClaimError::InUse(self.dir.clone()),
            TryLockError::Error(cause) => unusable(cause),
        })?;
        // The name is only a hint, and a full disk must not cost the claim.
        let _ = file.set_len(0).and_then(|()| file.write_all(self.machine.as_bytes()));
        *held = Some(file);
        Ok(())
    }
}

/// The machine whose daemon last had `dir`. Release 0.1.0 left no name.
pub(super) fn last_machine(dir: &Path) -> Option<String> {
    fs::read_to_string(dir.join(LOCK_FILE)).ok().filter(|name| !name.is_empty())
}
