//! Gives the tree its types, and finds every mistake on the way.
//!
//! Serde stops at the first mistake. So each one is noted and patched over, and the tree is read
//! again until it goes through. The range and relation checks then run on two different guesses at
//! the patched values; what they find with both is a mistake whatever the user meant.

use std::collections::BTreeSet;

use config::{Value, ValueKind};
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;

use super::{
    FullSettings,
    error::MAX_MISTAKES,
    hint,
    reader::{Guess, Reader, ValueFault},
    tree::{Key, KeyStep, Tree, ancestors},
};
use crate::Findings;

/// The settings, if no value had to be guessed, and all that is wrong with them.
pub(super) fn read(tree: &mut Tree) -> (Option<FullSettings>, Findings) {
    let mut patcher = Patcher { tree, found: Findings::default(), guessed: BTreeSet::new() };
    let settings = patcher.read(Guess::Low);
    if let Some(settings) = settings.as_ref().filter(|_| patcher.found.errors.is_empty()) {
        return (Some(settings.clone()), settings.check());
    }
    if let Some((low, high)) = settings.and_then(|low| Some((low, patcher.read(Guess::High)?))) {
        let (mut certain, other) = (low.check().errors, high.check().errors);
        certain.truncate(4 * MAX_MISTAKES);
        certain.retain(|mistake| other.contains(mistake) && !patcher.is_guessed(&mistake.key));
        patcher.found.errors.append(&mut certain);
    }
    (None, patcher.found)
}

fn attempt(tree: &Tree, guess: Guess) -> Result<FullSettings, (Key, ValueFault)> {
    Ok(FullSettings { base: attempt_as(tree, guess)?, added: attempt_as(tree, guess)? })
}

fn attempt_as<T: DeserializeOwned>(tree: &Tree, guess: Guess) -> Result<T, (Key, ValueFault)> {
    serde_path_to_error::deserialize(Reader::new(&tree.root, guess)).map_err(|error| {
        let steps = error.path().iter().filter_map(|segment| match segment {
            Segment::Map { key } => Some(KeyStep::Name(key.clone())),
            Segment::Seq { index } => Some(KeyStep::Index(*index)),
            Segment::Enum { .. } | Segment::Unknown => None,
        });
        (Key(steps.collect()), error.into_inner())
    })
}

struct Patcher<'a> {
    tree: &'a mut Tree,
    found: Findings,
    /// The keys whose values are not the user's.
    guessed: BTreeSet<String>,
}

impl Patcher<'_> {
    fn read(&mut self, guess: Guess) -> Option<FullSettings> {
        // A table that is guessed takes a further round for each key that it must have.
        for _ in 0..10 * MAX_MISTAKES {
            match attempt(self.tree, guess) {
                Ok(settings) => return Some(settings),
                Err(_) if self.found.errors.len() > MAX_MISTAKES => break,
                Err((key, fault)) => self.patch(key, fault)?,
            }
        }
        None
    }

    fn is_guessed(&self, key: &str) -> bool {
        ancestors(key).any(|key| self.guessed.contains(key))
    }

    fn note(&mut self, key: &Key, message: String) {
        let key = key.to_string();
        if !self.is_guessed(&key) {
            self.found.error(&key, message);
        }
    }

    /// `None` if the tree cannot be read any further.
    fn patch(&mut self, key: Key, fault: ValueFault) -> Option<()> {
        let (key, message, likely) = match &fault {
            ValueFault::UnknownKey { name, known } => return self.respell(&key, name, known),
            ValueFault::Missing(name) => (key.child(name), fault.to_string(), None),
            ValueFault::UnknownValue { name, known } => {
                let (message, likely) = hint::unknown_value(name, known);
                (key, message, likely.map(Value::from))
            }
            ValueFault::Refused(message) => {
                let written = self.tree.slot(&key)?.to_string();
                let (message, likely) = hint::refusal(message, &written);
                (key, message, likely.map(Value::from))
            }
            ValueFault::NotList { .. } => match self.tree.slot(&key)? {
                table @ Value { kind: ValueKind::Table(_), .. } => {
                    let list = vec![table.clone()];
                    *table = list.into();
                    let header = key.join(KeyStep::Index(0)).header();
                    self.note(&key, format!("is a list of tables; write {header}"));
                    self.tree.share_places(&key, &key.join(KeyStep::Index(0)));
                    return Some(());
                }
                _ => (key, fault.to_string(), None),
            },
            ValueFault::Mistyped { .. } => (key, fault.to_string(), None),
        };
        self.note(&key, message);
        if self.guessed.insert(key.to_string()) {
            *self.tree.slot(&key)? = likely.unwrap_or_default();
        } else {
            // Its type takes no guess either. Perhaps it has a default.
            self.tree.remove(&key)?;
        }
        Some(())
    }

    /// Notes an unknown key, and reads on as if it were the one that it resembles.
    fn respell(&mut self, key: &Key, name: &str, known: &[&str]) -> Option<()> {
        let value = self.tree.remove(key)?;
        let homes = homes(name, key);
        // `rpm` is a key of another table, and far more often short for this one's `spindle_rpm`.
        let is_slip =
            |near: &&str| hint::is_typo(name, near) || near.ends_with(&format!("_{name}"));
        let nearest = hint::nearest(name, known).filter(|near| homes.is_empty() || is_slip(near));
        let (message, meant) = match (nearest, homes.as_slice()) {
            (Some(near), _) => (format!("did you mean `{near}`?"), Some(key.parent().child(near))),
            (None, []) => (format!("use one of {}", known.join(", ")), None),
            (None, homes) => {
                let headers: Vec<_> = homes.iter().map(Key::header).collect();
                (format!("it belongs under {}", headers.join(" or ")), None)
            }
        };
        self.note(key, format!("unknown key; {message}"));

        let Some(meant) = meant else { return Some(()) };
        let slot = self.tree.slot(&meant)?;
        if slot.kind == ValueKind::Nil {
            // A plain value may be in another unit than the right key's, so it is not carried over.
            if matches!(value.kind, ValueKind::Table(_) | ValueKind::Array(_)) {
                *slot = value;
                self.tree.share_places(key, &meant);
            } else {
                self.guessed.insert(meant.to_string());
            }
        }
        Some(())
    }
}

/// The tables that do have a key of this name, preferring those near where it was `written`.
fn homes(name: &str, written: &Key) -> Vec<Key> {
    let mut homes: Vec<Key> = tables()
        .into_iter()
        .filter(|(table, keys)| !table.0.is_empty() && keys.contains(&name))
        .map(|(table, _)| table)
        .collect();
    let is_near = |home: &Key| home.0.first() == written.0.first();
    if homes.iter().any(is_near) {
        homes.retain(is_near);
    }
    homes
}

/// Every table with its keys, learned by offering each a key that it cannot have.
pub(super) fn tables() -> Vec<(Key, Vec<&'static str>)> {
    let mut tables = Vec::new();
    let mut untried = vec![Key::default()];
    while let Some(key) = untried.pop() {
        let mut tree = Tree::default();
        tree.slot(&key.child("?"));
        match attempt(&tree, Guess::Low) {
            Err((_, ValueFault::UnknownKey { known, .. })) => {
                untried.extend(known.iter().rev().map(|name| key.child(name)));
                tables.push((key, known));
            }
            Err((_, ValueFault::NotList { .. })) => untried.push(key.join(KeyStep::Index(0))),
            _ => {}
        }
    }
    tables
}
