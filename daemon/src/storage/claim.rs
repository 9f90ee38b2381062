//! Where the storage folder is, and the lock that gives it to one daemon.

use std::{
    env,
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use lathewatch_config::Settings;

/// The folder in the settings, else the one that systemd gives, else one for this machine in the
/// user's state folder.
pub(crate) fn folder(settings: &Settings) -> PathBuf {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let of_systemd = || env::split_paths(&variable("STATE_DIRECTORY")?).next();
    settings.storage.dir.clone().or_else(of_systemd).unwrap_or_else(|| {
        let state = variable("XDG_STATE_HOME").map(PathBuf::from);
        let state = state.or_else(|| Some(env::home_dir()?.join(".local/state")));
        let plain = |character: char| character.is_alphanumeric() || character == '-';
        let machine = settings.machine.name.replace(|character| !plain(character), "_");
        state.unwrap_or_else(|| "/var/lib".into()).join("lathewatch").join(machine)
    })
}

/// The sole use of a folder. The kernel ends it with the process, however that ends.
#[derive(Debug)]
pub(crate) struct Claim {
    pub(crate) dir: PathBuf,
    _lock: File,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ClaimError {
    #[error("{} is in use by another lathewatch; stop it, or set another storage.dir", .0.display())]
    InUse(PathBuf),
    #[error("cannot write to {}: {}; check storage.dir", .0.display(), .1)]
    Unusable(PathBuf, io::Error),
}

impl Claim {
    pub(crate) fn new(dir: &Path) -> Result<Self, ClaimError> {
        let unusable = |cause| ClaimError::Unusable(dir.to_owned(), cause);
        fs::create_dir_all(dir).map_err(unusable)?;
        let lock = File::create(dir.join("lock")).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { dir: dir.to_owned(), _lock: lock }),
            Err(TryLockError::WouldBlock) => Err(ClaimError::InUse(dir.to_owned())),
            Err(TryLockError::Error(cause)) => Err(unusable(cause)),
        }
    }
}
