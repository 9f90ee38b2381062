//! A deserializer whose errors keep what is needed to word them and to carry on.
//!
//! That of the `config` crate flattens them to text that quotes the value, which may be a token,
//! and it rounds `1.5` to fit a whole number.

use std::fmt;

use config::{Value, ValueKind};
use serde::de::{
    self, Deserializer, IntoDeserializer, Visitor,
    value::{MapDeserializer, SeqDeserializer},
};

use super::added::added_keys;

#[derive(Debug, thiserror::Error)]
pub(super) enum ValueFault {
    #[error("unknown key")]
    UnknownKey { name: String, known: Vec<&'static str> },
    #[error("unknown value")]
    UnknownValue { name: String, known: &'static [&'static str] },
    #[error("is missing, and has no default; add it")]
    Missing(&'static str),
    #[error("is {found}; use a list in square brackets")]
    NotList { found: &'static str },
    #[error("is {found}; use {wanted}")]
    Mistyped { found: &'static str, wanted: &'static str },
    /// In the words of the value's own type.
    #[error("{0}")]
    Refused(String),
}

impl de::Error for ValueFault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Refused(message.to_string())
    }

    fn invalid_type(_: de::Unexpected<'_>, wanted: &dyn de::Expected) -> Self {
        Self::Refused(format!("has the wrong type; use {wanted}"))
    }

    fn invalid_value(_: de::Unexpected<'_>, wanted: &dyn de::Expected) -> Self {
        Self::Refused(format!("is not valid; use {wanted}"))
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::UnknownValue { name: name.to_owned(), known }
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::UnknownKey { name: name.to_owned(), known: known.to_vec() }
    }

    fn missing_field(name: &'static str) -> Self {
        Self::Missing(name)
    }
}

/// What a nil reads as. TOML has no nil, so one marks a value that was wrong or missing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Guess {
    Low,
    High,
}

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    kind: &'a ValueKind,
    guess: Guess,
}

impl<'a> Reader<'a> {
    pub(super) fn new(value: &'a Value, guess: Guess) -> Self {
        Self { kind: &value.kind, guess }
    }

    fn guess<T>(self, low: T, high: T) -> T {
        if self.guess == Guess::Low { low } else { high }
    }

    fn found(self) -> &'static str {
        match self.kind {
            ValueKind::String(_) => "text",
            ValueKind::Boolean(_) => "true or false",
            ValueKind::Table(_) => "a table",
            ValueKind::Array(_) => "a list",
            _ => "a number",
        }
    }

    fn mistyped(self, wanted: &'static str) -> ValueFault {
        ValueFault::Mistyped { found: self.found(), wanted }
    }

    fn number(self) -> Result<f64, ValueFault> {
        let number = match self.kind {
            ValueKind::Nil => Some(self.guess(1.0, 100.0)),
            ValueKind::I64(whole) => Some(*whole as f64),
            ValueKind::Float(number) => Some(*number),
            ValueKind::String(text) => text.trim().parse().ok(),
            _ => None,
        };
        match number {
            Some(number) if number.is_finite() => Ok(number),
            Some(_) => Err(ValueFault::Refused("is not finite; use an ordinary number".to_owned())),
            None => Err(self.mistyped("a number such as 2.5, with no unit")),
        }
    }

    fn whole<T: TryFrom<i64> + fmt::Display>(self, least: T, most: T) -> Result<T, ValueFault> {
        let number = self.number().map_err(|_| self.mistyped("a whole number"))?;
        if number.fract() != 0.0 {
            return Err(ValueFault::Mistyped { found: "a fraction", wanted: "a whole number" });
        }
        let whole = if let ValueKind::I64(exact) = self.kind { *exact } else { number as i64 };
        T::try_from(whole).map_err(|_| {
            ValueFault::Refused(match whole {
                ..0 => format!("{number} is out of range; it cannot be below {least}"),
                _ => format!("{number} is out of range; it cannot be above {most}"),
            })
        })
    }

    fn table<'de, V: Visitor<'de>>(
        self,
        skipped: &[&str],
        visitor: V,
    ) -> Result<V::Value, ValueFault> {
        let is_wanted = |(name, _): &(&String, _)| !skipped.contains(&name.as_str());
        let mut entries: Vec<_> = match self.kind {
            ValueKind::Nil => Vec::new(),
            ValueKind::Table(table) => table.iter().filter(is_wanted).collect(),
            _ => return Err(self.mistyped("a table")),
        };
        // The table's own order changes from run to run.
        entries.sort_by_key(|(name, _)| *name);
        let read = |(name, value)| (String::as_str(name), Reader::new(value, self.guess));
        MapDeserializer::new(entries.into_iter().map(read)).deserialize_map(visitor)
    }

    fn text(self) -> Result<&'a str, ValueFault> {
        match self.kind {
            // Any text would do, but these two also pass as signals.
            ValueKind::Nil => Ok(self.guess("skip", "rpm")),
            ValueKind::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                Err(ValueFault::Refused(
                    "has letters of another code page; save it as UTF-8".to_owned(),
                ))
            }
            ValueKind::String(text) => Ok(text),
            _ => Err(self.mistyped("text in quotes")),
        }
    }
}

impl<'de> IntoDeserializer<'de, ValueFault> for Reader<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// Methods of [`Deserializer`] that take only a visitor.
macro_rules! methods {
    ($reader:ident, $visitor:ident; $($($method:ident)+ => $body:expr,)+) => {$($(
        fn $method<V: Visitor<'de>>($reader, $visitor: V) -> Result<V::Value, ValueFault> {
            $body
        }
    )+)+};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = ValueFault;

    methods! { self, visitor;
        deserialize_u8 => visitor.visit_u8(self.whole(0, u8::MAX)?),
        deserialize_u16 => visitor.visit_u16(self.whole(0, u16::MAX)?),
        deserialize_u32 => visitor.visit_u32(self.whole(0, u32::MAX)?),
        deserialize_u64 => visitor.visit_u64(self.whole(0, u64::MAX)?),
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 =>
            visitor.visit_i64(self.whole(i64::MIN, i64::MAX)?),
        deserialize_f32 deserialize_f64 => visitor.visit_f64(self.number()?),
        deserialize_char deserialize_str deserialize_string deserialize_identifier =>
            visitor.visit_str(self.text()?),
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueFault> {
        match self.kind {
            ValueKind::Boolean(flag) => visitor.visit_bool(*flag),
            ValueKind::String(_) => self.deserialize_str(visitor),
            ValueKind::Table(_) => self.deserialize_map(visitor),
            ValueKind::Array(_) => self.deserialize_seq(visitor),
            ValueKind::Float(_) => self.deserialize_f64(visitor),
            _ => self.deserialize_i64(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueFault> {
        let flag = match self.kind {
            ValueKind::Nil => Some(self.guess(false, true)),
            ValueKind::Boolean(flag) => Some(*flag),
            ValueKind::String(text) => text.trim().to_lowercase().parse().ok(),
            _ => None,
        };
        visitor.visit_bool(flag.ok_or_else(|| self.mistyped("true or false"))?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueFault> {
        match (self.kind, self.guess) {
            (ValueKind::Nil, Guess::Low) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueFault> {
        let items = match self.kind {
            ValueKind::Nil => [].iter(),
            ValueKind::Array(items) => items.iter(),
            _ => return Err(ValueFault::NotList { found: self.found() }),
        };
        SeqDeserializer::new(items.map(|item| Reader::new(item, self.guess)))
            .deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueFault> {
        self.table(&[], visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueFault> {
        let added = added_keys(name);
        self.table(added, visitor).map_err(|mut fault| {
            // The fault may be that of a table inside this one.
            if let ValueFault::UnknownKey { known, .. } = &mut fault
                && known == fields
            {
                known.extend(added);
            }
            fault
        })
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        visitor: V,
    ) -> Result<V::Value, ValueFault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ValueFault> {
        let name = match self.kind {
            ValueKind::Nil => self.guess(known.first(), known.last()).copied().unwrap_or_default(),
            ValueKind::String(_) => self.text()?,
            _ => {
                return Err(ValueFault::Refused(format!(
                    "use one of {}, in quotes",
                    known.join(", ")
                )));
            }
        };
        let name = known.iter().copied().find(|it| it.eq_ignore_ascii_case(name)).unwrap_or(name);
        visitor.visit_enum(name.into_deserializer())
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ValueFault> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bytes byte_buf unit unit_struct tuple tuple_struct
    }
}
