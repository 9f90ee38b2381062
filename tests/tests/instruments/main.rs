//! Instruments on real ptys: each driver against its virtual device, and ports that fail.

mod commands;
mod dead_channel;
mod driver;
mod failures;
mod labels;
mod polled;
mod protocols;
mod tacho;

use std::{fs, path::PathBuf};

use lathewatch_config::{Frames, Instrument, Settings};
use lathewatch_simulator::instrument::VirtualPort;
use tempfile::TempDir;

const FORCES: &str = r#"channels = [{ signal = "front.radial" }, { signal = "rear.radial" }]"#;
/// A test that stalls on a busy machine must not look like a silent instrument.
const PATIENT: &str = "silence_s = 600";

/// A settings file with one instrument, whose port is a name in a fresh folder.
struct Bench {
    instrument: Instrument,
    config: PathBuf,
    _dir: TempDir,
}

impl Bench {
    /// `keys` follow the instrument's name and port.
    fn new(keys: &str) -> Self {
        let dir = TempDir::new().expect("a temporary folder");
        let [port, data, config] = ["port", "data", "lathe.toml"].map(|name| dir.path().join(name));
        let text = format!(
            "storage.dir = {data:?}\nweb.listen = '127.0.0.1:0'\n\
             [[instrument]]\nname = 'dynamometer'\nport = {port:?}\n{keys}"
        );
        fs::write(&config, &text).expect("the folder is ours");
        let (mut settings, _) = Settings::parse(&text, "test").unwrap_or_else(|e| panic!("{e}"));
        Self { instrument: settings.instruments.remove(0), config, _dir: dir }
    }

    fn plug(&self) -> VirtualPort {
        VirtualPort::open(&self.instrument, &self.instrument.port).expect("a pty")
    }
}

fn steady(frame: &[f32]) -> Frames {
    Frames { values: frame.repeat(4), ..Frames::new(frame.len()) }
}
