//! The simulated CNC at the real pace: its instruments on ptys, and an SHDR adapter on loopback.

use std::{
    io::{self, ErrorKind, Read, Write},
    net::{Ipv4Addr, TcpListener, TcpStream},
    path::Path,
    thread,
    time::{Duration, Instant},
};

use anyhow::Context;
use lathewatch_config::{
    ControlProtocol, ControlReading, ControlSettings, ControlState, FeedUnit, FullSettings, Reading,
};
use lathewatch_simulator::{
    cnc::{CncHappening, CncLathe, CncShift, shdr_items, shdr_line},
    instrument::VirtualPort,
};

const NAP: Duration = Duration::from_millis(4);
/// After a stall of a busy host the lathe catches up. After a longer suspension it goes on from
/// where it was.
const MOST_BEHIND_S: f64 = 60.0;
/// It asks for a ping every 10 s, as the usual adapters do.
const PONG: &str = "* PONG 10000\n";

pub(super) struct VirtualCnc {
    lathe: CncLathe,
    ports: Vec<VirtualPort>,
    adapter: VirtualAdapter,
    began: Instant,
}

impl VirtualCnc {
    /// Puts the ptys in `dir`. No part begins until it is [started](Self::start).
    pub(super) fn open(mut shift: CncShift, dir: &Path) -> anyhow::Result<Self> {
        let ports = shift.sensors.iter_mut().enumerate().map(|(index, sensor)| {
            sensor.instrument.port = dir.join(format!("tty{index}-{}", sensor.instrument.protocol));
            VirtualPort::open(&sensor.instrument, &sensor.instrument.port)
        });
        let ports = (ports.collect::<io::Result<_>>())
            .with_context(|| format!("cannot put ptys in {}", dir.display()))?;
        let adapter =
            VirtualAdapter::open().context("cannot open a port for the virtual adapter")?;
        let mut lathe = CncLathe::new(shift);
        lathe.hold(true);
        Ok(Self { lathe, ports, adapter, began: Instant::now() })
    }

    /// Those that read it.
    pub(super) fn settings(&self) -> io::Result<FullSettings> {
        let address = self.adapter.listener.local_addr()?.to_string();
        let mut control = ControlSettings::new(ControlProtocol::Shdr, &address);
        (control.items, control.feed_unit) = (shdr_items(), Some(FeedUnit::MmPerMin));
        let mut settings = FullSettings::from(self.lathe.shift().settings());
        settings.added.control = Some(control);
        Ok(settings)
    }

    pub(super) fn start(&mut self) {
        self.lathe.hold(false);
    }

    /// Plays for a few milliseconds, or until a part begins or is finished.
    pub(super) fn play(&mut self) -> Option<CncHappening> {
        self.ports.iter_mut().for_each(VirtualPort::service);
        self.adapter.service();
        let behind_s = self.began.elapsed().as_secs_f64() - self.lathe.t_s();
        if behind_s > MOST_BEHIND_S {
            self.began += Duration::from_secs_f64(behind_s);
        }
        let now_s = self.began.elapsed().as_secs_f64();
        while let Some((_, happening)) = self.lathe.until(now_s) {
            match happening {
                CncHappening::Reading { instrument, reading: Reading::Frames(frames) } => {
                    self.ports[instrument].send(&frames);
                }
                CncHappening::Control(ControlReading::State(state)) => self.adapter.publish(state),
                CncHappening::Begun { .. } | CncHappening::Finished(_) => return Some(happening),
                _ => {}
            }
        }
        thread::sleep(NAP);
        None
    }
}

/// It never waits: a client that does not read is dropped.
struct VirtualAdapter {
    listener: TcpListener,
    clients: Vec<TcpStream>,
    state: ControlState,
}

impl VirtualAdapter {
    fn open() -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        listener.set_nonblocking(true)?;
        Ok(Self { listener, clients: Vec::new(), state: ControlState::default() })
    }

    /// Tells a new client every item, and answers pings, which are all that a client sends.
    fn service(&mut self) {
        let greeted = self.listener.accept().and_then(|(mut client, _)| {
            client.set_nonblocking(true)?;
            client.set_nodelay(true)?;
            client.write_all(shdr_line(None, &self.state).unwrap_or_default().as_bytes())?;
            Ok(client)
        });
        self.clients.extend(greeted);
        self.clients.retain_mut(|client| match client.read(&mut [0; 64]) {
            Ok(count) => count > 0 && client.write_all(PONG.as_bytes()).is_ok(),
            Err(error) => matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
        });
    }

    fn publish(&mut self, state: ControlState) {
        if let Some(line) = shdr_line(Some(&self.state), &state) {
            self.clients.retain_mut(|client| client.write_all(line.as_bytes()).is_ok());
        }
        self.state = state;
    }
}
