//! Blocks of samples as bytes. The layout is ROS 1's, the plainest that MCAP viewers decode: fields
//! in order, little-endian, each list behind its length.

use lathewatch_config::{Clip, Frames, MAX_CHANNELS};

pub(super) const ENCODING: &str = "ros1";
pub(super) const SCHEMA_ENCODING: &str = "ros1msg";
pub(super) const SCHEMA_NAME: &str = "lathewatch/Frames";
pub(super) const SCHEMA: &str = "\
float64 at_s
uint32 source
uint32 channels
float32[] values
uint32[] clipped_frames
uint64[] clipped_channels
";

pub(super) fn encode(at_s: f64, source: usize, frames: &Frames, bytes: &mut Vec<u8>) {
    bytes.extend(at_s.to_le_bytes());
    bytes.extend((source as u32).to_le_bytes());
    bytes.extend((frames.channels as u32).to_le_bytes());
    put_list(frames.values.iter().map(|value| value.to_le_bytes()), bytes);
    put_list(frames.clips.iter().map(|clip| clip.frame.to_le_bytes()), bytes);
    put_list(frames.clips.iter().map(|clip| clip.channels.to_le_bytes()), bytes);
}

pub(super) fn decode(mut bytes: &[u8]) -> Option<(f64, usize, Frames)> {
    let bytes = &mut bytes;
    let at_s = f64::from_le_bytes(take(bytes)?);
    let source = u32::from_le_bytes(take(bytes)?) as usize;
    let channels = u32::from_le_bytes(take(bytes)?) as usize;
    let values: Vec<f32> = take_list(bytes)?.map(f32::from_le_bytes).collect();
    let clipped_frames = take_list(bytes)?.map(u32::from_le_bytes);
    let clips = clipped_frames.zip(take_list(bytes)?.map(u64::from_le_bytes));
    let clips = clips.map(|(frame, channels)| Clip { frame, channels }).collect();
    let whole = (1..=MAX_CHANNELS).contains(&channels) && values.len().is_multiple_of(channels);
    whole.then_some((at_s, source, Frames { channels, values, clips }))
}

fn put_list<const N: usize>(items: impl ExactSizeIterator<Item = [u8; N]>, bytes: &mut Vec<u8>) {
    bytes.extend((items.len() as u32).to_le_bytes());
    bytes.extend(items.flatten());
}

pub(super) fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn take_list<'a, const N: usize>(
    bytes: &mut &'a [u8],
) -> Option<impl Iterator<Item = [u8; N]> + use<'a, N>> {
    let length = u32::from_le_bytes(take(bytes)?) as usize;
    Some(bytes.split_off(..length.checked_mul(N)?)?.as_chunks().0.iter().copied())
}
