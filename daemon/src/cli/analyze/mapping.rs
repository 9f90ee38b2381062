//! What each column of a file measures, from the user's word or else from its name and unit.

use anyhow::{bail, ensure};
use lathewatch_config::{Axis, Component, Frames, Quantity, Side, Signal};
use lathewatch_drivers::file::{Column, Series};

const TACHO_WORDS: &[&str] = &["tacho", "tach", "taco", "tachometer", "keyphasor", "тахометр"];
const ACCEL_WORDS: &[&str] = &[
    "accel",
    "acc",
    "acceleration",
    "accelerometer",
    "vibration",
    "vib",
    "ax",
    "ay",
    "az",
    "accx",
    "accy",
    "accz",
    "accelx",
    "accely",
    "accelz",
    "beschleunigung",
    "ускорение",
    "вибрация",
];
const FORCE_WORDS: &[&str] = &["force", "f", "p", "kraft", "fuerza", "сила"];
const REAR_WORDS: &[&str] = &["rear", "back", "hinten", "задний"];
const AXES: [(Axis, &str); 3] = [(Axis::X, "x"), (Axis::Y, "y"), (Axis::Z, "z")];

/// How each component is known.
struct Naming {
    component: Component,
    /// The dynamometer's axis, as the literature of turning has it: Px, Py, Pz.
    axis: &'static str,
    /// Enough by themselves. Those in Cyrillic look like Px, Py and Pz.
    names: &'static [&'static str],
    /// Only beside a word or a unit of force.
    hints: &'static [&'static str],
}

const NAMINGS: [Naming; 3] = [
    Naming {
        component: Component::Axial,
        axis: "x",
        names: &["axial", "ff", "fa", "vorschubkraft", "осевая", "рх"],
        hints: &["feed"],
    },
    Naming {
        component: Component::Radial,
        axis: "y",
        names: &["radial", "fp", "fr", "passivkraft", "радиальная", "ру"],
        hints: &["passive", "thrust"],
    },
    Naming {
        component: Component::Tangential,
        axis: "z",
        names: &["tangential", "fc", "ft", "schnittkraft", "тангенциальная", "рz"],
        hints: &["cutting", "main"],
    },
];

/// One entry for each channel of a series.
#[derive(Debug)]
pub(super) struct Mapping {
    pub(super) signals: Vec<Signal>,
    /// From the file's unit to the signal's.
    factors: Vec<f32>,
    pub(super) notes: Vec<String>,
}

impl Mapping {
    pub(super) fn new(
        series: &Series,
        channels: &[(String, Signal)],
        scales: &[(String, f64)],
    ) -> anyhow::Result<Self> {
        let columns = series.columns();
        let mut given = vec![None; columns.len()];
        for (wanted, signal) in channels {
            if *signal != Signal::Skip && given.contains(&Some(*signal)) {
                bail!("--channel gives {signal} to two columns");
            }
            let earlier = given[series.find(wanted)?].replace(*signal);
            ensure!(earlier.is_none(), "--channel names `{wanted}` twice");
        }
        let mut scale = vec![None; columns.len()];
        for (wanted, factor) in scales {
            ensure!(
                (1e-9..=1e9).contains(&factor.abs()),
                "--scale {wanted}: give a factor of 1e-9 to 1e9, of either sign"
            );
            scale[series.find(wanted)?] = Some(*factor);
        }

        let mut notes = Vec::new();
        let signals = assign(columns, given, &mut notes);
        let (mut factors, mut unconverted) = (Vec::new(), Vec::new());
        for ((column, &signal), scale) in columns.iter().zip(&signals).zip(scale) {
            let factor = column.unit.and_then(|unit| unit.factor_for(signal));
            if let Some(unit) = unknown_unit(column)
                && scale.is_none()
                && signal.quantity().is_some()
            {
                let (name, number) = (&column.name, column.number);
                bail!(
                    "`{name}` is in `{unit}`, which is not a known unit; give --unit {number}=UNIT, --scale {number}=FACTOR to {}, or --channel {number}=skip",
                    signal.unit()
                );
            }
            notes.extend(doubt(column, signal).filter(|_| factor.is_some()));
            if let Some(unit) = &column.unit_text
                && factor.or(scale).is_none()
                && signal.quantity().is_some()
            {
                unconverted.push(format!("{} ({unit}) as {}", column.name, signal.unit()));
            }
            factors.push((factor.unwrap_or(1.0) * scale.unwrap_or(1.0)) as f32);
        }
        if !unconverted.is_empty() {
            notes.push(format!(
                "took {}, unconverted; --scale COLUMN=FACTOR converts",
                unconverted.join(", ")
            ));
        }
        if signals.iter().all(|&signal| signal == Signal::Skip) {
            notes.extend(columns.iter().filter_map(|column| {
                let unit = unknown_unit(column)?;
                Some(format!("{} is in {unit}, which is not a known unit", column.name))
            }));
        }
        Ok(Self { signals, factors, notes })
    }

    /// The signals in which vibration can show.
    pub(super) fn vibrating(&self) -> impl Iterator<Item = Signal> {
        self.signals
            .iter()
            .copied()
            .filter(|signal| matches!(signal, Signal::Force(..) | Signal::Accel(_)))
    }

    /// Brings frames from the file's units to those of the signals.
    pub(super) fn convert(&self, frames: &mut Frames) {
        if self.factors.iter().any(|&factor| factor != 1.0) {
            for frame in frames.values.chunks_exact_mut(self.factors.len()) {
                frame.iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
            }
        }
    }
}

/// Fills in the signals that the user has not `given`. No signal is used twice.
fn assign(
    columns: &[Column],
    mut given: Vec<Option<Signal>>,
    notes: &mut Vec<String>,
) -> Vec<Signal> {
    let mut by_axis = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        let Some(signal) = named_signal(column).filter(|_| given[index].is_none()) else {
            continue;
        };
        if given.contains(&Some(signal)) {
            notes.push(format!(
                "{} is not monitored, since another column is {signal}",
                column.name
            ));
            given[index] = Some(Signal::Skip);
            continue;
        }
        given[index] = Some(signal);
        if matches!(signal, Signal::Force(..))
            && NAMINGS.iter().any(|naming| naming.is_axis_of(column))
        {
            by_axis.push(format!("{} as {signal}", column.name));
        }
    }
    if !by_axis.is_empty() {
        notes.push(format!(
            "took {}; if the dynamometer is mounted otherwise, give --channel COLUMN=SIGNAL",
            by_axis.join(", ")
        ));
    }
    // Next come the columns that say what they measure, but not in which direction.
    let is_force =
        |column: &Column| column.quantity() == Some(Quantity::Force) || column.label == "force";
    let lone_force = columns.iter().filter(|column| is_force(column)).count() == 1
        && !given.iter().any(|signal| matches!(signal, Some(Signal::Force(..))));
    for (index, column) in columns.iter().enumerate() {
        if given[index].is_some() {
            continue;
        }
        if is_force(column) {
            given[index] = lone_force.then_some(Signal::Force(Side::Front, Component::Tangential));
        } else if is_magnitude(column)
            && given.iter().any(|it| matches!(it, Some(Signal::Accel(_))))
        {
            given[index] = Some(Signal::Skip);
        } else if is_acceleration(column) || columns.len() == 1 && is_raw(column) {
            let mut free = AXES.iter().map(|&(axis, _)| Signal::Accel(axis));
            given[index] = free.find(|&signal| !given.contains(&Some(signal)));
        }
    }
    given.into_iter().map(|signal| signal.unwrap_or(Signal::Skip)).collect()
}

/// Straight from an amplifier or a converter, so that it could be anything.
fn is_raw(column: &Column) -> bool {
    const UNCALIBRATED: [&str; 10] =
        ["count", "counts", "cts", "lsb", "adc", "bits", "digits", "a.u.", "au", "mv/v"];
    column.quantity() == Some(Quantity::Voltage)
        || column
            .unit_text
            .as_ref()
            .is_none_or(|unit| UNCALIBRATED.contains(&&*unit.to_lowercase()))
}

fn unknown_unit(column: &Column) -> Option<&str> {
    column.unit_text.as_deref().filter(|_| column.unit.is_none() && !is_raw(column))
}

/// What was assumed of a unit of mass.
fn doubt(column: &Column, signal: Signal) -> Option<String> {
    let (name, number) = (&column.name, column.number);
    let weighs =
        column.mentions(&["force", "load", "weight", "fx", "fy", "fz"]) && !column.mentions(&["g"]);
    match (column.unit?.name(), signal) {
        ("kg", _) => Some(format!("{name} is in kg, which was taken as kgf: 9.80665 N each")),
        ("g", Signal::Accel(_)) if weighs => Some(format!(
            "{name} is in g, and was taken as an acceleration; if it is a load in grams, give --unit {number}=kgf --scale {number}=0.001"
        )),
        _ => None,
    }
}

fn is_acceleration(column: &Column) -> bool {
    column.quantity() == Some(Quantity::Acceleration)
        || column.quantity() != Some(Quantity::Force)
            && column.mentions(ACCEL_WORDS)
            && !column.mentions(&["angular", "gyro"])
}

/// Phone apps add the length of the vector, which is no axis of its own.
fn is_magnitude(column: &Column) -> bool {
    column.mentions(&["absolute", "total", "magnitude", "resultant"])
        || matches!(&*column.label, "tg f" | "a t")
}

/// The signal that a column's name and unit point to, direction included.
fn named_signal(column: &Column) -> Option<Signal> {
    let could_be = |quantity| is_raw(column) || column.quantity() == Some(quantity);
    // Loggers give a tachometer the unit of whatever input it is plugged into.
    if column.mentions(TACHO_WORDS) && column.quantity() != Some(Quantity::Rotation) {
        return Some(Signal::Tacho);
    }
    if column.quantity() == Some(Quantity::Rotation)
        || column.unit_text.is_none() && column.mentions(&["rpm"])
    {
        return Some(Signal::Rpm);
    }
    if column.label == "position" && (could_be(Quantity::Length) || unknown_unit(column).is_some())
    {
        return Some(Signal::Position);
    }
    let bare_axis = |letter: &str| {
        let words = column.label.split(' ').filter(|word| *word != "axis");
        is_raw(column) && words.eq([letter])
    };
    let ends_in = |letter: &str| {
        column
            .label
            .split(' ')
            .any(|word| word.ends_with(letter) && (word.len() <= 3 || word.starts_with("acc")))
    };
    let axis = AXES
        .iter()
        .find(|(_, letter)| bare_axis(letter) || is_acceleration(column) && ends_in(letter));
    // `Fz (psi)` is meant as a force, and is refused later; `axial strain (um/m)` is not.
    let is_meant = unknown_unit(column).is_some()
        && (column.mentions(&["force"])
            || column.label.split(' ').filter(|word| !REAR_WORDS.contains(word)).count() == 1);
    if axis.is_some() || is_acceleration(column) || !(could_be(Quantity::Force) || is_meant) {
        return axis.map(|&(axis, _)| Signal::Accel(axis));
    }
    let by_name = NAMINGS.iter().find(|naming| column.mentions(naming.names));
    let by_axis = || NAMINGS.iter().find(|naming| naming.is_axis_of(column));
    let by_hint =
        || NAMINGS.iter().find(|naming| says_force(column) && column.mentions(naming.hints));
    let side = if column.mentions(REAR_WORDS) { Side::Rear } else { Side::Front };
    by_name.or_else(by_axis).or_else(by_hint).map(|naming| Signal::Force(side, naming.component))
}

fn says_force(column: &Column) -> bool {
    column.quantity() == Some(Quantity::Force) || column.mentions(FORCE_WORDS)
}

impl Naming {
    /// As in `Fx`, `Px`, `Force X` and `X (N)`.
    fn is_axis_of(&self, column: &Column) -> bool {
        column
            .label
            .split(' ')
            .filter_map(|word| word.strip_suffix(self.axis))
            .any(|stem| FORCE_WORDS.contains(&stem) || stem.is_empty() && says_force(column))
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_drivers::file::Options;

    use super::*;

    fn mapping(header: &str, channels: &[(&str, &str)]) -> anyhow::Result<Mapping> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let row = vec!["1.5"; header.split(';').count()].join(";");
        std::fs::write(&file, format!("{header}\n{row}\n{row}\n")).unwrap();
        let series =
            Series::open(file.path(), &Options { rate_hz: Some(1e3), ..Options::default() })?;
        let channels: Vec<_> =
            channels.iter().map(|(c, s)| ((*c).to_owned(), s.parse().unwrap())).collect();
        Mapping::new(&series, &channels, &[])
    }

    fn names(mapping: &Mapping) -> String {
        mapping.signals.iter().map(|signal| signal.name()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn columns_are_mapped_from_name_and_unit() {
        for (header, expected) in [
            ("Fx;FY;f_z;Mz [Nm];Taco (g)", "front.axial front.radial front.tangential skip tacho"),
            (
                "front.radial;rear.radial;accel.z;rpm;position",
                "front.radial rear.radial accel.z rpm position",
            ),
            ("Rear Radial (kN);Feed force;feed (mm/rev)", "rear.radial front.axial skip"),
            ("Сила Pz, Н;Py задний, кгс", "front.tangential rear.radial"),
            ("X-Axis (m/s2);AFz (g);sensor (g);spare (g)", "accel.x accel.z accel.y skip"),
            ("AccY;AccX;radial acceleration", "accel.y accel.x accel.z"),
            ("Cutting force X;Cutting force Y", "front.axial front.radial"),
            ("Load (kN);Stroke (mm)", "front.tangential skip"),
            ("A (N);B (N)", "skip skip"),
            ("Fx12 (N);Fx34 (N)", "skip skip"),
            ("Fy;Py", "front.radial skip"),
            ("gFx;gFz;TgF", "accel.x accel.z skip"),
            (
                "Linear Acceleration y (m/s^2);Absolute acceleration (m/s^2);Gyroscope x (rad/s)",
                "accel.y skip skip",
            ),
            ("z;y;x", "accel.z accel.y accel.x"),
            ("Fx (counts);axial strain (um/m);Fz (filtered)", "front.axial skip front.tangential"),
            ("signal", "accel.x"),
            ("coolant (°C)", "skip"),
            ("a;b", "skip skip"),
        ] {
            assert_eq!(names(&mapping(header, &[]).unwrap()), expected, "{header}");
        }
    }

    #[test]
    fn the_users_word_goes_first() {
        let swapped =
            mapping("Fx (kN);Fy (lbf);Fz", &[("fx", "front.radial"), ("3", "skip")]).unwrap();
        assert_eq!(names(&swapped), "front.radial skip skip");
        assert_eq!(swapped.factors, [1000.0, 1.0, 1.0]);
        assert!(swapped.notes[0].starts_with("Fy is not monitored"));
        assert!(mapping("a;b", &[("a", "tacho"), ("b", "tacho")]).is_err());
    }
}
