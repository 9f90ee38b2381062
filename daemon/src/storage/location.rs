//! Where the storage folder is: for the daemon, and for a command that looks for the daemon's.

use std::{
    env,
    path::{Path, PathBuf},
};

use lathewatch_config::Settings;

use super::{claim::last_machine, store::is_in};

/// The unit's `StateDirectory`, of which systemd tells nobody but the service.
const SERVICE_FOLDER: &str = "/var/lib/lathewatch";
const SERVICE_SETTINGS: &str = "/etc/lathewatch/lathewatch.toml";

/// The folder in the settings, else the one that systemd gives, else one for this machine in the
/// user's state folder.
pub(crate) fn folder(settings: &Settings) -> PathBuf {
    named_folder(settings).unwrap_or_else(|| user_folder(&settings.machine.name))
}

/// The folder of the daemon that runs with the settings in `file`, perhaps as the service.
pub(crate) fn find_folder(settings: &Settings, file: &Path) -> PathBuf {
    named_folder(settings).unwrap_or_else(|| {
        let real = |path: &Path| path.canonicalize().ok();
        let of_service =
            real(file).is_some_and(|file| Some(file) == real(SERVICE_SETTINGS.as_ref()));
        let machine = &settings.machine.name;
        let dir = choose(user_folder(machine), SERVICE_FOLDER.into(), of_service, machine);
        tracing::info!("the storage folder is {}", dir.display());
        dir
    })
}

/// The folder that the settings belong to, unless only the other has a store for this machine.
fn choose(user: PathBuf, service: PathBuf, settings_of_service: bool, machine: &str) -> PathBuf {
    let use_service = if settings_of_service {
        is_in(&service) || !is_in(&user)
    } else {
        !is_in(&user) && is_in(&service) && last_machine(&service).is_none_or(|it| it == machine)
    };
    if use_service { service } else { user }
}

fn named_folder(settings: &Settings) -> Option<PathBuf> {
    let of_systemd = || env::split_paths(&variable("STATE_DIRECTORY")?).next();
    settings.storage.dir.clone().or_else(of_systemd)
}

fn user_folder(machine: &str) -> PathBuf {
    let state = variable("XDG_STATE_HOME").or_else(|| Some(env::home_dir()?.join(".local/state")));
    let plain = |character: char| character.is_alphanumeric() || character == '-';
    let machine = machine.replace(|character| !plain(character), "_");
    state.unwrap_or_else(|| "/var/lib".into()).join("lathewatch").join(machine)
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::{Claim, Store};

    #[test]
    fn each_file_of_settings_finds_its_own_store_first_and_never_another_machines() {
        let root = tempfile::tempdir().unwrap();
        let [user, service] = ["user", "service"].map(|name| root.path().join(name));
        let run = |dir: &Path| {
            Claim::new(dir.to_owned(), "okuma").take().unwrap();
            Store::open(dir).unwrap();
        };
        let finds_service = |machine| {
            [true, false].map(|it| choose(user.clone(), service.clone(), it, machine) == service)
        };
        assert_eq!(finds_service("okuma"), [true, false]);
        run(&service);
        assert_eq!(finds_service("okuma"), [true, true]);
        assert_eq!(finds_service("haas"), [true, false]);
        run(&user);
        assert_eq!(finds_service("okuma"), [true, false]);
        std::fs::remove_dir_all(&service).unwrap();
        assert_eq!(finds_service("okuma"), [false, false]);
    }
}
