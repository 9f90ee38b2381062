//! The alarms that teaching makes possible, in shop words.

use super::{limits::Departure, profile::Measure, taught::TaughtProgram};
use crate::monitor::{Confidence, Event, Fault, OVER_TAUGHT, SHAKES, UNDER_TAUGHT, WORN};

/// One taught operation, to be spoken of.
#[derive(Clone, Copy)]
pub(super) struct Topic<'a> {
    pub(super) taught: &'a TaughtProgram,
    pub(super) index: usize,
    pub(super) t_s: f64,
}

impl Topic<'_> {
    pub(super) fn overload(self, found: &Departure) -> Event {
        let (place, remedy) = if found.is_local {
            (
                format!("{:.0} % of the way through", 100.0 * found.share.min(1.0)),
                "Look for a hard spot or packed chips there, and check the edge and the part.",
            )
        } else {
            (
                "in".to_owned(),
                "Check the blank's size and material, the tool's offset, and that the tool before it has cut.",
            )
        };
        let message = format!(
            "The {} is {} {place} {}.",
            found.measure.name(),
            against_taught(found),
            self.name()
        );
        self.alarm(OVER_TAUGHT, message).compared(found).remedy(remedy)
    }

    pub(super) fn shakes(self, found: &Departure) -> Event {
        let times = found.level / found.taught.max(1e-9);
        let message = format!(
            "The vibration in {} is {times:.1} times as strong as when it was taught.",
            self.name()
        );
        let remedy =
            "Look at the surface for chatter marks. Check the clamping, the overhang and the edge.";
        self.alarm(SHAKES, message).compared(found).sure(Confidence::Medium).remedy(remedy)
    }

    pub(super) fn light(self, found: &Departure) -> Event {
        let message = format!(
            "The {} is only {} in {}.",
            found.measure.name(),
            against_taught(found),
            self.name()
        );
        self.broken(message).compared(found)
    }

    pub(super) fn short(self, share: f64) -> Event {
        let message = format!("The load ended after {:.0} % of {}.", 100.0 * share, self.name());
        self.broken(message).with("made_percent", 100.0 * share).sure(Confidence::Medium)
    }

    pub(super) fn missing(self) -> Event {
        self.broken(format!("Nothing was cut in {}.", self.name())).with("missing", true)
    }

    pub(super) fn worn(self, percent: f64, limit_percent: f64, parts: u64) -> Event {
        let whose = if self.has_tool() {
            "Its load".to_owned()
        } else {
            format!("The load of {}", self.name())
        };
        let message = format!(
            "{whose} has risen {percent:.0} % in {parts} parts (limit {limit_percent:.0} %), so the edge is worn."
        );
        self.alarm(WORN, message)
            .with("wear_percent", percent)
            .with("limit_percent", limit_percent)
            .with("parts", parts)
            .sure(Confidence::Medium)
            .remedy("Change the insert, and note the tool change. If the material has changed, teach again.")
    }

    /// As in "its cut 2", after the tool has been named.
    pub(super) fn name(self) -> String {
        let whose = if self.has_tool() { "its " } else { "" };
        format!("{whose}cut {}", self.taught.cut_number(self.index))
    }

    /// As in "cut 2 of tool 3".
    pub(super) fn full_name(self) -> String {
        let tool = self.taught.operations[self.index].tool.as_ref();
        let of = tool.map(|tool| format!(" of tool {tool}")).unwrap_or_default();
        format!("cut {}{of}", self.taught.cut_number(self.index))
    }

    fn has_tool(self) -> bool {
        self.taught.operations[self.index].tool.is_some()
    }

    fn broken(self, message: String) -> Event {
        let remedy = "Check the tool before the next part, and that the blank is all there. Set this part aside.";
        self.alarm(UNDER_TAUGHT, message + " The tool may be broken or missing.").remedy(remedy)
    }

    fn alarm(self, fault: Fault, message: String) -> Event {
        fault
            .alarm(self.t_s, message)
            .with("evidence", "learned")
            .with("operation", self.index as u64 + 1)
            .sure(Confidence::High)
    }
}

impl Event {
    fn compared(self, found: &Departure) -> Self {
        let sureness =
            if found.measure == Measure::Vibration { Confidence::Medium } else { Confidence::High };
        self.with("measure", found.measure.name())
            .with("load_percent", percent(found))
            .sure(sureness)
    }
}

fn percent(found: &Departure) -> f64 {
    100.0 * found.level / found.taught.max(1e-9)
}

fn against_taught(found: &Departure) -> String {
    match found.measure.unit() {
        "" => format!("{:.0} % of the taught level", percent(found)),
        unit => format!("{:.0} {unit} against {:.0} {unit} taught", found.level, found.taught),
    }
}
