//! One line of numbers a sample.

use lathewatch_config::{Instrument, Loss, Signal};

use super::{Decoder, Fault, Samples, fault::quote};

/// Room for 64 channels written at full precision.
const MAX_LINE_BYTES: usize = 4096;
const MAX_NUMBER_BYTES: usize = 48;

pub(super) struct Text {
    /// For each channel, whether its column is skipped and so may hold anything.
    skipped: Vec<bool>,
    values: Vec<f64>,
    place: Place,
    first: Option<FirstLine>,
    /// Whether two good lines have followed each other, which noise does not manage.
    locked: bool,
    /// Bytes of line end after the latest line: two for CR LF.
    end_bytes: usize,
    rejected: Vec<u8>,
}

/// Where in a line the next byte lies.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// The port may have opened in the middle of a line.
    Unknown,
    Start,
    Overlong,
}

/// A good line that waits for a second one.
struct FirstLine {
    values: Vec<f64>,
    /// The length of its first number, if the start of that may be missing.
    doubtful_bytes: Option<usize>,
}

impl Text {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let channels = instrument.channels.iter();
        Self {
            skipped: channels.map(|channel| channel.signal == Signal::Skip).collect(),
            values: Vec::new(),
            place: Place::Unknown,
            first: None,
            locked: false,
            end_bytes: 1,
            rejected: Vec::new(),
        }
    }

    fn read_line(&mut self, raw: &[u8], samples: &mut Samples) {
        let place = std::mem::replace(&mut self.place, Place::Start);
        let line = raw.strip_prefix("\u{feff}".as_bytes()).unwrap_or(raw).trim_ascii();
        if line.is_empty() {
            self.end_bytes = 2;
            return;
        }
        let bytes = raw.len() + std::mem::replace(&mut self.end_bytes, 1);
        if place == Place::Overlong || !self.parse(line) {
            match (is_remark(line), self.locked) {
                (false, _) => {
                    samples.skip(bytes, Loss::Garbage);
                    self.first = None;
                }
                // A banner shows that the baud rate is right, whatever noise came before it.
                (true, false) => samples.excuse_skipped(),
                (true, true) => {}
            }
            line.clone_into(&mut self.rejected);
            return;
        }
        if !self.locked {
            let lead = fields(line, self.has_decimal_commas(line)).next().map_or(0, <[u8]>::len);
            let Some(first) = self.first.take() else {
                let is_whole = place == Place::Start || self.skipped[0] || line[0] == b'-';
                let doubtful_bytes = (!is_whole).then_some(lead);
                self.first = Some(FirstLine { values: self.values.clone(), doubtful_bytes });
                return;
            };
            self.locked = true;
            // A number that lost its start is shorter than the one under it.
            if first.doubtful_bytes.is_none_or(|length| length >= lead) {
                samples.begin(bytes);
                samples.push(&first.values, 0);
            }
        }
        samples.begin(bytes);
        samples.push(&self.values, 0);
    }

    fn parse(&mut self, line: &[u8]) -> bool {
        let decimal_commas = self.has_decimal_commas(line);
        self.parse_as(line, decimal_commas)
            // A comma beside a space is a separator, and leaves the others in doubt: `1,5, 2,5`.
|| line.windows(2).any(|pair| matches!(pair, b", " | b" ,")) && self.parse_as(line, !decimal_commas)
    }

    fn parse_as(&mut self, line: &[u8], decimal_commas: bool) -> bool {
        self.values.clear();
        let mut fields = fields(line, decimal_commas);
        for &skipped in &self.skipped {
            match fields.next().map(number) {
                Some(Some(value)) => self.values.push(value),
                Some(None) if skipped => self.values.push(0.0),
                _ => return false,
            }
        }
        fields.next().is_none() && !self.values.is_empty()
    }

    /// Commas are decimal where no number has a point, and something else parts the numbers.
    fn has_decimal_commas(&self, line: &[u8]) -> bool {
        let parts = |pair: &[u8]| matches!(pair, [b'0'..=b'9', b';' | b'\t' | b'|' | b' ']);
        !line.contains(&b'.') && (self.skipped.len() == 1 || line.windows(2).any(parts))
    }
}

impl Decoder for Text {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        let mut rest = bytes;
        loop {
            let window = &rest[..rest.len().min(MAX_LINE_BYTES + 1)];
            if let Some(end) = memchr::memchr2(b'\n', b'\r', window) {
                self.read_line(&rest[..end], samples);
                rest = &rest[end + 1..];
            } else if window.len() > MAX_LINE_BYTES {
                samples.skip(window.len(), Loss::Garbage);
                window.clone_into(&mut self.rejected);
                self.place = Place::Overlong;
                rest = &rest[window.len()..];
            } else {
                return Ok(bytes.len() - rest.len());
            }
        }
    }

    fn diagnosis(&self) -> Option<String> {
        let line = Some(&self.rejected).filter(|line| line.len() > 2 && is_printable(line))?;
        let (found, listed) = (fields(line, self.has_decimal_commas(line)), self.skipped.len());
        Some(if self.place == Place::Overlong {
            format!("a line is longer than {MAX_LINE_BYTES} bytes; end each sample with a new line")
        } else if found.clone().all(|field| number(field).is_some()) {
            format!(
                "the line {} has {} columns and `channels` lists {listed}; list every column, \
                 with signal = \"skip\" for those not wanted",
                quote(line),
                found.count()
            )
        } else {
            format!("the line {} is not {listed} numbers; check `protocol` and `baud`", quote(line))
        })
    }
}

fn fields(line: &[u8], decimal_commas: bool) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(move |&byte| {
        matches!(byte, b' ' | b'\t' | b';' | b'|') || byte == b',' && !decimal_commas
    })
    .map(|field| field.strip_suffix(b",").unwrap_or(field))
    .filter(|field| !field.is_empty())
}

fn number(field: &[u8]) -> Option<f64> {
    fast_float2::parse(field).ok().or_else(|| {
        // The Arduino plotter's form is `label:1.5`.
        let label = field.iter().position(|byte| b":=".contains(byte));
        let digits = label.filter(|_| field[0].is_ascii_alphabetic()).map_or(0, |end| end + 1);
        Some(&field[digits..]).filter(|text| !text.starts_with(b",")).and_then(decimal)
    })
}

/// A number with a decimal point or comma.
pub(super) fn decimal(text: &[u8]) -> Option<f64> {
    let mut buffer = [0; MAX_NUMBER_BYTES];
    let copy = buffer.get_mut(..text.len())?;
    for (to, &from) in copy.iter_mut().zip(text) {
        *to = if from == b',' { b'.' } else { from };
    }
    fast_float2::parse(copy).ok()
}

fn is_printable(line: &[u8]) -> bool {
    str::from_utf8(line).is_ok_and(|text| text.chars().all(|c| c == '\t' || !c.is_control()))
}

/// Whether a line is a message between samples, and so took the place of none.
fn is_remark(line: &[u8]) -> bool {
    let is_word = |pair: &[u8]| pair.iter().all(u8::is_ascii_alphabetic);
    let starts_as_number = matches!(line, [b'0'..=b'9', ..] | [b'-' | b'+', b'0'..=b'9', ..]);
    let has_words = line[0] == b'#' || line.windows(2).any(is_word);
    is_printable(line) && (has_words && !starts_as_number || !line.iter().any(u8::is_ascii_digit))
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Protocol;

    use super::{super::testing::*, *};

    fn read(channels: usize, text: &str) -> Heard {
        hear(&forces(Protocol::Text, channels), text.as_bytes())
    }

    #[test]
    fn every_common_way_to_write_a_line() {
        let lines = [
            "1.5,-20\n",
            "1.5, -20,\r\n",
            "1.5;-20\r",
            "1,5;-20\n",
            "1,5\t-20,0\n",
            "1,5 -20\n",
            "1,5, -20,0\n",
            "  +1.5   -2e1 \n\n",
            "1.5|-20\n",
            "Fx:1.5,Fy:-20\n",
            "\u{feff}x=1,5 y=-20\n",
        ];
        for line in lines {
            let heard = read(2, &line.repeat(3));
            assert_eq!((heard.values(), heard.gaps()), ([1.5, -20.0].repeat(3), vec![]), "{line}");
        }
        read(2, "12,34\n12 ,34\n12, 34\n").assert_values(&[12.0, 34.0].repeat(3), 0.0);
        read(1, "12,5\n12,5\n").assert_values(&[12.5; 2], 0.0);
    }

    #[test]
    fn a_cut_line_of_decimal_commas_is_not_taken_for_integers() {
        let heard = read(4, "1,5 2,5 3,5 4,5\n1,5 2,5 3,5 4,5\n1,5 2,5\n1,5 2,5 3,5 4,5\n");
        assert_eq!((heard.values().len(), heard.gaps()), (12, vec![(1, Loss::Garbage)]));
    }

    #[test]
    fn the_first_line_is_kept_only_if_it_is_whole() {
        let rest = "123.4,5\n123.4,5\n";
        for (start, kept) in [("3.4,5\n", 0), (",5\n", 0), ("123.4,5\n", 1), ("-3,5\n", 1)] {
            let heard = read(2, &format!("{start}{rest}"));
            assert_eq!((heard.values().len(), heard.gaps()), (4 + 2 * kept, vec![]), "{start}");
        }
        assert_eq!(read(2, &format!("ready\n3.4,5\n{rest}")).values().len(), 6);
    }

    #[test]
    fn remarks_lose_no_time_and_damage_does() {
        let good = "10.5,20.5\r\n";
        let parts = ["HX711 v1.2\r\n", "# 1 2 3\n", "10.5,210.5,20.5\r\n", "10.5,nan\r\n"];
        let heard = read(2, &format!("{good}{good}{}{good}", parts.join(good)));
        assert_eq!(heard.gaps(), [(2, Loss::Garbage), (1, Loss::Invalid)]);
        heard.assert_values(&[10.5, 20.5].repeat(6), 0.0);
    }

    #[test]
    fn a_flood_of_noise_is_not_minutes_of_lost_time() {
        let heard = read(1, &format!("1\n1\n{}\n1\n", "7".repeat(1 << 20)));
        assert_eq!((heard.values(), heard.gaps()), (vec![1.0; 3], vec![(500, Loss::Garbage)]));
    }

    #[test]
    fn channels_are_skipped_scaled_and_clipped() {
        let mut instrument = forces(Protocol::Text, 2);
        let [time, force] = &mut instrument.channels[..] else { unreachable!() };
        time.signal = Signal::Skip;
        (force.unit, force.scale, force.offset) = ("kN".parse().ok(), Some(0.01), -1.0);
        force.clip = Some([0.0, 1023.0]);
        let heard = hear(&instrument, b"12:00:01,150\n12:00:02,1023\n");
        heard.assert_values(&[0.0, 500.0, 0.0, 9230.0], 1e-3);
        assert_eq!(heard.clips(), [(1, 0b10)]);
    }

    #[test]
    fn lines_that_never_fit_are_explained() {
        let long = "1".repeat(5000);
        let cases = [("1,2,3\n", "has 3 columns"), ("T is low\n", "T is low"), (&long, "4096")];
        for (line, words) in cases {
            let mut bench = Bench::new(&forces(Protocol::Text, 2));
            (0..5).for_each(|_| bench.feed_after(1.0, line.as_bytes()));
            bench.heard.assert_fault(words);
        }
    }
}
