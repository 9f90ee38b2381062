//! Writes one recording.

use std::{collections::BTreeMap, fs::File, io::BufWriter, path::Path};

use lathewatch_analysis::monitor::{Input, InputKind};
use lathewatch_config::Reading;
use mcap::records::{MessageHeader, Metadata};
use serde::Serialize;

use super::{
    format::{
        END_TOPIC, Ending, FIRST_FORMAT, FORMAT_KEY, FRAMES_TOPIC, Head, INPUT_TOPIC, METADATA,
        REQUEST_FORMAT, REQUEST_TOPIC, SETUP_TOPIC,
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
    /// From the first request on.
    request_channel: Option<u16>,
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
        mcap.write_metadata(&format_record(FIRST_FORMAT))?;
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
            request_channel: None,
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
            Received::Request(request) => {
                let channel = self.request_channel.map_or_else(|| self.begin_requests(), Ok)?;
                self.send_json(channel, request)
            }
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

    fn begin_requests(&mut self) -> anyhow::Result<u16> {
        self.mcap.write_metadata(&format_record(REQUEST_FORMAT))?;
        let channel = self.json_channel(REQUEST_TOPIC)?;
        Ok(*self.request_channel.insert(channel))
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
