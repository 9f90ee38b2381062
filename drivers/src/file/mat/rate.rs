//! The sample rate of a MAT file, from the scalars beside its signals.

use std::{io::Read, path::Path};

use super::variable::{Variable, damaged};
use crate::file::{error::FileFault, spacing::simplest};

const RATE_NAMES: [&str; 13] = [
    "fs",
    "sr",
    "fshz",
    "srate",
    "fsamp",
    "fsample",
    "samplerate",
    "sampleratehz",
    "samplingrate",
    "samplingratehz",
    "samplefrequency",
    "samplingfreq",
    "samplingfrequency",
];
const STEP_NAMES: [&str; 4] = ["dt", "tinterval", "sampleinterval", "samplinginterval"];
/// A shaft or a feed has a rate too.
const VAGUE_NAMES: [&str; 2] = ["rate", "ratehz"];

pub(super) enum MatRate {
    Absent,
    Found {
        hz: f64,
        note: Option<String>,
    },
    /// Scalars with an equal claim disagree, as this says.
    Disputed(String),
}

/// What speaks for a scalar, with the weightiest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct RateStanding {
    /// It is not part of a structure that holds other signals only.
    applies: bool,
    names_sampling: bool,
    /// How deep its structure lies, if that holds a signal which is read.
    closeness: Option<usize>,
}

struct RateScalar<'a> {
    name: &'a str,
    hz: f64,
    standing: RateStanding,
}

impl RateScalar<'_> {
    fn describe(&self) -> String {
        format!("`{}` ({} Hz)", self.name, simplest(self.hz, 1e-6))
    }
}

pub(super) fn find(
    path: &Path,
    variables: &[Variable],
    chosen: &[&Variable],
) -> Result<MatRate, FileFault> {
    let scalars = scalars(path, variables, chosen)?;
    let Some(best) = scalars.iter().rev().max_by_key(|scalar| scalar.standing) else {
        return Ok(MatRate::Absent);
    };
    let rivals = || scalars.iter().filter(|scalar| (scalar.hz / best.hz - 1.0).abs() > 1e-3);
    let others = rivals().take(20).map(RateScalar::describe).collect::<Vec<_>>().join(", ");
    let (own, remedy) = (best.describe(), "--rate HZ gives another");
    let note = match rivals().map(|rival| rival.standing).max() {
        Some(rival) if rival == best.standing => {
            return Ok(MatRate::Disputed(format!(
                "{own} and {others} could each be the sample rate"
            )));
        }
        Some(rival) => {
            let by_name = rival.applies == best.standing.applies
                && rival.names_sampling != best.standing.names_sampling;
            let reason =
                if by_name { "its name says sampling" } else { "it is kept with the signal" };
            Some(format!("the rate is from {own} and not {others}, since {reason}; {remedy}"))
        }
        None if best.standing.applies && best.standing.names_sampling => None,
        None => Some(format!("{own} was taken for the sample rate; {remedy}")),
    };
    Ok(MatRate::Found { hz: best.hz, note })
}

/// The positive scalars that are named like a rate or a time step.
fn scalars<'a>(
    path: &Path,
    variables: &'a [Variable],
    chosen: &[&Variable],
) -> Result<Vec<RateScalar<'a>>, FileFault> {
    let mut found = Vec::new();
    for variable in variables.iter().filter(|variable| variable.samples() == 1) {
        let name = variable.own_name().to_lowercase().replace('_', "");
        let is_step = STEP_NAMES.contains(&&*name);
        let names_sampling = is_step || RATE_NAMES.contains(&&*name);
        if !names_sampling && !VAGUE_NAMES.contains(&&*name) {
            continue;
        }
        let holder = variable.holder();
        let is_inside = |signal: &Variable| signal.samples() > 1 && signal.name.starts_with(holder);
        let closeness =
            chosen.iter().any(|signal| is_inside(signal)).then(|| holder.matches('.').count());
        let applies = closeness.is_some() || !variables.iter().any(is_inside);
        let mut stored = vec![0; variable.coding.bytes];
        variable.open(path, 0)?.read_exact(&mut stored).map_err(damaged)?;
        let value = variable.coding.value(&stored);
        let hz = if is_step { value.recip() } else { value };
        if hz.is_normal() && hz > 0.0 {
            let standing = RateStanding { applies, names_sampling, closeness };
            found.push(RateScalar { name: &variable.name, hz, standing });
        }
    }
    Ok(found)
}
