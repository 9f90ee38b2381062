//! The virtual lathe turning good parts, and someone who keeps pulling its cables out.

use std::{
    io,
    iter::Peekable,
    thread,
    time::{Duration, Instant},
};

use lathewatch_config::{Frames, Instrument, Reading, Settings};
use lathewatch_simulator::{
    instrument::VirtualPort,
    lathe::{Happening, Lathe, Part, Scenario, Sensor},
};
use lathewatch_tests::binary::wait_for;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Schedule;

/// `DIR` stands for the scratch folder. The last instrument is never unplugged, so its account must
/// be exact.
pub(crate) const SETTINGS: &str = concat!(
    r#"
[[instrument]]
name = "front"
protocol = "gsv8"
port = "DIR/front"
rate_hz = 1000
channels = [{ signal = "front.radial", unit = "N" }, { signal = "front.tangential", unit = "N" }]

[[instrument]]
name = "rear"
protocol = "text"
port = "DIR/rear"
baud = 921600
rate_hz = 1000
channels = [{ signal = "rear.radial", unit = "N" }, { signal = "rear.tangential", unit = "N" }]

[[instrument]]
name = "accelerometer"
protocol = "binary"
port = "DIR/accelerometer"
baud = 921600
rate_hz = 2000
channels = [{ signal = "accel.x" }, { signal = "tacho" }]
frame = { counter = "u16", checksum = "crc16-modbus" }

[[instrument]]
name = "control"
protocol = "binary"
port = "DIR/control"
baud = 921600
rate_hz = 1000
silence_s = 0
channels = [{ signal = "front.axial", unit = "N" }]
frame = { counter = "u16", checksum = "crc16-modbus" }
"#,
    include_str!("../../job.toml"),
    "start_mm = 280\nend_mm = 220\n"
);

const NAP: Duration = Duration::from_millis(10);
const BETWEEN_PULLS_S: std::ops::Range<f64> = 5.0..25.0;
const OUT_S: std::ops::Range<f64> = 0.2..6.0;
/// The share of pulls that take all the loose cables at once, as a USB hub does.
const HUB: f64 = 0.25;

pub(crate) struct Shop {
    lathe: Peekable<Lathe>,
    began: Option<Instant>,
    cables: Vec<Cable>,
    random: Xoshiro256PlusPlus,
    parts: u64,
}

struct Cable {
    port: VirtualPort,
    back_at: Option<Instant>,
    account: Account,
}

/// One instrument's frames, as counted at its own end of the cable.
#[derive(Clone, Debug, Default)]
pub(crate) struct Account {
    pub(crate) name: String,
    pub(crate) rate_hz: f64,
    /// Since the daemon first listened, whether it was listening or not.
    pub(crate) sampled: u64,
    /// Written to a port that the daemon had open.
    pub(crate) sent: u64,
    pub(crate) pulls: u64,
}

impl Shop {
    pub(crate) fn open(settings: &Settings, seed: u64) -> anyhow::Result<Self> {
        let parts = settings.job.iter().map(|job| Part {
            approach_s: 3.0,
            rest_s: 3.0,
            ..Part::new(job.clone())
        });
        let scenario = Scenario {
            seed,
            machine: settings.machine.clone(),
            sensors: settings.instruments.iter().cloned().map(Sensor::new).collect(),
            parts: parts.collect(),
            repeat: true,
        };
        Ok(Self {
            lathe: Lathe::new(scenario).peekable(),
            began: None,
            cables: settings.instruments.iter().map(Cable::open).collect::<io::Result<_>>()?,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            parts: 0,
        })
    }

    pub(crate) fn play(&mut self, schedule: &Schedule, end: Instant) -> io::Result<()> {
        let mut pull_at = self.some_time(BETWEEN_PULLS_S);
        while Instant::now() < end && !schedule.is_aborted() {
            self.keep_pace();
            let now = Instant::now();
            for cable in &mut self.cables {
                if cable.back_at.take_if(|back_at| now >= *back_at).is_some() {
                    cable.port.plug()?;
                }
            }
            if now >= pull_at && schedule.is_stormy() {
                self.pull();
                pull_at = self.some_time(BETWEEN_PULLS_S);
            }
            thread::sleep(NAP);
        }
        Ok(())
    }

    /// Sends what is due. The lathe starts once the daemon has every port open.
    pub(crate) fn keep_pace(&mut self) {
        self.cables.iter_mut().for_each(|cable| cable.port.service());
        if self.began.is_none() && self.cables.iter().all(|cable| cable.port.is_streaming()) {
            self.began = Some(Instant::now());
        }
        let Some(now_s) = self.began.map(|began| began.elapsed().as_secs_f64()) else { return };
        while let Some((_, happening)) = self.lathe.next_if(|(t_s, _)| *t_s <= now_s) {
            match happening {
                Happening::Reading { instrument, reading: Reading::Frames(frames) } => {
                    self.cables[instrument].send(&frames);
                }
                Happening::Finished(_) => self.parts += 1,
                _ => {}
            }
        }
    }

    /// Stops sampling, and returns once the ports have taken every byte.
    pub(crate) fn fall_silent(&mut self) -> Vec<Account> {
        wait_for("the daemon to read its ports", || {
            self.cables.iter_mut().for_each(|cable| cable.port.service());
            self.cables.iter().all(|cable| cable.port.backlog_bytes() == 0).then_some(())
        });
        let close =
            |cable: &Cable| Account { sent: cable.port.frames_sent(), ..cable.account.clone() };
        self.cables.iter().map(close).collect()
    }

    pub(crate) fn parts(&self) -> u64 {
        self.parts
    }

    fn pull(&mut self) {
        let back_at = self.some_time(OUT_S);
        let loose = self.cables.len() - 1;
        let (hub, one) = (self.random.random_bool(HUB), self.random.random_range(0..loose));
        for (index, cable) in self.cables[..loose].iter_mut().enumerate() {
            if (hub || index == one) && cable.port.is_streaming() {
                cable.port.unplug();
                cable.back_at = Some(back_at);
                cable.account.pulls += 1;
            }
        }
    }

    fn some_time(&mut self, after_s: std::ops::Range<f64>) -> Instant {
        Instant::now() + Duration::from_secs_f64(self.random.random_range(after_s))
    }
}

impl Cable {
    fn open(instrument: &Instrument) -> io::Result<Self> {
        let (name, rate_hz) = (instrument.name.clone(), instrument.nominal_rate_hz());
        Ok(Self {
            port: VirtualPort::open(instrument, &instrument.port)?,
            back_at: None,
            account: Account { name, rate_hz, ..Account::default() },
        })
    }

    fn send(&mut self, frames: &Frames) {
        self.port.send(frames);
        self.account.sampled += frames.len() as u64;
    }
}
