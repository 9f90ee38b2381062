//! Which key holds each item, and the latest value of every key that could.

use std::collections::BTreeMap;

use lathewatch_config::{ControlItems, ControlState, FeedUnit};

use super::{entries::is_key, names};
use crate::control::{
    item::{ByItem, Item},
    values::{self, ItemUnits},
};

/// A large machine has a few hundred keys. Beyond these, only named keys are still looked for.
const MAX_KEYS: usize = 4096;
const MAX_CANDIDATES: usize = 64;

#[derive(Default)]
pub(super) struct KeyTable {
    pub(super) feed_unit: Option<FeedUnit>,
    pub(super) inch: bool,
    named: ByItem<Option<String>>,
    /// Every key so far, with its place in `candidates` if it has one.
    seen: BTreeMap<String, Option<usize>>,
    candidates: Vec<KeyCandidate>,
    /// The best candidates for each item. It is known if there is just one.
    best: ByItem<Vec<usize>>,
}

pub(super) struct KeyCandidate {
    pub(super) key: String,
    pub(super) value: Option<String>,
    /// How often it has changed to a number other than 0.
    pub(super) activity: u64,
    ranks: ByItem<Option<usize>>,
}

impl KeyTable {
    pub(super) fn new(items: &ControlItems) -> Self {
        Self { named: Item::keys_in(items), ..Self::default() }
    }

    /// Takes `key` for `item`, whatever else comes.
    pub(super) fn decide(&mut self, item: Item, key: &str) {
        self.named[item as usize] = Some(key.to_owned());
        self.choose();
    }

    pub(super) fn is_wanted(&self, key: &str) -> bool {
        match self.seen.get(key) {
            Some(place) => place.is_some(),
            None => self.ranks(key).iter().any(Option::is_some),
        }
    }

    /// The place of `key`, if it could hold an item.
    pub(super) fn place(&mut self, key: &str) -> Option<usize> {
        if let Some(&place) = self.seen.get(key) {
            return place;
        }
        let is_named = self.named.iter().flatten().any(|named| named == key);
        if !is_named && (self.seen.len() >= MAX_KEYS || !is_key(key)) {
            return None;
        }
        let (ranks, count) = (self.ranks(key), self.candidates.len());
        let is_kept = is_named || count < MAX_CANDIDATES && ranks.iter().any(Option::is_some);
        self.seen.insert(key.to_owned(), is_kept.then_some(count));
        is_kept.then(|| {
            self.candidates.push(KeyCandidate { key: key.into(), value: None, activity: 0, ranks });
            self.choose();
            count
        })
    }

    fn ranks(&self, key: &str) -> ByItem<Option<usize>> {
        let usual = names::recognise(key);
        Item::ALL.map(|item| match &self.named[item as usize] {
            Some(named) => [key, names::split_device(key).1].iter().position(|it| it == named),
            None => usual.filter(|usual| usual.0 == item).map(|usual| usual.1),
        })
    }

    fn choose(&mut self) {
        for item in Item::ALL {
            let (named, device) = (self.named[item as usize].as_deref(), self.device());
            let rank = |it: &KeyCandidate| {
                let (own, name) = names::split_device(&it.key);
                let is_elsewhere = own.zip(device).is_some_and(|(own, device)| own != device);
                match named {
                    Some(named) if named == it.key => Some(0),
                    Some(named) => (named == name && !is_elsewhere).then_some(1),
                    None => it.ranks[item as usize].filter(|_| !is_elsewhere),
                }
            };
            let lowest = self.candidates.iter().filter_map(rank).min();
            let is_best = |&at: &usize| lowest.is_some() && rank(&self.candidates[at]) == lowest;
            let mut best: Vec<_> = (0..self.candidates.len()).filter(is_best).collect();
            if item == Item::Load && named.is_none() {
                self.keep_own_load(&mut best);
            }
            self.best[item as usize] = best;
        }
    }

    /// The load must be that of the spindle whose speed is taken.
    fn keep_own_load(&self, loads: &mut Vec<usize>) {
        let Some(speed) = self.taken(Item::Rpm) else { return };
        let spindle = names::spindle_number(&speed.key);
        let number = |at: usize| names::spindle_number(&self.candidates[at].key);
        if !matches!(loads[..], [only] if spindle.is_none() || number(only).is_none()) {
            loads.retain(|&at| number(at).unwrap_or(1) == spindle.unwrap_or(1));
        }
    }

    /// The machine that a named key addresses.
    pub(super) fn device(&self) -> Option<&str> {
        self.named.iter().flatten().find_map(|key| names::split_device(key).0)
    }

    pub(super) fn holds(&self, place: usize, value: &Option<String>) -> bool {
        self.candidates[place].value == *value
    }

    /// Gives a warning if the value does not suit its item.
    pub(super) fn set(&mut self, place: usize, value: Option<String>) -> Option<(Item, String)> {
        let candidate = &mut self.candidates[place];
        let moves = value.as_deref().and_then(values::number).is_some_and(|it| it != 0.0);
        candidate.activity += u64::from(moves && value != candidate.value);
        candidate.value = value;
        let text = candidate.value.as_deref()?;
        let mut items = Item::ALL.into_iter().filter(|&item| self.best[item as usize] == [place]);
        items.find_map(|item| Some((item, values::misfit(item, &candidate.key, text)?)))
    }

    pub(super) fn forget_values(&mut self) {
        self.candidates.iter_mut().for_each(|candidate| candidate.value = None);
    }

    pub(super) fn best(&self, item: Item) -> impl ExactSizeIterator<Item = &KeyCandidate> {
        self.best[item as usize].iter().map(|&at| &self.candidates[at])
    }

    pub(super) fn taken(&self, item: Item) -> Option<&KeyCandidate> {
        self.best(item).next().filter(|_| self.best(item).len() == 1)
    }

    pub(super) fn candidate_count(&self) -> usize {
        self.candidates.len()
    }

    pub(super) fn seen(&self) -> impl Iterator<Item = &str> {
        self.seen.keys().map(String::as_str)
    }

    /// A message for each named key that has not come.
    pub(super) fn absent(&self) -> impl Iterator<Item = String> {
        let lacking = Item::ALL.into_iter().filter(|&item| self.best(item).len() == 0);
        lacking.filter_map(|it| Some(it.absent(self.named[it as usize].as_ref()?, self.seen())))
    }

    pub(super) fn state(&self) -> ControlState {
        let by_name = || Some(names::feed_unit(&self.taken(Item::Feed)?.key, self.inch));
        let feed = self.feed_unit.or_else(by_name).unwrap_or(FeedUnit::MmPerMin);
        values::state(
            |item| self.taken(item)?.value.as_deref(),
            ItemUnits { feed, inch: self.inch },
        )
    }
}
