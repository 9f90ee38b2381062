//! Lists the real matrices of a MAT file of version 7.3, which is HDF5 behind MATLAB's own header.

use std::{collections::HashMap, path::Path, sync::OnceLock};

use hdf5_pure::{AttrValue, DType, Dataset, Datatype, DatatypeByteOrder, File, Group, Layout};

use super::variable::{
    MAX_NESTING, MAX_VARIABLES, MatStorage, Origin, Variable, damaged, in_hdf5, too_many,
};
use crate::file::{
    coding::{NumberFormat, NumberKind},
    error::FileFault,
    wording::excerpt,
};

/// Text, tables and other objects are stored as integers too, and only their class tells.
const NUMERIC_CLASSES: [&str; 11] = [
    "double", "single", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64",
    "logical",
];

pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"MATLAB 7.3") || start.get(124..128) == Some(b"\0\x02IM")
}

pub(super) fn variables(path: &Path) -> Result<Vec<Variable>, FileFault> {
    let file = in_hdf5(|| File::open_streaming(path))?;
    let mut walk = GroupWalk { size: path.metadata()?.len(), seen: 0, found: Vec::new() };
    walk.group(&file.root(), "", 0)?;
    Ok(walk.found)
}

/// Writers other than MATLAB may leave the class out.
fn is_of(classes: &[&str], attributes: &HashMap<String, AttrValue>) -> bool {
    let class = attributes.get("MATLAB_class").and_then(AttrValue::as_str);
    class.is_none_or(|class| classes.contains(&class.trim_end_matches('\0')))
        && !attributes.contains_key("MATLAB_empty")
}

struct GroupWalk {
    size: u64,
    /// Groups count too, since they can link to each other.
    seen: usize,
    found: Vec<Variable>,
}

impl GroupWalk {
    fn group(&mut self, group: &Group, holder: &str, depth: usize) -> Result<(), FileFault> {
        let (datasets, groups) = in_hdf5(|| Ok((group.iter_datasets()?, group.iter_groups()?)))?;
        self.seen += datasets.len() + groups.len();
        if self.seen > MAX_VARIABLES {
            return Err(too_many());
        }
        for (name, dataset) in datasets {
            if is_of(&NUMERIC_CLASSES, &in_hdf5(|| dataset.attrs())?) {
                let variable = self.variable(format!("{holder}{}", printable(&name)), dataset)?;
                self.found.extend(variable);
            }
        }
        // `#refs#` and `#subsystem#` hold the contents of cells and objects.
        for (name, inner) in groups.filter(|(name, _)| !name.starts_with('#')) {
            if depth < MAX_NESTING && is_of(&["struct"], &in_hdf5(|| inner.attrs())?) {
                self.group(&inner, &format!("{holder}{}.", printable(&name)), depth + 1)?;
            }
        }
        Ok(())
    }

    fn variable(&self, name: String, dataset: Dataset) -> Result<Option<Variable>, FileFault> {
        let Some(coding) = in_hdf5(|| coding(&dataset))? else { return Ok(None) };
        // HDF5 gives the sides in the opposite order.
        let (rows, columns) = match in_hdf5(|| dataset.shape())?[..] {
            [] => (1, 1),
            [rows] => (rows, 1),
            [columns, rows] => (rows, columns),
            _ => return Ok(None),
        };
        let bytes = |sides: &[u64]| {
            sides.iter().fold(coding.bytes as u64, |bytes, &side| bytes.saturating_mul(side))
        };
        let held = |dataset, chunk_bytes| MatStorage::Chunks {
            dataset: Box::new(dataset),
            chunk_bytes,
            unpacked: OnceLock::new(),
        };
        let storage = match in_hdf5(|| dataset.layout())? {
            Layout::Contiguous { address: Some(offset), size } => {
                if size != bytes(&[rows, columns]) || offset.saturating_add(size) > self.size {
                    return Err(damaged(format!(
                        "{} does not hold the {rows} by {columns} numbers that it claims",
                        excerpt(&name)
                    )));
                }
                MatStorage::Stream { origin: Origin { offset, compressed: false }, skip: 0 }
            }
            Layout::Chunked { chunk_shape, .. } => held(dataset, bytes(&chunk_shape)),
            Layout::Compact { .. } => held(dataset, 0),
            // Never written, or kept in other files.
            _ => return Ok(None),
        };
        Ok(Some(Variable { name, rows, columns, coding, storage }))
    }
}

fn coding(dataset: &Dataset) -> Result<Option<NumberFormat>, hdf5_pure::Error> {
    let kind = match dataset.dtype()? {
        DType::F32 | DType::F64 => NumberKind::Float,
        DType::I8 | DType::I16 | DType::I32 | DType::I64 => NumberKind::Signed,
        DType::U8 | DType::U16 | DType::U32 | DType::U64 => NumberKind::Unsigned,
        _ => return Ok(None),
    };
    Ok(match dataset.datatype()? {
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), byte_order, .. }
        | Datatype::FloatingPoint { size: size @ (4 | 8), byte_order, .. } => {
            let big_endian = byte_order == DatatypeByteOrder::BigEndian;
            Some(NumberFormat { kind, bytes: size as usize, big_endian })
        }
        _ => None,
    })
}

/// A name, up to MATLAB's limit.
fn printable(name: &str) -> String {
    name.chars().filter(|c| !c.is_control()).take(63).collect()
}
