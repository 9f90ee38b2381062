//! Writes one recording.

use std::{collections::BTreeMap, fs::File, io::BufWriter, path::Path};

use lathewatch_analysis::monitor::{Input, InputKind};
use lathewatch_config::Reading;
use mcap::records::{MessageHeader, Metadata};
use serde::Serialize;

use super::{
    format::{
        CONTROL_TOPIC, END_TOPIC, Ending, FIRST_FORMAT, FORMAT_KEY, FRAMES_TOPIC, Head,
        INPUT_TOPIC, METADATA, REQUEST_TOPIC, SECOND_FORMAT, SETUP_TOPIC,
    },
    frames,
    received::Received,
};
use crate::system::clock::nanoseconds;

const PROGRAM: &str = concat!("lathewatch ", env!("CARGO_PKG_VERSION"));

pub(crate) struct RecordingWriter {
    mcap: mcap::Writer<BufWriter<File>>,
    file: File,
    epoch_ns: i64,
    at_s: f64,
    sequence: u32,
    input_channel: u16,
    /// The highest that has been named.
    format: u32,
    /// Those of the second format, each from its first message on.
    later_channels: BTreeMap<&'static str, u16>,
    /// By source.
    frames_channels: Vec<u16>,
    message: Vec<u8>,
}

impl RecordingWriter {
    pub(crate) fn create(path: &Path, head: &Head) -> anyhow::Result<Self> {
        let file = File::create_new(path)?;
        let mut mcap = mcap::WriteOptions::new()
            .library(PROGRAM)
            // Sensor noise gains little from more effort, or from more threads.
            .compression_level(1)
            .compression_threads(0)
            // Each chunk then goes out whole, so that a file cut off anywhere is valid up to there.
            .disable_seeking(true)
            .create(BufWriter::new(file.try_clone()?))?;
        let format = if head.cycle.follows_parts() { SECOND_FORMAT } else { FIRST_FORMAT };
        mcap.write_metadata(&format_record(format))?;
        let schema = mcap.add_schema(
            frames::SCHEMA_NAME,
            frames::SCHEMA_ENCODING,
            frames::SCHEMA.as_bytes(),
        )?;
        let frames_channels = head.setup.sources.iter().map(|source| {
            let signals: Vec<_> = source.signals.iter().map(|signal| signal.name()).collect();
            let about = [("signals".to_owned(), signals.join(","))].into();
            let topic = format!("{FRAMES_TOPIC}{}", source.name);
            mcap.add_channel(schema, &topic, frames::ENCODING, &about)
        });
        let mut writer = Self {
            frames_channels: frames_channels.collect::<Result<_, _>>()?,
            mcap,
            file,
            epoch_ns: head.epoch_ns,
            at_s: head.at_s,
            sequence: 0,
            input_channel: 0,
            format,
            later_channels: BTreeMap::new(),
            message: Vec::new(),
        };
        writer.input_channel = writer.json_channel(INPUT_TOPIC)?;
        let setup_channel = writer.json_channel(SETUP_TOPIC)?;
        writer.send_json(setup_channel, head)?;
        Ok(writer)
    }

    pub(crate) fn write(&mut self, received: &Received) -> anyhow::Result<()> {
        self.at_s = received.at_s();
        match received {
            Received::Input(Input {
                kind: InputKind::Reading { source, reading: Reading::Frames(block) },
                ..
            }) => {
                frames::encode(self.at_s, *source, block, &mut self.message);
                self.send(self.frames_channels[*source])
            }
            Received::Input(input) => self.send_json(self.input_channel, input),
            Received::Request(request) => self.send_later(REQUEST_TOPIC, request),
            Received::Control(reading) => self.send_later(CONTROL_TOPIC, reading),
        }
    }

    /// Makes all that was written proof against a power cut, and gives the file's size.
    pub(crate) fn sync(&mut self) -> anyhow::Result<u64> {
        self.mcap.flush()?;
        self.file.sync_data()?;
        Ok(self.file.metadata()?.len())
    }

    /// Without an ending, the file reads as cut off.
    pub(crate) fn close(mut self, ending: Option<Ending>) -> anyhow::Result<()> {
        if let Some(ending) = ending {
            let channel = self.json_channel(END_TOPIC)?;
            self.send_json(channel, &ending)?;
        }
        self.mcap.finish()?;
        self.mcap.into_inner().into_inner().map_err(|error| error.into_error())?;
        Ok(self.file.sync_data()?)
    }

    /// Sends a message that the first format cannot hold.
    fn send_later(&mut self, topic: &'static str, message: &impl Serialize) -> anyhow::Result<()> {
        if self.format < SECOND_FORMAT {
            self.mcap.write_metadata(&format_record(SECOND_FORMAT))?;
            self.format = SECOND_FORMAT;
        }
        let known = self.later_channels.get(topic).copied();
        let channel = known.map_or_else(|| self.json_channel(topic), Ok)?;
        self.later_channels.insert(topic, channel);
        self.send_json(channel, message)
    }

    fn json_channel(&mut self, topic: &str) -> anyhow::Result<u16> {
        Ok(self.mcap.add_channel(0, topic, "json", &BTreeMap::new())?)
    }

    fn send_json(&mut self, channel: u16, message: &impl Serialize) -> anyhow::Result<()> {
        serde_json::to_writer(&mut self.message, message)?;
        self.send(channel)
    }

    fn send(&mut self, channel_id: u16) -> anyhow::Result<()> {
        let time = self.epoch_ns.saturating_add(nanoseconds(self.at_s)).max(0) as u64;
        self.sequence = self.sequence.wrapping_add(1);
        let header = MessageHeader {
            channel_id,
            sequence: self.sequence,
            log_time: time,
            publish_time: time,
        };
        self.mcap.write_to_known_channel(&header, &self.message)?;
        self.message.clear();
        Ok(())
    }
}

fn format_record(format: u32) -> Metadata {
    let metadata = [(FORMAT_KEY.to_owned(), format.to_string())].into();
    Metadata { name: METADATA.to_owned(), metadata }
}
