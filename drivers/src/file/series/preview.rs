//! What the first rows show of each column.

use lathewatch_config::{Quantity, Unit};

use crate::file::{
    Column, Format,
    sheet::{Block, Clock, Header},
    spacing::{Spacing, unwind},
};

pub(super) const TIME_WORDS: [&str; 16] = [
    "time",
    "times",
    "timestamp",
    "datetime",
    "elapsed",
    "seconds",
    "millis",
    "micros",
    "zeit",
    "tiempo",
    "temps",
    "tempo",
    "czas",
    "время",
    "时间",
    "時間",
];

/// A column with its first values.
pub(super) struct Preview<'a> {
    pub(super) index: usize,
    pub(super) column: &'a Column,
    pub(super) spacing: Option<Spacing>,
    pub(super) clock: Option<Clock>,
    pub(super) first: f64,
    /// All its values are whole numbers.
    pub(super) whole: bool,
    /// All its values are multiples of 60.
    pub(super) sixties: bool,
    /// Nearly every step goes the same way.
    pub(super) ordered: bool,
    /// It falls often, and on the whole does not rise.
    pub(super) swings: bool,
    /// It numbers the rows.
    pub(super) counts: bool,
}

impl Preview<'_> {
    pub(super) fn is_called_time(&self) -> bool {
        let Column { label, unit, .. } = self.column;
        if self.clock.is_some() || self.spacing.is_some() && TIME_WORDS.contains(&label.as_str()) {
            return true;
        }
        match self.column.quantity() {
            Some(quantity) => {
                quantity == Quantity::Time && (self.spacing.is_some() || self.index == 0)
            }
            None => {
                label == "x value"
                    || self.column.mentions(&TIME_WORDS)
                    || self.spacing.is_some()
                        && unit.is_none()
                        && (label == "t"
                            || self.named_unit().is_some()
                            || self.index == 0 && epoch_unit(self).is_some())
            }
        }
    }

    /// A column may be called just `ms`.
    pub(super) fn named_unit(&self) -> Option<Unit> {
        self.column.label.parse().ok().filter(|unit: &Unit| unit.quantity() == Quantity::Time)
    }

    pub(super) fn rises_evenly(&self) -> bool {
        self.column.unit_text.is_none() && self.spacing.is_some_and(|spacing| spacing.even)
    }
}

/// The unit in which a column is a date from 2000 to 2100 and has a row at least every ten seconds.
/// The pace keeps out a board's count since its start, which can be of the same size.
pub(super) fn epoch_unit(time: &Preview) -> Option<(f64, &'static str)> {
    let step = time.spacing?.step;
    let units =
        [(1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")];
    let fits =
        |seconds: f64| (946e6..4103e6).contains(&(time.first * seconds)) && step * seconds <= 10.0;
    units.into_iter().find(|unit| fits(unit.0))
}

/// The columns that hold numbers.
pub(super) fn previews<'a>(
    header: &'a Header,
    first: &Block,
    notes: &mut Vec<String>,
) -> Vec<Preview<'a>> {
    let mut previews = Vec::new();
    let mut left_out = Vec::new();
    for (index, column) in header.columns.iter().enumerate() {
        let mut values: Vec<f64> =
            first.values.iter().skip(index).step_by(header.columns.len()).copied().collect();
        let is_labviews_own =
            header.format == Format::LabView && matches!(&*column.name, "X_Value" | "Comment");
        if let Some(&first) = values.iter().find(|value| !value.is_nan()) {
            let clock = header.clocks.iter().copied().find(|clock| clock.index == index);
            if clock.is_some() {
                unwind(&mut values);
            }
            let most = |test: fn(&&[f64]) -> bool| {
                10 * values.windows(2).filter(test).count() >= 9 * (values.len() - 1)
            };
            let whole = values.iter().all(|value| value.is_nan() || value.fract() == 0.0);
            let spacing = Spacing::of(&values);
            previews.push(Preview {
                index,
                column,
                spacing,
                swings: spacing.is_none()
                    && values.windows(2).filter(|pair| pair[1] < pair[0]).count() > 2,
                clock,
                first,
                whole,
                sixties: values.iter().all(|value| value.is_nan() || value % 60.0 == 0.0),
                ordered: most(|pair| pair[1] > pair[0]) || most(|pair| pair[1] < pair[0]),
                counts: column.is_counter(&values),
            });
        } else if !is_labviews_own && (column.text.is_some() || !column.label.is_empty()) {
            left_out.push(column.content());
        }
    }
    if !left_out.is_empty() {
        notes.push(format!("left out: {}", left_out.join(", ")));
    }
    previews
}
