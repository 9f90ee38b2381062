//! Which printed value belongs to which channel, worked out from the first lines that repeat.

use crate::{
    printed::{PrintedLine, PrintedValue},
    protocol::fault::quote,
};

/// More labels than this are not listed in a message.
const MAX_LISTED: usize = 24;

/// What the settings say of a channel.
pub(super) struct ChannelWish {
    pub(super) label: Option<Vec<u8>>,
    pub(super) is_skipped: bool,
}

/// Where a channel's value is printed.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ValuePlace {
    pub(super) label: Vec<u8>,
    /// Which of the values with this label it is, and how many the line has.
    nth: usize,
    of: usize,
    /// Which of a frame's lines holds it.
    pub(super) turn: usize,
}

impl ValuePlace {
    /// `Err` if the line has the label too often or too seldom, as two lines run together do.
    pub(super) fn find<'a>(&self, line: &'a PrintedLine) -> Result<Option<PrintedValue<'a>>, ()> {
        let mut alike = line.values().filter(|value| value.label == self.label);
        match alike.clone().count() {
            0 => Ok(None),
            count if count == self.of => Ok(alike.nth(self.nth)),
            _ => Err(()),
        }
    }
}

pub(super) struct LinePlan {
    /// For each channel. A skipped one may have none.
    pub(super) places: Vec<Option<ValuePlace>>,
    /// How many lines make a frame.
    pub(super) turns: usize,
    /// Lines with no labels are known by their brackets.
    pub(super) wrapping: Option<[u8; 2]>,
    pub(super) has_lists: bool,
}

/// Whether two lines are of one kind, whatever their values and the order of their labels.
pub(super) fn are_alike(a: &PrintedLine, b: &PrintedLine) -> bool {
    let has = |line: &PrintedLine, label: &[u8]| line.values().any(|value| value.label == label);
    let covers =
        |a: &PrintedLine, b| a.values().all(|value| value.number.is_none() || has(b, value.label));
    let share_a_label = || a.values().any(|value| has(b, value.label));
    match (a.has_labels(), b.has_labels()) {
        (true, true) => share_a_label() && covers(a, b) && covers(b, a),
        (false, false) => a.wrapping == b.wrapping && a.values().len() == b.values().len(),
        _ => false,
    }
}

impl LinePlan {
    /// `round` has each kind of line that came before the first of them came again. Unless
    /// `is_start_seen`, the port may have opened between two lines of a frame.
    pub(super) fn new(
        wishes: &[ChannelWish],
        round: &[&PrintedLine],
        is_start_seen: bool,
    ) -> Result<Self, String> {
        let mut round = round.to_vec();
        let is_named = wishes.iter().any(|wish| wish.label.is_some());
        if is_named && wishes.iter().all(|wish| wish.label.is_some() || wish.is_skipped) {
            let holds = |line: &PrintedLine, name: &[u8]| {
                line.values().any(|value| is_called(value.label, name))
            };
            let names = || wishes.iter().filter_map(|wish| wish.label.as_deref());
            round.retain(|line| names().any(|name| holds(line, name)));
            if !is_start_seen && !start_with_the_least(&mut round) {
                let first = |line: &&PrintedLine| names().take(1).any(|name| holds(line, name));
                let start = round.iter().position(first).unwrap_or(0);
                round.rotate_left(start);
            }
        } else if !is_start_seen {
            start_with_the_least(&mut round);
        }
        Self::fit(wishes, &round).or_else(|trouble| {
            // Whole frames, with a line of something else among them.
            let mut alone = round.iter().filter_map(|line| Self::fit(wishes, &[line]).ok());
            alone.next().filter(|_| alone.next().is_none()).ok_or(trouble)
        })
    }

    fn fit(wishes: &[ChannelWish], round: &[&PrintedLine]) -> Result<Self, String> {
        let mut columns = columns(round);
        let seen = list(columns.iter().map(|(place, _)| &place.label[..]));
        let mut places = vec![None; wishes.len()];
        for (wish, place) in wishes.iter().zip(&mut places) {
            let Some(name) = wish.label.as_deref() else { continue };
            match (&named(&columns, name)[..], wish.is_skipped) {
                (&[only], _) => *place = Some(columns[only].0.clone()),
                (_, true) => {}
                ([], _) => return Err(never_comes(name, &seen)),
                (several, _) => {
                    let found = list(several.iter().map(|&at| &columns[at].0.label[..]));
                    let name = quote(name);
                    return Err(format!("the `label` {name} fits {found}; name one of them whole"));
                }
            }
        }
        columns.retain(|(place, _)| !places.iter().flatten().any(|taken| taken == place));
        let open: Vec<_> = (0..wishes.len()).filter(|&at| wishes[at].label.is_none()).collect();
        if open.iter().any(|&at| !wishes[at].is_skipped) {
            let numbers = columns.iter().filter(|(_, is_number)| *is_number).count();
            // Text may fill a skipped column, or be a board's own word for a dead channel.
            let is_json = round.iter().any(|line| line.wrapping == *b"{}");
            let pairs = || open.iter().zip(&columns).filter(|(at, _)| !wishes[**at].is_skipped);
            let mut is_number = pairs().map(|(_, (_, is_number))| *is_number);
            let has_room_for_text = columns.len() == open.len()
                && if is_json { is_number.all(|is| is) } else { is_number.any(|is| is) };
            if !has_room_for_text {
                columns.retain(|(_, is_number)| *is_number);
            }
            if columns.len() != open.len() {
                return Err(miscount(numbers + wishes.len() - open.len(), wishes.len(), &seen));
            }
            open.iter().zip(columns).for_each(|(&at, (place, _))| places[at] = Some(place));
        }
        // Only the lines that hold a wanted value take a turn.
        let wanted = places.iter().zip(wishes).filter(|(_, wish)| !wish.is_skipped);
        let mut turns: Vec<_> =
            wanted.filter_map(|(place, _)| Some(place.as_ref()?.turn)).collect();
        turns.sort_unstable();
        turns.dedup();
        for place in &mut places {
            *place = place.take().and_then(|place| {
                Some(ValuePlace { turn: turns.binary_search(&place.turn).ok()?, ..place })
            });
        }
        Ok(Self {
            has_lists: places.iter().flatten().any(|place| place.label.ends_with(b".1")),
            wrapping: round.first().filter(|line| !line.has_labels()).map(|line| line.wrapping),
            places,
            turns: turns.len().max(1),
        })
    }

    /// Gives each channel the label that it had in `earlier`, if the same labels have come.
    pub(super) fn keep_order_of(&mut self, earlier: &[Vec<u8>]) {
        let place_of = |label: &Vec<u8>| {
            let mut alike = self.places.iter().flatten().filter(|place| place.label == *label);
            alike.next().filter(|_| alike.next().is_none()).cloned()
        };
        let places: Vec<_> = earlier.iter().map(place_of).collect();
        let count = |places: &[Option<_>]| places.iter().flatten().count();
        if places.len() == self.places.len() && count(&places) == count(&self.places) {
            self.places = places;
        }
    }
}

/// Every value of these lines, and whether it is a number.
fn columns(round: &[&PrintedLine]) -> Vec<(ValuePlace, bool)> {
    let mut columns = Vec::new();
    for (turn, line) in round.iter().enumerate() {
        for (at, value) in line.values().enumerate() {
            let is_alike = |other: &PrintedValue| other.label == value.label;
            let nth = line.values().take(at).filter(is_alike).count();
            let of = line.values().filter(is_alike).count();
            let place = ValuePlace { label: value.label.to_owned(), nth, of, turn };
            columns.push((place, value.number.is_some()));
        }
    }
    columns
}

/// The columns that a `label` in the settings may mean.
fn named(columns: &[(ValuePlace, bool)], name: &[u8]) -> Vec<usize> {
    let matching = |fits: &dyn Fn(&[u8]) -> bool| -> Vec<_> {
        (0..columns.len()).filter(|&at| fits(&columns[at].0.label)).collect()
    };
    let exact = matching(&|label| label == name);
    if exact.is_empty() { matching(&|label| is_called(label, name)) } else { exact }
}

/// Whether `name` is the end of a longer label, or the label without its unit.
pub(super) fn is_called(label: &[u8], name: &[u8]) -> bool {
    let bracket = label.iter().position(|byte| b"([".contains(byte));
    let bare = label[..bracket.unwrap_or(label.len())].trim_ascii_end();
    let bare = bare.strip_suffix(b".value").unwrap_or(bare);
    [label, bare].iter().any(|it| matches!(it.strip_suffix(name), Some([] | [.., b'.' | b' '])))
}

/// Lines such as `Fy`, `Fz`, `Fx` or `ch2`, `ch1` are a frame that was joined in its middle.
fn start_with_the_least(round: &mut [&PrintedLine]) -> bool {
    fn first<'a>(line: &&'a PrintedLine) -> &'a [u8] {
        line.values().next().map_or(&[], |value| value.label)
    }
    let mut turned = round.to_vec();
    turned.rotate_left((0..round.len()).min_by_key(|&at| first(&round[at])).unwrap_or(0));
    let is_series = turned.windows(2).all(|pair| {
        let (a, b) = (first(&pair[0]), first(&pair[1]));
        a < b && a.len() == b.len() && a.iter().zip(b).filter(|(a, b)| a != b).count() <= 2
    });
    if is_series {
        round.copy_from_slice(&turned);
    }
    is_series
}

pub(super) fn list<'a>(labels: impl Iterator<Item = &'a [u8]>) -> String {
    let mut names = Vec::new();
    for label in labels.filter(|label| !label.is_empty()) {
        let name = format!("`{}`", String::from_utf8_lossy(label).escape_debug());
        if !names.contains(&name) && names.len() < MAX_LISTED {
            names.push(name);
        }
    }
    names.join(", ")
}

pub(super) fn never_comes(name: &[u8], seen: &str) -> String {
    let name = list([name].into_iter());
    if seen.is_empty() {
        return format!(
            "the `label` {name} never comes, nor any other; remove it, or check `baud`"
        );
    }
    format!("the `label` {name} never comes; use one of those that do: {seen}")
}

fn miscount(found: usize, listed: usize, seen: &str) -> String {
    let values = if found == 1 { "value" } else { "values" };
    let skip = "list every value, with signal = \"skip\" for those not wanted";
    if seen.is_empty() {
        return format!("a line has {found} {values} and `channels` lists {listed}; {skip}");
    }
    format!(
        "the board prints {found} {values} ({seen}) and `channels` lists {listed}; give each \
         channel its `label`, or {skip}"
    )
}
