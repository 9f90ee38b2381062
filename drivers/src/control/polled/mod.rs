//! Controls that say nothing unless they are asked: LinuxCNC and Haas.

mod answers;
mod haas;
mod linuxcnc;
mod program;
mod question;
mod shell;
#[cfg(test)]
mod tests;

use lathewatch_config::{ControlProtocol, ControlSettings};

pub(super) use self::{
    haas::Haas,
    linuxcnc::Linuxcnc,
    program::{Linuxcncrsh, ProgramMerger, program_address},
};

/// Whether the protocol can ask for what `[control.items]` names. The error has its remedy.
pub fn check_items(settings: &ControlSettings) -> Result<(), String> {
    match settings.protocol {
        ControlProtocol::Linuxcnc => {
            if settings.items.program.is_some() {
                program_address(settings)?;
            }
            linuxcnc::check_pins(settings)
        }
        ControlProtocol::Haas => haas::check_variables(settings),
        _ => Ok(()),
    }
}
