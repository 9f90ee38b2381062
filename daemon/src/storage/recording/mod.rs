//! Recordings: MCAP files that hold a monitor's setup and then exactly its inputs.

mod folder;
mod format;
mod frames;
mod reader;
mod received;
mod recorder;
mod writer;

pub(crate) use self::{
    folder::{Contents, files},
    format::{Ending, Head},
    reader::{End, RecordingReader},
    received::Received,
    recorder::{Recorder, RecorderState},
};

#[cfg(test)]
mod tests;
