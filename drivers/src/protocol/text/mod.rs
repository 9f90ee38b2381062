//! One line of numbers a sample. Plain numbers are read here, and the rest is handed on.

mod frames;
mod labelled;
mod line;
mod plan;
#[cfg(test)]
mod printed_tests;
#[cfg(test)]
mod tests;
mod unit;

use std::mem;

use lathewatch_config::{Instrument, Loss, Signal};

pub(crate) use self::labelled::ChannelLabels;
pub(super) use self::line::decimal;
use self::{
    frames::LineFit,
    labelled::{LabelledLines, LineArrival},
    line::{Separators, fields, is_printable, is_remark, label, number},
};
use super::{Decoder, Fault, Samples, fault::quote};

/// Room for 64 channels written at full precision.
const MAX_LINE_BYTES: usize = 4096;
/// A word that has stood for a number in this many lines running is the board's word for a missing
/// value. No banner repeats itself so.
const LINES_TO_LEARN: usize = 5;

pub(super) struct Text {
    /// For each channel, whether its column is skipped and so may hold anything.
    skipped: Vec<bool>,
    values: Vec<f64>,
    /// How the commas of the latest line were read.
    decimal_commas: bool,
    place: Place,
    first: Option<FirstLine>,
    /// The stream's, once two good lines have followed each other, which noise does not manage.
    locked: Option<Separators>,
    /// Whether a line with all its values has shown them. Two messages might have, before that.
    is_lock_sure: bool,
    stand_in: StandIn,
    /// Bytes of line end after the latest line: two for CR LF.
    end_bytes: usize,
    rejected: Vec<u8>,
    /// Whether a wanted column of the latest line was like `Fx:1.5`.
    has_labels: bool,
    /// Whether the settings name a label, so that no line is read by its columns.
    is_named: bool,
    plain_frames: usize,
    labelled: LabelledLines,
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
    bytes: usize,
    /// The length of its first number, if the start of that may be missing.
    doubtful_bytes: Option<usize>,
    separators: Separators,
    missing: Missing,
}

/// How many of a line's wanted values are missing.
#[derive(Clone, Copy, PartialEq)]
enum Missing {
    None,
    Some,
    All,
}

/// An unknown word in the place of a number.
#[derive(Default)]
struct StandIn {
    learnt: Vec<u8>,
    candidate: Vec<u8>,
    /// How many lines running have held the candidate.
    lines: usize,
    /// Of those that passed for remarks, and so were not counted as lost.
    excused_bytes: usize,
}

impl Text {
    pub(super) fn new(instrument: &Instrument, labels: &ChannelLabels) -> Self {
        let labelled = LabelledLines::new(instrument, labels);
        let channels = instrument.channels.iter();
        Self {
            skipped: channels.map(|channel| channel.signal == Signal::Skip).collect(),
            values: Vec::new(),
            decimal_commas: false,
            place: Place::Unknown,
            first: None,
            locked: None,
            is_lock_sure: false,
            stand_in: StandIn::default(),
            end_bytes: 1,
            rejected: Vec::new(),
            has_labels: false,
            is_named: labelled.is_named(),
            plain_frames: 0,
            labelled,
        }
    }

    fn read_line(&mut self, raw: &[u8], samples: &mut Samples) {
        let place = mem::replace(&mut self.place, Place::Start);
        let line = raw.strip_prefix("\u{feff}".as_bytes()).unwrap_or(raw).trim_ascii();
        if line.is_empty() {
            self.end_bytes = 2;
            return;
        }
        let bytes = raw.len() + mem::replace(&mut self.end_bytes, 1);
        if place == Place::Overlong {
            return self.reject(line, bytes, LineFit::Foreign, samples);
        }
        let arrival = LineArrival {
            bytes,
            may_be_cut: place == Place::Unknown,
            plain_frames: self.plain_frames,
            fits_columns: !self.is_named && self.parse(line),
        };
        let fit = if !arrival.fits_columns {
            // A lone line of plain numbers among the others was one of them, damaged.
            if let Some(first) = self.first.take_if(|_| self.labelled.is_running()) {
                self.labelled.lose(first.bytes, samples);
            }
            self.labelled.read(line, arrival, samples)
        } else if self.has_labels {
            self.read_plotter_line(line, arrival, samples)
        } else {
            return self.take_plain(line, place, bytes, samples);
        };
        if fit == LineFit::Taken {
            self.first = None;
            self.stand_in.lines = 0;
            return;
        }
        let is_plain = !self.is_named
            && !arrival.fits_columns
            && (self.plain_frames > 0
                || !self.labelled.is_running() && !self.labelled.has_trouble());
        if fit == LineFit::Foreign && is_plain && self.learn(line, samples) {
            self.take_plain(line, place, bytes, samples);
        } else {
            self.reject(line, bytes, fit, samples);
        }
    }

    /// Hands on a line like `Fx:1.5,Fy:-20`, whose columns have been read.
    fn read_plotter_line(
        &mut self,
        line: &[u8],
        arrival: LineArrival,
        to: &mut Samples,
    ) -> LineFit {
        let split = &mut self.labelled.line;
        split.clear();
        split.lead_bytes = fields(line, self.decimal_commas).next().map_or(0, <[u8]>::len);
        for (field, &value) in fields(line, self.decimal_commas).zip(&self.values) {
            split.push(label(field).unwrap_or_default(), Some(value), b"");
        }
        let fit = self.labelled.read_split(arrival, to);
        if fit == LineFit::Taken && self.locked.is_none() {
            self.locked = Some(Separators::of(line, self.decimal_commas));
        }
        fit
    }

    fn reject(&mut self, line: &[u8], bytes: usize, fit: LineFit, samples: &mut Samples) {
        line.clone_into(&mut self.rejected);
        if fit == LineFit::Damaged || !is_remark(line) {
            self.labelled.lose(bytes, samples);
            self.first = None;
        } else if self.locked.is_some() || self.labelled.is_running() {
            self.stand_in.excused_bytes += bytes;
        } else {
            // A banner shows that the baud rate is right, whatever noise came before it.
            samples.excuse_skipped();
        }
    }

    fn take_plain(&mut self, line: &[u8], place: Place, bytes: usize, samples: &mut Samples) {
        self.stand_in.lines = 0;
        if self.locked.is_some() || self.lock(line, place, bytes, samples) {
            if !self.is_lock_sure && self.missing() == Missing::None {
                self.locked = Some(Separators::of(line, self.decimal_commas));
                self.is_lock_sure = true;
            }
            samples.begin(bytes);
            samples.push(&self.values, 0);
            self.plain_frames = self.plain_frames.saturating_add(1);
            self.labelled.forget_held();
        }
    }

    /// Holds a first good line back, and delivers it when a second one confirms it.
    fn lock(&mut self, line: &[u8], place: Place, bytes: usize, samples: &mut Samples) -> bool {
        let lead = fields(line, self.decimal_commas).next().map_or(0, <[u8]>::len);
        let (separators, missing) = (Separators::of(line, self.decimal_commas), self.missing());
        let is_like = |first: &FirstLine| {
            first.separators == separators || [first.missing, missing] == [Missing::None; 2]
        };
        let Some(first) = self.first.take().filter(is_like) else {
            let is_whole = place == Place::Start || self.skipped[0] || line[0] == b'-';
            let (values, doubtful_bytes) = (self.values.clone(), (!is_whole).then_some(lead));
            self.first = Some(FirstLine { values, bytes, doubtful_bytes, separators, missing });
            return false;
        };
        self.locked = Some(separators);
        let is_rule_under_banner = first.missing == Missing::All && missing != Missing::All;
        // A number that lost its start is shorter than the one under it.
        if first.doubtful_bytes.is_none_or(|length| length >= lead) && !is_rule_under_banner {
            samples.begin(bytes);
            samples.push(&first.values, 0);
        }
        true
    }

    fn missing(&self) -> Missing {
        let wanted = self.values.iter().zip(&self.skipped).filter(|(_, skipped)| !**skipped);
        let mut present = wanted.map(|(value, _)| value.is_finite());
        match (present.clone().all(|is| is), present.any(|is| is)) {
            (true, _) => Missing::None,
            (false, true) => Missing::Some,
            (false, false) => Missing::All,
        }
    }

    /// Follows a word that spoils line after line. Returns whether this line now reads as a sample.
    fn learn(&mut self, line: &[u8], samples: &mut Samples) -> bool {
        let Some(word) = self.odd_word(line) else {
            self.stand_in.lines = 0;
            return false;
        };
        let stand_in = &mut self.stand_in;
        if stand_in.lines == 0 || stand_in.candidate != word {
            word.clone_into(&mut stand_in.candidate);
            (stand_in.lines, stand_in.excused_bytes) = (0, 0);
        }
        stand_in.lines += 1;
        if stand_in.lines != LINES_TO_LEARN {
            return false;
        }
        word.clone_into(&mut stand_in.learnt);
        if stand_in.excused_bytes > 0 {
            samples.skip(stand_in.excused_bytes, Loss::Garbage);
        }
        self.parse(line)
    }

    /// The one word that keeps a line of the right length from being numbers. Between spaces alone
    /// there is none, since that is how messages are written.
    fn odd_word<'a>(&self, line: &'a [u8]) -> Option<&'a [u8]> {
        [false, true].into_iter().find_map(|decimal_commas| {
            let separators = Separators::of(line, decimal_commas);
            let all = fields(line, decimal_commas);
            let wanted = all.clone().zip(&self.skipped).filter(|(_, skipped)| !**skipped);
            let (words, numbers): (Vec<_>, Vec<_>) =
                wanted.map(|(field, _)| field).partition(|field| number(field).is_none());
            let fits = separators != Separators::SPACES
                && self.locked.is_none_or(|usual| usual == separators)
                && all.count() == self.skipped.len()
                && !numbers.is_empty()
                && is_printable(line);
            words.first().copied().filter(|word| fits && words.iter().all(|other| other == word))
        })
    }

    fn parse(&mut self, line: &[u8]) -> bool {
        let decimal_commas = self.has_decimal_commas(line);
        if self.parse_as(line, decimal_commas) {
            return true;
        }
        // A comma beside a space is a separator, and leaves the others in doubt: `1,5, 2,5`.
        if line.windows(2).any(|pair| matches!(pair, b", " | b" ,")) {
            return self.parse_as(line, !decimal_commas);
        }
        // A word may have taken the place of the digit that shows the separator: `ovf;2,5`.
        !decimal_commas && self.parse_as(line, true) && self.missing() != Missing::None
    }

    fn parse_as(&mut self, line: &[u8], decimal_commas: bool) -> bool {
        self.values.clear();
        (self.decimal_commas, self.has_labels) = (decimal_commas, false);
        let mut fields = fields(line, decimal_commas);
        let mut is_whole = true;
        for &skipped in &self.skipped {
            let Some(field) = fields.next() else { return false };
            if let Ok(value) = fast_float2::parse::<f64, _>(field) {
                is_whole &= skipped || value.is_finite();
                self.values.push(value);
                continue;
            }
            self.has_labels |= !skipped && label(field).is_some();
            let value = match number(field) {
                Some(value) => value,
                None if skipped => 0.0,
                None if field == self.stand_in.learnt => f64::NAN,
                None => return false,
            };
            is_whole &= skipped || value.is_finite();
            self.values.push(value);
        }
        // `ERR 5` among lines such as `1,2` is a message.
        let is_usual = |usual| usual == Separators::of(line, decimal_commas);
        fields.next().is_none()
            && !self.values.is_empty()
            && (is_whole || self.locked.is_none_or(is_usual))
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
        if let Some(trouble) = self.labelled.diagnosis().filter(|_| self.place != Place::Overlong) {
            return Some(trouble);
        }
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
