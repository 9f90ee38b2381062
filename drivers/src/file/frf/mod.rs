//! Measured frequency response functions, from a universal file or from any table.

mod columns;
mod response;
mod unit;
mod universal;

use std::path::Path;

pub use self::{
    response::{FrfOptions, FrfPart, MeasuredFrf},
    unit::ResponseUnit,
};
use super::{FileError, Noted, Options, Table, container::Container, error::FileFault};

/// Reads one response. In a universal file with several, [`Options::sheet`] chooses.
pub fn read_frf(
    path: &Path,
    options: &Options,
    frf: &FrfOptions,
) -> Result<Noted<MeasuredFrf>, FileError> {
    read(path, options, frf).map_err(|fault| fault.at(path))
}

fn read(path: &Path, options: &Options, frf: &FrfOptions) -> Result<Noted<MeasuredFrf>, FileFault> {
    let mut notes = Vec::new();
    let value = match Container::open(path)? {
        Container::Uff => universal::from_uff(path, options.sheet.as_deref(), frf, &mut notes)?,
        container => {
            let (table, _) = Table::gather(container.into_sheet(path, options)?, path)?;
            notes.clone_from(&table.notes);
            columns::from_table(&table, frf, &mut notes)?
        }
    };
    if let Some(&high) = value.coherence.iter().flatten().find(|&&it| it > 1.05) {
        let cause = format!("a coherence of {high} is above 1");
        return Err(FileFault::ambiguous(cause, "if it is a percentage, put [%] in its heading"));
    }
    Ok(Noted { value, notes })
}
