//! A copy of the store, as it was at one moment.

use std::{fs::File, os::unix::ffi::OsStrExt, path::Path};

use rusqlite::types::{ToSqlOutput, ValueRef};

use super::store::Store;

impl Store {
    /// Never replaces a file, and leaves none unless it is whole. A daemon writes on meanwhile.
    pub(crate) fn back_up(&self, to: &Path) -> anyhow::Result<()> {
        let to = std::path::absolute(to)?;
        let dir = to.parent().unwrap_or(&to);
        let copy = tempfile::Builder::new().prefix(".lathewatch-backup-").tempfile_in(dir)?;
        let name = ToSqlOutput::Borrowed(ValueRef::Text(copy.path().as_os_str().as_bytes()));
        self.with(|db| db.execute("VACUUM INTO ?", [&name]))?;
        copy.as_file().sync_all()?;
        copy.persist_noclobber(&to).map_err(|failure| failure.error)?;
        // Not every kind of file system can do this for a folder.
        let _ = File::open(dir).and_then(|dir| dir.sync_all());
        Ok(())
    }
}
