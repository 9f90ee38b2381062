//! Surface profiles, and the results of roughness testers.

mod mitutoyo;
mod smd;
mod surfcom;
mod trace;

use std::path::Path;

use lathewatch_config::SurfaceReading;

use self::trace::MAX_PROFILE_BYTES;
use super::{
    FileError, Noted, Options, Sources,
    container::Container,
    error::FileFault,
    text::{self, Lines},
    workbook::Workbook,
};

/// Reads ISO 5436-2, Mitutoyo, Surfcom and Dektak files, and tables of distance and height.
pub fn read_surface(path: &Path, options: &Options) -> Result<Noted<SurfaceReading>, FileError> {
    read_surface_with_sources(path, options).map(|(reading, _)| reading)
}

/// As [`read_surface`], and says where the step and units came from.
pub fn read_surface_with_sources(
    path: &Path,
    options: &Options,
) -> Result<(Noted<SurfaceReading>, Sources), FileError> {
    let mut notes = Vec::new();
    let (value, mut sources) = read(path, options, &mut notes).map_err(|fault| fault.at(path))?;
    if value.profile.is_none() {
        sources.step = None;
    } else if options.step_um.is_some() {
        sources.step = Some("--step-um".to_owned());
    }
    Ok((Noted { value, notes }, sources))
}

fn read(
    path: &Path,
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<(SurfaceReading, Sources), FileFault> {
    let sheet = match Container::open(path)? {
        Container::Text(bytes) => {
            let lines = Lines::new(bytes, options)?;
            if smd::recognises(lines.head()) {
                let reading = smd::read(&lines.into_bytes(MAX_PROFILE_BYTES)?, options, notes)?;
                return Ok((
                    reading,
                    Sources::of("the file's CX axis", "as the file's axes give them"),
                ));
            } else if mitutoyo::recognises_results(lines.head()) {
                let sources = Sources { step: None, units: "as beside each result".to_owned() };
                return Ok((mitutoyo::read_results(&lines, notes)?, sources));
            } else if surfcom::recognises(path, lines.head()) {
                return surfcom::read(path, lines, options, notes);
            }
            text::open(lines, options)?.with_units(options)?
        }
        Container::Workbook => {
            let mut workbook = Workbook::open(path)?;
            if options.sheet.is_none() && mitutoyo::recognises_workbook(&mut workbook) {
                let units = "metric or inch, as the tester's results are";
                let reading = mitutoyo::read_workbook(workbook, options, notes)?;
                return Ok((reading, Sources::of("the distances in column E", units)));
            }
            workbook.into_sheet(options)?.with_units(options)?
        }
        container => container.into_sheet(path, options)?,
    };
    let (profile, sources) = trace::from_sheet(sheet, path, options, notes)?;
    Ok((SurfaceReading { profile: Some(profile), ..SurfaceReading::default() }, sources))
}
