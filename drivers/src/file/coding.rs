//! How a binary file stores one number.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum NumberKind {
    Signed,
    Unsigned,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct NumberFormat {
    pub(super) kind: NumberKind,
    /// 1, 2, 4 or 8.
    pub(super) bytes: usize,
    pub(super) big_endian: bool,
}

impl NumberFormat {
    pub(super) fn bits(self, stored: &[u8]) -> u64 {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.big_endian { stored.iter().fold(0, push) } else { stored.iter().rfold(0, push) }
    }

    pub(super) fn value(self, stored: &[u8]) -> f64 {
        let (bits, spare) = (self.bits(stored), 64 - 8 * self.bytes);
        match self.kind {
            NumberKind::Signed => ((bits << spare) as i64 >> spare) as f64,
            NumberKind::Unsigned => bits as f64,
            NumberKind::Float if self.bytes == 4 => f32::from_bits(bits as u32).into(),
            NumberKind::Float => f64::from_bits(bits),
        }
    }
}
