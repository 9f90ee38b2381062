//! What the user can say about a file that does not say it itself.

use std::str::FromStr;

use encoding_rs::Encoding;
use lathewatch_config::Unit;

/// Each field is a flag of the command line. The default leaves everything to the file.
///
/// A column is given by its name, or by its number from 1.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<TextEncoding>,
    /// The line that holds the names of the columns, from 1.
    pub header_line: Option<u64>,
    /// The sheet of a workbook, or the variable of a MAT file.
    pub sheet: Option<String>,
    /// Units by column, in place of those in the file.
    pub units: Vec<(String, Unit)>,
    /// The column that holds the time.
    pub time: Option<String>,
    pub rate_hz: Option<f64>,
    /// The columns of a profile or a roundness trace, in order.
    pub columns: Vec<String>,
    /// The distance between the points of a profile.
    pub step_um: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// Any run of spaces and tabs.
    Space,
}

impl Separator {
    /// The least likely to stand in a cell comes first, and wins where two fit equally well.
    pub(super) const ALL: [Self; 5] =
        [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Space];

    pub(super) const fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
            Self::Semicolon => b';',
            Self::Bar => b'|',
            Self::Comma => b',',
            Self::Space => b' ',
        }
    }
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "tab" | "\t" | "\\t" => Ok(Self::Tab),
            "semicolon" | ";" => Ok(Self::Semicolon),
            "bar" | "|" => Ok(Self::Bar),
            "comma" | "," => Ok(Self::Comma),
            "space" | " " => Ok(Self::Space),
            _ => Err("use comma, semicolon, tab, space or bar"),
        }
    }
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

impl Decimal {
    pub(super) const fn byte(self) -> u8 {
        match self {
            Self::Point => b'.',
            Self::Comma => b',',
        }
    }

    pub(super) const fn other(self) -> Self {
        match self {
            Self::Point => Self::Comma,
            Self::Comma => Self::Point,
        }
    }
}

impl FromStr for Decimal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("use point or comma"),
        }
    }
}

/// An encoding by one of its usual labels, such as `windows-1251`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TextEncoding(pub(super) &'static Encoding);

impl FromStr for TextEncoding {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Encoding::for_label_no_replacement(text.as_bytes())
            .map(Self)
            .ok_or("use a label such as utf-8, utf-16le, windows-1251, windows-1252 or gbk")
    }
}
