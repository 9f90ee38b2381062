//! Whether an instrument's settings can work.

use super::{Channel, Checksum, FrameLayout, Instrument, Parity, Protocol};
use crate::{Findings, Quantity, Signal};

/// Two digits and a separator: no useful stream of text is denser.
const LEAST_TEXT_BYTES: f64 = 3.0;
/// As in `-123.4,`.
const USUAL_TEXT_BYTES: f64 = 7.0;
/// The maker states no ceiling for all channels together, so this is that of one.
const DATAQ_VALUES_PER_S: f64 = 160_000.0;
/// The ranges of all models together. The driver knows which of them the device has.
const DATAQ_ANY_RANGE_V: [f64; 9] = [100.0, 50.0, 20.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.2];
const MAX_MARKER_BYTES: usize = 8;

impl Instrument {
    pub fn check(&self, found: &mut Findings) {
        if self.name.trim().is_empty() {
            found.error("name", "is empty; give a name such as \"dynamometer\"");
        }
        if self.port.as_os_str().is_empty() {
            found.error("port", "is empty; `lathewatch ports` lists the adapters");
        }
        found.range("baud", self.baud.map(f64::from), 300.0..=100e6);
        found.range("bandwidth_hz", self.bandwidth_hz, 0.1..=100e3);
        found.range("traverse_mm_per_s", self.traverse_mm_per_s, 0.001..=1000.0);
        found.range("silence_s", self.silence_s, 0.0..=86_400.0);
        found.range("range_mm", self.range_mm, 1.0..=1000.0);
        self.check_foreign_keys(found);
        if self.protocol == Protocol::Surftest {
            return;
        }
        if self.check_rate(found) {
            self.check_throughput(found);
        }
        self.check_channels(found);
        if let Some(frame) = &self.frame {
            found.within("frame", |found| frame.check(self.channels.len(), found));
        }
    }

    fn check_foreign_keys(&self, found: &mut Findings) {
        let keys = [
            ("frame", self.frame.is_some(), Protocol::Binary),
            ("range_mm", self.range_mm.is_some(), Protocol::Optoncdt),
            ("dialect", self.dialect.is_some(), Protocol::Surftest),
            ("download_profile", self.download_profile.is_some(), Protocol::Surftest),
        ];
        self.refuse_foreign(&keys, found);
        match self.protocol {
            Protocol::Dataq | Protocol::Surftest if self.listen_only => {
                let message = format!("a {} has to be spoken to; remove this key", self.protocol);
                found.error("listen_only", message);
            }
            Protocol::Optoncdt if self.listen_only && self.range_mm.is_none() => {
                found.error("range_mm", "is needed with listen_only; read it off the sensor");
            }
            _ => {}
        }
    }

    fn refuse_foreign(&self, keys: &[(&str, bool, Protocol)], found: &mut Findings) {
        for (key, _, owner) in keys.iter().filter(|(_, set, owner)| *set && *owner != self.protocol)
        {
            found.error(key, format!("belongs to protocol \"{owner}\"; remove it"));
        }
    }

    /// Returns whether the rate is good.
    fn check_rate(&self, found: &mut Findings) -> bool {
        let errors = found.errors.len();
        let offered = self.protocol.fixed_rates_hz();
        match self.rate_hz.or(self.protocol.usual_rate_hz()) {
            None => found.error("rate_hz", "is missing; give the samples a second that it sends"),
            Some(rate_hz) if offered.is_empty() || self.listen_only => {
                found.range("rate_hz", rate_hz, 1.0..=self.protocol.max_rate_hz());
            }
            Some(rate_hz) if offered.iter().any(|(hz, _)| *hz == rate_hz) => {}
            Some(rate_hz) => {
                let rates: Vec<_> = offered.iter().map(|(hz, _)| hz.to_string()).collect();
                let (protocol, rates) = (self.protocol, rates.join(", "));
                found.error("rate_hz", format!("{protocol} has no {rate_hz} Hz; use {rates}"));
            }
        }
        found.errors.len() == errors
    }

    fn check_throughput(&self, found: &mut Findings) {
        let (rate_hz, channels) = (self.nominal_rate_hz(), self.channels.len() as f64);
        let frame_bytes = match self.protocol {
            Protocol::Dataq if rate_hz * channels > DATAQ_VALUES_PER_S => {
                let most_hz = (DATAQ_VALUES_PER_S / channels).floor();
                let message = format!("is too fast for {channels} channels; use up to {most_hz}");
                return found.error("rate_hz", message);
            }
            // Over their own USB, these ignore the baud rate.
            Protocol::Dataq | Protocol::Surftest => return,
            Protocol::Gsv8 if self.baud.is_none() => return,
            Protocol::Gsv8 => 4.0 + 4.0 * channels,
            Protocol::Text => USUAL_TEXT_BYTES * channels,
            Protocol::Binary => self.frame.clone().unwrap_or_default().bytes(&self.channels) as f64,
            Protocol::Epson if rate_hz > 1000.0 => 13.0,
            Protocol::Epson => 24.0,
            Protocol::Witmotion => 11.0,
            Protocol::Optoncdt => 3.0,
        };
        let bits = if self.parity == Parity::None { 10.0 } else { 11.0 };
        let (baud, needed) = (f64::from(self.baud_rate()), (rate_hz * frame_bytes * bits).ceil());
        if needed <= baud {
            return;
        }
        let message = format!(
            "{baud} baud cannot carry {rate_hz} frames a second of {frame_bytes} bytes; use at \
             least {needed} baud, or a rate_hz of at most {}",
            (baud / bits / frame_bytes).floor()
        );
        let excuse = match self.protocol {
            Protocol::Text | Protocol::Binary if self.baud.is_none() => "the board is native USB",
            Protocol::Text if needed * LEAST_TEXT_BYTES / USUAL_TEXT_BYTES <= baud => {
                "its lines are shorter"
            }
            // The rates at which the maker's own examples open the USB port.
            Protocol::Gsv8 if baud >= 115_200.0 => "it is on its own USB port, which needs no baud",
            _ => return found.error("baud", message),
        };
        found.warn("baud", format!("{message}, unless {excuse}"));
    }

    fn check_channels(&self, found: &mut Findings) {
        let (channels, most) = (self.wire_channels(), self.protocol.max_channels());
        if channels.iter().all(|channel| channel.signal == Signal::Skip) {
            let example = r#"[{ signal = "front.radial", unit = "N" }]"#;
            found.error("channels", format!("names no signal; list them as in {example}"));
        }
        if channels.len() > most {
            let (count, protocol) = (channels.len(), self.protocol);
            return found.error("channels", format!("lists {count}; {protocol} carries {most}"));
        }
        for (index, channel) in channels.iter().enumerate() {
            found.within(format_args!("channels[{index}]"), |found| {
                let signal = channel.signal;
                if signal != Signal::Skip && channels[..index].iter().any(|c| c.signal == signal) {
                    found
                        .error("signal", format!("{signal} is listed twice; \"skip\" one of them"));
                }
                self.check_unit(channel, found);
                self.check_channel(channel, found);
            });
        }
    }

    fn check_unit(&self, channel: &Channel, found: &mut Findings) {
        let (signal, native) = (channel.signal, self.protocol.native_unit());
        if native.is_some_and(|unit| unit.factor_for(signal).is_none()) {
            found.error("signal", format!("{} does not measure {signal}", self.protocol));
        }
        let Some(unit) = channel.unit else { return };
        // An M-A342 sends velocity, and the driver makes acceleration of it.
        let is_derived = self.protocol == Protocol::Epson && unit.quantity() == Quantity::Velocity;
        if unit.factor_for(signal).is_none() && !is_derived {
            let own = signal.unit();
            let message = format!(
                "{signal} is not measured in {unit}; use a unit such as {own}, with `scale` to \
                 turn the wire value into it"
            );
            found.error("unit", message);
        }
    }

    fn check_channel(&self, channel: &Channel, found: &mut Findings) {
        let keys = [
            ("type", channel.field.is_some(), Protocol::Binary),
            ("input", channel.input.is_some(), Protocol::Dataq),
            ("range_v", channel.range_v.is_some(), Protocol::Dataq),
        ];
        self.refuse_foreign(&keys, found);
        found.range("scale", channel.scale, -1e12..=1e12);
        found.range("offset", channel.offset, -1e12..=1e12);
        found.range("input", channel.input.map(f64::from), 0.0..=7.0);
        if channel.scale == Some(0.0) {
            found
                .error("scale", "is zero, which erases the signal; use signal = \"skip\" for that");
        }
        if channel.clip.is_some_and(|[low, high]| low >= high || (high - low).is_nan()) {
            found.error("clip", "must be the lowest wire value, then the highest");
        }
        if channel.range_v.is_some_and(|volts| !DATAQ_ANY_RANGE_V.contains(&volts)) {
            found.error("range_v", format!("must be one of {DATAQ_ANY_RANGE_V:?}"));
        }
        if self.protocol == Protocol::Dataq
            && channel.scale.is_none()
            && channel.signal.quantity().is_some()
        {
            let unit = channel.unit.map_or(channel.signal.unit(), |unit| unit.name());
            found.warn("scale", format!("is not set, so a volt reads as 1 {unit}; give {unit}/V"));
        }
    }
}

impl FrameLayout {
    fn check(&self, channels: usize, found: &mut Findings) {
        for (key, marker) in [("sync", &self.sync), ("trailer", &self.trailer)] {
            if marker.len() > MAX_MARKER_BYTES {
                found.error(key, format!("is too long; use up to {MAX_MARKER_BYTES} bytes"));
            }
        }
        if self.sync.is_empty() && self.trailer.is_empty() && self.checksum == Checksum::None {
            found.error("sync", "is empty, so nothing marks a frame; give bytes like [0xAA, 0x55]");
        }
        if self.counter.is_some_and(|field| field.limits().is_none()) {
            found.error("counter", "must be an integer type such as \"u8\"");
        }
        found.range("counter_position", self.counter_position as f64, 0.0..=channels as f64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWO: &str = "channels = [{ signal = 'front.radial' }, { signal = 'rear.radial' }]";

    fn parse(protocol: &str, keys: &str) -> Instrument {
        let keys = keys.replace("TWO", TWO).replace("; ", "\n");
        toml::from_str(&format!("name = 'a'\nport = 'p'\nprotocol = '{protocol}'\n{keys}")).unwrap()
    }

    /// The keys of the errors, then those of the warnings with a question mark.
    fn findings(protocol: &str, keys: &str) -> String {
        let mut found = Findings::default();
        parse(protocol, keys).check(&mut found);
        let errors = found.errors.into_iter().map(|error| error.key);
        let warnings = found.warnings.into_iter().map(|warning| warning.key + "?");
        errors.chain(warnings).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn sensors_need_only_a_name_and_a_port() {
        let bandwidths =
            [("epson", 460.0), ("witmotion", 21.0), ("optoncdt", 2000.0), ("surftest", 0.0)];
        for (protocol, bandwidth_hz) in bandwidths {
            assert_eq!(findings(protocol, ""), "");
            assert_eq!(parse(protocol, "").source().bandwidth_hz, bandwidth_hz);
        }
        assert_eq!(parse("epson", "rate_hz = 3000").source().bandwidth_hz, 1000.0);
        assert_eq!(parse("gsv8", "bandwidth_hz = 300").source().bandwidth_hz, 300.0);
    }

    #[test]
    fn the_baud_rate_must_carry_the_stream() {
        let cases = [
            ("text", "rate_hz = 2000; baud = 921600; TWO", ""),
            ("text", "rate_hz = 2000; baud = 230400; TWO", "baud?"),
            ("text", "rate_hz = 2000; baud = 115200; TWO", "baud"),
            ("text", "rate_hz = 2000; TWO", "baud?"),
            ("binary", "rate_hz = 1152; baud = 115200; TWO", ""),
            ("binary", "rate_hz = 1152; baud = 115200; parity = 'even'; TWO", "baud"),
            ("gsv8", "rate_hz = 48000; TWO", ""),
            ("gsv8", "rate_hz = 8000; baud = 230400; TWO", "baud?"),
            ("gsv8", "rate_hz = 8000; baud = 9600; TWO", "baud"),
            ("epson", "baud = 230400", "baud"),
            ("epson", "rate_hz = 3000", ""),
            ("witmotion", "rate_hz = 200", "baud"),
        ];
        for (protocol, keys, expected) in cases {
            assert_eq!(findings(protocol, keys), expected, "{protocol}: {keys}");
        }
    }

    #[test]
    fn each_mistake_names_its_key() {
        let cases = [
            ("text", "", "rate_hz channels"),
            ("text", "rate_hz = nan; TWO", "rate_hz"),
            ("epson", "rate_hz = 800", "rate_hz"),
            ("epson", "channels = [{ signal = 'front.radial' }]", "channels[0].signal"),
            ("gsv8", "channels = [{ signal = 'rpm', unit = 'N' }]", "channels[0].unit"),
            ("gsv8", "channels = [{ signal = 'rpm', scale = 0 }]", "channels[0].scale"),
            ("gsv8", "channels = [{ signal = 'rpm', clip = [1, 0] }]", "channels[0].clip"),
            ("gsv8", "channels = [{ signal = 'rpm' }, { signal = 'rpm' }]", "channels[1].signal"),
            ("gsv8", "frame = {}; TWO", "frame"),
            ("dataq", "rate_hz = 90000; TWO", "rate_hz channels[0].scale? channels[1].scale?"),
            ("dataq", "channels = [{ signal = 'tacho', range_v = 3 }]", "channels[0].range_v"),
            ("dataq", "channels = [{ signal = 'tacho', range_v = 50 }]", ""),
            ("optoncdt", "TWO", "channels"),
            ("optoncdt", "listen_only = true", "range_mm"),
            ("binary", "rate_hz = 9; frame.sync = []; TWO", "frame.sync"),
            ("binary", "rate_hz = 9; frame.counter = 'f32'; TWO", "frame.counter"),
        ];
        for (protocol, keys, expected) in cases {
            assert_eq!(findings(protocol, keys), expected, "{protocol}: {keys}");
        }
    }

    #[test]
    fn a_calibrated_sensor_reads_the_same_whatever_unit_is_named() {
        for unit in ["g", "m/s2", "mm/s"] {
            let keys = format!("channels = [{{ signal = 'accel.x', unit = '{unit}' }}]");
            assert_eq!(findings("epson", &keys), "");
            assert_eq!(parse("epson", &keys).conversions()[0].gain, 9.806_65);
        }
    }
}
