//! A frame that the settings describe, for home-built boards.

use crc::Crc;
use lathewatch_config::{ByteOrder, Checksum, Field, FrameLayout, Instrument, Loss};

use super::{
    Decoder, Fault, Samples,
    framing::{Counter, Framer, big_endian, byte_sum, little_endian, signed},
};

static CRC8: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_SMBUS);
static MODBUS: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_MODBUS);
static CCITT: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_3740);
static XMODEM: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_XMODEM);
static CRC32: Crc<u32> = Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

pub(super) struct Binary {
    layout: FrameLayout,
    length: usize,
    framer: Framer,
    slots: Vec<Slot>,
    counter: Option<(Slot, Counter)>,
    values: Vec<f64>,
}

/// Where a number lies in the frame.
struct Slot {
    at: usize,
    field: Field,
    rails: Option<[f64; 2]>,
}

impl Slot {
    fn raw(&self, frame: &[u8], order: ByteOrder) -> u64 {
        read(&frame[self.at..self.at + self.field.bytes()], order)
    }

    fn value(&self, frame: &[u8], order: ByteOrder) -> f64 {
        let raw = self.raw(frame, order);
        match self.field {
            Field::U8 | Field::U16 | Field::U24 | Field::U32 => raw as f64,
            Field::I8 | Field::I16 | Field::I24 | Field::I32 => signed(raw, self.field.bytes()),
            Field::F32 => f32::from_bits(raw as u32).into(),
            Field::F64 => f64::from_bits(raw),
        }
    }
}

impl Binary {
    pub(super) fn new(instrument: &Instrument) -> Self {
        let layout = instrument.frame.clone().unwrap_or_default();
        let mut fields: Vec<_> = instrument.channels.iter().map(|c| layout.field_of(c)).collect();
        let position = layout.counter_position.min(fields.len());
        fields.splice(position..position, layout.counter);
        let mut end = layout.sync.len();
        let place = |field: Field| {
            end += field.bytes();
            Slot { at: end - field.bytes(), field, rails: field.limits() }
        };
        let mut slots: Vec<_> = fields.into_iter().map(place).collect();
        let counter = (layout.counter)
            .map(|field| (slots.remove(position), Counter::new(8 * field.bytes().min(4), Some(1))));
        let length = layout.bytes(&instrument.channels);
        let framer = Framer::new(length, layout.checksum != Checksum::None);
        Self { layout, length, framer, slots, counter, values: Vec::new() }
    }
}

impl Decoder for Binary {
    fn decode(&mut self, bytes: &[u8], samples: &mut Samples) -> Result<usize, Fault> {
        let (layout, mut rest) = (&self.layout, bytes);
        while let Some(frame) = self.framer.next(&mut rest, samples, |frame| verify(layout, frame))
        {
            match &mut self.counter {
                Some((slot, counter)) => {
                    counter.begin(slot.raw(frame, layout.byte_order), self.length, samples)
                }
                None => samples.begin(self.length),
            };
            self.values.clear();
            let mut clipped = 0;
            for (index, slot) in self.slots.iter().enumerate() {
                let value = slot.value(frame, layout.byte_order);
                let at_rail = slot.rails.is_some_and(|rails| rails.contains(&value));
                clipped |= u64::from(at_rail) << index;
                self.values.push(value);
            }
            samples.push(&self.values, clipped);
        }
        Ok(bytes.len() - rest.len())
    }

    fn diagnosis(&self) -> Option<String> {
        Some(format!(
            "no frame of {} bytes starts with {:02X?} and checks out; compare `baud`, `frame` and \
             `channels` with the board's firmware",
            self.length, self.layout.sync
        ))
    }
}

fn verify(layout: &FrameLayout, frame: &[u8]) -> Result<(), Loss> {
    // `starts_with` and `ends_with` call `memcmp`, which took longer than all the rest of a frame.
    let has = |marker: &[u8], at: usize| marker.iter().zip(&frame[at..]).all(|(a, b)| a == b);
    if !has(&layout.sync, 0) || !has(&layout.trailer, frame.len() - layout.trailer.len()) {
        return Err(Loss::Garbage);
    }
    let from = if layout.checksum_covers_sync { 0 } else { layout.sync.len() };
    let body = &frame[from..frame.len() - layout.trailer.len()];
    let (covered, stated) = body.split_at(body.len() - layout.checksum.bytes());
    let matches = checksum(layout.checksum, covered) == read(stated, layout.byte_order);
    if matches { Ok(()) } else { Err(Loss::Checksum) }
}

fn checksum(kind: Checksum, bytes: &[u8]) -> u64 {
    match kind {
        Checksum::None => 0,
        Checksum::Sum8 => byte_sum(bytes) & 0xFF,
        Checksum::Xor8 => bytes.iter().fold(0, |sum, byte| sum ^ byte).into(),
        Checksum::Sum16 => byte_sum(bytes) & 0xFFFF,
        Checksum::Crc8 => CRC8.checksum(bytes).into(),
        Checksum::Crc16Modbus => MODBUS.checksum(bytes).into(),
        Checksum::Crc16Ccitt => CCITT.checksum(bytes).into(),
        Checksum::Crc16Xmodem => XMODEM.checksum(bytes).into(),
        Checksum::Crc32 => CRC32.checksum(bytes).into(),
    }
}

fn read(bytes: &[u8], order: ByteOrder) -> u64 {
    match order {
        ByteOrder::Little => little_endian(bytes),
        ByteOrder::Big => big_endian(bytes),
    }
}

#[cfg(test)]
mod tests {
    use lathewatch_config::Protocol;

    use super::{super::testing::*, *};

    fn board(channels: usize, frame: FrameLayout) -> Instrument {
        Instrument { frame: Some(frame), ..forces(Protocol::Binary, channels) }
    }

    #[test]
    fn checksums_give_their_catalogued_check_values() {
        let values = [
            (Checksum::Sum8, 0xDD),
            (Checksum::Xor8, 0x31),
            (Checksum::Sum16, 0x01DD),
            (Checksum::Crc8, 0xF4),
            (Checksum::Crc16Modbus, 0x4B37),
            (Checksum::Crc16Ccitt, 0x29B1),
            (Checksum::Crc16Xmodem, 0x31C3),
            (Checksum::Crc32, 0xCBF4_3926),
        ];
        for (kind, expected) in values {
            assert_eq!(checksum(kind, b"123456789"), expected, "{kind:?}");
        }
    }

    #[test]
    fn a_gsv_2_frame_of_mixed_types() {
        let layout =
            FrameLayout { sync: vec![0x2C], byte_order: ByteOrder::Big, ..Default::default() };
        let mut instrument = board(2, layout);
        instrument.channels[0].field = Some(Field::U8);
        instrument.channels[1].field = Some(Field::I24);
        // The second `2C` is data, and the stream is joined just before it.
        let bytes = hex("2C FE 2C 01 FF 2C FE 2C 01 00 00 02 2C 01 7F FF FF");
        let heard = hear(&instrument, &bytes);
        heard.assert_values(&[1.0, -54_018.0, 1.0, 2.0, 1.0, 8_388_607.0], 0.0);
        assert_eq!(heard.clips(), [(2, 0b10)]);
    }

    #[test]
    fn the_counter_says_how_many_frames_are_missing() {
        let layout = FrameLayout {
            field: Field::I16,
            counter: Some(Field::U8),
            counter_position: 1,
            checksum: Checksum::Xor8,
            trailer: vec![0x0A],
            ..Default::default()
        };
        let frame = |count: u8| vec![0xAA, 0x55, 0x02, 0x01, count, count ^ 3, 0x0A];
        let damaged = vec![0xAA, 0x55, 0x03, 0x01, 5, 5 ^ 3, 0x0A];
        let parts = [frame(254), frame(255), frame(3), vec![0; 9], frame(4), damaged, frame(6)];
        let heard = hear(&board(1, layout), &parts.concat());
        heard.assert_values(&[258.0; 5], 0.0);
        assert_eq!(heard.gaps(), [(3, Loss::Counter), (1, Loss::Checksum)]);
    }
}
