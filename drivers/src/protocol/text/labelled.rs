//! Reads lines that are more than numbers: with labels, units or brackets.
//!
//! Such a line may as well be a banner, so none is believed until its like has come again.

use std::{
    mem,
    sync::{Arc, Mutex, PoisonError},
};

use lathewatch_config::{Instrument, Loss, Signal};

use super::{
    frames::{LineFit, LineFramer},
    line::printed_number,
    plan::{ChannelWish, LinePlan, are_alike, is_called, list, never_comes},
    unit::PrintedUnit,
};
use crate::{printed::PrintedLine, protocol::Samples};

/// Two frames of 64 channels at one a line, and some labels that are not wanted.
const MAX_HELD_LINES: usize = 160;
/// Comparing lines takes the square of this. A longer one is read only once a plan is made.
const MAX_HELD_VALUES: usize = 256;
/// Lines that gave fewer frames than this may have been a countdown, and yield to a longer run.
const SETTLED_FRAMES: usize = 32;
/// Plain numbers yield to no fewer lines than this.
const LINES_TO_OUST_PLAIN: usize = 5;

/// The labels of an instrument's channels. Its clones remember one order, so that a port that is
/// reopened in the middle of a frame cannot swap channels.
#[derive(Clone, Default)]
pub(crate) struct ChannelLabels {
    set: Vec<Option<String>>,
    learnt: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl ChannelLabels {
    pub(crate) fn new(set: &[Option<String>]) -> Self {
        Self { set: set.to_vec(), learnt: Arc::default() }
    }
}

/// What is known of a line besides its text.
#[derive(Clone, Copy)]
pub(super) struct LineArrival {
    pub(super) bytes: usize,
    /// Its start may have come before the port opened.
    pub(super) may_be_cut: bool,
    /// How many frames of plain numbers the stream has given.
    pub(super) plain_frames: usize,
    /// It fits the channels column by column, so in a running stream it needs no second.
    pub(super) fits_columns: bool,
}

pub(super) struct LabelledLines {
    name: String,
    wishes: Vec<ChannelWish>,
    units: Vec<PrintedUnit>,
    labels: ChannelLabels,
    pub(super) line: PrintedLine,
    /// The lines since the latest frame that belong to no plan.
    held: Vec<(PrintedLine, LineArrival)>,
    is_start_seen: bool,
    framer: Option<LineFramer>,
    /// Why the lines that repeat cannot be read.
    trouble: Option<String>,
}

impl LabelledLines {
    pub(super) fn new(instrument: &Instrument, labels: &ChannelLabels) -> Self {
        let channels = instrument.channels.iter();
        let wishes = channels.clone().enumerate().map(|(at, channel)| ChannelWish {
            label: labels.set.get(at).cloned().flatten().map(String::into_bytes),
            is_skipped: channel.signal == Signal::Skip,
        });
        Self {
            name: instrument.name.clone(),
            wishes: wishes.collect(),
            units: channels.map(|channel| PrintedUnit::new(&instrument.name, channel)).collect(),
            labels: labels.clone(),
            line: PrintedLine::default(),
            held: Vec::new(),
            is_start_seen: false,
            framer: None,
            trouble: None,
        }
    }

    /// Whether the settings name a label, so that a line with none cannot be a sample.
    pub(super) fn is_named(&self) -> bool {
        self.wishes.iter().any(|wish| wish.label.is_some() && !wish.is_skipped)
    }

    pub(super) fn is_running(&self) -> bool {
        self.framer.is_some()
    }

    pub(super) fn has_trouble(&self) -> bool {
        self.trouble.is_some()
    }

    /// A frame of plain numbers has come, so the lines before it were messages.
    pub(super) fn forget_held(&mut self) {
        self.held.clear();
        self.trouble = None;
    }

    pub(super) fn read(&mut self, text: &[u8], arrival: LineArrival, to: &mut Samples) -> LineFit {
        let has_lists = self.framer.as_ref().is_some_and(|framer| framer.plan.has_lists);
        let fit = if self.line.split(text, has_lists, printed_number) && !self.line.is_bare() {
            self.read_split(arrival, to)
        } else {
            let has_word = text.windows(4).any(|word| word.iter().all(u8::is_ascii_alphabetic));
            self.is_start_seen |= self.held.is_empty() && has_word && !text.contains(&b':');
            LineFit::Foreign
        };
        let is_ours = || self.framer.as_ref().is_some_and(|framer| framer.is_mentioned_in(text));
        if fit == LineFit::Foreign && text[0] != b'#' && is_ours() { LineFit::Damaged } else { fit }
    }

    /// Reads [`Self::line`].
    pub(super) fn read_split(&mut self, arrival: LineArrival, samples: &mut Samples) -> LineFit {
        let frames = self.framer.as_ref().map_or(0, |framer| framer.frames);
        if let Some(framer) = &mut self.framer {
            let fit = framer.read(&self.line, arrival.bytes, samples);
            if fit != LineFit::Foreign {
                self.forget_held();
                return fit;
            }
        }
        let is_believed = arrival.fits_columns && arrival.plain_frames > 0 && !self.is_running();
        let to_outlast = match arrival.plain_frames {
            _ if is_believed => 0,
            0 => frames,
            plain => (plain + frames).max(LINES_TO_OUST_PLAIN - 1),
        };
        if to_outlast >= SETTLED_FRAMES || self.line.values().len() > MAX_HELD_VALUES {
            return LineFit::Foreign;
        }
        if self.held.len() == MAX_HELD_LINES {
            self.held.remove(0);
        }
        let again = self.held.iter().rposition(|(held, _)| are_alike(held, &self.line));
        self.held.push((self.line.clone(), arrival));
        let start = if is_believed { Some(self.held.len() - 1) } else { again };
        let Some(start) = start.filter(|_| self.held.len() > to_outlast) else {
            return LineFit::Foreign;
        };
        match self.plan(start) {
            Ok(framer) => {
                self.start(framer, samples);
                LineFit::Taken
            }
            Err(trouble) => {
                self.trouble = Some(trouble);
                if to_outlast == 0 { LineFit::Damaged } else { LineFit::Foreign }
            }
        }
    }

    /// Counts a line that took the place of a good one.
    pub(super) fn lose(&mut self, bytes: usize, samples: &mut Samples) {
        match &mut self.framer {
            Some(framer) => framer.lose(bytes, samples),
            None => samples.skip(bytes, Loss::Garbage),
        }
    }

    /// From the held lines since `start`, in the order in which each kind first came.
    fn plan(&self, start: usize) -> Result<LineFramer, String> {
        let mut round: Vec<&PrintedLine> = Vec::new();
        for (line, _) in &self.held[start..] {
            if !round.iter().any(|known| are_alike(known, line)) {
                round.push(line);
            }
        }
        round.sort_by_cached_key(|line| self.held.iter().position(|it| are_alike(&it.0, line)));
        let mut plan = LinePlan::new(&self.wishes, &round, self.is_start_seen)?;
        plan.keep_order_of(&self.labels.learnt.lock().unwrap_or_else(PoisonError::into_inner));
        LineFramer::new(plan, &self.units, &round)
    }

    fn start(&mut self, mut framer: LineFramer, samples: &mut Samples) {
        let places = framer.plan.places.iter();
        let order: Vec<_> =
            places.map(|it| it.clone().map(|it| it.label).unwrap_or_default()).collect();
        let mut learnt = self.labels.learnt.lock().unwrap_or_else(PoisonError::into_inner);
        let is_guess = self.wishes.iter().any(|wish| wish.label.is_none() && !wish.is_skipped);
        if is_guess && framer.plan.turns > 1 && *learnt != order {
            tracing::warn!(
                "{}: its channels are taken to be {}, in this order, but nothing marks the first \
                 line of a frame; give each channel its `label`",
                self.name,
                list(order.iter().map(Vec::as_slice))
            );
        }
        *learnt = order;
        let lead_bytes = self.line.lead_bytes;
        for (line, arrival) in mem::take(&mut self.held) {
            // A number that lost its start is shorter than the one under it.
            let is_short = line.values().next().is_some_and(|first| {
                first.label.is_empty() && first.number >= Some(0.0) && line.lead_bytes < lead_bytes
            });
            let is_odd = line.values().any(|value| value.number.is_none());
            let is_doubtful = is_short || is_odd && framer.plan.turns > 1;
            let is_cut = arrival.may_be_cut && line.wrapping[0] == 0 && is_doubtful;
            if !is_cut && framer.read(&line, arrival.bytes, samples) == LineFit::Damaged {
                framer.lose(arrival.bytes, samples);
            }
        }
        (self.framer, self.trouble) = (Some(framer), None);
    }

    pub(super) fn diagnosis(&self) -> Option<String> {
        let seen = || self.held.iter().flat_map(|(line, _)| line.values()).map(|value| value.label);
        let wanted = self.wishes.iter().filter(|wish| !wish.is_skipped && !self.is_running());
        let mut names = wanted.filter_map(|wish| wish.label.as_deref());
        let absent = names.find(|name| !seen().any(|label| is_called(label, name)));
        absent.map(|name| never_comes(name, &list(seen()))).or_else(|| self.trouble.clone())
    }
}
