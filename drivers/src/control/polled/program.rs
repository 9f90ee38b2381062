//! The name of LinuxCNC's program, which only linuxcncrsh knows, and so takes a second link.

use std::time::Duration;

use lathewatch_config::{ControlReading, ControlSettings, ControlState};

use super::{
    answers::StateReporter,
    shell::{RemoteShell, ShellNews},
};
use crate::control::dialogue::Dialogue;

/// Short, since a name has to be seen between the opening of a program and its start.
const PERIOD: Duration = Duration::from_millis(40);

/// Where linuxcncrsh is: at `items.program`, or else at the port after halrmt's.
pub(in crate::control) fn program_address(settings: &ControlSettings) -> Result<String, String> {
    let named = settings.items.program.as_deref();
    let address = named.unwrap_or(&settings.address).rsplit_once(':').and_then(|(host, port)| {
        let port = port.parse::<u16>().ok()?.checked_add(named.is_none().into())?;
        let is_host = !host.is_empty() && !host.contains(|c: char| c == '/' || c.is_whitespace());
        (is_host && port > 0).then(|| format!("{host}:{port}"))
    });
    address.ok_or_else(|| {
        "control.items.program must be linuxcncrsh's HOST:PORT, as in \"127.0.0.1:5007\"".to_owned()
    })
}

/// Its states hold nothing but `program`.
pub(in crate::control) struct Linuxcncrsh {
    shell: RemoteShell,
    program: Option<String>,
    reporter: StateReporter,
}

impl Linuxcncrsh {
    pub(in crate::control) fn new(settings: &ControlSettings) -> Self {
        // Add to these with care: a bare `get spindle` or `get brake` crashes the server.
        let subjects = ["program", "program_status"].map(str::to_owned);
        let shell = RemoteShell::new("linuxcncrsh", subjects, PERIOD, settings);
        Self { shell, program: None, reporter: StateReporter::default() }
    }
}

impl Dialogue for Linuxcncrsh {
    fn advance(
        &mut self,
        now: Duration,
        received: &[u8],
        sink: &mut dyn FnMut(ControlReading),
    ) -> Result<(), String> {
        let mut state = ControlState::default();
        match self.shell.advance(now, received)? {
            Some(ShellNews::Round(lines)) => {
                let answer = |label| lines.iter().find_map(|it| it.strip_prefix(label));
                let name = answer("PROGRAM ").map(str::trim).ok_or(
                    "this is not linuxcncrsh; give its HOST:PORT as `program` in [control.items]",
                )?;
                // While a program runs, the name is that of any subroutine's file that it is in.
                let is_busy = matches!(answer("PROGRAM_STATUS "), Some("RUNNING" | "PAUSED"));
                if !is_busy || self.program.is_none() {
                    self.program = (!matches!(name, "NONE" | "")).then(|| name.to_owned());
                }
                state.program.clone_from(&self.program);
            }
            Some(ShellNews::Stale) if self.reporter.last().is_some() => {}
            _ => return Ok(()),
        }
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

/// Makes one control of the two links. Only halrmt's decides whether it is connected.
#[derive(Default)]
pub(in crate::control) struct ProgramMerger {
    state: Option<ControlState>,
    program: Option<String>,
}

impl ProgramMerger {
    pub(in crate::control) fn hear_pins(&mut self, mut reading: ControlReading) -> ControlReading {
        self.state = None;
        if let ControlReading::State(state) = &mut reading {
            state.program.clone_from(&self.program);
            self.state = Some(state.clone());
        }
        reading
    }

    pub(in crate::control) fn hear_name(
        &mut self,
        reading: ControlReading,
    ) -> Option<ControlReading> {
        self.program = match reading {
            ControlReading::State(state) => state.program,
            _ => None,
        };
        let state = self.state.as_mut().filter(|state| state.program != self.program)?;
        state.program.clone_from(&self.program);
        Some(ControlReading::State(state.clone()))
    }
}
