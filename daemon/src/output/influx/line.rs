//! The line protocol. No value and no name can break a line or start another.

use std::fmt::Write;

use lathewatch_analysis::{
    cycle::CycleOutput,
    monitor::{Event, Output, Point, Value},
};

use crate::{
    present,
    system::clock::{TimedOutput, nanoseconds},
};

/// In characters. InfluxDB takes 64 kB of text, and the whole key of a series must fit in as much.
const MAX_NAME: usize = 256;
const MAX_TEXT: usize = 8000;

/// Whole lines, each ending in a line feed.
#[derive(Debug, Default)]
pub(crate) struct LineBatch {
    pub(crate) text: String,
    pub(crate) count: u64,
}

#[derive(Debug)]
pub(crate) struct Encoder {
    machine: String,
    origin: &'static str,
    events: i64,
    /// Fields left out because they were not finite.
    pub(crate) omitted: u64,
}

impl Encoder {
    pub(crate) fn live(machine: &str) -> Self {
        Self { machine: machine.to_owned(), origin: "live", events: 0, omitted: 0 }
    }

    pub(crate) fn replayed(machine: &str) -> Self {
        Self { origin: "replay", ..Self::live(machine) }
    }

    /// Appends the line of a point or an event. Other outputs have none.
    pub(crate) fn encode(&mut self, timed: &TimedOutput, lines: &mut LineBatch) {
        let CycleOutput::Monitor(output) = &timed.output else { return };
        match output {
            Output::Point(point) => self.point(point, timed.zero_ns, lines),
            Output::Event(event) => self.event(event, timed.zero_ns, lines),
            Output::Pass(_) | Output::Learned(_) => {}
        }
    }

    fn point(&mut self, point: &Point, zero_ns: i64, lines: &mut LineBatch) {
        let tags = point.tags.iter().map(|(name, value)| (*name, value.as_str()));
        let fields = point.fields.iter().map(|(name, value)| (*name, value));
        let time_ns = zero_ns.saturating_add(nanoseconds(point.t_s));
        self.line(point.measurement, tags, fields, time_ns, lines);
    }

    fn event(&mut self, event: &Event, zero_ns: i64, lines: &mut LineBatch) {
        let tags = [("kind", event.kind.name()), ("state", event.state.name())];
        let words = [
            ("title", Some(present::event::title(event))),
            ("message", Some(event.message.clone())),
            ("remedy", event.remedy.clone()),
            ("confidence", event.confidence.map(|confidence| confidence.name().to_owned())),
        ]
        .map(|(name, text)| (name, text.map(Value::Text)));
        let words = words.iter().filter_map(|(name, text)| Some((*name, text.as_ref()?)));
        let t_s = Value::Number(event.t_s);
        let facts = event.facts.iter().map(|(name, value)| (name.as_str(), value));
        // Two events of one kind at one moment would merge into one point. Their times are
        // rounded to 100 us, which leaves the nanoseconds free to tell them apart.
        self.events = (self.events + 1) % 100_000;
        let time_ns = zero_ns.saturating_add(nanoseconds(event.t_s) + self.events);
        let fields = words.chain([("t_s", &t_s)]).chain(facts);
        self.line("event", tags.into_iter(), fields, time_ns, lines);
    }

    fn line<'a>(
        &mut self,
        measurement: &str,
        tags: impl Iterator<Item = (&'a str, &'a str)>,
        fields: impl Iterator<Item = (&'a str, &'a Value)>,
        time_ns: i64,
        lines: &mut LineBatch,
    ) {
        let text = &mut lines.text;
        let start = text.len();
        text.push_str(measurement);
        push_tag(text, "machine", &self.machine);
        push_tag(text, "origin", self.origin);
        tags.for_each(|(name, value)| push_tag(text, name, value));
        let mut separator = ' ';
        for (name, value) in fields {
            if matches!(value, Value::Number(number) if !number.is_finite()) {
                self.omitted += 1;
                continue;
            }
            text.push(separator);
            push_name(text, name);
            text.push('=');
            push_value(text, value);
            separator = ',';
        }
        if separator == ' ' {
            // A point with no field cannot be written.
            text.truncate(start);
        } else {
            let _ = writeln!(text, " {time_ns}");
            lines.count += 1;
        }
    }
}

/// An empty tag cannot be written, and is the same as none.
fn push_tag(text: &mut String, name: &str, value: &str) {
    if !value.is_empty() {
        text.push(',');
        push_name(text, name);
        text.push('=');
        push_name(text, value);
    }
}

fn push_name(text: &mut String, name: &str) {
    for character in name.chars().take(MAX_NAME) {
        match character {
            ',' | '=' | ' ' => text.extend(['\\', character]),
            // The versions disagree on what a backslash in a name means.
            '\\' => text.push('/'),
            _ if character.is_control() => text.push('_'),
            _ => text.push(character),
        }
    }
}

fn push_value(text: &mut String, value: &Value) {
    // Writing to a string cannot fail.
    let _ = match value {
        Value::Flag(flag) => write!(text, "{flag}"),
        // 1.x refuses unsigned integers.
        Value::Count(count) => write!(text, "{}i", i64::try_from(*count).unwrap_or(i64::MAX)),
        // Seven digits are more than any sensor earns, and halve the outbox. Times and totals
        // outgrow them, so large numbers keep all of theirs.
        Value::Number(number) if number.abs() < 1000.0 => write!(text, "{:?}", *number as f32),
        Value::Number(number) => write!(text, "{number:?}"),
        Value::Text(words) => {
            text.push('"');
            for character in words.chars().take(MAX_TEXT) {
                match character {
                    '"' | '\\' => text.extend(['\\', character]),
                    _ if character.is_control() => text.push(' '),
                    _ => text.push(character),
                }
            }
            text.write_char('"')
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encode(machine: &str, outputs: impl IntoIterator<Item = Output>) -> (LineBatch, Encoder) {
        let (mut encoder, mut lines) = (Encoder::live(machine), LineBatch::default());
        for output in outputs {
            encoder.encode(&TimedOutput::of_monitor(1_000_000_000, output), &mut lines);
        }
        (lines, encoder)
    }

    #[test]
    fn each_type_has_its_spelling() {
        let point = Point::new("force", 0.5).tag("tool", "front").tag("empty", "");
        let point = point.field("n", 45.2).field("big", 123456.789).field("pass", u64::MAX);
        let (lines, _) = encode("lathe-1", [Output::Point(point.field("ok", true))]);
        assert_eq!(
            lines.text,
            "force,machine=lathe-1,origin=live,tool=front \
             n=45.2,big=123456.789,pass=9223372036854775807i,ok=true 1500000000\n"
        );
    }

    #[test]
    fn text_cannot_leave_its_place() {
        let point = Point::new("pass", 0.0).field("job", "a\"b\\\nevil x=1");
        let (lines, _) = encode("bay 2,a=b\nc\\", [Output::Point(point)]);
        assert_eq!(
            lines.text,
            "pass,machine=bay\\ 2\\,a\\=b_c/,origin=live job=\"a\\\"b\\\\ evil x=1\" 1000000000\n"
        );
    }

    #[test]
    fn numbers_that_are_not_finite_are_left_out_and_counted() {
        let empty = Point::new("force", 0.0).field("a", f64::NAN);
        let partial = Point::new("force", 0.0).field("a", f64::INFINITY).field("b", 1.0);
        let (lines, encoder) = encode("m", [empty, partial].map(Output::Point));
        assert_eq!(lines.text, "force,machine=m,origin=live b=1.0 1000000000\n");
        assert_eq!((lines.count, encoder.omitted), (1, 2));
    }

    #[test]
    fn events_at_one_moment_stay_apart() {
        let event = r#"{"kind":"band","state":"raised","t_s":2.0,"message":"High"}"#;
        let event = Output::Event(serde_json::from_str(event).unwrap());
        let (lines, _) = encode("m", [event.clone(), event]);
        let line = "event,machine=m,origin=live,kind=band,state=raised \
                    title=\"ALARM band\",message=\"High\",t_s=2.0";
        assert_eq!(lines.text, format!("{line} 3000000001\n{line} 3000000002\n"));
    }
}
