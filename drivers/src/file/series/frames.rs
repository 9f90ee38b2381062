//! Turns rows into frames, and what is missing between them into gaps.

use std::collections::VecDeque;

use lathewatch_config::{Clip, Frames, Loss, Reading};

use super::roles::ColumnRoles;
use crate::file::{
    Format,
    sheet::{BLOCK_VALUES, Block, Header},
    spacing::{CLOCK_TURNS_S, simplest},
    wording::counted,
};

/// A longer gap is shortened to this, so that one wild stamp cannot cost hours of work.
const LONGEST_GAP_S: f64 = 600.0;
/// Fewer rows of zeros at the end of a file may be chance.
const FEWEST_PADDING_ROWS: u64 = 3;

enum Piece {
    Reading(Reading),
    /// Rows of zeros, which take no memory while they wait.
    Zeros(u64),
}

/// How often something happened, and on which line it first did.
#[derive(Clone, Copy, Default)]
struct Occurrences {
    times: u64,
    line: u64,
}

impl Occurrences {
    fn add(&mut self, line: u64) {
        self.line = if self.times == 0 { line } else { self.line };
        self.times += 1;
    }
}

pub(super) struct FrameBuilder {
    roles: ColumnRoles,
    width: usize,
    /// DynoWare fills a recording that was stopped early with zeros.
    pads: bool,
    full_scale: Option<f32>,
    /// The channels that were at full scale in the last frame.
    railed: u64,
    open: Frames,
    ready: VecDeque<Piece>,
    /// Rows of zeros that are padding unless something follows them.
    held_zeros: u64,
    last_stamp: f64,
    /// The steps between rows that follow each other: their sum and their number.
    paced: (f64, u64),
    rows: u64,
    samples: u64,
    /// Rows with no value in any channel.
    blanks: Occurrences,
    gaps: Occurrences,
    gap_frames: u64,
    reversals: Occurrences,
    wild_stamps: Occurrences,
}

impl FrameBuilder {
    pub(super) fn new(roles: ColumnRoles, header: &Header) -> Self {
        Self {
            open: Frames::new(roles.channels.len()),
            roles,
            width: header.columns.len(),
            pads: header.format == Format::DynoWare,
            full_scale: header.full_scale.map(|scale| scale as f32),
            railed: 0,
            ready: VecDeque::new(),
            held_zeros: 0,
            last_stamp: f64::NAN,
            paced: (0.0, 0),
            rows: 0,
            samples: 0,
            blanks: Occurrences::default(),
            gaps: Occurrences::default(),
            gap_frames: 0,
            reversals: Occurrences::default(),
            wild_stamps: Occurrences::default(),
        }
    }

    pub(super) fn roles(&self) -> &ColumnRoles {
        &self.roles
    }

    /// The rows of the file so far, damaged ones and padding included.
    pub(super) fn rows(&self) -> u64 {
        self.rows
    }

    pub(super) fn samples(&self) -> u64 {
        self.samples
    }

    pub(super) fn take(&mut self, block: &Block) {
        self.rows += block.lines.len() as u64;
        self.open.values.reserve(block.lines.len() * self.open.channels);
        for (index, row) in block.values.chunks_exact(self.width).enumerate() {
            if let Some((column, spacing)) = self.roles.stamps {
                let step = row[column] - self.last_stamp;
                if step.abs() <= spacing.longest {
                    self.last_stamp = row[column];
                    self.paced = (self.paced.0 + step, self.paced.1 + 1);
                } else {
                    let later = block.values[index * self.width + column..].iter();
                    self.jump(later.copied().step_by(self.width), block.lines[index]);
                }
            }
            let first = row[self.roles.channels[0]];
            let all =
                |test: fn(f64) -> bool| self.roles.channels.iter().all(|&column| test(row[column]));
            if first.is_nan() && all(f64::is_nan) {
                self.blanks.add(block.lines[index]);
                self.gap(1, Loss::Garbage);
            } else if first == 0.0 && self.pads && all(|value| value == 0.0) {
                self.held_zeros += 1;
            } else {
                if self.held_zeros > 0 {
                    self.release_zeros();
                }
                self.open
                    .values
                    .extend(self.roles.channels.iter().map(|&column| row[column] as f32));
            }
        }
        self.close();
    }

    pub(super) fn finish(&mut self) {
        if self.held_zeros < FEWEST_PADDING_ROWS {
            self.release_zeros();
        }
    }

    pub(super) fn pop(&mut self) -> Option<Reading> {
        let channels = self.open.channels;
        Some(match self.ready.pop_front()? {
            Piece::Reading(reading) => reading,
            Piece::Zeros(count) => {
                let now = count.min((BLOCK_VALUES / channels) as u64);
                if now < count {
                    self.ready.push_front(Piece::Zeros(count - now));
                }
                Reading::Frames(Frames {
                    values: vec![0.0; now as usize * channels],
                    ..Frames::new(channels)
                })
            }
        })
    }

    /// Deals with the first of `stamps`, which does not follow from the last one.
    #[cold]
    fn jump(&mut self, mut stamps: impl Iterator<Item = f64> + Clone, line: u64) {
        let Some(((_, spacing), stamp)) = self.roles.stamps.zip(stamps.next()) else { return };
        let next = stamps.clone().next();
        let step = stamp - self.last_stamp;
        let returns = next
            .is_some_and(|next| (next - self.last_stamp).abs() <= spacing.longest + spacing.step);
        if stamp.is_nan() || returns {
            self.last_stamp += if spacing.tick == 0.0 { spacing.step } else { 0.0 };
            if !stamp.is_nan() {
                self.wild_stamps.add(line);
            }
            return;
        }
        self.last_stamp = stamp;
        let turned = CLOCK_TURNS_S.iter().any(|turn| (step + turn).abs() <= spacing.longest);
        if step > 0.0 {
            let frames = spacing.lost(step, 1 + stamps.take_while(|&later| later == stamp).count());
            if frames == 0.0 {
                self.paced = (self.paced.0 + step, self.paced.1 + 1);
                return;
            }
            self.gaps.add(line);
            self.gap_frames = self.gap_frames.saturating_add(frames as u64);
            self.gap(frames.min((LONGEST_GAP_S * self.roles.rate_hz).ceil()) as u64, Loss::Silence);
        } else if step < 0.0 && !turned {
            self.reversals.add(line);
            // One frame is enough to keep any window from being taken across the seam.
            self.gap(1, Loss::Silence);
        }
    }

    fn gap(&mut self, count: u64, reason: Loss) {
        self.release_zeros();
        match self.ready.back_mut() {
            Some(Piece::Reading(Reading::Gap { frames, .. })) => *frames += count,
            _ => self.ready.push_back(Piece::Reading(Reading::Gap { frames: count, reason })),
        }
    }

    fn release_zeros(&mut self) {
        self.close();
        if self.held_zeros > 0 {
            self.samples += self.held_zeros;
            self.ready.push_back(Piece::Zeros(std::mem::take(&mut self.held_zeros)));
        }
    }

    fn close(&mut self) {
        if self.open.is_empty() {
            return;
        }
        let channels = self.open.channels;
        let mut frames = std::mem::replace(&mut self.open, Frames::new(channels));
        // The room that was reserved for a whole block must not wait in the queue once for each gap.
        frames.values.shrink_to_fit();
        if let Some(full_scale) = self.full_scale {
            frames.clips = self.clips(&frames, full_scale);
        }
        self.samples += frames.len() as u64;
        self.ready.push_back(Piece::Reading(Reading::Frames(frames)));
    }

    /// One sample at full scale is the peak of a normalised file. Two in a row are clipping.
    fn clips(&mut self, frames: &Frames, full_scale: f32) -> Vec<Clip> {
        let clip = |(frame, values): (u32, &[f32])| {
            let at_rail = values.iter().enumerate().filter(|(_, value)| value.abs() >= full_scale);
            let railed = at_rail.fold(0, |mask, (channel, _)| mask | 1 << channel);
            let channels = railed & std::mem::replace(&mut self.railed, railed);
            (channels != 0).then_some(Clip { frame, channels })
        };
        (0..).zip(frames.iter()).filter_map(clip).collect()
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        let mut tell = |count: Occurrences, what: String| {
            if count.times > 0 {
                let which = if count.times == 1 { "" } else { "first " };
                notes.push(format!("{what} ({which}at line {})", count.line));
            }
        };
        tell(
            self.blanks,
            format!("left a gap for {} with no value", counted(self.blanks.times, "row")),
        );
        let lost_s = simplest(self.gap_frames as f64 / self.roles.rate_hz, 1e-3);
        tell(
            self.gaps,
            format!("the time has {}, {lost_s} s in all", counted(self.gaps.times, "gap")),
        );
        let times = counted(self.reversals.times, "time");
        tell(self.reversals, format!("the time runs back {times}, and the parts were joined"));
        let stamps = counted(self.wild_stamps.times, "time stamp");
        tell(self.wild_stamps, format!("ignored {stamps} out of line with the rows around"));
        if self.held_zeros > 0 {
            notes.push(format!(
                "dropped {} of zeros that pad the end",
                counted(self.held_zeros, "row")
            ));
        }
        if let Some((_, spacing)) = self.roles.stamps {
            let slowing = self.paced.0 / self.paced.1 as f64 / spacing.step;
            if (slowing - 1.0).abs()
                > 0.01
                    + spacing.tolerance
                    + 2.0 * spacing.tick / (self.paced.1 as f64 * spacing.step)
            {
                let mean_hz = simplest(self.roles.rate_hz / slowing, 1e-3);
                notes.push(format!(
                    "the rate changes along the file: it is {mean_hz} Hz on average, so later times and frequencies are off"
                ));
            }
        }
        notes
    }
}
