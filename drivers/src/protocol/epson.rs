//! The Epson M-A352 accelerometer and M-A342 vibration sensor.

use std::time::Duration;

use lathewatch_config::{Instrument, Loss, STANDARD_GRAVITY};

use super::{
    Decoder, Fault, Samples, Stream, Wire,
    fault::quote,
    framing::{Counter, Framer, beyond, big_endian, signed},
    wire::{ANSWER_TIME, GREETINGS},
};

const HEADER: u8 = 0x80;
const END: u8 = 0x0D;
/// Window 0, then configuration mode.
pub(super) const STOP: [u8; 6] = [0xFE, 0x00, END, 0x83, 0x02, END];
/// The sensor needs 350 microseconds between commands.
const COMMAND_GAP: Duration = Duration::from_millis(1);

const WINDOW: u8 = 0x7E;
// Registers of window 0.
const MODE: u8 = 0x03;
const DIAGNOSIS: u8 = 0x04;
const IDENTITY: u8 = 0x4C;
// Registers of window 1.
const OUTPUT: u8 = 0x00;
const PINS: u8 = 0x02;
const RATE: u8 = 0x05;
const FILTER: u8 = 0x06;
const STREAMING: u8 = 0x08;
const FIELDS: u8 = 0x0C;
const MODEL: u8 = 0x6A;
/// The bits of an M-A352's `OUTPUT` that put an axis's tilt in the place of its acceleration.
const TILT: u8 = 0b111 << 5;
/// The bits of its `PINS` that make it sample only on an edge from outside.
const TRIGGER: u8 = 0b111 << 5;
// Bits of `FIELDS`. All three axes are always on.
const FLAGS: u16 = 1 << 15;
const TEMPERATURE: u16 = 1 << 14;
const AXES: u16 = 0b111 << 8;
const COUNT: u16 = 1 << 1;
const CHECKSUM: u16 = 1;

/// In the order of their codes, from 2.
const A352_RATES_HZ: [f64; 5] = [1000.0, 500.0, 200.0, 100.0, 50.0];
const A352_RANGE_G: f64 = 15.0;
const A342_RATE_HZ: f64 = 3000.0;
const A342_RANGE_M_PER_S: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Model {
    A352,
    A342,
}

impl Model {
    /// The rule of the M-A342's checksum is not published, but its short temperature has a counter.
    const fn fields(self) -> u16 {
        match self {
            Self::A352 => FLAGS | TEMPERATURE | AXES | COUNT | CHECKSUM,
            Self::A342 => TEMPERATURE | AXES,
        }
    }
}

pub(super) async fn start(wire: &Wire, instrument: &Instrument) -> Result<Stream, Fault> {
    halt(wire).await?;
    if read(wire, DIAGNOSIS).await.is_ok_and(|bits| bits & 0xE0 != 0) {
        return Err(Fault::unsuitable("reports a hardware error", "cycle its power or replace it"));
    }
    write(wire, WINDOW, 1).await;
    let (model, wanted_hz) = (identify(wire).await?, instrument.nominal_rate_hz());
    let rate_hz = match (model, (0..).zip(A352_RATES_HZ).find(|&(_, hz)| hz == wanted_hz)) {
        (Model::A352, Some((slower, _))) => {
            // Another program may have left these on, and the frames would not show it.
            clear(wire, OUTPUT, TILT).await?;
            clear(wire, PINS, TRIGGER).await?;
            write(wire, RATE, 2 + slower).await;
            write(wire, FILTER, 0x0A - slower).await;
            settle(wire, FILTER, 1 << 5).await?;
            wanted_hz
        }
        (Model::A352, None) => {
            return Err(Fault::unsuitable("is an M-A352", "set `rate_hz` to 1000 or less"));
        }
        (Model::A342, _) if instrument.baud_rate() < 460_800 => {
            return Err(Fault::unsuitable("is an M-A342", "set it and `baud` to 460800 or more"));
        }
        (Model::A342, _) => {
            if wanted_hz != A342_RATE_HZ {
                tracing::warn!("{} is an M-A342; set its rate_hz to 3000", instrument.name);
            }
            write(wire, OUTPUT, 0).await;
            wire.pause(Duration::from_millis(118)).await;
            settle(wire, OUTPUT, 1).await?;
            A342_RATE_HZ
        }
    };
    let [high, low] = model.fields().to_be_bytes();
    for (address, value) in [(STREAMING, 1), (FIELDS, low), (FIELDS + 1, high), (WINDOW, 0)] {
        write(wire, address, value).await;
    }
    wire.send(&[0x80 | MODE, 1, END]);
    Ok(Stream::new(Epson::new(model, model.fields()), rate_hz))
}

async fn halt(wire: &Wire) -> Result<(), Fault> {
    let mut attempts = 1..GREETINGS;
    loop {
        write(wire, WINDOW, 0).await;
        write(wire, MODE, 2).await;
        wire.drain().await;
        let fault = match read(wire, IDENTITY).await {
            Ok(0x5345) => return Ok(()),
            Ok(other) => Fault::refused("the request for its identity", &other.to_be_bytes()),
            Err(fault) => fault,
        };
        attempts.next().ok_or(fault)?;
        // Ends half a command that the sensor may be waiting on.
        wire.send(&[END]);
        wire.pause(COMMAND_GAP).await;
    }
}

async fn identify(wire: &Wire) -> Result<Model, Fault> {
    let mut name = Vec::new();
    for address in (MODEL..MODEL + 8).step_by(2) {
        name.extend(read(wire, address).await?.to_le_bytes());
    }
    match &name[..4] {
        b"A352" => Ok(Model::A352),
        b"A342" => Ok(Model::A342),
        _ => Err(Fault::unsuitable(format!("is a {}", quote(&name)), "use an M-A352 or M-A342")),
    }
}

async fn write(wire: &Wire, address: u8, value: u8) {
    wire.send(&[0x80 | address, value, END]);
    wire.pause(COMMAND_GAP).await;
}

async fn read(wire: &Wire, address: u8) -> Result<u16, Fault> {
    wire.discard();
    wire.send(&[address, 0, END]);
    let reply = wire.expect(ANSWER_TIME, |received| match received[..] {
        [echo, high, low, END, ..] if echo == address => Some(u16::from_be_bytes([high, low])),
        _ => None,
    });
    let value = reply.await.ok_or_else(|| wire.unanswered(format!("register {address:#04X}")))?;
    wire.discard();
    wire.pause(COMMAND_GAP).await;
    Ok(value)
}

/// Turns bits of a register's low byte off, and keeps the others.
async fn clear(wire: &Wire, address: u8, bits: u8) -> Result<(), Fault> {
    let [_, low] = read(wire, address).await?.to_be_bytes();
    write(wire, address, low & !bits).await;
    Ok(())
}

/// Waits for a register's busy bit to clear.
async fn settle(wire: &Wire, address: u8, busy: u16) -> Result<(), Fault> {
    for _ in 0..100 {
        if read(wire, address).await? & busy == 0 {
            return Ok(());
        }
        wire.pause(Duration::from_millis(10)).await;
    }
    Err(Fault::unsuitable("stays busy with its new settings", "cycle its power"))
}

pub(super) struct Epson {
    model: Model,
    fields: u16,
    length: usize,
    axes_at: usize,
    framer: Framer,
    counter: Counter,
    slope: Slope,
}

impl Epson {
    pub(super) fn at_rate(rate_hz: f64) -> Self {
        let model = if rate_hz > A352_RATES_HZ[0] { Model::A342 } else { Model::A352 };
        Self::new(model, model.fields())
    }

    fn new(model: Model, fields: u16) -> Self {
        let (temperature, axis, count_bits) = match model {
            Model::A352 => (4, 4, 16),
            Model::A342 => (2, 3, 2),
        };
        let size = |field: u16, bytes: usize| if fields & field == 0 { 0 } else { bytes };
        let axes_at = 1 + size(FLAGS, 2) + size(TEMPERATURE, temperature);
        let length = axes_at + 3 * axis + size(COUNT, 2) + size(CHECKSUM, 2) + 1;
        let framer = Framer::new(length, fields & CHECKSUM != 0);
        // The step of the count is not published.
        let counter = Counter::new(count_bits, None);
        Self { model, fields, length, axes_at, framer, counter, slope: Slope::default() }
    }

    /// In g from an M-A352, and in m/s from an M-A342.
    fn axes(&self, frame: &[u8]) -> [f64; 3] {
        let (width, one) = if self.model == Model::A352 { (4, 1 << 24) } else { (3, 1 << 22) };
        std::array::from_fn(|axis| {
            let field = &frame[self.axes_at + axis * width..][..width];
            signed(big_endian(field), width) / f64::from(one)
        })
    }

    fn read_acceleration(&mut self, frame: &[u8], samples: &mut Samples) {
        let count = big_endian(&frame[self.axes_at + 12..][..2]);
        self.counter.begin(count, self.length, samples);
        let axes = self.axes(frame);
        samples.push(&axes, beyond(&axes, A352_RANGE_G));
    }

    fn read_velocity(&mut self, frame: &[u8], samples: &mut Samples) {
        let status = frame[self.axes_at - 1];
        let is_faulty = status >> 5 != 0;
        if self.counter.begin(u64::from(status & 3), self.length, samples) || is_faulty {
            self.slope = Slope::default();
        }
        let axes = self.axes(frame);
        match (!is_faulty).then(|| self.slope.push(axes)).flatten() {
            Some(per_frame) => samples.push(
                &per_frame.map(|change| change * A342_RATE_HZ / STANDARD_GRAVITY),
                self.slope.beyond(A342_RANGE_M_PER_S),
            ),
            None if samples.has_values() || is_faulty => samples.lose(1, Loss::Invalid),
            None => {}
        }
    }
}

impl Decoder for Epson {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        let (fields, mut rest) = (self.fields, bytes);
        while let Some(frame) = self.framer.next(&mut rest, samples, |frame| verify(fields, frame))
        {
            match self.model {
                Model::A352 => self.read_acceleration(frame, samples),
                Model::A342 => self.read_velocity(frame, samples),
            }
        }
        Ok(bytes.len() - rest.len())
    }
}

fn verify(fields: u16, frame: &[u8]) -> Result<(), Loss> {
    let [HEADER, body @ .., END] = frame else { return Err(Loss::Garbage) };
    if fields & CHECKSUM == 0 {
        return Ok(());
    }
    let (words, stated) = body.split_at(body.len() - 2);
    let sum: u64 = words.chunks(2).map(big_endian).sum();
    if sum & 0xFFFF == big_endian(stated) { Ok(()) } else { Err(Loss::Checksum) }
}

/// The slope of three signals at the middle of their last eight samples.
///
/// A plain difference would read 17 % low at the M-A342's 1 kHz. This reads 2 % low.
#[derive(Default)]
struct Slope {
    history: [[f64; 3]; 8],
    filled: usize,
}

impl Slope {
    /// The eighth-order central difference on a staggered grid, from the middle outwards.
    const WEIGHTS: [f64; 4] = [1225.0 / 1024.0, -245.0 / 3072.0, 49.0 / 5120.0, -5.0 / 7168.0];

    /// The change per sample, once the history is full.
    fn push(&mut self, values: [f64; 3]) -> Option<[f64; 3]> {
        self.history.copy_within(1.., 0);
        self.history[7] = values;
        self.filled = (self.filled + 1).min(self.history.len());
        let slope = |axis: usize| {
            let span = |step: usize| self.history[4 + step][axis] - self.history[3 - step][axis];
            Self::WEIGHTS.iter().enumerate().map(|(step, weight)| weight * span(step)).sum()
        };
        (self.filled == self.history.len()).then(|| std::array::from_fn(slope))
    }

    /// A mask of the signals whose slope rests on a value at or beyond `limit`.
    fn beyond(&self, limit: f64) -> u64 {
        self.history.iter().fold(0, |mask, values| mask | beyond(values, limit))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use lathewatch_config::Protocol;

    use super::{super::testing::*, *};

    const E1: &str = "80 8E 00 00 00 09 A2 FF FC E3 88 00 09 3A 7A 00 FF 06 24 07 D0 C4 9C 0D";
    const E2: &str = "80 01 00 00 00 FF 80 00 00 00 0D 80 0D 00 01 80 9B 0D";
    const E3: &str = "80 01 00 01 00 FF 80 00 00 00 0D 80 0D 00 01 80 9B 0D";
    const E4: &str = "80 00 00 25 00 00 1D 00 00 B4 0D";
    const E5: &str = "80 09 02 01 00 00 FF 00 00 00 00 0D 0D";

    fn sensor(rate_hz: f64) -> Instrument {
        Instrument::new("sensor", Protocol::Epson, rate_hz, &[])
    }

    fn registers(model: &'static [u8; 8]) -> impl FnMut(&[u8]) -> Vec<u8> {
        move |command| match *command {
            [IDENTITY, 0, END] => hex("4C 53 45 0D"),
            [address @ 0x6A..=0x70, 0, END] => {
                let at = usize::from(address - 0x6A);
                vec![address, model[at + 1], model[at], END]
            }
            [address @ ..0x80, 0, END] => vec![address, 0, 0, END],
            _ => Vec::new(),
        }
    }

    fn velocity_frame(number: usize, x_m_per_s: f64) -> Vec<u8> {
        let [_, x @ ..] = ((x_m_per_s * 4_194_304.0).round() as i32).to_be_bytes();
        [&[0x80, 9, number as u8 % 4][..], &x, &[0; 6], &[0x0D]].concat()
    }

    #[test]
    fn published_vectors() {
        let vectors = [
            (E1, Model::A352, 0xC703, [-0.012_153, 0.036_049, 0.996_187], 1.0),
            (E2, Model::A352, 0x0703, [1.0, -0.5, 0.052_735], 1.0),
            (E4, Model::A342, 0x0700, [0.008_821, 0.006_914, 0.042_915], 1e3),
            (E5, Model::A342, 0x4700, [15.625, -15.625, 0.003_099], 1e3),
        ];
        for (frame, model, fields, expected, factor) in vectors {
            let (frame, decoder) = (hex(frame), Epson::new(model, fields));
            assert_eq!((decoder.length, verify(fields, &frame)), (frame.len(), Ok(())));
            assert_close(&decoder.axes(&frame).map(|value| value * factor), &expected, 1e-6);
        }
        assert_eq!(verify(0x0703, &hex(E3)), Err(Loss::Checksum));
    }

    #[test]
    fn each_model_gets_its_published_sequence() {
        let ending = "88 01 0D 8C 03 0D 8D C7 0D FE 00 0D 83 01 0D";
        let mut bench = Bench::new(&sensor(1000.0));
        bench.talk_until(&hex("83 01 0D"), registers(b"A352AD10"));
        assert!(bench.sent.starts_with(&hex("FE 00 0D 83 02 0D 4C 00 0D")));
        assert!(bench.sent.ends_with(&hex(&format!("85 02 0D 86 0A 0D 06 00 0D {ending}"))));
        bench.feed_after(0.001, &hex(E1));
        bench.heard.assert_values(&[-0.119_18, 0.353_52, 9.769_26], 1e-4);

        let ending = "80 00 0D 00 00 0D 88 01 0D 8C 00 0D 8D 47 0D FE 00 0D 83 01 0D";
        let mut bench = Bench::new(&sensor(3000.0));
        bench.talk_until(&hex("83 01 0D"), registers(b"A342VD10"));
        assert!(bench.sent.ends_with(&hex(ending)));
    }

    /// The bits are those of Epson's Python library.
    #[test]
    fn tilt_and_the_external_trigger_are_turned_off_and_their_neighbours_kept() {
        // The low bytes of SIG_CTRL and MSC_CTRL, in window 1.
        let (mut left, mut window) = ([0b1110_0100, 0b0110_0110], 0);
        let mut others = registers(b"A352AD10");
        let mut bench = Bench::new(&sensor(1000.0));
        bench.talk_until(&hex("83 01 0D"), |command| {
            match (window, command) {
                (_, &[0xFE, chosen, END]) => window = chosen,
                (1, &[at @ (0x80 | 0x82), value, END]) => left[usize::from(at & 2) / 2] = value,
                (1, &[at @ (0 | 2), 0, END]) => {
                    return vec![at, 0x8E, left[usize::from(at) / 2], END];
                }
                _ => {}
            }
            others(command)
        });
        assert!(bench.sent.ends_with(&hex("83 01 0D")));
        assert_eq!(left, [0b0000_0100, 0b0000_0110]);
    }

    #[test]
    fn another_model_is_named() {
        let mut bench = Bench::new(&sensor(1000.0));
        bench.talk_until(&hex("83 01 0D"), registers(b"G362PDC1"));
        bench.heard.assert_fault("G362PDC1");
    }

    #[test]
    fn velocity_becomes_acceleration_across_the_band() {
        for (frequency_hz, tolerance) in [(20.0, 1e-3), (460.0, 1e-3), (990.0, 0.02)] {
            let velocity = |n: usize| 0.01 * (TAU * frequency_hz * n as f64 / 3000.0).sin();
            let bytes: Vec<u8> = (0..3007).flat_map(|n| velocity_frame(n, velocity(n))).collect();
            let heard = hear(&sensor(3000.0), &bytes);
            let squares: f64 = heard.values().iter().step_by(3).map(|x| x * x).sum();
            let gain = (2.0 * squares / 3000.0).sqrt() / (0.01 * TAU * frequency_hz);
            assert_close(&[gain], &[1.0], tolerance);
            assert_eq!(heard.gaps(), []);
        }
    }

    #[test]
    fn no_slope_is_taken_across_lost_frames() {
        let frame = |n: usize| velocity_frame(n, if n < 20 { 0.0 } else { 0.05 });
        let bytes: Vec<u8> = (0..20).chain(22..40).flat_map(frame).collect();
        let heard = hear(&sensor(3000.0), &bytes);
        assert_eq!(heard.gaps(), [(2, Loss::Counter), (7, Loss::Invalid)]);
        heard.assert_values(&[0.0; 3 * (13 + 11)], 1e-9);
    }

    #[test]
    fn the_step_of_the_count_is_learnt() {
        let frame = |count: u16| {
            [&[0x80; 1][..], &[0; 18], &count.to_be_bytes(), &count.to_be_bytes(), &[0x0D]].concat()
        };
        let bytes = [65_524, 65_528, 65_532, 0, 16, 20].map(frame).concat();
        assert_eq!(hear(&sensor(1000.0), &bytes).gaps(), [(3, Loss::Counter)]);
    }
}
