//! The story of `demo --scenario cnc`: three parts are taught, and then some go wrong.

use lathewatch_analysis::monitor::Request;
use lathewatch_simulator::cnc::{CncHappening, CncShift, PartPlan};

use super::virtual_cnc::VirtualCnc;
use crate::pipeline::MonitorHandle;

const TAUGHT_PARTS: u32 = 3;
/// The monitor sees the machine idle for this long before the first part.
const IDLE_S: f64 = 1.5;

/// The showcase without its override, in which there is nothing to see.
pub(super) fn shift() -> CncShift {
    let mut shift = CncShift::showcase();
    shift.parts.retain(|plan| !matches!(plan, PartPlan::FeedOverride { .. }));
    shift
}

/// Plays the operator, who presses Teach once the monitor hears everything, and then Cycle Start.
pub(super) fn tell(
    cnc: &mut VirtualCnc,
    handle: &MonitorHandle,
    parts: Option<u64>,
    goes_on: impl Fn() -> bool,
) {
    while goes_on() && !is_ready(handle) {
        cnc.play();
    }
    if !goes_on() {
        return;
    }
    if let Err(refusal) = handle.request(Request::Teach { parts: TAUGHT_PARTS }) {
        tracing::warn!("the monitor was not asked to teach: {refusal}");
    }
    cnc.start();
    let (plans, mut finished) = (shift().parts, 0);
    while goes_on() && parts != Some(finished) {
        match cnc.play() {
            Some(CncHappening::Begun { part }) => {
                tracing::info!("part {}: {}", finished + 1, telling(part, plans[part]));
            }
            Some(CncHappening::Finished(_)) => finished += 1,
            _ => {}
        }
    }
}

fn is_ready(handle: &MonitorHandle) -> bool {
    let status = handle.status();
    status.control.as_ref().is_some_and(|control| control.connected)
        && status.view.instruments.iter().all(|instrument| instrument.connected)
        && status.view.t_s >= IDLE_S
}

fn telling(index: usize, plan: PartPlan) -> &'static str {
    match plan {
        _ if index < TAUGHT_PARTS as usize => "a good one, to be taught",
        PartPlan::HardSpot { .. } => "the roughing tool meets a hard spot",
        PartPlan::MissingCut { .. } => "the second groove is not cut",
        PartPlan::Chatter { .. } => "the finishing tool is loose, and chatters",
        _ => "a good one",
    }
}
