//! A home-built board that sends the frame which the settings describe.

use crc::Crc;
use lathewatch_config::{ByteOrder, Checksum, Field, FrameLayout, Instrument};

use super::Firmware;

pub(super) struct BinaryBoard {
    layout: FrameLayout,
    fields: Vec<Field>,
    count: u64,
}

impl BinaryBoard {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let layout = instrument.frame.clone().unwrap_or_default();
        let fields = instrument.channels.iter().map(|channel| layout.field_of(channel)).collect();
        Self { layout, fields, count: 0 }
    }

    /// Writes the low bytes of `bits`.
    fn put(&self, bits: u64, bytes: usize, out: &mut Vec<u8>) {
        match self.layout.byte_order {
            ByteOrder::Little => out.extend_from_slice(&bits.to_le_bytes()[..bytes]),
            ByteOrder::Big => out.extend_from_slice(&bits.to_be_bytes()[8 - bytes..]),
        }
    }
}

impl Firmware for BinaryBoard {
    fn encode(&mut self, values: &[f64], out: &mut Vec<u8>) {
        let layout = &self.layout;
        let covered_from =
            out.len() + if layout.checksum_covers_sync { 0 } else { layout.sync.len() };
        out.extend(&layout.sync);
        for position in 0..=values.len() {
            if let Some(field) = layout.counter.filter(|_| position == layout.counter_position) {
                self.put(self.count, field.bytes(), out);
            }
            if let Some((&value, &field)) = values.get(position).zip(self.fields.get(position)) {
                self.put(bits(value, field), field.bytes(), out);
            }
        }
        self.put(checksum(layout.checksum, &out[covered_from..]), layout.checksum.bytes(), out);
        out.extend(&layout.trailer);
        self.count += 1;
    }
}

fn bits(value: f64, field: Field) -> u64 {
    match field.limits() {
        Some([least, most]) => value.round().clamp(least, most) as i64 as u64,
        None if field == Field::F32 => (value as f32).to_bits().into(),
        None => value.to_bits(),
    }
}

fn checksum(kind: Checksum, bytes: &[u8]) -> u64 {
    let each = bytes.iter().map(|&byte| u64::from(byte));
    let crc16 = |crc: &Crc<u16>| crc.checksum(bytes).into();
    match kind {
        Checksum::None | Checksum::Sum8 | Checksum::Sum16 => each.sum(),
        Checksum::Xor8 => each.reduce(|a, b| a ^ b).unwrap_or(0),
        Checksum::Crc8 => const { &Crc::<u8>::new(&crc::CRC_8_SMBUS) }.checksum(bytes).into(),
        Checksum::Crc16Modbus => crc16(const { &Crc::<u16>::new(&crc::CRC_16_MODBUS) }),
        Checksum::Crc16Ccitt => crc16(const { &Crc::<u16>::new(&crc::CRC_16_IBM_3740) }),
        Checksum::Crc16Xmodem => crc16(const { &Crc::<u16>::new(&crc::CRC_16_XMODEM) }),
        Checksum::Crc32 => const { &Crc::<u32>::new(&crc::CRC_32_ISO_HDLC) }.checksum(bytes).into(),
    }
}
