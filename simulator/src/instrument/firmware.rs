//! What each virtual device implements.

use lathewatch_config::Profile;

/// What one kind of device does.
pub(super) trait Firmware: Send {
    /// Acts on the bytes received since the last command. Returns whether it is done with them.
    fn obey(&mut self, _command: &[u8], _out: &mut Vec<u8>) -> bool {
        true
    }

    fn is_streaming(&self) -> bool {
        true
    }

    /// Writes one frame of wire values.
    fn encode(&mut self, _values: &[f64], _out: &mut Vec<u8>) {}

    /// Puts a surface under a tester's stylus, and perhaps presses its start key.
    fn present(&mut self, _profile: &Profile, _start: bool) {}

    /// How many strokes the host has started.
    fn commanded_strokes(&self) -> u64 {
        0
    }
}

/// The text of a command that has reached its `end`.
pub(super) fn line(command: &[u8], end: u8) -> Option<&str> {
    Some(str::from_utf8(command.strip_suffix(&[end])?).unwrap_or("?").trim())
}
