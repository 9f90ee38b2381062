//! A virtual instrument on a pty, under a name that survives unplugging.

use std::{
    fs,
    io::{self, Read, Write},
    os::unix::fs::{OpenOptionsExt, symlink},
    path::{Path, PathBuf},
};

use lathewatch_config::{Frames, Instrument, Profile};
use nix::{
    fcntl::OFlag,
    pty::{self, PtyMaster},
    sys::termios,
};

use super::Device;

/// A pty takes some 17 kB. This much more waits for a slow host before frames are dropped.
const MAX_BACKLOG_BYTES: usize = 8 << 20;

/// No method blocks. Call [`service`](Self::service) or [`send`](Self::send) every few
/// milliseconds.
pub struct VirtualPort {
    instrument: Instrument,
    link: PathBuf,
    device: Device,
    master: Option<PtyMaster>,
    /// Whether a host had the port open when last looked at.
    attached: bool,
    backlog: Vec<u8>,
    frames_sent: u64,
}

impl VirtualPort {
    /// Makes `link` a symbolic link to a new pty, as udev does for an adapter.
    pub fn open(instrument: &Instrument, link: &Path) -> io::Result<Self> {
        let mut port = Self {
            instrument: instrument.clone(),
            link: link.to_owned(),
            device: Device::new(instrument),
            master: None,
            attached: false,
            backlog: Vec::new(),
            frames_sent: 0,
        };
        port.plug()?;
        Ok(port)
    }

    /// Powers the device up on a new pty, unless it is plugged in already.
    pub fn plug(&mut self) -> io::Result<()> {
        if self.master.is_some() {
            return Ok(());
        }
        let flags = OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC;
        let master = pty::posix_openpt(OFlag::O_RDWR | flags)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let name = pty::ptsname_r(&master)?;
        // Once the host's end has been opened and closed, reads tell whether anyone has it open.
        let far_end = fs::File::options().read(true).custom_flags(flags.bits()).open(&name)?;
        let mut modes = termios::tcgetattr(&far_end)?;
        termios::cfmakeraw(&mut modes);
        termios::tcsetattr(&far_end, termios::SetArg::TCSANOW, &modes)?;
        drop(far_end);
        if self.link.is_symlink() {
            fs::remove_file(&self.link)?;
        }
        symlink(name, &self.link)?;
        self.device = Device::new(&self.instrument);
        self.master = Some(master);
        Ok(())
    }

    /// Removes the name and hangs up.
    pub fn unplug(&mut self) {
        if self.master.is_some() {
            // If the name has gone already, so much the better.
            let _ = fs::remove_file(&self.link);
        }
        (self.master, self.attached) = (None, false);
        self.backlog.clear();
    }

    /// Answers the host's commands, and writes what is waiting.
    pub fn service(&mut self) {
        let Some(master) = &mut self.master else { return };
        let mut buffer = [0; 512];
        self.attached = loop {
            match master.read(&mut buffer) {
                Ok(count @ 1..) => self.device.receive(&buffer[..count], &mut self.backlog),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break true,
                _ => break false,
            }
        };
        self.flush();
    }

    /// Streams frames whose values are in their signals' own units. As on a real line, they go
    /// nowhere while no host listens.
    pub fn send(&mut self, frames: &Frames) {
        self.service();
        if !self.is_streaming() {
            return;
        }
        if self.backlog.len() > MAX_BACKLOG_BYTES {
            return;
        }
        self.device.send(frames, &mut self.backlog);
        self.frames_sent += frames.len() as u64;
        self.flush();
    }

    /// Puts bytes on the line as they are, such as noise.
    pub fn inject(&mut self, bytes: &[u8]) {
        self.backlog.extend_from_slice(bytes);
        self.service();
    }

    /// Has the operator measure this surface with a tester.
    pub fn measure(&mut self, profile: &Profile) {
        self.device.measure(profile);
    }

    pub fn device(&mut self) -> &mut Device {
        &mut self.device
    }

    /// Whether a host has the port open and has started the device, so that frames would reach it.
    pub fn is_streaming(&self) -> bool {
        self.attached && self.device.is_streaming()
    }

    /// Frames that were sent to a listening host.
    pub fn frames_sent(&self) -> u64 {
        self.frames_sent
    }

    /// Bytes that the pty has not taken yet.
    pub fn backlog_bytes(&self) -> usize {
        self.backlog.len()
    }

    fn flush(&mut self) {
        let Some(master) = self.master.as_mut().filter(|_| self.attached) else {
            return self.backlog.clear();
        };
        let mut rest = &self.backlog[..];
        while !rest.is_empty()
            && let Ok(count @ 1..) = master.write(rest)
        {
            rest = &rest[count..];
        }
        self.backlog.drain(..self.backlog.len() - rest.len());
    }
}

impl Drop for VirtualPort {
    fn drop(&mut self) {
        self.unplug();
    }
}
