//! Reads one recording from its start, as far as it makes sense.

use std::{
    collections::BTreeMap,
    fs::File,
    io::{BufReader, Read},
    path::Path,
};

use anyhow::{Context, anyhow, bail, ensure};
use lathewatch_analysis::monitor::{Command, Input, InputKind};
use lathewatch_config::{Findings, Reading, Source};
use mcap::{
    McapError,
    records::{Record, op},
    sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions},
};

use super::{
    format::{
        CONTROL_TOPIC, END_TOPIC, Ending, FORMAT_KEY, FRAMES_TOPIC, Head, INPUT_TOPIC, METADATA,
        NEWEST_FORMAT, REQUEST_TOPIC, SETUP_TOPIC,
    },
    frames,
    received::Received,
};

/// Room for the longest surface profile. A length beyond it is damage, and is not allocated.
const MAX_RECORD_BYTES: usize = 64 << 20;
const READ_BYTES: usize = 1 << 16;

pub(crate) struct RecordingReader {
    pub(crate) head: Head,
    messages: Messages,
}

enum Message {
    Head(Box<Head>),
    Input(Received),
    End(Ending),
}

/// Why there are no more inputs.
#[derive(Debug)]
pub(crate) enum End {
    Whole(Ending),
    /// By a kill, a power cut or a full disk, or it is still being written.
    CutOff,
    Damaged(anyhow::Error),
}

impl From<anyhow::Error> for End {
    fn from(cause: anyhow::Error) -> Self {
        match cause.downcast_ref() {
            Some(McapError::UnexpectedEof) => Self::CutOff,
            _ => Self::Damaged(cause),
        }
    }
}

impl RecordingReader {
    pub(crate) fn open(path: &Path) -> anyhow::Result<Self> {
        let open = || {
            let mut messages = Messages::new(File::open(path)?);
            let first = messages.next().map_err(|cause| match cause.downcast_ref() {
                Some(McapError::UnexpectedEof) => anyhow!("it is empty, or cut off at its start"),
                Some(McapError::BadMagic) => {
                    anyhow!("it is not an MCAP file; `analyze` reads other programs' files")
                }
                _ => cause,
            })?;
            let Some(Message::Head(head)) = first else { bail!("lathewatch did not record it") };
            check(&head).context("its setup is damaged")?;
            Ok(Self { head: *head, messages })
        };
        open().with_context(|| format!("cannot read the recording {}", path.display()))
    }

    pub(crate) fn next_input(&mut self) -> Result<Received, End> {
        match self.messages.next()? {
            Some(Message::Input(input)) if self.fits(&input) => Ok(input),
            Some(Message::End(ending)) => Err(End::Whole(ending)),
            Some(_) => Err(anyhow!("a message does not fit the setup").into()),
            None => Err(End::CutOff),
        }
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.messages.bytes_read
    }

    fn fits(&self, received: &Received) -> bool {
        let Received::Input(input) = received else { return received.at_s().is_finite() };
        let sources = &self.head.setup.sources;
        input.at_s.is_finite()
            && match &input.kind {
                InputKind::Reading { source, reading: Reading::Frames(block) } => sources
                    .get(*source)
                    .is_some_and(|source| source.signals.len() == block.channels),
                InputKind::Reading { source, reading: Reading::Connected { rate_hz } } => {
                    *source < sources.len() && is_rate(*rate_hz)
                }
                InputKind::Reading { source, .. } => *source < sources.len(),
                InputKind::Command(
                    Command::SetJob { job } | Command::Reload { job: Some(job), .. },
                ) => first_mistake(|found| job.check(found)).is_ok(),
                InputKind::Command(_) | InputKind::Tick => true,
            }
    }
}

/// The monitor trusts its settings, and an impossible speed or rate would keep it busy for ever.
fn check(Head { setup, cycle, .. }: &Head) -> anyhow::Result<()> {
    first_mistake(|found| {
        found.within("machine", |found| setup.machine.check(found));
        found.within("passes", |found| setup.passes.check(found));
        for job in setup.job.iter().chain(&cycle.jobs) {
            found.within("job", |found| job.check(found));
        }
        // Only `analyze` sets it, and that records nothing.
        if setup.rpm.is_some() {
            found.error("rpm", "has no place in a recording");
        }
        for Source { rate_hz, signals, .. } in &setup.sources {
            if !is_rate(*rate_hz) || *rate_hz == 0.0 && !signals.is_empty() {
                found.error("sources", format!("no instrument samples at {rate_hz:e} Hz"));
            }
        }
    })
}

fn first_mistake(check: impl FnOnce(&mut Findings)) -> anyhow::Result<()> {
    let mut found = Findings::default();
    check(&mut found);
    found.errors.first().map_or(Ok(()), |mistake| bail!("{mistake}"))
}

/// Whether a driver could have reported it. A tester's is zero.
fn is_rate(rate_hz: f64) -> bool {
    rate_hz == 0.0 || (0.1..=1e6).contains(&rate_hz)
}

struct Messages {
    file: BufReader<File>,
    mcap: LinearReader,
    topics: BTreeMap<u16, String>,
    sequence: u32,
    bytes_read: u64,
}

impl Messages {
    fn new(file: File) -> Self {
        let options = LinearReaderOptions::default()
            .with_prevalidate_chunk_crcs(true)
            .with_record_length_limit(MAX_RECORD_BYTES);
        Self {
            file: BufReader::with_capacity(READ_BYTES, file),
            mcap: LinearReader::new_with_options(options),
            topics: BTreeMap::new(),
            sequence: 0,
            bytes_read: 0,
        }
    }

    fn next(&mut self) -> anyhow::Result<Option<Message>> {
        while let Some(event) = self.mcap.next_event() {
            let (opcode, data) = match event? {
                LinearReadEvent::ReadRequest(wanted) => {
                    let read = self.file.read(self.mcap.insert(wanted.min(READ_BYTES)))?;
                    self.mcap.notify_read(read);
                    self.bytes_read += read as u64;
                    continue;
                }
                LinearReadEvent::Record { opcode, data } => (opcode, data),
            };
            if ![op::METADATA, op::CHANNEL, op::MESSAGE].contains(&opcode) {
                continue;
            }
            check_texts(opcode, data).context("a text is longer than its record")?;
            match mcap::parse_record(opcode, data)? {
                Record::Metadata(record) if record.name == METADATA => {
                    let format = record.metadata.get(FORMAT_KEY).and_then(|text| text.parse().ok());
                    let format: u32 = format.context("its format number is damaged")?;
                    ensure!(format <= NEWEST_FORMAT, "it has format {format}; upgrade lathewatch");
                }
                Record::Channel(channel) => drop(self.topics.insert(channel.id, channel.topic)),
                Record::Message { header, data } => {
                    let topic =
                        self.topics.get(&header.channel_id).context("a channel is missing")?;
                    if let Some(message) = parse(topic, &data)? {
                        // A chunk whose own header is damaged passes for an unknown record.
                        self.sequence = self.sequence.wrapping_add(1);
                        ensure!(header.sequence == self.sequence, "messages are missing");
                        return Ok(Some(message));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }
}

/// `mcap` allocates the length that a text claims before it reads it, and no checksum covers the
/// records outside a chunk.
fn check_texts(opcode: u8, record: &[u8]) -> Option<()> {
    let (mut rest, texts) = match opcode {
        op::METADATA => (record, 1),
        op::CHANNEL => (record.get(4..)?, 2),
        _ => return Some(()),
    };
    for _ in 0..texts {
        take_sized(&mut rest)?;
    }
    let mut map = take_sized(&mut rest)?;
    while !map.is_empty() {
        take_sized(&mut map)?;
    }
    Some(())
}

fn take_sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_le_bytes(frames::take(bytes)?);
    bytes.split_off(..length as usize)
}

/// Topics that other tools have added are passed over.
fn parse(topic: &str, data: &[u8]) -> anyhow::Result<Option<Message>> {
    Ok(Some(match topic {
        SETUP_TOPIC => Message::Head(serde_json::from_slice(data)?),
        INPUT_TOPIC => Message::Input(Received::Input(serde_json::from_slice(data)?)),
        REQUEST_TOPIC => Message::Input(Received::Request(serde_json::from_slice(data)?)),
        CONTROL_TOPIC => Message::Input(Received::Control(serde_json::from_slice(data)?)),
        END_TOPIC => Message::End(serde_json::from_slice(data)?),
        _ if topic.starts_with(FRAMES_TOPIC) => {
            let (at_s, source, block) = frames::decode(data).context("a block is malformed")?;
            Message::Input(Input::reading(at_s, source, Reading::Frames(block)).into())
        }
        _ => return Ok(None),
    }))
}
