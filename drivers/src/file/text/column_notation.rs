//! One cell with something written around its number could be a remark, so each column is judged
//! as a whole.

use lathewatch_config::{Quantity, Unit};

use super::{
    dialect::Dialect,
    notation::{MILLI, Notation},
    number::Cell,
};
use crate::file::{Column, sheet::MAX_MAGNITUDE};

/// How one column's cells are read when they are not plain numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ColumnNotation {
    /// A cell in another unit of the same quantity is converted to this one.
    unit: Option<Unit>,
    /// An `m` behind a number is the metre.
    metres: bool,
    /// Some negative number has its minus in front, so brackets mean something else.
    signed: bool,
    clock: bool,
    /// Where its decimal mark is not the table's.
    pub(super) dialect: Option<Dialect>,
}

impl ColumnNotation {
    /// Judged from the first `cells`, which also give their unit to a column that has none.
    pub(super) fn judge(column: &mut Column, cells: &[(&[u8], Cell)], dialect: Dialect) -> Self {
        let cells = || cells.iter().filter(|cell| cell.1.value().is_some());
        let written = || cells().map(|cell| dialect.notation(cell.0));
        let millis = || written().map(|cell| cell.filter(|cell| cell.1 == MILLI));
        // A prefix keeps the number before it between 1 and 1000.
        let is_scaled = millis().flatten().all(|cell| (1.0..=1e3).contains(&cell.0.abs()));
        let metres = cells().next().is_some()
            && millis().all(|cell| cell.is_some())
            && column.quantity().map_or(!is_scaled, |quantity| quantity == Quantity::Length);
        let own = written().flatten().find_map(|cell| match cell.1 {
            Notation::Unit(unit) => Some(unit.name()),
            _ => metres.then_some("m"),
        });
        if let Some(unit) = own.filter(|_| column.unit_text.is_none()) {
            column.set_unit(unit);
        }
        Self {
            unit: column.unit,
            metres,
            dialect: Some(dialect.for_column(cells().map(|cell| cell.0)))
                .filter(|own| *own != dialect),
            signed: cells().any(|cell| cell.0.starts_with(b"-")),
            clock: written().flatten().any(|cell| cell.1 == Notation::ShortClock),
        }
    }

    /// The value of a cell that is not plain, and how it was written.
    pub(super) fn read(self, cell: &[u8], dialect: Dialect) -> Option<(f64, Notation)> {
        let (value, mut notation) = dialect.notation(cell)?;
        if self.metres && notation == MILLI {
            notation = Notation::Unit("m".parse().ok()?);
        }
        let factor = match notation {
            Notation::Prefix(factor) => factor,
            Notation::Negative => (!self.signed).then_some(-1.0)?,
            Notation::ShortClock => self.clock.then_some(1.0)?,
            Notation::Unit(unit) => {
                unit.to_si() / self.unit.filter(|own| own.quantity() == unit.quantity())?.to_si()
            }
        };
        Some((value * factor, notation)).filter(|read| read.0.abs() <= MAX_MAGNITUDE)
    }
}
