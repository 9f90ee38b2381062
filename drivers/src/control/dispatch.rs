//! Chooses the dialogue for a protocol.

use lathewatch_config::{ControlProtocol, ControlSettings};

use super::{dialogue::Dialogue, mtconnect::Mtconnect, shdr::Shdr};

pub(super) fn dialogue(settings: &ControlSettings) -> Result<Box<dyn Dialogue>, String> {
    Ok(match settings.protocol {
        ControlProtocol::Shdr => Box::new(Shdr::new(settings)),
        ControlProtocol::Mtconnect => Box::new(Mtconnect::new(settings)),
        other => return Err(format!("this build cannot speak {}; use shdr", other.name())),
    })
}
