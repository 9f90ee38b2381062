//! An event as a line of the terminal.

use lathewatch_analysis::monitor::{Event, State};

/// As in `    3.71 s  ALARM centering: The carriage is ... Move it ... (high confidence)`.
pub(crate) fn line(event: &Event) -> String {
    let mut line = format!("{:8.2} s  {}: {}", event.t_s, title(event), event.message);
    if let Some(remedy) = &event.remedy {
        line += if line.ends_with(['.', '!', '?']) { " " } else { ". " };
        line += remedy;
    }
    if let Some(confidence) = event.confidence {
        line += &format!(" ({} confidence)", confidence.name());
    }
    // A job's name or an instrument's banner must not drive the terminal.
    line.replace(char::is_control, " ")
}

/// The line of `--json`, or else the one for people.
pub(crate) fn line_as(json: bool, event: &Event) -> String {
    if json {
        serde_json::to_string(event).expect("an event has only text keys")
    } else {
        line(event)
    }
}

/// Only alarms are in capitals, so that they stand out without colour.
pub(crate) fn title(event: &Event) -> String {
    let kind = event.kind.name().replace('_', " ");
    match event.state {
        State::Raised => format!("ALARM {kind}"),
        State::Noted => kind,
        state => format!("{kind} {}", state.name()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alarm_is_one_line_with_its_remedy() {
        let event = serde_json::from_str(
            r#"{"kind":"centering","state":"raised","t_s":3.714,"confidence":"high",
                "message":"Off\n\u001bcentre","remedy":"Move it."}"#,
        );
        assert_eq!(
            line(&event.unwrap()),
            "    3.71 s  ALARM centering: Off  centre. Move it. (high confidence)"
        );
    }
}
