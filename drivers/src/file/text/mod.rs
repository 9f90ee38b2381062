//! Tables as text: CSV in all its dialects, and the exports of DynoWare, LabVIEW and catman.

mod claims;
mod clock;
mod column_notation;
mod commas;
mod dialect;
mod flaws;
mod graph;
mod layout;
mod line;
mod lines;
mod log;
mod notation;
pub(crate) mod number;
mod rows;
mod scope;
mod shdr;

pub(super) use self::{
    lines::{Lines, split_lines},
    number::loose_number,
};
use super::{Options, error::FileFault, sheet::Sheet};

pub(super) fn open(lines: Lines, options: &Options) -> Result<Sheet, FileFault> {
    if options.separator.is_none() && shdr::recognises(&lines) {
        return Err(FileFault::Unsupported {
            kind: "a control's log (MTConnect SHDR)",
            remedy: "give it to `lathewatch control LOG`, or with a recording to `lathewatch analyze FILE --control LOG`",
        });
    }
    if let Some(log) = log::Log::survey(&lines, options)? {
        return Ok(log.into_sheet(lines));
    }
    let (header, body) = layout::survey(&lines, options)?;
    Ok(Sheet { header, rows: Box::new(rows::TextRows::new(lines, body)) })
}
