//! Tables as text: CSV in all its dialects, and the exports of DynoWare, LabVIEW and catman.

mod claims;
mod commas;
mod dialect;
mod layout;
mod lines;
pub(crate) mod number;
mod rows;

pub(super) use self::{
    lines::{Lines, split_lines},
    number::loose_number,
};
use super::{Options, error::FileFault, sheet::Sheet};

pub(super) fn open(lines: Lines, options: &Options) -> Result<Sheet, FileFault> {
    let (header, body) = layout::survey(&lines, options)?;
    Ok(Sheet { header, rows: Box::new(rows::TextRows::new(lines, body)) })
}
