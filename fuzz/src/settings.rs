//! The settings file, from its bytes to the drivers that it sets up.

use lathewatch_config::Settings;

use crate::{protocols, scratch_file};

pub(crate) fn load(input: &[u8]) {
    match Settings::load(&scratch_file("toml", input)) {
        Ok((settings, _)) => {
            for instrument in &settings.instruments {
                protocols::converse(instrument, b"0000000000000000000000003");
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}
