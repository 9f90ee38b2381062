//! The virtual lathe: `demo`, `simulate`, and a short seeded part of the scorecard.

mod demo;
mod scorecard;
mod simulate;

use serde_json::Value;

/// The kinds of the alarms among these events, in order.
fn alarms(events: &[Value]) -> Vec<&str> {
    let raised = events.iter().filter(|event| event["state"] == "raised");
    raised.filter_map(|event| event["kind"].as_str()).collect()
}
