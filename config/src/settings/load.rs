//! From a file and the environment to checked settings.

use std::{env, ffi::OsString, path::Path};

use super::{Settings, SettingsError, text, tree::Tree, typed};
use crate::Finding;

impl Settings {
    /// Reads a file, lays the environment's overrides over it, and checks the result. The findings
    /// that come with it are warnings.
    pub fn load(path: &Path) -> Result<(Self, Vec<Finding>), SettingsError> {
        let origin = path.display().to_string();
        let text =
            text::read(path).map_err(|mistake| SettingsError::new(&origin, vec![mistake]))?;
        Self::resolve(&text, env::vars_os()).map_err(|all| SettingsError::new(&origin, all))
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
