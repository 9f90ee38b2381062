//! A saved SHDR log. It is read twice: first for its keys, then for its values.

use std::{
    collections::VecDeque,
    fs::{self, File},
    io::{BufRead, BufReader, Read},
    path::{Path, PathBuf},
};

use encoding_rs_io::DecodeReaderBytesBuilder;
use lathewatch_config::{ControlItems, ControlReading, ControlSettings};

use super::{
    decoder::{LineKind, ShdrDecoder},
    keys::KeyTable,
    lines::LineCutter,
};
use crate::control::item::{Item, quoted};

/// A log that cannot be read. The message names the file, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct LogError {
    path: PathBuf,
    cause: String,
}

/// The readings of a log, each with its seconds from the first timestamp, which never go backwards.
///
/// [`ControlReading::Connected`] comes first, and again at each snapshot that opens a connection.
pub struct ShdrLog {
    path: PathBuf,
    pass: LogPass,
    keys: Vec<(&'static str, String)>,
    first_unix_s: Option<f64>,
    duration_s: f64,
    available_s: f64,
    notes: Vec<String>,
}

impl ShdrLog {
    /// Items that are not named are found by their usual names. A named key that the log lacks is
    /// an error.
    pub fn open(path: &Path, items: &ControlItems) -> Result<Self, LogError> {
        Self::survey(path, items).map_err(|cause| LogError { path: path.to_owned(), cause })
    }

    /// Takes `feed_unit` and `inch` from the settings. Call it before the first reading.
    #[must_use]
    pub fn with_units(mut self, settings: &ControlSettings) -> Self {
        let keys = &mut self.pass.decoder.keys;
        (keys.feed_unit, keys.inch) = (settings.feed_unit, settings.inch);
        self
    }

    /// The first timestamp, if it is a date.
    pub fn first_unix_s(&self) -> Option<f64> {
        self.first_unix_s
    }

    /// The time of the last line.
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    /// The same, less the gaps between connections and the times when the control was unavailable.
    pub fn available_s(&self) -> f64 {
        self.available_s
    }

    /// Each item that was found, by its name in the settings, and the key taken for it.
    pub fn keys(&self) -> &[(&'static str, String)] {
        &self.keys
    }

    /// What was guessed or skipped. Unsuitable values are added as they are read.
    pub fn notes(&self) -> Vec<String> {
        self.notes.iter().chain(self.pass.decoder.misfits.iter().flatten()).cloned().collect()
    }

    fn survey(path: &Path, items: &ControlItems) -> Result<Self, String> {
        let mut survey = LogPass::open(path, KeyTable::new(items))?;
        while survey.next()?.is_some() {}
        if survey.data_lines == 0 {
            return Err("this is no SHDR log: it has no line of time|key|value".to_owned());
        }
        let mut notes = survey.flaws();
        let (found, clock) = (&mut survey.decoder.keys, &survey.decoder.clock);
        if let Some(absent) = found.absent().next() {
            return Err(absent);
        }
        let (mut keys, mut table) = (Vec::new(), KeyTable::new(items));
        for item in Item::ALL {
            let best: Vec<_> = found.best(item).collect();
            // Of equals, the first.
            let Some(taken) = best.iter().rev().max_by_key(|it| it.activity) else { continue };
            let (name, key) = (item.name(), taken.key.clone());
            if best.len() > 1 {
                let all = quoted(best.iter().map(|it| it.key.as_str()));
                notes.push(format!(
                    "{name} could be any of {all}; `{key}` was taken, as none changes more often. \
                     Choose with --item {name}=KEY"
                ));
            }
            found.decide(item, &key);
            table.decide(item, &key);
            keys.push((name, key));
        }
        if keys.is_empty() {
            let seen = quoted(found.seen().take(30));
            return Err(format!(
                "no key has a usual name; give --item NAME=KEY for some of {seen}"
            ));
        }
        let first_unix_s = clock.first.and_then(|stamp| stamp.unix_s());
        let pass = LogPass::open(path, table)?;
        Ok(Self {
            path: path.into(),
            pass,
            keys,
            first_unix_s,
            duration_s: clock.now_s,
            available_s: survey.decoder.available_s,
            notes,
        })
    }
}

impl Iterator for ShdrLog {
    type Item = Result<(f64, ControlReading), LogError>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.pass.next().inspect_err(|_| self.pass.has_ended = true);
        next.map_err(|cause| LogError { path: self.path.clone(), cause }).transpose()
    }
}

struct LogPass {
    source: Box<dyn BufRead + Send>,
    cutter: LineCutter,
    decoder: ShdrDecoder,
    ready: VecDeque<(f64, ControlReading)>,
    has_ended: bool,
    data_lines: u64,
    /// The first line that is not SHDR, and how many there are.
    garbage: Option<(u64, u64)>,
}

impl LogPass {
    fn open(path: &Path, keys: KeyTable) -> Result<Self, String> {
        if !fs::metadata(path).map_err(|error| error.to_string())?.is_file() {
            return Err("this is no ordinary file; save the log as one".to_owned());
        }
        let file = File::open(path).map_err(|error| error.to_string())?;
        // PowerShell saves a stream as UTF-16. The last line may lack its end.
        let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).build(file);
        Ok(Self {
            source: Box::new(BufReader::new(text.chain(&b"\n"[..]))),
            cutter: LineCutter::default(),
            decoder: ShdrDecoder::new(keys),
            ready: VecDeque::new(),
            has_ended: false,
            data_lines: 0,
            garbage: None,
        })
    }

    fn next(&mut self) -> Result<Option<(f64, ControlReading)>, String> {
        while self.ready.is_empty() && !self.has_ended {
            let sink = &mut |time_s, reading| self.ready.push_back((time_s, reading));
            let mut rest = self.source.fill_buf().map_err(|error| error.to_string())?;
            let size = rest.len();
            let line = self.cutter.next_line(&mut rest);
            let (used, number) = (size - rest.len(), self.cutter.number);
            self.source.consume(used);
            let line = line.map_err(|cause| {
                format!("line {}: {cause}", self.cutter.open_asset().unwrap_or(number + 1))
            })?;
            match line.map(|line| self.decoder.line(&line, sink)) {
                Some(LineKind::Data) => self.data_lines += 1,
                Some(LineKind::Garbage) => self.garbage.get_or_insert((number, 0)).1 += 1,
                None if size == 0 => {
                    self.decoder.flush(sink);
                    self.has_ended = true;
                }
                _ => {}
            }
        }
        Ok(self.ready.pop_front())
    }

    fn flaws(&self) -> Vec<String> {
        let clock = &self.decoder.clock;
        let flaws = [
            self.garbage.map(|(first, count)| {
                format!("lines that are not SHDR were skipped: {count}, from line {first}")
            }),
            self.cutter.open_asset().map(|line| {
                format!("the asset at line {line} does not end, so all after it was skipped")
            }),
            (clock.steps_back > 0).then(|| {
                let count = clock.steps_back;
                format!("steps back of the clock: {count}; at each, time goes on from where it was")
            }),
            clock.first.is_none().then(|| "no line has a time, so all count as time 0".to_owned()),
        ];
        flaws.into_iter().flatten().collect()
    }
}
