//! An open serial port, and the ways in which one fails.

use std::{io, mem::discriminant, time::Duration};

use lathewatch_config::{Instrument, Parity};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_serial::{ClearBuffer, ErrorKind, FlowControl, SerialPort, SerialStream};

use crate::protocol::Fault;

/// Commands are a few bytes, which any working port takes at once.
const WRITE_TIME: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
pub(super) enum PortError {
    #[error(
        "the port does not exist (no such file); plug the adapter in, or find its name with \
         `lathewatch ports`"
    )]
    Missing,
    #[error(
        "the port is busy, in use by another program; close that one (a terminal, ModemManager or \
         a second lathewatch)"
    )]
    Busy,
    #[error(
        "permission denied; add this user to the port's group, usually with `sudo usermod -aG \
         dialout $USER`, and log in again"
    )]
    Forbidden,
    #[error("cannot be opened as a serial port ({0}); check `port` and `baud`")]
    Unusable(tokio_serial::Error),
    #[error("the adapter was unplugged; plug it in again, and reading resumes by itself")]
    Unplugged,
    #[error("the port takes no data; check the cable's CTS line, or turn `rts_cts` off")]
    Blocked,
    #[error(transparent)]
    Protocol(#[from] Fault),
}

impl PortError {
    /// Whether this is no news to someone who has been told of `earlier`.
    pub(super) fn repeats(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            // A device node takes a moment to go, and cannot be opened meanwhile.
            (Self::Missing | Self::Unusable(_), Self::Unplugged) => true,
            (Self::Protocol(new), Self::Protocol(old)) => discriminant(new) == discriminant(old),
            _ => discriminant(self) == discriminant(earlier),
        }
    }
}

impl From<tokio_serial::Error> for PortError {
    fn from(error: tokio_serial::Error) -> Self {
        match error.kind {
            ErrorKind::Io(io::ErrorKind::NotFound) => Self::Missing,
            ErrorKind::Io(io::ErrorKind::PermissionDenied) => Self::Forbidden,
            // This is how the library reports a port that another holds exclusively.
            ErrorKind::NoDevice => Self::Busy,
            _ => Self::Unusable(error),
        }
    }
}

pub(super) struct Port {
    stream: SerialStream,
    rts_cts: bool,
}

impl Port {
    /// Opens the port for this process alone, and drops the bytes that were waiting in it.
    pub(super) async fn open(instrument: &Instrument) -> Result<Self, PortError> {
        let rts_cts = instrument.rts_cts;
        let builder = tokio_serial::new(instrument.port.to_string_lossy(), instrument.baud_rate())
            .flow_control(if rts_cts { FlowControl::Hardware } else { FlowControl::None })
            .parity(match instrument.parity {
                Parity::None => tokio_serial::Parity::None,
                Parity::Even => tokio_serial::Parity::Even,
                Parity::Odd => tokio_serial::Parity::Odd,
            });
        // Opening a USB adapter can take long enough to overflow the other ports of this thread.
        let opening = tokio::task::spawn_blocking(move || {
            let stream = SerialStream::open(&builder)?;
            stream.clear(ClearBuffer::Input)?;
            Ok(Self { stream, rts_cts })
        });
        opening.await.map_err(|error| PortError::Unusable(io::Error::from(error).into()))?
    }

    /// Waits for at least one byte.
    pub(super) async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        count(self.stream.read(buffer).await)
    }

    /// Reads what is there, if anything.
    pub(super) fn read_waiting(&mut self, buffer: &mut [u8]) -> Result<usize, PortError> {
        count(self.stream.try_read(buffer))
    }

    pub(super) async fn write(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        if bytes.is_empty() {
            return Ok(());
        }
        let written = tokio::time::timeout(WRITE_TIME, self.stream.write_all(bytes)).await;
        written.map_err(|_| PortError::Blocked)?.map_err(|_| PortError::Unplugged)
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // Closing would wait 30 s for output that flow control holds back.
        if self.rts_cts && self.stream.read_clear_to_send().is_ok_and(|clear| !clear) {
            let _ = self.stream.clear(ClearBuffer::Output);
        }
    }
}

/// A port whose adapter has gone reads as empty for ever, or fails.
fn count(read: io::Result<usize>) -> Result<usize, PortError> {
    use io::ErrorKind::{Interrupted, WouldBlock};
    match read {
        Err(error) if matches!(error.kind(), WouldBlock | Interrupted) => Ok(0),
        Ok(0) | Err(_) => Err(PortError::Unplugged),
        Ok(count) => Ok(count),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tests may run as root, whom no real port refuses.
    #[test]
    fn a_forbidden_port_names_the_group_to_join() {
        let refusal = tokio_serial::Error::from(io::Error::from(nix::errno::Errno::EACCES));
        assert!(PortError::from(refusal).to_string().contains("dialout"));
    }
}
