//! Micro-Epsilon optoNCDT 1420 and 1320 laser displacement sensors.

use lathewatch_config::{Instrument, Loss};

use super::{
    Decoder, Fault, Samples, Stream, Wire,
    fault::quote,
    text::decimal,
    wire::{ANSWER_TIME, GREETINGS},
};

pub(super) const STOP: &[u8] = b"OUTPUT NONE\n";
/// It ends every answer, and cannot occur among values.
const PROMPT: &[u8] = b"->";
/// Higher values are error codes.
const FULL_SCALE: u32 = 65_520;
const MEASURING_RANGE: std::ops::RangeInclusive<u32> = 643..=64_877;

pub(super) async fn start(wire: &Wire, instrument: &Instrument) -> Result<Stream, Fault> {
    halt(wire).await?;
    let info = ask(wire, "GETINFO").await?;
    let entry = |key: &str| info.lines().find_map(|line| line.trim().strip_prefix(key));
    // Other families frame their values alike, but scale them otherwise.
    if let Some(name) =
        entry("Name:").filter(|name| !name.contains("1420") && !name.contains("1320"))
    {
        let trouble = format!("is a {}", quote(name.as_bytes()));
        return Err(Fault::unsuitable(trouble, "use an ILD1420 or ILD1320"));
    }
    let stated_mm = entry("Measuring range:")
        .and_then(|range| decimal(range.trim().trim_end_matches("mm").trim().as_bytes()));
    let range_mm = (stated_mm.filter(|mm| (1.0..=1000.0).contains(mm)).or(instrument.range_mm))
        .ok_or_else(|| Fault::unsuitable("does not say its measuring range", "set `range_mm`"))?;

    let rate_hz = instrument.nominal_rate_hz();
    ask(wire, &format!("MEASRATE {}", rate_hz / 1000.0)).await?;
    ask(wire, "OUTREDUCEDEVICE NONE").await?;
    ask(wire, "OUTADD_RS422 NONE").await?;
    for command in ["AVERAGE NONE", "MASTERMV NONE"] {
        // A model that refuses one of these does not have the feature to turn off.
        if let Err(fault) = ask(wire, command).await {
            tracing::debug!("{}: {fault}", instrument.name);
        }
    }
    ask(wire, "OUTPUT RS422").await?;
    Ok(Stream::new(Optoncdt { range_mm }, rate_hz))
}

async fn halt(wire: &Wire) -> Result<(), Fault> {
    // The first line after opening may draw an error.
    wire.send(b"\n");
    for _ in 0..GREETINGS {
        wire.send(STOP);
        if wire.until(PROMPT, ANSWER_TIME).await.is_some() && wire.drain().await {
            return Ok(());
        }
    }
    Err(wire.unanswered("`OUTPUT NONE`"))
}

async fn ask(wire: &Wire, command: &str) -> Result<String, Fault> {
    let name = format!("`{command}`");
    wire.send(format!("{command}\n").as_bytes());
    let answer = wire.until(PROMPT, ANSWER_TIME).await.ok_or_else(|| wire.unanswered(&name))?;
    let text = String::from_utf8_lossy(&answer);
    let is_error_code =
        |word: &str| matches!(word.as_bytes(), [b'E', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9']);
    if text.split(|c: char| !c.is_ascii_alphanumeric()).any(is_error_code) {
        return Err(Fault::refused(name, &answer));
    }
    Ok(text.into_owned())
}

pub(super) struct Optoncdt {
    range_mm: f64,
}

impl Optoncdt {
    pub(super) fn new(instrument: &Instrument) -> Self {
        Self { range_mm: instrument.range_mm.unwrap_or(10.0) }
    }
}

impl Decoder for Optoncdt {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        let mut rest = bytes;
        while let Some((&[low, middle, high], after)) = rest.split_first_chunk() {
            match [low >> 6, middle >> 6, high >> 6] {
                [0, 1, 2] => {
                    let six = |byte: u8| u32::from(byte & 0x3F);
                    let count = six(high) << 12 | six(middle) << 6 | six(low);
                    samples.begin(3);
                    if count > FULL_SCALE {
                        samples.lose(1, Loss::Invalid);
                    } else {
                        let percent = f64::from(count) * 102.0 / f64::from(FULL_SCALE) - 1.0;
                        let clipped = u64::from(!MEASURING_RANGE.contains(&count));
                        samples.push(&[percent * self.range_mm / 100.0], clipped);
                    }
                }
                // A further value of the same block, such as the intensity.
                [0, 1, 3] => {}
                _ => {
                    samples.skip(1, Loss::Garbage);
                    rest = &rest[1..];
                    continue;
                }
            }
            rest = after;
        }
        Ok(bytes.len() - rest.len())
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Protocol;

    use super::{super::testing::*, *};

    fn laser(rate_hz: f64) -> Instrument {
        Instrument::new("laser", Protocol::Optoncdt, rate_hz, &[])
    }

    fn console(name: &'static str) -> impl FnMut(&[u8]) -> Vec<u8> {
        move |command| match command {
            b"GETINFO\n" => format!("Name:  {name}\r\nMeasuring range:  50.00mm\r\n->").into(),
            b"MEASRATE 8\n" => b"E236 Value is out of range\r\n->".to_vec(),
            _ => b"\r\n->".to_vec(),
        }
    }

    #[test]
    fn published_vectors() {
        let laser = Instrument { range_mm: Some(50.0), ..laser(4000.0) };
        let heard = hear(&laser, &hex("03 4A 80 38 7F 87 28 4F C0 2D 75 8F 09 7C 87"));
        heard.assert_values(&[0.5, 25_000.0, 49_999.5, 24_813.97], 0.01);
        assert_eq!((heard.gaps(), heard.clips()), (vec![], vec![]));

        let heard = hear(&laser, &hex("3C 7E BF 02 7F BF"));
        assert_eq!((heard.values(), heard.gaps()), (vec![], vec![(2, Loss::Invalid)]));

        hear(&laser, &hex("7F 87 38 38 7F 87")).assert_values(&[25_000.0], 0.01);
        assert_eq!(hear(&laser, &hex("02 4A 80")).clips(), [(0, 1)]);
    }

    #[test]
    fn the_range_comes_from_the_sensor() {
        let mut bench = Bench::new(&laser(250.0));
        bench.talk_until(b"OUTPUT RS422\n", console("ILD1420-50"));
        bench.feed_after(0.004, &hex("38 7F 87"));
        assert!(bench.sent_text().contains("MEASRATE 0.25\n"));
        bench.heard.assert_values(&[25_000.0], 0.01);
    }

    #[test]
    fn a_refused_rate_and_another_family_are_named() {
        for (rate_hz, name, words) in [(8e3, "ILD1420-50", "E236"), (4e3, "ILD1900-25", "ILD1900")]
        {
            let mut bench = Bench::new(&laser(rate_hz));
            bench.talk_until(b"OUTPUT RS422\n", console(name));
            bench.heard.assert_fault(words);
        }
    }
}
