//! Surface profiles, and the results of roughness testers.

mod mitutoyo;
mod smd;
mod surfcom;
mod trace;

use std::path::Path;

use lathewatch_config::SurfaceReading;

use self::trace::MAX_PROFILE_BYTES;
use super::{
    FileError, Noted, Options,
    container::Container,
    error::FileFault,
    text::{self, Lines},
    workbook::Workbook,
};

/// Reads ISO 5436-2, Mitutoyo, Surfcom and Dektak files, and tables of distance and height.
pub fn read_surface(path: &Path, options: &Options) -> Result<Noted<SurfaceReading>, FileError> {
    let mut notes = Vec::new();
    let value = read(path, options, &mut notes).map_err(|fault| fault.at(path))?;
    Ok(Noted { value, notes })
}

fn read(
    path: &Path,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<SurfaceReading, FileFault> {
    let sheet = match Container::open(path)? {
        Container::Text(bytes) => {
            let lines = Lines::new(bytes, options)?;
            if smd::recognises(lines.head()) {
                return smd::read(&lines.into_bytes(MAX_PROFILE_BYTES)?, options, notes);
            } else if mitutoyo::recognises_results(lines.head()) {
                return mitutoyo::read_results(&lines, notes);
            } else if surfcom::recognises(path, lines.head()) {
                return surfcom::read(path, lines, options, notes);
            }
            text::open(lines, options)?.with_units(options)?
        }
        Container::Workbook => {
            let mut workbook = Workbook::open(path)?;
            if options.sheet.is_none() && mitutoyo::recognises_workbook(&mut workbook) {
                return mitutoyo::read_workbook(workbook, options, notes);
            }
            workbook.into_sheet(options)?.with_units(options)?
        }
        container => container.into_sheet(path, options)?,
    };
    let profile = trace::from_sheet(sheet, path, options, notes)?;
    Ok(SurfaceReading { profile: Some(profile), ..SurfaceReading::default() })
}
