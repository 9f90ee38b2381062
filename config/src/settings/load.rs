//! From a file and the environment to checked settings.

use std::{env, ffi::OsString, path::Path};

use super::{FullSettings, Settings, SettingsError, text, tree::Tree, typed};
use crate::Finding;

impl FullSettings {
    /// Reads a file, lays the environment's overrides over it, and checks the result. The findings
    /// that come with it are warnings.
    pub fn load(path: &Path) -> Result<(Self, Vec<Finding>), SettingsError> {
        let origin = path.display().to_string();
        let text =
            text::read(path).map_err(|mistake| SettingsError::new(&origin, vec![mistake]))?;
        Self::resolve(&text, env::vars_os()).map_err(|all| SettingsError::new(&origin, all))
    }

    /// As [`Self::load`], but also refuses settings under which one sensor is useless. That is for
    /// somebody who is setting up; a service had better start, and watch with the others.
    pub fn load_strict(path: &Path) -> Result<(Self, Vec<Finding>), SettingsError> {
        let (settings, warnings) = Self::load(path)?;
        let refused = settings.base.check_sensors().errors;
        if refused.is_empty() {
            return Ok((settings, warnings));
        }
        // They are among the warnings too, and there they have their lines.
        let is_refused = |found: &Finding| refused.iter().any(|it| it.message == found.message);
        let mistakes = warnings.into_iter().filter(is_refused).collect();
        Err(SettingsError::new(&path.display().to_string(), mistakes))
    }

    /// Checks TOML text, which errors call `origin`. The environment plays no part.
    pub fn parse(text: &str, origin: &str) -> Result<(Self, Vec<Finding>), SettingsError> {
        Self::resolve(text, []).map_err(|all| SettingsError::new(origin, all))
    }

    pub(super) fn resolve(
        text: &str,
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Result<(Self, Vec<Finding>), Vec<Finding>> {
        let mut tree = Tree::parse(text)?;
        let mut mistakes = tree.overlay(variables);
        let (settings, mut found) = typed::read(&mut tree);
        for finding in found.errors.iter_mut().chain(&mut found.warnings) {
            finding.place = tree.place(&finding.key);
        }
        mistakes.append(&mut found.errors);
        match settings {
            Some(settings) if mistakes.is_empty() => Ok((settings, found.warnings)),
            _ => Err(mistakes),
        }
    }
}

/// Each reads and checks the whole file as [`FullSettings`] does, and keeps the keys that it has.
impl Settings {
    /// See [`FullSettings::load`].
    pub fn load(path: &Path) -> Result<(Self, Vec<Finding>), SettingsError> {
        FullSettings::load(path).map(base)
    }

    /// See [`FullSettings::load_strict`].
    pub fn load_strict(path: &Path) -> Result<(Self, Vec<Finding>), SettingsError> {
        FullSettings::load_strict(path).map(base)
    }

    /// See [`FullSettings::parse`].
    pub fn parse(text: &str, origin: &str) -> Result<(Self, Vec<Finding>), SettingsError> {
        FullSettings::parse(text, origin).map(base)
    }
}

fn base((settings, warnings): (FullSettings, Vec<Finding>)) -> (Settings, Vec<Finding>) {
    (settings.base, warnings)
}
