//! `[instrument.frame]`: the frame of a home-built board.

use serde::{Deserialize, Serialize};

use super::{Channel, Field};

/// On the wire: sync bytes, the channels with the counter among them, checksum, trailer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FrameLayout {
    pub sync: Vec<u8>,
    /// Of the channels, the counter and the checksum alike.
    pub byte_order: ByteOrder,
    /// For channels that name no type of their own.
    #[serde(rename = "type")]
    pub field: Field,
    /// Goes up by one a frame, and wraps.
    pub counter: Option<Field>,
    /// How many channels come before the counter.
    pub counter_position: usize,
    pub checksum: Checksum,
    pub checksum_covers_sync: bool,
    pub trailer: Vec<u8>,
}

impl Default for FrameLayout {
    fn default() -> Self {
        Self {
            sync: vec![0xAA, 0x55],
            byte_order: ByteOrder::Little,
            field: Field::F32,
            counter: None,
            counter_position: 0,
            checksum: Checksum::None,
            checksum_covers_sync: false,
            trailer: Vec::new(),
        }
    }
}

impl FrameLayout {
    pub fn field_of(&self, channel: &Channel) -> Field {
        channel.field.unwrap_or(self.field)
    }

    /// The length of a frame with these channels.
    pub fn bytes(&self, channels: &[Channel]) -> usize {
        let values: usize = channels.iter().map(|channel| self.field_of(channel).bytes()).sum();
        let counter = self.counter.map_or(0, Field::bytes);
        self.sync.len() + counter + values + self.checksum.bytes() + self.trailer.len()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ByteOrder {
    Little,
    Big,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Checksum {
    None,
    Sum8,
    Xor8,
    /// The sum of the bytes, kept to 16 bits.
    Sum16,
    /// CRC-8/SMBUS.
    Crc8,
    Crc16Modbus,
    /// CRC-16/IBM-3740, often called CCITT-FALSE.
    Crc16Ccitt,
    Crc16Xmodem,
    /// CRC-32/ISO-HDLC, as in zlib.
    Crc32,
}

impl Checksum {
    pub const fn bytes(self) -> usize {
        match self {
            Self::None => 0,
            Self::Sum8 | Self::Xor8 | Self::Crc8 => 1,
            Self::Sum16 | Self::Crc16Modbus | Self::Crc16Ccitt | Self::Crc16Xmodem => 2,
            Self::Crc32 => 4,
        }
    }
}
