//! What `check` says of the control and the cycle, and the probe of a control.

use std::{fmt, time::Duration};

use lathewatch_config::{
    ControlProtocol, ControlReading, ControlSettings, ControlState, CycleSettings,
};
use lathewatch_drivers::control;
use serde::Serialize;
use tokio::{
    sync::mpsc,
    time::{Instant, timeout_at},
};

use super::probe::CONNECT_TIME;

#[derive(Serialize)]
pub(super) struct ControlEntry {
    protocol: ControlProtocol,
    address: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    probe: Option<ControlProbe>,
}

#[derive(Default, Serialize)]
pub(super) struct ControlProbe {
    connected: bool,
    /// With its remedy.
    pub(super) problem: Option<String>,
    /// How many states came.
    updates: u64,
    /// The last of them.
    pub(super) values: ControlState,
    /// By their names in `[control.items]`.
    unknown: Vec<&'static str>,
}

/// Listens for `time` from the first state on.
pub(super) async fn listen(settings: ControlSettings, time: Duration) -> ControlProbe {
    let (sender, mut readings) = mpsc::unbounded_channel();
    let mut probe = ControlProbe::default();
    let listening = async {
        let mut until = Instant::now() + CONNECT_TIME;
        while probe.problem.is_none()
            && let Ok(Some(reading)) = timeout_at(until, readings.recv()).await
            && Instant::now() < until
        {
            match reading {
                ControlReading::Connected => probe.connected = true,
                ControlReading::State(state) => {
                    if probe.updates == 0 {
                        until = Instant::now() + time;
                    }
                    (probe.updates, probe.values) = (probe.updates + 1, state);
                }
                ControlReading::Lost { cause } => probe.problem = Some(cause),
                _ => {}
            }
        }
    };
    control::watch(settings, listening, |reading| _ = sender.send(reading)).await;
    probe.finish()
}

impl ControlProbe {
    fn finish(mut self) -> Self {
        let rows = rows(&self.values).into_iter();
        self.unknown = rows.filter_map(|(name, value)| value.is_none().then_some(name)).collect();
        if self.problem.is_none() && self.values == ControlState::default() {
            self.problem = Some(if self.connected {
                "it gave no value; check that the machine is on, and the keys in [control.items]"
            } else {
                "nothing came; check `address` and `protocol`"
            }
            .to_owned());
        }
        self
    }
}

/// Each item by its name in `[control.items]`.
fn rows(state: &ControlState) -> [(&'static str, Option<String>); 9] {
    // The control's text must not steer the terminal.
    let text = |text: &Option<String>| Some(text.as_ref()?.replace(char::is_control, "\u{fffd}"));
    [
        ("rpm", state.rpm.map(|it| format!("{it:.1} rpm"))),
        ("program", text(&state.program)),
        ("tool", text(&state.tool)),
        ("part_count", state.part_count.map(|it| it.to_string())),
        ("execution", state.execution.map(|it| it.name().to_owned())),
        ("feed", state.feed_mm_per_min.map(|it| format!("{it:.1} mm/min"))),
        ("x_mm", state.x_mm.map(|it| format!("{it:.3} mm, as a diameter"))),
        ("z_mm", state.z_mm.map(|it| format!("{it:.3} mm"))),
        ("spindle_load_percent", state.spindle_load_percent.map(|it| format!("{it:.1} %"))),
    ]
}

impl ControlEntry {
    pub(super) fn new(settings: &ControlSettings, probe: Option<ControlProbe>) -> Self {
        Self { protocol: settings.protocol, address: settings.address.clone(), probe }
    }

    fn remedy(&self, item: &str) -> &'static str {
        match (self.protocol, item) {
            (ControlProtocol::Linuxcnc, "program") => "it takes linuxcncrsh, and an open program",
            (ControlProtocol::Linuxcnc, "execution" | "x_mm" | "z_mm") => {
                "load halui, or name its pin in [control.items]"
            }
            (ControlProtocol::Linuxcnc, _) => "name its pin in [control.items]",
            (ControlProtocol::Haas, "program") => "a Haas may tell it only between cycles",
            (ControlProtocol::Haas, _) => "name its macro variable in [control.items]",
            _ => "if the control has it, name its key in [control.items]",
        }
    }
}

impl fmt::Display for ControlEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\ncontrol: {} at {}", self.protocol.name(), self.address)?;
        let Some(probe) = &self.probe else { return Ok(()) };
        if probe.updates > 0 {
            for (name, value) in rows(&probe.values) {
                let value = value.unwrap_or_else(|| format!("unknown: {}", self.remedy(name)));
                writeln!(f, "  {name:22}{value}")?;
            }
        }
        probe.problem.iter().try_for_each(|problem| writeln!(f, "  PROBLEM: {problem}"))
    }
}

pub(super) fn describe_cycle(cycle: &CycleSettings, has_control: bool) -> String {
    let ends = [
        has_control.then(|| "when the control says so".to_owned()),
        cycle.cuts_per_part.map(|cuts| format!("after {cuts} cuts")),
        cycle.pause_s.map(|pause_s| format!("after {pause_s} s with no cut")),
    ];
    let ends = ends.into_iter().flatten().collect::<Vec<_>>().join(", or ");
    let mut text = format!(
        "\ncycle: a part ends {ends}\n  a tool is worn when its load has risen {} %\n",
        cycle.wear_percent
    );
    for operation in &cycle.operations {
        let keys = [
            operation.cut.map(|cut| format!("cut {cut}")),
            operation.tool.as_ref().map(|tool| format!("tool {tool}")),
            operation.program.as_ref().map(|program| format!("program {program}")),
        ];
        let keys = keys.into_iter().flatten().collect::<Vec<_>>().join(" of ");
        let cuts = if keys.is_empty() { "every cut" } else { &keys };
        text += &format!("  the job \"{}\" describes {cuts}\n", operation.job);
    }
    text
}
