//! An SJ-410, or an SJ-210 if the settings ask for that dialect.

use std::collections::VecDeque;

use lathewatch_config::{Dialect, Instrument, Profile};

use super::{Firmware, line};

/// The statuses of a stroke. It moves on as it is polled, so that no busy host can miss it.
const STROKE: [u8; 3] = [1, 1, 2];
const CUTOFFS_MM: [f64; 4] = [0.08, 0.25, 0.8, 2.5];
const STEPS_MM: [f64; 3] = [0.0005, 0.001, 0.005];

const BUSY: u16 = 11;
const UNKNOWN_COMMAND: u16 = 30;
const BAD_VALUE: u16 = 32;
const NO_RESULT: u16 = 101;

pub(super) struct Tester {
    is_sj410: bool,
    under_stylus: Option<Trace>,
    measured: Option<Trace>,
    statuses: VecDeque<u8>,
    next_point: usize,
    commanded_strokes: u64,
}

impl Tester {
    pub(super) fn new(instrument: &Instrument) -> Self {
        Self {
            is_sj410: instrument.dialect != Some(Dialect::Sj210),
            under_stylus: None,
            measured: None,
            statuses: VecDeque::new(),
            next_point: 0,
            commanded_strokes: 0,
        }
    }

    /// With nothing under its stylus, a tester stays where it is.
    fn stroke(&mut self) {
        if self.under_stylus.is_some() {
            self.measured.clone_from(&self.under_stylus);
            self.statuses = STROKE.into();
        }
    }

    fn answer(&mut self, request: &str) -> Result<String, u16> {
        let (command, data) = request.split_at_checked(5).ok_or(UNKNOWN_COMMAND)?;
        match (command, data) {
            ("RDSTU", "00") => Ok(format!("{:03}", self.statuses.pop_front().unwrap_or(0))),
            ("CTSTA", "") => {
                self.commanded_strokes += 1;
                self.stroke();
                Ok(String::new())
            }
            _ if !self.statuses.is_empty() => Err(BUSY),
            _ if self.is_sj410 => self.read(command, data.strip_prefix('0').ok_or(BAD_VALUE)?),
            _ => self.read(command, data),
        }
    }

    fn read(&mut self, command: &str, data: &str) -> Result<String, u16> {
        let trace = self.measured.as_ref().ok_or(NO_RESULT)?;
        let Trace { step, cutoff, lengths, .. } = trace;
        let (profile, width) = (u8::from(trace.filtered), if self.is_sj410 { 8 } else { 7 });
        match (command, data) {
            ("RDCON", "") if self.is_sj410 => {
                Ok(format!("03{profile}2{step}{cutoff}2{lengths:02}0.500220.0030.019"))
            }
            ("RDCON", "") => Ok(format!("3{profile}{cutoff}{lengths:02}00.0002")),
            ("RDPAR", "") => Ok("02".to_owned()),
            ("RDRES", "02,01,00") => Ok(format!("    Ra{:width$.3} um", trace.ra_um)),
            ("RDRES", "02,02,00") => Ok(format!("    Rz{:width$.3} um", trace.rz_um)),
            ("RDEVA", "00") if self.is_sj410 => {
                self.next_point = 0;
                Ok(trace.heights_um.len().to_string())
            }
            ("RDEVA", count) if self.is_sj410 => {
                let count = count.parse().ok().filter(|&count| count <= 50).ok_or(BAD_VALUE)?;
                let heights = trace.heights_um.iter().skip(self.next_point).take(count);
                let fields: Vec<_> = heights.map(|um| format!(";{um:9.3}")).collect();
                self.next_point += count;
                Ok(format!("{:02}{}", fields.len(), fields.concat()))
            }
            _ => Err(UNKNOWN_COMMAND),
        }
    }
}

impl Firmware for Tester {
    fn obey(&mut self, command: &[u8], out: &mut Vec<u8>) -> bool {
        let Some(request) = line(command, b'\r') else { return false };
        let reply = match self.answer(request) {
            Ok(data) => format!("OK{data}\r"),
            Err(code) => format!("NG{code:03}\r"),
        };
        out.extend(reply.bytes());
        true
    }

    fn is_streaming(&self) -> bool {
        false
    }

    fn present(&mut self, profile: &Profile, start: bool) {
        self.under_stylus = Trace::of(profile);
        if start {
            self.stroke();
        }
    }

    fn commanded_strokes(&self) -> u64 {
        self.commanded_strokes
    }
}

/// A surface as the tester samples and evaluates it.
#[derive(Clone)]
struct Trace {
    /// The codes of the spacing and the cut-off.
    step: usize,
    cutoff: usize,
    lengths: usize,
    filtered: bool,
    heights_um: Vec<f64>,
    ra_um: f64,
    rz_um: f64,
}

impl Trace {
    /// With the longest cut-off of which five fit, or else the shortest.
    fn of(profile: &Profile) -> Option<Self> {
        let source = &profile.heights_um;
        let length_mm = 1.001 * profile.step_mm * source.len() as f64;
        let cutoff = CUTOFFS_MM.iter().rposition(|mm| 5.0 * mm <= length_mm).unwrap_or(0);
        let lengths = ((length_mm / CUTOFFS_MM[cutoff]) as usize).min(99);
        let step = STEPS_MM.iter().rposition(|&mm| mm <= profile.step_mm).unwrap_or(0);
        let per_length = (CUTOFFS_MM[cutoff] / STEPS_MM[step]).round() as usize;
        let last = source.len().checked_sub(1).filter(|_| lengths > 0)?;
        let sample = |point: usize| {
            let at = point as f64 * STEPS_MM[step] / profile.step_mm;
            let [a, b] = [0, 1].map(|next| source[(at as usize + next).min(last)]);
            a + (b - a) * at.fract()
        };
        let heights_um: Vec<f64> = (0..lengths * per_length).map(sample).collect();

        let mut roughness = heights_um.clone();
        if !profile.filtered {
            let waves = mean_line(&heights_um, per_length);
            roughness.iter_mut().zip(waves).for_each(|(height, wave)| *height -= wave);
        }
        let ra_um = roughness.iter().map(|um| um.abs()).sum::<f64>() / roughness.len() as f64;
        let span = |part: &[f64]| {
            let heights = || part.iter().copied();
            heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min)
        };
        let rz_um = roughness.chunks(per_length).map(span).sum::<f64>() / lengths as f64;
        Some(Self { step, cutoff, lengths, filtered: profile.filtered, heights_um, ra_um, rz_um })
    }
}

/// Three moving averages come close to the Gaussian filter. With windows of 0.366 cut-offs, they
/// pass half at the cut-off, as it does.
fn mean_line(heights: &[f64], points_per_cutoff: usize) -> Vec<f64> {
    let reach = (0.183 * points_per_cutoff as f64) as usize;
    (0..3).fold(heights.to_vec(), |line, _| {
        let mut sums = vec![0.0];
        line.iter().for_each(|height| sums.push(sums[sums.len() - 1] + height));
        let average = |at: usize| {
            let (from, to) = (at.saturating_sub(reach), (at + reach + 1).min(line.len()));
            (sums[to] - sums[from]) / (to - from) as f64
        };
        (0..line.len()).map(average).collect()
    })
}
