//! DATAQ voltage digitisers, of the models in [`MODELS`].
//!
//! Their stream is bare words. Only the count of bytes since `start` tells which channel a word
//! belongs to, so a running stream is never joined: any trouble ends in a restart.

use std::time::Duration;

use lathewatch_config::{Channel, Instrument};

use super::{
    Decoder, Fault, Samples, Stream, Wire,
    fault::quote,
    wire::{ANSWER_TIME, GREETINGS},
};

pub(super) const STOP: &[u8] = b"stop\r";
/// The end of the stream of a device whose own buffer has overflowed.
const HALTED: &[u8] = b"stop 01";
const DIVISORS: [f64; 2] = [375.0, 65_535.0];
const MAX_DECIMATION: u32 = 512;
const MAX_VALUES_PER_S: f64 = 160_000.0;
/// The device holds data until a packet is full, so this is its delay.
const PACKET_S: f64 = 0.005;
/// The highest code of a 12-bit model. The 16-bit ones are as good as there.
const RAIL: u16 = 0x7FF0;
/// What amplifiers put out, and so the range of a channel that names none.
const USUAL_RANGE_V: f64 = 10.0;

#[derive(Clone, Copy)]
struct Digitiser {
    /// Its answer to `info 1`.
    name: &'static str,
    inputs: usize,
    /// In the order of their codes, which mean other volts on other models.
    ranges_v: &'static [f64],
    decimates: bool,
    /// Whether it is known to give every channel the whole rate. Others are timed.
    has_full_rate: bool,
}

const DI_2108: Digitiser =
    Digitiser { name: "2108", inputs: 8, ranges_v: &[10.0], decimates: true, has_full_rate: true };
const DI_1110: Digitiser =
    Digitiser { name: "1110", decimates: false, has_full_rate: false, ..DI_2108 };
const DI_4208: Digitiser =
    Digitiser { name: "4208", ranges_v: &[100.0, 50.0, 20.0, 10.0, 5.0, 2.0], ..DI_2108 };
const DI_4718: Digitiser =
    Digitiser { name: "4718", ranges_v: &[5.0], has_full_rate: false, ..DI_2108 };
/// Nothing in the stream shows a wrong range, so any other model is refused.
const MODELS: [Digitiser; 8] = [
    Digitiser { name: "1100", inputs: 4, ..DI_1110 },
    DI_1110,
    Digitiser { name: "1120", inputs: 4, has_full_rate: false, ..DI_4208 },
    DI_2108,
    Digitiser { name: "4108", ranges_v: &Channel::DATAQ_RANGES_V, ..DI_2108 },
    DI_4208,
    DI_4718,
    Digitiser { name: "4718B", ..DI_4718 },
];

impl Digitiser {
    fn named(name: &str) -> Result<Self, Fault> {
        MODELS.into_iter().find(|model| model.name == name).ok_or_else(|| {
            Fault::unsuitable(
                format!("is model {}, whose ranges are not known", quote(name.as_bytes())),
                "use a DI-1100, 1110, 1120, 2108, 4108, 4208 or 4718B",
            )
        })
    }

    /// A channel's word in the scan list, and the range that this word selects.
    fn scan_entry(self, position: usize, channel: &Channel) -> Result<(usize, f64), Fault> {
        let Self { name, inputs, ranges_v, .. } = self;
        let input = channel.input.map_or(position, usize::from);
        if input >= inputs {
            let trouble = format!("is a DI-{name}, whose inputs are 0 to {}", inputs - 1);
            return Err(Fault::unsuitable(trouble, "change `input`, or list fewer channels"));
        }
        let range_v = channel.range_v.unwrap_or(ranges_v[0].min(USUAL_RANGE_V));
        let code = ranges_v.iter().position(|&volts| volts == range_v).ok_or_else(|| {
            let trouble = format!("is a DI-{name}, whose ranges are {ranges_v:?} V");
            Fault::unsuitable(trouble, "change or remove `range_v`")
        })?;
        Ok((code << 8 | input, range_v))
    }
}

pub(super) async fn start(wire: &Wire, instrument: &Instrument) -> Result<Stream, Fault> {
    let model = Digitiser::named(&identify(wire).await?)?;
    let Digitiser { name, decimates, .. } = model;
    let dividend = ask(wire, "info 9").await?;
    let dividend = (dividend.parse().ok().filter(|hz| (1e3..1e10).contains(hz)))
        .ok_or_else(|| Fault::refused("`info 9`", dividend.as_bytes()))?;
    let (channels, wanted_hz) = (instrument.channels.len(), instrument.nominal_rate_hz());
    let (divisor, decimation) = divide(dividend, wanted_hz, channels, decimates);
    let rate_hz = dividend / divisor / f64::from(decimation);
    if (rate_hz / wanted_hz - 1.0).abs() > 0.01 {
        let trouble = format!("is a DI-{name}, whose nearest rate is {rate_hz:.1} Hz");
        return Err(Fault::unsuitable(trouble, "change `rate_hz`"));
    }

    let mut commands = vec!["encode 0".to_owned()];
    let mut ranges_v = Vec::new();
    for (position, channel) in instrument.channels.iter().enumerate() {
        let (word, range_v) = model.scan_entry(position, channel)?;
        commands.push(format!("slist {position} {word}"));
        ranges_v.push(range_v);
    }
    commands.extend(decimates.then(|| "filter * 1".to_owned()));
    commands.push(format!("srate {divisor}"));
    if decimates {
        commands.extend([format!("dec {decimation}"), "deca 1".to_owned()]);
    }
    let bytes_per_s = rate_hz * 2.0 * channels as f64;
    commands.push(format!("ps {}", (bytes_per_s * PACKET_S / 16.0).log2().clamp(0.0, 7.0) as u8));
    for command in commands {
        ask(wire, &command).await?;
    }
    // Padding after the last echo would put every word out of step.
    wire.drain().await;
    wire.send(b"start 0\r");
    if !model.has_full_rate {
        verify_rate(wire, bytes_per_s).await?;
    }
    Ok(Stream::new(Dataq { has_digital_bits: name == "1100", ..Dataq::of(ranges_v) }, rate_hz))
}

async fn identify(wire: &Wire) -> Result<String, Fault> {
    let mut attempts = 1..GREETINGS;
    loop {
        wire.send(STOP);
        wire.drain().await;
        let answer = ask(wire, "info 1").await;
        if answer.is_ok() || attempts.next().is_none() {
            return answer;
        }
    }
}

/// What follows the echo of `command`.
async fn ask(wire: &Wire, command: &str) -> Result<String, Fault> {
    let name = format!("`{command}`");
    wire.send(format!("{command}\r").as_bytes());
    let mut echo = wire.until(b"\r", ANSWER_TIME).await.ok_or_else(|| wire.unanswered(&name))?;
    echo.retain(|&byte| byte != 0);
    let answer = str::from_utf8(&echo).ok().and_then(|echo| echo.trim().strip_prefix(command));
    Ok(answer.ok_or_else(|| Fault::refused(name, &echo))?.trim().escape_default().to_string())
}

/// The divisor and decimation nearest to the rate. Among equals, the most decimation filters best.
fn divide(dividend: f64, rate_hz: f64, channels: usize, decimates: bool) -> (f64, u32) {
    let affordable = (MAX_VALUES_PER_S / rate_hz / channels as f64) as u32;
    let most = if decimates { affordable.clamp(1, MAX_DECIMATION) } else { 1 };
    let total = dividend / rate_hz;
    let divisor = |by: u32| (total / f64::from(by)).round().clamp(DIVISORS[0], DIVISORS[1]);
    let error = |by: u32| (divisor(by) * f64::from(by) - total).abs();
    let best = (1..=most).rev().min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(1);
    (divisor(best), best)
}

/// Times the first second, for models that may share the rate among their channels.
async fn verify_rate(wire: &Wire, bytes_per_s: f64) -> Result<(), Fault> {
    let first = wire.expect(ANSWER_TIME, |bytes| (!bytes.is_empty()).then_some(bytes.len())).await;
    let before = first.ok_or_else(|| wire.unanswered("`start`"))?;
    let since = wire.now();
    wire.pause(Duration::from_secs(1)).await;
    let expected = bytes_per_s * (wire.now() - since).as_secs_f64();
    let share = (wire.state().received.len() - before) as f64 / expected;
    // A shared rate is half at the most.
    if share < 0.7 {
        let trouble = format!("sends only {:.0} % of the samples asked for", 100.0 * share);
        return Err(Fault::unsuitable(trouble, "use fewer channels or a lower `rate_hz`"));
    }
    Ok(())
}

pub(super) struct Dataq {
    volts_per_count: Vec<f64>,
    /// Whether the two low bits of each scan's first word are digital inputs.
    has_digital_bits: bool,
    volts: Vec<f64>,
}

impl Dataq {
    pub(super) fn new(instrument: &Instrument) -> Self {
        Self::of(instrument.channels.iter().map(|it| it.range_v.unwrap_or(USUAL_RANGE_V)))
    }

    fn of(ranges_v: impl IntoIterator<Item = f64>) -> Self {
        let volts_per_count = ranges_v.into_iter().map(|volts| volts / 32_768.0).collect();
        Self { volts_per_count, has_digital_bits: false, volts: Vec::new() }
    }
}

impl Decoder for Dataq {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        // Read as words, the device's last words would look like an overload of 9 V.
        let halted = memchr::memmem::find(bytes, HALTED);
        let doubtful = (0..HALTED.len()).rfind(|&length| bytes.ends_with(&HALTED[..length]));
        let data = &bytes[..halted.unwrap_or(bytes.len() - doubtful.unwrap_or(0))];
        let scan_bytes = 2 * self.volts_per_count.len().max(1);
        for scan in data.chunks_exact(scan_bytes) {
            self.volts.clear();
            let mut clipped = 0;
            for (index, (word, scale)) in
                scan.as_chunks().0.iter().zip(&self.volts_per_count).enumerate()
            {
                let mask = if index == 0 && self.has_digital_bits { !3 } else { !0 };
                let count = i16::from_le_bytes(*word) & mask;
                clipped |= u64::from(count.unsigned_abs() >= RAIL) << index;
                self.volts.push(f64::from(count) * scale);
            }
            samples.begin(scan_bytes);
            samples.push(&self.volts, clipped);
        }
        if halted.is_some() {
            Err(Fault::Overflow)
        } else {
            Ok(data.len() / scan_bytes * scan_bytes)
        }
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Protocol;

    use super::{super::testing::*, *};

    fn digitiser(model: &'static str) -> impl FnMut(&[u8]) -> Vec<u8> {
        move |command| match command {
            b"info 1\r" => format!("\0\0info 1 {model}\r").into(),
            b"info 9\r" => b"info 9 60000000\r\0".to_vec(),
            b"start 0\r" => Vec::new(),
            _ => [command, b"\0"].concat(),
        }
    }

    #[test]
    fn published_vectors() {
        let heard = hear(&forces(Protocol::Dataq, 3), &hex("00 40 00 C0 FF 7F 00 80 00 00 FF FF"));
        heard.assert_values(&[5.0, -5.0, 9.999_695, -10.0, 0.0, -0.000_305], 1e-6);
        assert_eq!(heard.clips(), [(0, 0b100), (1, 0b001)]);
    }

    #[test]
    fn a_di_1100_loses_its_digital_bits_and_is_timed() {
        let mut bench = Bench::new(&forces(Protocol::Dataq, 2));
        bench.talk_until(b"start 0\r", digitiser("1100"));
        assert!(!bench.sent_text().contains("dec"));
        for _ in 0..11 {
            bench.feed_after(0.1, &hex("03 40 F0 FF").repeat(100));
        }
        bench.heard.assert_values(&[5.0, -0.004_883].repeat(1100), 1e-6);
    }

    #[test]
    fn a_rate_shared_among_channels_is_refused() {
        let mut bench = Bench::new(&forces(Protocol::Dataq, 2));
        bench.talk_until(b"start 0\r", digitiser("1110"));
        (0..11).for_each(|_| bench.feed_after(0.1, &[0; 200]));
        bench.heard.assert_fault("only 50 %");
    }

    #[test]
    fn six_channels_at_10_khz_follow_the_published_sequence() {
        let instrument = Instrument { rate_hz: Some(1e4), ..forces(Protocol::Dataq, 6) };
        let mut bench = Bench::new(&instrument);
        bench.talk_until(b"start 0\r", digitiser("2108"));
        let scan_list = "slist 0 0|slist 1 1|slist 2 2|slist 3 3|slist 4 4|slist 5 5";
        assert_eq!(
            bench.sent_text().replace('\r', "|"),
            format!(
                "stop|info 1|info 9|encode 0|{scan_list}|filter * 1|srate 3000|dec 2|deca 1|ps 5|\
                 start 0|"
            )
        );
        bench.feed_after(0.01, &hex("00 40").repeat(6));
        bench.heard.assert_values(&[5.0; 6], 0.0);
    }

    #[test]
    fn inputs_and_ranges_go_into_the_scan_list() {
        let mut instrument = forces(Protocol::Dataq, 1);
        (instrument.channels[0].input, instrument.channels[0].range_v) = (Some(5), Some(2.0));
        let mut bench = Bench::new(&instrument);
        bench.talk_until(b"start 0\r", digitiser("4108"));
        bench.feed_after(0.01, &hex("00 40"));
        assert!(bench.sent_text().contains("slist 0 517\r"));
        bench.heard.assert_values(&[1.0], 0.0);

        let mut bench = Bench::new(&instrument);
        bench.talk_until(b"start 0\r", digitiser("2108"));
        bench.heard.assert_fault("range_v");
    }

    /// Starts one channel, and sends half of its range for 1.1 s.
    fn half_scale(model: &'static str, input: u8, range_v: Option<f64>) -> Bench {
        let mut instrument = forces(Protocol::Dataq, 1);
        (instrument.channels[0].input, instrument.channels[0].range_v) = (Some(input), range_v);
        let mut bench = Bench::new(&instrument);
        bench.talk_until(b"start 0\r", digitiser(model));
        if bench.heard.fault.is_none() {
            (0..11).for_each(|_| bench.feed_after(0.1, &hex("00 40").repeat(100)));
        }
        bench
    }

    /// The words and their ranges are those of the maker's Python example.
    #[test]
    fn each_model_is_scaled_with_its_own_ranges() {
        let cases = [
            ("4208", 0, None, 0x0300, 10.0),
            ("4208", 1, Some(5.0), 0x0401, 5.0),
            ("4208", 7, Some(100.0), 0x0007, 100.0),
            ("1120", 0, None, 0x0300, 10.0),
            ("1120", 3, Some(2.0), 0x0503, 2.0),
            ("4718", 1, None, 0x0001, 5.0),
            ("4718B", 1, Some(5.0), 0x0001, 5.0),
            ("4108", 1, Some(5.0), 0x0101, 5.0),
            ("2108", 1, Some(10.0), 0x0001, 10.0),
        ];
        for (model, input, set_v, word, range_v) in cases {
            let bench = half_scale(model, input, set_v);
            let sent = bench.sent_text();
            assert!(sent.contains(&format!("slist 0 {word}\r")), "{model}: {sent:?}");
            bench.heard.assert_values(&[range_v / 2.0; 1100], 0.0);
        }
    }

    #[test]
    fn an_unknown_model_and_what_a_model_lacks_are_refused() {
        let cases = [
            ("4730", 0, None, "`4730`, whose ranges are not known"),
            ("2008", 0, Some(10.0), "`2008`, whose ranges are not known"),
            ("", 0, None, "whose ranges are not known"),
            ("4718", 0, Some(10.0), "DI-4718, whose ranges are [5.0] V"),
            ("4208", 0, Some(1.0), "`range_v`"),
            ("4108", 0, Some(100.0), "`range_v`"),
            ("1120", 4, None, "inputs are 0 to 3"),
            ("1100", 4, None, "inputs are 0 to 3"),
        ];
        for (model, input, range_v, words) in cases {
            let bench = half_scale(model, input, range_v);
            bench.heard.assert_fault(words);
            assert!(!bench.sent_text().contains("start"));
        }
    }

    #[test]
    fn the_overflow_notice_is_never_taken_for_samples() {
        let bytes = b"\x00\x40\x00\x40stop 01";
        for size in 1..=bytes.len() {
            let heard = hear_split(&forces(Protocol::Dataq, 1), bytes, &[size]);
            heard.assert_values(&[5.0, 5.0], 0.0);
            heard.assert_fault("overflowed");
        }
    }
}
