//! Each channel's figures as the file has them, in constant memory.

use lathewatch_analysis::signal::{MeanSpectrum, Spectrum};
use lathewatch_config::{Frames, Signal};
use lathewatch_drivers::file::Column;

use crate::present::analysis::{ColumnFigures, Stretch};

/// With fewer samples the highest bin says nothing.
const FEWEST_FOR_PEAK: u64 = 32;
/// A gap this short is bridged in the spectrum, so that the phase of a line carries across it.
const LONGEST_BRIDGE: u64 = 16;
/// The outline of a signal has up to twice this many stretches.
const OUTLINE_STRETCHES: usize = 600;

/// Count, sums and extremes of some samples. The sums are taken about a value that is near them,
/// so that a large offset does not swallow the scatter.
#[derive(Clone, Copy)]
struct SampleSums {
    count: u64,
    sum: f64,
    squares: f64,
    least: f32,
    most: f32,
}

impl SampleSums {
    const NONE: Self =
        Self { count: 0, sum: 0.0, squares: 0.0, least: f32::INFINITY, most: f32::NEG_INFINITY };

    /// In eight lanes, which the compiler keeps in vector registers. A NaN spoils the sums.
    fn of(samples: &[f32], about: f32) -> Self {
        let (chunks, rest) = samples.as_chunks::<8>();
        let (mut sum, mut squares) = ([0.0; 8], [0.0; 8]);
        let (mut least, mut most) = ([f32::INFINITY; 8], [f32::NEG_INFINITY; 8]);
        let mut add = |lane: usize, sample: f32| {
            let offset = f64::from(sample) - f64::from(about);
            sum[lane] += offset;
            squares[lane] += offset * offset;
            least[lane] = if sample < least[lane] { sample } else { least[lane] };
            most[lane] = if sample > most[lane] { sample } else { most[lane] };
        };
        for chunk in chunks {
            (0..8).for_each(|lane| add(lane, chunk[lane]));
        }
        rest.iter().for_each(|&sample| add(0, sample));
        Self {
            count: samples.len() as u64,
            sum: sum.iter().sum(),
            squares: squares.iter().sum(),
            least: least.into_iter().fold(f32::INFINITY, f32::min),
            most: most.into_iter().fold(f32::NEG_INFINITY, f32::max),
        }
    }

    fn join(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            squares: self.squares + other.squares,
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }
}

/// The running figures of one channel.
struct RunningFigures {
    /// The first sample, about which the sums are taken.
    about: Option<f32>,
    /// The file in stretches of equal length.
    outline: Vec<SampleSums>,
    missing: u64,
    /// It stands in for missing samples in the spectrum.
    last: f32,
    spectrum: MeanSpectrum,
}

impl RunningFigures {
    /// Adds samples that all lie in one stretch.
    fn add(&mut self, stretch: usize, samples: &mut [f32]) {
        if self.about.is_none() {
            self.about = samples.iter().copied().find(|sample| !sample.is_nan());
            self.last = self.about.unwrap_or(0.0);
        }
        let about = self.about.unwrap_or(0.0);
        let mut sums = SampleSums::of(samples, about);
        if sums.sum.is_nan() {
            let present: Vec<f32> =
                samples.iter().copied().filter(|sample| !sample.is_nan()).collect();
            self.missing += (samples.len() - present.len()) as u64;
            sums = SampleSums::of(&present, about);
            for sample in &mut *samples {
                self.last = if sample.is_nan() { self.last } else { *sample };
                *sample = self.last;
            }
        }
        self.last = samples.last().copied().unwrap_or(self.last);
        self.outline.resize(stretch + 1, SampleSums::NONE);
        self.outline[stretch] = self.outline[stretch].join(sums);
        if self.about.is_some() {
            self.spectrum.extend(samples.iter().copied());
        }
    }
}

pub(super) struct Statistics {
    rate_hz: f64,
    by_channel: Vec<RunningFigures>,
    /// Frames so far, those lost in gaps included.
    elapsed: u64,
    /// Doubles whenever the outline is full.
    stretch_frames: u64,
    scratch: Vec<f32>,
}

impl Statistics {
    pub(super) fn new(channels: usize, rate_hz: f64) -> Self {
        let running = |_| RunningFigures {
            about: None,
            outline: Vec::new(),
            missing: 0,
            last: 0.0,
            spectrum: MeanSpectrum::new(rate_hz),
        };
        Self {
            rate_hz,
            by_channel: (0..channels).map(running).collect(),
            elapsed: 0,
            stretch_frames: 1,
            scratch: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, frames: &Frames) {
        let count = frames.len() as u64;
        while (self.elapsed + count) / self.stretch_frames >= 2 * OUTLINE_STRETCHES as u64 {
            self.stretch_frames *= 2;
            for running in &mut self.by_channel {
                let joined = running
                    .outline
                    .chunks(2)
                    .map(|pair| pair.iter().copied().fold(SampleSums::NONE, SampleSums::join));
                running.outline = joined.collect();
            }
        }
        for (channel, running) in self.by_channel.iter_mut().enumerate() {
            self.scratch.clear();
            self.scratch.extend(frames.channel(channel));
            let (mut at, mut rest) = (self.elapsed, &mut self.scratch[..]);
            while !rest.is_empty() {
                let room = (self.stretch_frames - at % self.stretch_frames).min(rest.len() as u64);
                let samples;
                (samples, rest) = rest.split_at_mut(room as usize);
                running.add((at / self.stretch_frames) as usize, samples);
                at += room;
            }
        }
        self.elapsed += count;
    }

    pub(super) fn skip(&mut self, frames: u64) {
        // The monitor's time starts with the first frame.
        self.elapsed += if self.elapsed == 0 { 0 } else { frames };
        for running in self
            .by_channel
            .iter_mut()
            .filter(|running| frames <= LONGEST_BRIDGE && running.about.is_some())
        {
            running.spectrum.extend(std::iter::repeat_n(running.last, frames as usize));
        }
    }

    pub(super) fn duration_s(&self) -> f64 {
        self.elapsed as f64 / self.rate_hz
    }

    pub(super) fn finish(self, columns: &[Column], signals: &[Signal]) -> Vec<ColumnFigures> {
        let stretch_s = self.stretch_frames as f64 / self.rate_hz;
        let describe = |((mut running, column), &signal): ((RunningFigures, &Column), &Signal)| {
            let all = running.outline.iter().copied().fold(SampleSums::NONE, SampleSums::join);
            let offset = all.sum / all.count as f64;
            let spectrum = running
                .spectrum
                .spectrum()
                .filter(|_| all.count >= FEWEST_FOR_PEAK && all.least < all.most);
            let bins = spectrum.iter().flat_map(|spectrum| {
                let bin = |(n, &power): (usize, &f32)| {
                    (n as f64 * spectrum.step_hz, Spectrum::amplitude(power).into())
                };
                spectrum.power.iter().enumerate().skip(2).map(bin)
            });
            let stretches = running.outline.iter().enumerate().filter(|(_, sums)| sums.count > 0);
            let stretch = |(n, sums): (usize, &SampleSums)| Stretch {
                t_s: n as f64 * stretch_s,
                least: sums.least,
                most: sums.most,
            };
            ColumnFigures {
                name: column.name.clone(),
                column: column.number,
                unit: column.unit_text.clone(),
                unit_from: None,
                signal: Some(signal).filter(|&signal| signal != Signal::Skip),
                mean: running.about.map_or(f64::NAN, f64::from) + offset,
                rms: (all.squares / all.count as f64 - offset * offset).max(0.0).sqrt(),
                min: all.least,
                max: all.most,
                peak_hz: spectrum
                    .and_then(|spectrum| spectrum.peak(Spectrum::WHOLE))
                    .map(|peak| peak.frequency_hz),
                missing: running.missing,
                outline: stretches.map(stretch).collect(),
                spectrum: bins.collect(),
            }
        };
        self.by_channel.into_iter().zip(columns).zip(signals).map(describe).collect()
    }
}
