//! Chooses the dialogue for a protocol.

use lathewatch_config::{ControlProtocol, ControlSettings};

use super::{
    dialogue::Dialogue,
    mtconnect::Mtconnect,
    polled::{Haas, Linuxcnc},
    shdr::Shdr,
};

pub(super) fn dialogue(settings: &ControlSettings) -> Result<Box<dyn Dialogue>, String> {
    Ok(match settings.protocol {
        ControlProtocol::Shdr => Box::new(Shdr::new(settings)),
        ControlProtocol::Mtconnect => Box::new(Mtconnect::new(settings)),
        ControlProtocol::Linuxcnc => Box::new(Linuxcnc::new(settings)),
        ControlProtocol::Haas => Box::new(Haas::new(settings)),
        other => return Err(format!("this build cannot speak {}", other.name())),
    })
}
