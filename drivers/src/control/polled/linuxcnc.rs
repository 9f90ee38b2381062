//! LinuxCNC's HAL pins, read through halrmt.

use std::{collections::BTreeMap, time::Duration};

use lathewatch_config::{ControlReading, ControlSettings, ControlState, Execution};

use super::{
    answers::{StateReporter, count, mm_per_unit, named_feed, number},
    shell::{RemoteShell, ShellNews},
};
use crate::control::dialogue::Dialogue;

const PERIOD: Duration = Duration::from_millis(100);
/// A spindle that is told to turn and reads exactly 0 for this long has no encoder.
const SPIN_UP: Duration = Duration::from_millis(500);
/// More than HAL allows, and well within the 256 bytes that halrmt has for a line.
const MAX_PIN_BYTES: usize = 127;

const ACTUAL_RPS: &str = "spindle.0.speed-in";
const COMMANDED_RPM: &str = "spindle.0.speed-out-abs";
const UNITS_PER_S: &str = "motion.current-vel";
const TOOL: &str = "iocontrol.0.tool-number";
const RADIUS: &str = "halui.axis.x.pos-relative";
const Z: &str = "halui.axis.z.pos-relative";
const RUNNING: &str = "halui.program.is-running";
const PAUSED: &str = "halui.program.is-paused";
const IDLE: &str = "halui.program.is-idle";
const AUTO: &str = "halui.mode.is-auto";
const HOLDS: [&str; 2] = ["motion.feed-hold", "motion.feed-inhibit"];

/// The answers of one round. A bit is 0 or 1.
type PinValues<'a> = BTreeMap<&'a str, f64>;

enum SpindleEncoder {
    Untried,
    StillSince(Duration),
    Wired,
    Absent,
}

pub(in crate::control) struct Linuxcnc {
    settings: ControlSettings,
    mistake: Result<(), String>,
    shell: RemoteShell,
    encoder: SpindleEncoder,
    reporter: StateReporter,
}

/// A name goes into a command, where it must stay one word.
pub(super) fn check_pins(settings: &ControlSettings) -> Result<(), String> {
    let is_pin =
        |key: &str| key.len() <= MAX_PIN_BYTES && key.bytes().all(|b| b.is_ascii_graphic());
    for (name, key) in settings.items.clone().by_name() {
        if name != "program" && key.as_deref().is_some_and(|key| !is_pin(key)) {
            return Err(format!(
                "control.items.{name} is not the name of a HAL pin; `halcmd show pin` lists them"
            ));
        }
    }
    Ok(())
}

impl Linuxcnc {
    pub(in crate::control) fn new(settings: &ControlSettings) -> Self {
        let mut items = settings.items.clone();
        items.program = None;
        let mut pins = vec![ACTUAL_RPS, COMMANDED_RPM, RADIUS, Z, UNITS_PER_S, TOOL];
        pins.extend([RUNNING, PAUSED, IDLE, AUTO].into_iter().chain(HOLDS));
        pins.extend(items.by_name().into_iter().filter_map(|(_, key)| key.as_deref()));
        let subjects = pins.into_iter().map(|pin| format!("pinval {pin}"));
        Self {
            settings: settings.clone(),
            mistake: check_pins(settings),
            shell: RemoteShell::new("halrmt", subjects, PERIOD, settings),
            encoder: SpindleEncoder::Untried,
            reporter: StateReporter::default(),
        }
    }

    fn state(&mut self, now: Duration, pins: &PinValues) -> ControlState {
        let rpm = self.rpm(now, pins);
        let (items, mm) = (&self.settings.items, mm_per_unit(&self.settings));
        let named = |key: &Option<String>| pins.get(key.as_deref()?).copied();
        let or = |key: &Option<String>, usual| pins.get(key.as_deref().unwrap_or(usual)).copied();
        let mut state = ControlState::default();
        state.rpm = rpm;
        state.feed_mm_per_min = match items.feed.as_deref() {
            None | Some(UNITS_PER_S) => pins.get(UNITS_PER_S).map(|it| it.abs() * mm * 60.0),
            _ => named(&items.feed).and_then(|feed| named_feed(&self.settings, feed, rpm)),
        };
        // LinuxCNC holds a radius, even under G7.
        state.x_mm = or(&items.x_mm, RADIUS).map(|radius| 2.0 * radius * mm);
        state.z_mm = or(&items.z_mm, Z).map(|z| z * mm);
        state.tool = or(&items.tool, TOOL).and_then(count).map(|tool| tool.to_string());
        state.spindle_load_percent = named(&items.spindle_load_percent);
        state.part_count = named(&items.part_count).and_then(count);
        state.execution = self.execution(pins);
        state
    }

    fn rpm(&mut self, now: Duration, pins: &PinValues) -> Option<f64> {
        if let Some(pin) = self.settings.items.rpm.as_deref() {
            let is_rps = pin.ends_with(".speed-in") || pin.contains("rps");
            return pins.get(pin).map(|speed| speed.abs() * if is_rps { 60.0 } else { 1.0 });
        }
        let actual = pins.get(ACTUAL_RPS).map(|rps| rps.abs() * 60.0);
        let commanded = pins.get(COMMANDED_RPM).map(|rpm| rpm.abs());
        let is_turning = |rpm: Option<f64>| rpm.is_some_and(|rpm| rpm > 0.0);
        self.encoder = match self.encoder {
            _ if is_turning(actual) => SpindleEncoder::Wired,
            SpindleEncoder::Wired => SpindleEncoder::Wired,
            SpindleEncoder::Absent => SpindleEncoder::Absent,
            _ if !is_turning(commanded) => SpindleEncoder::Untried,
            SpindleEncoder::Untried => SpindleEncoder::StillSince(now),
            SpindleEncoder::StillSince(then) if now >= then + SPIN_UP => SpindleEncoder::Absent,
            SpindleEncoder::StillSince(then) => SpindleEncoder::StillSince(then),
        };
        match self.encoder {
            SpindleEncoder::Wired | SpindleEncoder::Untried => actual,
            SpindleEncoder::StillSince(_) => None,
            SpindleEncoder::Absent => commanded,
        }
    }

    fn execution(&self, pins: &PinValues) -> Option<Execution> {
        let bit = |pin: &str| pins.get(pin).map(|&value| value != 0.0);
        let named = self.settings.items.execution.as_deref();
        let is_running = bit(named.unwrap_or(RUNNING))?;
        if named.is_none() && bit(AUTO) == Some(false) {
            // A line typed in MDI also counts as running.
            Some(Execution::Stopped)
        } else if bit(PAUSED) == Some(true) {
            Some(Execution::Held)
        } else if is_running {
            let is_held = HOLDS.iter().any(|pin| bit(pin) == Some(true));
            Some(if is_held { Execution::Held } else { Execution::Running })
        } else if named.is_none() && bit(IDLE) == Some(false) {
            // The pins were read across a change. To call that a stop would end the part.
            self.reporter.last()?.execution
        } else {
            Some(Execution::Stopped)
        }
    }
}

fn pin_value(line: &str) -> Option<(&str, f64)> {
    let (pin, value) = line.strip_prefix("PINVAL ")?.trim().split_once(' ')?;
    match value.trim() {
        "TRUE" => Some((pin, 1.0)),
        "FALSE" => Some((pin, 0.0)),
        value => Some((pin, number(value)?)),
    }
}

impl Dialogue for Linuxcnc {
    fn advance(
        &mut self,
        now: Duration,
        received: &[u8],
        sink: &mut dyn FnMut(ControlReading),
    ) -> Result<(), String> {
        self.mistake.clone()?;
        let state = match self.shell.advance(now, received)? {
            Some(ShellNews::Round(lines)) => {
                let pins: PinValues = lines.iter().filter_map(|line| pin_value(line)).collect();
                if pins.is_empty() {
                    let is_refused = lines.iter().any(|line| line.starts_with("GET PINVAL NAK"));
                    return Err(if is_refused {
                        "this is linuxcncrsh, which has no spindle speed; add `loadusr halrmt` to \
                         the machine's HAL file, and set `address` to halrmt's port, usually 5006"
                    } else {
                        "halrmt has none of LinuxCNC's pins; check that LinuxCNC is running"
                    }
                    .to_owned());
                }
                self.state(now, &pins)
            }
            Some(ShellNews::Stale) if self.reporter.last().is_some() => ControlState::default(),
            _ => return Ok(()),
        };
        self.reporter.report(state, sink);
        Ok(())
    }

    fn take_output(&mut self) -> Vec<u8> {
        self.shell.take_output()
    }

    fn deadline(&self) -> Option<Duration> {
        Some(self.shell.deadline())
    }
}
