//! A table of cuts: which column is which, in what unit, and which rows can be used.

use std::path::{Path, PathBuf};

use anyhow::anyhow;
use clap::ValueEnum;
use lathewatch_analysis::model::calibrate::Trial;
use lathewatch_config::Quantity;
use lathewatch_drivers::file::{Column, Options, Table, read_table};

use crate::cli::{analyze, shell::bad_input};

#[derive(Debug, clap::Args)]
pub(super) struct CutsArgs {
    /// A row for each cut or reading
    table: PathBuf,
    /// What a column holds, such as Fz=tangential. Names: depth_mm, feed_mm_per_rev,
    /// speed_m_per_min, tangential, radial, axial, rz_um
    #[arg(long, value_name = "COLUMN=NAME", value_parser = channel)]
    channel: Vec<(String, ColumnRole)>,
    #[command(flatten)]
    format: analyze::TableArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
#[value(rename_all = "snake_case")]
pub(super) enum ColumnRole {
    DepthMm,
    FeedMmPerRev,
    SpeedMPerMin,
    Tangential,
    Radial,
    Axial,
    RzUm,
}

fn channel(text: &str) -> Result<(String, ColumnRole), String> {
    let (column, name) = text.rsplit_once('=').ok_or("put `=` between the column and its name")?;
    let role = ColumnRole::from_str(name.trim(), true).map_err(|_| {
        let names: Vec<String> =
            ColumnRole::value_variants().iter().map(|role| role.name()).collect();
        format!("`{name}` is not one of {}", names.join(", "))
    })?;
    Ok((column.to_owned(), role))
}

impl ColumnRole {
    pub(super) const CONDITIONS: [Self; 3] =
        [Self::DepthMm, Self::FeedMmPerRev, Self::SpeedMPerMin];

    pub(super) fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// Fx, Fy and Fz are not among these: each dynamometer is mounted its own way.
    fn is_named_by(self, column: &Column) -> bool {
        let says = |words: &[&str]| column.label.split(' ').any(|word| words.contains(&word));
        let force =
            says(&["force"]) || column.unit.is_some_and(|it| it.quantity() == Quantity::Force);
        match self {
            Self::DepthMm => says(&["depth", "ap", "doc"]) && !force,
            // A capital F is the resultant force.
            Self::FeedMmPerRev => {
                (says(&["feed", "feedrate", "ipr"]) || ["f", "fn"].contains(&&*column.name))
                    && !force
            }
            Self::SpeedMPerMin => {
                says(&["speed", "vc", "sfm"]) && !says(&["spindle", "rpm", "feed"])
            }
            Self::Tangential => {
                says(&["tangential", "fc", "pz"]) || force && says(&["cutting", "main"])
            }
            Self::Radial => says(&["radial", "passive", "fp", "py"]) && !says(&["depth"]),
            Self::Axial => {
                says(&["axial", "ff", "px"]) && !says(&["depth"]) || force && says(&["feed"])
            }
            Self::RzUm => says(&["rz"]),
        }
    }

    fn unit(self) -> &'static str {
        match self {
            Self::DepthMm => "mm",
            Self::FeedMmPerRev => "mm/rev",
            Self::SpeedMPerMin => "m/min",
            Self::Tangential | Self::Radial | Self::Axial => "N",
            Self::RzUm => "um",
        }
    }

    /// From the column's unit to this role's, which is also taken where none is written.
    fn scale(self, column: &Column) -> Option<f64> {
        let (quantity, per_si) = match self {
            Self::DepthMm | Self::FeedMmPerRev => (Quantity::Length, 1e3),
            Self::SpeedMPerMin => (Quantity::Velocity, 60.0),
            Self::Tangential | Self::Radial | Self::Axial => (Quantity::Force, 1.0),
            Self::RzUm => (Quantity::Length, 1e6),
        };
        if let Some(unit) = column.unit {
            return (unit.quantity() == quantity).then(|| unit.to_si() * per_si);
        }
        let written = column.unit_text.as_deref().unwrap_or_default().to_lowercase();
        let written = written.replace([' ', '_'], "/").replace("/per/", "/").replace("///", "/");
        match (self, written.replace('.', "").replace(['µ', 'μ'], "u").as_str()) {
            (_, "")
            | (
                Self::FeedMmPerRev,
                "mm/rev" | "mm/r" | "mm/u" | "mm/tr" | "mm/rot" | "mmpr" | "мм/об",
            ) => Some(1.0),
            (Self::FeedMmPerRev, "um/rev") => Some(1e-3),
            (Self::FeedMmPerRev, "in/rev" | "inch/rev" | "ipr") => Some(25.4),
            _ => None,
        }
    }
}

pub(super) struct Cuts<'a> {
    path: &'a Path,
    table: Table,
    options: Options,
    named: Vec<(usize, ColumnRole)>,
}

impl<'a> Cuts<'a> {
    pub(super) fn read(args: &'a CutsArgs) -> anyhow::Result<Self> {
        let options = args.format.options();
        let table = read_table(&args.table, &options).map_err(bad_input)?;
        analyze::warn(&args.table, &table.notes);
        let mut cuts = Self { path: &args.table, table, options, named: Vec::new() };
        for (column, role) in &args.channel {
            let index = cuts.table.find(column).map_err(bad_input)?;
            if cuts.named.iter().any(|&(other, taken)| other == index || taken == *role) {
                let name = role.name();
                return Err(cuts.refuse(format!("--channel gives `{column}` or {name} twice")));
            }
            cuts.named.push((index, *role));
        }
        Ok(cuts)
    }

    pub(super) fn refuse(&self, why: impl std::fmt::Display) -> anyhow::Error {
        bad_input(anyhow!("{}: {why}", self.path.display()))
    }

    /// Refuses a table that has no column for `what`, and shows how to name one.
    pub(super) fn lacks(&self, what: &str, example: ColumnRole) -> anyhow::Error {
        let names: Vec<&str> = self.table.columns.iter().take(40).map(|it| &*it.name).collect();
        self.refuse(format!(
            "no column is known to hold {what}; name it with --channel COLUMN={}. The columns are {}",
            example.name(),
            names.join(", ")
        ))
    }

    fn index(&self, role: ColumnRole) -> anyhow::Result<Option<usize>> {
        if let Some(&(index, _)) = self.named.iter().find(|(_, named)| *named == role) {
            return Ok(Some(index));
        }
        let columns = &self.table.columns;
        let free = (0..columns.len()).filter(|&index| self.named.iter().all(|it| it.0 != index));
        match free.filter(|&index| role.is_named_by(&columns[index])).collect::<Vec<_>>()[..] {
            [] => Ok(None),
            // The reader knows why a column holds no numbers, if it holds none.
            [index] => {
                self.table.find(&columns[index].number.to_string()).map(Some).map_err(bad_input)
            }
            [first, second, ..] => Err(self.refuse(format!(
                "both `{}` and `{}` could be {name}; choose with --channel COLUMN={name}",
                columns[first].name,
                columns[second].name,
                name = role.name()
            ))),
        }
    }

    pub(super) fn has(&self, role: ColumnRole) -> anyhow::Result<bool> {
        Ok(self.index(role)?.is_some())
    }

    /// A feed by the minute, as mm/rev. That takes a column of spindle speeds.
    fn feed_per_rev(&self, role: ColumnRole, column: &Column) -> anyhow::Result<Option<Vec<f64>>> {
        let by_time = column.unit.filter(|unit| unit.quantity() == Quantity::Velocity);
        let Some(unit) = by_time.filter(|_| role == ColumnRole::FeedMmPerRev) else {
            return Ok(None);
        };
        let mut speeds =
            self.table.columns.iter().filter(|it| it.quantity() == Some(Quantity::Rotation));
        let (Some(rpm), None) = (speeds.next(), speeds.next()) else {
            return Err(self.refuse(format!(
                "`{}` is in {}, so the feed for each revolution takes one column in rpm; add it, or convert the feed to mm/rev",
                column.name, column.unit_text.as_deref().unwrap_or(unit.name())
            )));
        };
        let [feeds, speeds] = [column, rpm].map(|it| &self.table.values[it.number - 1]);
        Ok(Some(
            feeds.iter().zip(speeds).map(|(feed, rpm)| feed * unit.to_si() * 60e3 / rpm).collect(),
        ))
    }

    /// Where the unit of each column came from, for the conditions and the `measured` roles.
    pub(super) fn unit_source(&self, measured: &[ColumnRole]) -> anyhow::Result<String> {
        let mut sources = Vec::new();
        for &role in ColumnRole::CONDITIONS.iter().chain(measured) {
            let Some(index) = self.index(role)? else { continue };
            let column = &self.table.columns[index];
            let source = column.unit_source(&self.table.columns, &self.options, role.unit());
            let is_mass = column.unit.is_some_and(|unit| unit.name() == "kg");
            sources.push(if is_mass { source + ", taken as kgf" } else { source });
        }
        Ok(sources.join("; "))
    }

    fn values(&self, role: ColumnRole) -> anyhow::Result<Option<Vec<f64>>> {
        let Some(index) = self.index(role)? else { return Ok(None) };
        let (column, values) = (&self.table.columns[index], &self.table.values[index]);
        let per_rev = self.feed_per_rev(role, column)?;
        let scale = per_rev.as_ref().map(|_| 1.0).or(role.scale(column)).ok_or_else(|| {
            let unit = column.unit_text.as_deref().unwrap_or("its unit");
            let (number, column, name) = (column.number, &column.name, role.name());
            self.refuse(format!(
                "`{column}` is in {unit}, which does not give {name}; convert it to {}, or give its true unit with --unit {number}=UNIT",
                role.unit()
            ))
        })?;
        let values = per_rev.as_ref().unwrap_or(values);
        // A dynamometer may count a force either way.
        let negative = values.iter().filter(|&&value| value < 0.0).count();
        let sign = if 2 * negative > values.len() { -1.0 } else { 1.0 };
        Ok(Some(values.iter().map(|value| value * scale * sign).collect()))
    }

    /// The readings of `measured` with their conditions; `None` if the table has no such column.
    pub(super) fn trials(&self, measured: ColumnRole) -> anyhow::Result<Option<Vec<Trial>>> {
        let Some(readings) = self.values(measured)? else { return Ok(None) };
        let [depth, feed, speed] = ColumnRole::CONDITIONS.map(|role| self.values(role));
        let conditions = [depth?, feed?, speed?];
        let (mut trials, mut skipped) = (Vec::new(), Vec::new());
        for (row, &reading) in readings.iter().enumerate() {
            let conditions = conditions.each_ref().map(|it| it.as_ref().map_or(1.0, |it| it[row]));
            if conditions.iter().chain([&reading]).all(|value| (1e-9..1e9).contains(value)) {
                trials.push(Trial { conditions, measured: reading });
            } else {
                skipped.push(self.table.lines[row]);
            }
        }
        if let Some(first) = skipped.first() {
            let (count, name) = (skipped.len(), measured.name());
            let note = format!(
                "{name}: left out {count} of {} rows, the first on line {first}, where a value is \
                 missing or not above zero",
                readings.len()
            );
            analyze::warn(self.path, &[note]);
        }
        Ok(Some(trials))
    }
}
