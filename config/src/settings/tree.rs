//! The settings before they have types: the file, the environment over it, and where each key
//! was set.

use std::{collections::BTreeMap, ffi::OsString, fmt};

use config::{Environment, File, FileFormat, Map, Source, Value, ValueKind};
use toml::de::{DeTable, DeValue};

use super::hint;
use crate::{Finding, Place};

const PREFIX: &str = "LATHEWATCH";
const SEPARATOR: &str = "__";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum KeyStep {
    Name(String),
    Index(usize),
}

/// The way from the root to a value, shown as in `instrument[0].baud`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Key(pub(super) Vec<KeyStep>);

impl Key {
    pub(super) fn join(&self, step: KeyStep) -> Self {
        Self([self.0.as_slice(), &[step]].concat())
    }

    pub(super) fn child(&self, name: &str) -> Self {
        self.join(KeyStep::Name(name.to_owned()))
    }

    pub(super) fn parent(&self) -> Self {
        Self(self.0[..self.0.len().saturating_sub(1)].to_vec())
    }

    /// As the header of this table is written: `[job.shaft]` or `[[instrument]]`.
    pub(super) fn header(&self) -> String {
        let names = self.0.iter().filter(|step| matches!(step, KeyStep::Name(_)));
        let names = Self(names.cloned().collect());
        match self.0.last() {
            Some(KeyStep::Index(_)) => format!("[[{names}]]"),
            _ => format!("[{names}]"),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(depth, step)| match step {
            KeyStep::Name(name) if depth == 0 => write!(f, "{}", name.escape_debug()),
            KeyStep::Name(name) => write!(f, ".{}", name.escape_debug()),
            KeyStep::Index(index) => write!(f, "[{index}]"),
        })
    }
}

/// `key` and then each table around it, the innermost first.
pub(super) fn ancestors(key: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(key), |key| key.rfind(['.', '[']).map(|end| &key[..end]))
}

#[derive(Debug, Default)]
pub(super) struct Tree {
    pub(super) root: Value,
    places: BTreeMap<String, Place>,
}

impl Tree {
    /// Fails with the mistakes of syntax, one for each line. None quotes its line, which may hold
    /// a token.
    pub(super) fn parse(text: &str) -> Result<Self, Vec<Finding>> {
        let breaks: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
        let line_of = |offset: usize| breaks.partition_point(|&end| end < offset) + 1;
        let mistake = |message, place| Finding { key: String::new(), message, place };

        let (table, errors) = DeTable::parse_recoverable(text);
        if !errors.is_empty() {
            let lines: Vec<&str> = text.lines().collect();
            let mut by_line = BTreeMap::new();
            for error in &errors {
                by_line.entry(error.span().map(|span| line_of(span.start))).or_insert(error);
            }
            let worded = by_line.into_iter().map(|(line, error)| {
                let written = line.and_then(|line| lines.get(line - 1)).unwrap_or(&"");
                mistake(hint::syntax(error.message(), written), line.map(Place::Line))
            });
            return Err(worded.collect());
        }

        let values = File::from_str(text, FileFormat::Toml).collect();
        let values = values.map_err(|cause| vec![mistake(cause.to_string(), None)])?;
        let mut tree = Self { root: values.into(), places: BTreeMap::new() };
        tree.note_lines(&Key::default(), &DeValue::Table(table.into_inner()), &line_of);
        Ok(tree)
    }

    fn note_lines(&mut self, key: &Key, value: &DeValue<'_>, line_of: &impl Fn(usize) -> usize) {
        let named = value.as_table().into_iter().flatten();
        let named = named.map(|(name, value)| (key.child(name.get_ref()), name.span(), value));
        let items = value.as_array().into_iter().flatten().enumerate();
        let items =
            items.map(|(index, value)| (key.join(KeyStep::Index(index)), value.span(), value));
        for (key, span, value) in named.chain(items) {
            self.places.insert(key.to_string(), Place::Line(line_of(span.start)));
            self.note_lines(&key, value.get_ref(), line_of);
        }
    }

    /// Lays `LATHEWATCH_TABLE__KEY` variables over the file, and returns those that fit nowhere.
    /// A value stays text until its key asks for a number, so that a token may be all digits.
    pub(super) fn overlay(
        &mut self,
        variables: impl IntoIterator<Item = (OsString, OsString)>,
    ) -> Vec<Finding> {
        let mut overrides: Vec<_> = variables.into_iter().filter_map(as_override).collect();
        // Tables go before their keys, and the items of a list in their order.
        overrides.sort_by(|(a, ..), (b, ..)| a.cmp(b));
        let mut mistakes = Vec::new();
        for (key, value, variable) in overrides {
            let place = Place::Variable(variable);
            let Some(slot) = self.slot(&key) else {
                let message = "fits nowhere in the file; items of a list are numbered from 0 \
                               without gaps, as in LATHEWATCH_INSTRUMENT__0__PORT";
                let (key, message) = (key.to_string(), message.to_owned());
                mistakes.push(Finding { key, message, place: Some(place) });
                continue;
            };
            *slot = value;
            let key = key.to_string();
            self.places.retain(|inner, _| ancestors(inner).all(|outer| outer != key));
            for outer in ancestors(&key) {
                self.places.entry(outer.to_owned()).or_insert_with(|| place.clone());
            }
        }
        mistakes
    }

    /// Where `key` was set, or else the table that it is missing from.
    pub(super) fn place(&self, key: &str) -> Option<Place> {
        ancestors(key).find_map(|key| self.places.get(key)).cloned()
    }

    /// The value at `key`, made as nil if it is not there. `None`, with nothing changed, if the
    /// way leads through a plain value or past the end of a list.
    pub(super) fn slot(&mut self, key: &Key) -> Option<&mut Value> {
        self.has_room_for(key)?;
        key.0.iter().try_fold(&mut self.root, |value, step| {
            if value.kind == ValueKind::Nil {
                value.kind = match step {
                    KeyStep::Name(_) => ValueKind::Table(Map::new()),
                    KeyStep::Index(_) => ValueKind::Array(Vec::new()),
                };
            }
            match (&mut value.kind, step) {
                (ValueKind::Table(table), KeyStep::Name(name)) => {
                    Some(table.entry(name.clone()).or_default())
                }
                (ValueKind::Array(items), &KeyStep::Index(index)) => {
                    items.resize_with(items.len().max(index + 1), Value::default);
                    items.get_mut(index)
                }
                _ => None,
            }
        })
    }

    fn has_room_for(&self, key: &Key) -> Option<()> {
        let mut here = Some(&self.root);
        for step in &key.0 {
            here = match (here.map_or(&ValueKind::Nil, |value| &value.kind), step) {
                (ValueKind::Nil, KeyStep::Name(_) | KeyStep::Index(0)) => None,
                (ValueKind::Table(table), KeyStep::Name(name)) => table.get(name),
                (ValueKind::Array(items), &KeyStep::Index(at)) if at <= items.len() => {
                    items.get(at)
                }
                _ => return None,
            };
        }
        Some(())
    }

    /// Takes a key out of its table.
    pub(super) fn remove(&mut self, key: &Key) -> Option<Value> {
        match (&mut self.slot(&key.parent())?.kind, key.0.last()?) {
            (ValueKind::Table(table), KeyStep::Name(name)) => table.remove(name),
            _ => None,
        }
    }

    /// Has the keys under `right` found on the lines of those under its misspelling.
    pub(super) fn share_places(&mut self, wrong: &Key, right: &Key) {
        let wrong = wrong.to_string();
        let under = self.places.iter().filter(|(key, _)| ancestors(key).any(|key| key == wrong));
        let moved = under.map(|(key, at)| (format!("{right}{}", &key[wrong.len()..]), at.clone()));
        self.places.extend(moved.collect::<Vec<_>>());
    }
}

/// The key, value and name of a variable that is a setting.
fn as_override((name, value): (OsString, OsString)) -> Option<(Key, Value, String)> {
    let name = name.into_string().ok().filter(|name| name.contains(SEPARATOR))?;
    let variable = Map::from([(name.clone(), value.to_string_lossy().into_owned())]);
    let source = Environment::with_prefix(PREFIX).prefix_separator("_").separator(SEPARATOR);
    let found = source.ignore_empty(true).source(Some(variable)).collect().ok()?;
    let (dotted, value) = found.into_iter().next()?;
    let step =
        |part: &str| part.parse().map_or_else(|_| KeyStep::Name(part.to_owned()), KeyStep::Index);
    let key = Key(dotted.trim_start_matches('_').split('.').map(step).collect());
    Some((key, inline_toml(&value.to_string()).unwrap_or(value), name))
}

/// A whole list or table, written as in the file.
fn inline_toml(text: &str) -> Option<Value> {
    let line = text.starts_with(['[', '{']).then(|| format!("value = {text}"))?;
    File::from_str(&line, FileFormat::Toml).collect().ok()?.remove("value")
}
