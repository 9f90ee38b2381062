//! A column's name and unit, from the many ways of writing them.

use lathewatch_config::{Quantity, Unit};

use super::{
    error::FileFault,
    heading::{Heading, parse_unit, words},
    wording::excerpt,
};

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// Its place in the file, from 1.
    pub number: usize,
    /// As in the file, less a unit in brackets; made up where the file gives none.
    pub name: String,
    /// The words of the name in lower case, without the unit; empty where the file gives no name.
    pub label: String,
    pub unit: Option<Unit>,
    /// The unit as it is written, known or not.
    pub unit_text: Option<String>,
    /// The whole heading.
    heading: String,
    /// One of its cells, if it holds text and not numbers.
    pub(super) text: Option<String>,
}

impl Column {
    /// Understands `Fx (N)`, `Fx [N]`, `Fx, N`, `Fx / N`, `Fx in N`, `Fx N`, `fx_n`, `FxN` and `kN`.
    pub(super) fn new(number: usize, heading: &str) -> Self {
        let heading: String = heading.trim().chars().map(narrow).collect();
        if heading.is_empty() {
            return Self::unnamed(number, format!("column {number}"));
        }
        let Heading { name, label, unit } = Heading::parse(&heading);
        Self {
            number,
            name: name.to_owned(),
            label,
            unit: unit.as_deref().and_then(parse_unit),
            unit_text: unit,
            text: None,
            heading: heading.clone(),
        }
    }

    pub(super) fn unnamed(number: usize, name: String) -> Self {
        let (label, heading) = Default::default();
        Self { number, name, label, unit: None, unit_text: None, heading, text: None }
    }

    /// Takes the unit from a cell of a units row, unless the cell is blank.
    pub(super) fn set_unit(&mut self, cell: &str) {
        let unit: String = cell.trim_matches(BRACKETS).trim().chars().map(narrow).collect();
        if !unit.is_empty() && unit != "-" {
            self.unit = parse_unit(&unit);
            self.unit_text = Some(unit);
        }
    }

    /// What it holds in place of numbers.
    pub(super) fn content(&self) -> String {
        match &self.text {
            Some(text) => format!("{} holds text such as {}", excerpt(&self.name), excerpt(text)),
            None => format!("{} is empty", excerpt(&self.name)),
        }
    }

    /// The factor from this column to the length unit `to`, which is assumed where it has none.
    pub(super) fn length_factor(
        &self,
        to: &str,
        notes: &mut Vec<String>,
    ) -> Result<f64, FileFault> {
        let (name, number) = (excerpt(&self.name), self.number);
        // Of a length, `A` is no current.
        let angstrom = parse_unit("angstrom").filter(|_| self.unit_text.as_deref() == Some("A"));
        if angstrom.is_some() {
            notes.push(format!("{name} is in `A`, which was taken as angstroms"));
        }
        match (self.unit.or(angstrom).zip(parse_unit(to)), &self.unit_text) {
            (Some((from, to)), _) if from.quantity() == Quantity::Length => {
                Ok(from.to_si() / to.to_si())
            }
            (_, Some(text)) => Err(FileFault::ambiguous(
                format!("{name} is in {}, which is not a known length", excerpt(text)),
                format!("give its unit as in --unit {number}={to}"),
            )),
            (_, None) => {
                notes.push(format!(
                    "{name} has no unit and was taken as {to}; --unit {number}=UNIT changes that"
                ));
                Ok(1.0)
            }
        }
    }

    pub fn quantity(&self) -> Option<Quantity> {
        self.unit.map(Unit::quantity)
    }

    /// Whether it numbers the rows, going by its name and its `values`.
    pub(super) fn is_counter(&self, values: &[f64]) -> bool {
        const WORDS: [&str; 14] = [
            "index", "idx", "sample", "samples", "n", "i", "no", "nr", "id", "row", "point",
            "count", "counter", "unnamed",
        ];
        let by_one = values.windows(2).filter(|pair| pair[1] - pair[0] == 1.0).count();
        (self.mentions(&WORDS) || self.number == 1 && self.label.is_empty())
            && (self.unit_text.is_none() || self.heading == "N")
            && by_one > 0
            && 10 * by_one >= 9 * (values.len() - 1)
    }

    /// Whether one of the words of its name is among `words`.
    pub fn mentions(&self, words: &[&str]) -> bool {
        self.label.split(' ').any(|word| words.contains(&word))
    }
}

pub(super) const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// Turns the full-width forms of East Asian keyboards into ASCII, and control codes into spaces.
fn narrow(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from((c as u32 - 0xfee0) as u8),
        _ if c.is_control() => ' ',
        _ => c,
    }
}

/// The index of the column that the user means: by name, then by name in any case or without its
/// unit, then by number.
pub(super) fn find(columns: &[Column], wanted: &str) -> Result<usize, FileFault> {
    let wanted = wanted.trim();
    let squeeze = |text: &str| words(text).replace(' ', "");
    let loose = squeeze(wanted);
    let tests: [&dyn Fn(&Column) -> bool; 4] = [
        &|column| column.name == wanted || column.heading == wanted,
        &|column| squeeze(&column.name) == loose || squeeze(&column.heading) == loose,
        &|column| squeeze(&column.label) == loose,
        &|column| wanted.parse() == Ok(column.number),
    ];
    for test in tests.iter().filter(|_| !wanted.is_empty()) {
        let mut found = columns.iter().enumerate().filter(|(_, column)| test(column));
        match (found.next(), found.next()) {
            (Some((index, _)), None) => return Ok(index),
            (Some((_, first)), Some((_, second))) => {
                let (first, second) = (first.number, second.number);
                let cause = format!("columns {first} and {second} are both called `{wanted}`");
                return Err(FileFault::ambiguous(cause, "give the column by its number"));
            }
            _ => {}
        }
    }
    Err(FileFault::Unknown { what: "column", wanted: wanted.to_owned(), known: list(columns) })
}

pub(super) fn list<'a>(columns: impl IntoIterator<Item = &'a Column>) -> String {
    columns.into_iter().map(|column| excerpt(&column.name)).collect::<Vec<_>>().join(", ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_give_a_name_a_label_and_a_unit() {
        for (heading, name, label, unit) in [
            ("Fx (kN)", "Fx", "fx", Some("kN")),
            ("Fx[N] ", "Fx", "fx", Some("N")),
            ("Fx（N）", "Fx", "fx", Some("N")),
            ("Сила Pz, кгс", "Сила Pz, кгс", "сила pz", Some("kgf")),
            ("t/ms", "t/ms", "t", Some("ms")),
            ("Kraft in N", "Kraft in N", "kraft", Some("N")),
            ("accelX_m_s2", "accelX_m_s2", "accel x", Some("m/s2")),
            ("Y- Axis (m/s2)", "Y- Axis", "y axis", Some("m/s2")),
            ("Raw Micrometer", "Raw Micrometer", "raw", Some("um")),
            ("Response (Trigger)", "Response (Trigger)", "response trigger", None),
            ("Mz [Nm]", "Mz", "mz", None),
            ("flow l/s", "flow l/s", "flow l s", None),
            ("speed_m_per_s", "speed_m_per_s", "speed", Some("m/s")),
            ("counts_per_s", "counts_per_s", "counts per s", None),
        ] {
            let column = Column::new(1, heading);
            assert_eq!((column.name.as_str(), column.label.as_str()), (name, label));
            assert_eq!(column.unit.map(Unit::name), unit, "{heading}");
        }
    }

    #[test]
    fn a_column_is_found_by_name_or_number_but_never_guessed() {
        let columns: Vec<_> = ["f", "F", "Fx (N)", "Fy", "Fy"]
            .iter()
            .zip(1..)
            .map(|(h, n)| Column::new(n, h))
            .collect();
        for (wanted, index) in [("f", 0), ("F", 1), ("FX", 2), ("fx (n)", 2), ("5", 4)] {
            assert_eq!(find(&columns, wanted).unwrap(), index, "{wanted}");
        }
        assert!(find(&columns, "Fy").unwrap_err().to_string().contains("columns 4 and 5"));
        assert!(find(&columns, "Fz").unwrap_err().to_string().contains("`Fx`"));
    }
}
