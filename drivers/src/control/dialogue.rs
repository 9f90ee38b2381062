//! What every protocol of a control offers to the link.

use std::time::Duration;

use lathewatch_config::ControlReading;

/// One connection to a control, as a state machine with no clock and no socket.
pub(super) trait Dialogue: Send {
    /// Called first with no bytes, then whenever bytes come or the deadline passes. `now` counts from
    /// the opening of the connection.
    ///
    /// It gives `Connected` once the peer has shown that it speaks the protocol. An error is a cause
    /// with its remedy, and drops the link. Equal causes are told once, so leave out what varies.
    fn advance(
        &mut self,
        now: Duration,
        received: &[u8],
        sink: &mut dyn FnMut(ControlReading),
    ) -> Result<(), String>;

    /// The bytes to send now.
    fn take_output(&mut self) -> Vec<u8>;

    /// When to call `advance` even if nothing comes.
    fn deadline(&self) -> Option<Duration>;

    /// Warnings that leave the link up. Each is logged once.
    fn take_notes(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// The peer has closed the connection. `true` if that is no loss: the link then connects again,
    /// and this dialogue goes on, with the same clock. An error is a better cause than the closing.
    fn closed(&mut self, _sink: &mut dyn FnMut(ControlReading)) -> Result<bool, String> {
        Ok(false)
    }
}
