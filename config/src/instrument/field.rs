//! The kinds of number that a `binary` frame can hold.

use serde::{Deserialize, Serialize};

/// How a number is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Field {
    U8,
    I8,
    U16,
    I16,
    U24,
    I24,
    U32,
    I32,
    F32,
    F64,
}

impl Field {
    pub const fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U24 | Self::I24 => 3,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }

    /// The least and the greatest value of an integer type.
    pub fn limits(self) -> Option<[f64; 2]> {
        let half = (1_u64 << (8 * self.bytes() - 1)) as f64;
        match self {
            Self::U8 | Self::U16 | Self::U24 | Self::U32 => Some([0.0, 2.0 * half - 1.0]),
            Self::I8 | Self::I16 | Self::I24 | Self::I32 => Some([-half, half - 1.0]),
            Self::F32 | Self::F64 => None,
        }
    }
}
