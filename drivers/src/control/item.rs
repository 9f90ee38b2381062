//! The values that are wanted from a control.

use lathewatch_config::ControlItems;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Item {
    Rpm,
    Program,
    Tool,
    PartCount,
    Execution,
    Feed,
    X,
    Z,
    Load,
}

/// One `T` for each item, found by `item as usize`.
pub(super) type ByItem<T> = [T; Item::ALL.len()];

impl Item {
    /// In the order of [`ControlItems::by_name`]. The speed is first, as others depend on its choice.
    pub(super) const ALL: [Self; 9] = {
        use Item::*;
        [Rpm, Program, Tool, PartCount, Execution, Feed, X, Z, Load]
    };

    /// As in the settings.
    pub(super) fn name(self) -> &'static str {
        ControlItems::default().by_name()[self as usize].0
    }

    pub(super) fn keys_in(items: &ControlItems) -> ByItem<Option<String>> {
        items.clone().by_name().map(|(_, key)| key.as_deref().map(|key| key.trim().to_owned()))
    }

    /// Says that the key named for this item is not among those `known`, and which are most like it.
    pub(super) fn absent<'a>(self, key: &str, known: impl Iterator<Item = &'a str>) -> String {
        let likeness = |it: &str| strsim::jaro_winkler(&it.to_lowercase(), &key.to_lowercase());
        let mut known: Vec<_> = known.map(|it| (likeness(it), it)).collect();
        known.sort_by(|a, b| b.0.total_cmp(&a.0));
        let nearest = quoted(known.iter().take(5).map(|it| it.1));
        let name = self.name();
        format!("there is no `{key}`, which was named for {name}; the nearest keys are {nearest}")
    }

    /// Asks the user to choose among `keys`.
    pub(super) fn undecided<'a>(self, keys: impl Iterator<Item = &'a str>) -> String {
        let (name, keys) = (self.name(), quoted(keys));
        format!("{name} could be any of {keys}, so it is unknown; set `{name}` in [control.items]")
    }
}

pub(super) fn quoted<'a>(keys: impl Iterator<Item = &'a str>) -> String {
    let keys: Vec<_> = keys.map(|key| format!("`{key}`")).collect();
    if keys.is_empty() { "none".to_owned() } else { keys.join(", ") }
}
