//! Turns the texts of MTConnect's items, from an adapter or an agent, into a state.

use lathewatch_config::{ControlState, Execution, FeedUnit};

use super::item::Item;

const MM_PER_INCH: f64 = 25.4;
/// Beyond any speed, load or travel. It keeps products finite.
const MAX_NUMBER: f64 = 1e9;
/// A name is kept with every state, so a peer must not choose its size.
const MAX_TEXT_CHARS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) struct ItemUnits {
    pub(super) feed: FeedUnit,
    pub(super) inch: bool,
}

/// `None` where the control says that it has no value.
pub(super) fn value(text: &str) -> Option<String> {
    let text = text.trim();
    let is_value = !text.is_empty() && !text.eq_ignore_ascii_case("UNAVAILABLE");
    is_value.then(|| text.chars().filter(|c| !c.is_control()).take(MAX_TEXT_CHARS).collect())
}

pub(super) fn number(text: &str) -> Option<f64> {
    // An adapter on Windows may write numbers as its locale does.
    let number: f64 = text.parse().or_else(|_| text.replacen(',', ".", 1).parse()).ok()?;
    (number.abs() <= MAX_NUMBER).then_some(number)
}

fn count(text: &str) -> Option<u64> {
    let whole = || number(text).filter(|it| *it >= 0.0 && it.fract() == 0.0).map(|it| it as u64);
    text.parse().ok().or_else(whole)
}

fn execution(text: &str) -> Option<Execution> {
    Some(match text.to_ascii_uppercase().as_str() {
        "ACTIVE" | "WAIT" => Execution::Running,
        "INTERRUPTED" | "FEED_HOLD" | "OPTIONAL_STOP" | "PROGRAM_STOPPED" => Execution::Held,
        // Newer versions of the standard spell one of them so.
        "PROGRAM_OPTIONAL_STOP" => Execution::Held,
        "READY" | "STOPPED" => Execution::Stopped,
        "PROGRAM_COMPLETED" => Execution::Completed,
        _ => return None,
    })
}

/// A warning, if `text` is not what `item` holds.
pub(super) fn misfit(item: Item, key: &str, text: &str) -> Option<String> {
    let (fits, kind) = match item {
        Item::Program | Item::Tool => return None,
        Item::PartCount => (count(text).is_some(), "count"),
        Item::Execution => (execution(text).is_some(), "state such as ACTIVE or READY"),
        _ => (number(text).is_some(), "number"),
    };
    let name = item.name();
    (!fits).then(|| {
        format!(
            "`{key}` held `{text}`, which is no {kind}, so {name} was unknown; is it the right key?"
        )
    })
}

pub(super) fn state<'a>(text: impl Fn(Item) -> Option<&'a str>, units: ItemUnits) -> ControlState {
    let size = |item| text(item).and_then(number).map(f64::abs);
    let length = if units.inch { MM_PER_INCH } else { 1.0 };
    let position = |item| text(item).and_then(number).map(|it| it * length);
    let mut state = ControlState::default();
    state.rpm = size(Item::Rpm);
    let to_mm_per_min = match units.feed {
        FeedUnit::MmPerMin => Some(1.0),
        FeedUnit::MmPerS => Some(60.0),
        FeedUnit::InchPerMin => Some(MM_PER_INCH),
        FeedUnit::MmPerRev => state.rpm,
        FeedUnit::InchPerRev => state.rpm.map(|rpm| rpm * MM_PER_INCH),
        _ => None,
    };
    state.feed_mm_per_min = size(Item::Feed).zip(to_mm_per_min).map(|(feed, scale)| feed * scale);
    (state.x_mm, state.z_mm) = (position(Item::X), position(Item::Z));
    state.spindle_load_percent = size(Item::Load);
    state.program = text(Item::Program).map(str::to_owned);
    state.tool = text(Item::Tool).map(str::to_owned);
    state.part_count = text(Item::PartCount).and_then(count);
    state.execution = text(Item::Execution).and_then(execution);
    state
}
