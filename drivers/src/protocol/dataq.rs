//! DATAQ DI-2108, DI-4108, DI-1100 and DI-1110 voltage digitisers.
//!
//! Their stream is bare words. Only the count of bytes since `start` tells which channel a word
//! belongs to, so a running stream is never joined: any trouble ends in a restart.

use std::time::Duration;

use lathewatch_config::{Channel, Instrument};

use super::{
    Decoder, Fault, Samples, Stream, Wire,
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

pub(super) async fn start(wire: &Wire, instrument: &Instrument) -> Result<Stream, Fault> {
    let model = identify(wire).await?;
    let decimates = !matches!(model.as_str(), "1100" | "1110");
    let dividend = ask(wire, "info 9").await?;
    let dividend = (dividend.parse().ok().filter(|hz| (1e3..1e10).contains(hz)))
        .ok_or_else(|| Fault::refused("`info 9`", dividend.as_bytes()))?;
    let (channels, wanted_hz) = (instrument.channels.len(), instrument.nominal_rate_hz());
    let (divisor, decimation) = divide(dividend, wanted_hz, channels, decimates);
    let rate_hz = dividend / divisor / f64::from(decimation);
    if (rate_hz / wanted_hz - 1.0).abs() > 0.01 {
        let trouble = format!("is a DI-{model}, whose nearest rate is {rate_hz:.1} Hz");
        return Err(Fault::unsuitable(trouble, "change `rate_hz`"));
    }

    let mut commands = vec!["encode 0".to_owned()];
    for (position, channel) in instrument.channels.iter().enumerate() {
        commands.push(format!("slist {position} {}", scan_word(&model, position, channel)?));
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
    if !decimates {
        verify_rate(wire, bytes_per_s).await?;
    }
    Ok(Stream::new(Dataq { has_digital_bits: model == "1100", ..Dataq::new(instrument) }, rate_hz))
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

fn scan_word(model: &str, position: usize, channel: &Channel) -> Result<usize, Fault> {
    let input = channel.input.map_or(position, usize::from);
    let ranges = Channel::DATAQ_RANGES_V;
    let code = ranges.iter().position(|&volts| Some(volts) == channel.range_v).unwrap_or(0);
    if code != 0 && model != "4108" {
        return Err(Fault::unsuitable(format!("is a DI-{model}, of 10 V"), "remove `range_v`"));
    }
    if input > 3 && model == "1100" {
        return Err(Fault::unsuitable("is a DI-1100, with four inputs", "use inputs 0 to 3"));
    }
    Ok(code << 8 | input)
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
        let volts_per_count = (instrument.channels.iter())
            .map(|channel| channel.range_v.unwrap_or(Channel::DATAQ_RANGES_V[0]) / 32_768.0)
            .collect();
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
