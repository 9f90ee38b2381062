//! What a unit that the board prints means for a channel.

use lathewatch_config::{Channel, Quantity, STANDARD_GRAVITY, Signal, Unit};

/// A damaged line may hold any word, so the log gets no more than this about one channel.
const MAX_NOTES: u8 = 4;

/// What a load cell is marked in, and the weight of each in newtons.
const MASSES: [(&[&str], f64); 2] = [
    (&["kg", "kgs", "kilogram", "kilograms", "кг"], STANDARD_GRAVITY),
    (&["g", "gf", "gr", "gram", "grams", "г"], STANDARD_GRAVITY * 1e-3),
];

#[derive(Clone)]
pub(super) struct PrintedUnit {
    instrument: String,
    channel: Channel,
    /// The unit last printed, and its factor. Judging it anew for each line would allocate.
    latest: (Vec<u8>, Result<f64, String>),
    /// What stood after the stream's first value.
    usual: Option<Vec<u8>>,
    notes: u8,
}

impl PrintedUnit {
    pub(super) fn new(instrument: &str, channel: &Channel) -> Self {
        let (instrument, channel) = (instrument.to_owned(), channel.clone());
        Self { instrument, channel, latest: (Vec::new(), Ok(1.0)), usual: None, notes: 0 }
    }

    pub(super) fn signal(&self) -> Signal {
        self.channel.signal
    }

    /// False once its values are known to come with no unit after them.
    pub(super) fn may_be_printed(&self) -> bool {
        self.usual.as_ref().is_none_or(|usual| !usual.is_empty())
    }

    /// What to multiply a value by, or `None` if it cannot be used. `unit` stands after the value
    /// and must fit. `hint` is from elsewhere in the line, where it may have meant something else.
    pub(super) fn factor(&mut self, unit: &[u8], hint: &[u8]) -> Option<f64> {
        let usual = self.usual.get_or_insert_with(|| unit.to_owned());
        let (is_usual, had_unit) = (usual == unit, !usual.is_empty());
        let printed = if unit.is_empty() { hint } else { unit };
        // A letter among the digits of a stream with no units is damage. One `scale` fits one unit.
        let may_change = had_unit && !self.is_scaled() && !self.signal().unit().is_empty();
        if !is_usual && !may_change && self.signal() != Signal::Skip {
            return None;
        }
        if !printed.is_empty() && self.latest.0 != printed {
            self.latest = (printed.to_owned(), self.judge(printed));
            self.note(printed);
        }
        let factor = self.latest.1.as_ref().ok().copied();
        match (unit.is_empty(), had_unit) {
            (false, _) => factor,
            // The line was cut short.
            (true, true) => factor.filter(|&factor| factor == 1.0),
            // A hint holds until the next one.
            (true, false) => factor.or(Some(1.0)),
        }
    }

    /// The factor for values printed in `unit`, or what is wrong with it and the remedy.
    pub(super) fn judge(&self, unit: &[u8]) -> Result<f64, String> {
        let Channel { signal, unit: set, .. } = self.channel;
        if unit.is_empty() || signal.unit().is_empty() || self.is_scaled() {
            return Ok(1.0);
        }
        let (text, own) = (String::from_utf8_lossy(unit), signal.unit());
        let text = text.escape_debug();
        let Some(factor) = self.size_of(unit) else {
            if self.channel.scale.is_some() {
                return Ok(1.0);
            }
            return Err(format!(
                "{signal} is printed in `{text}`, which is not known as a unit like {own}; set the \
                 channel's `scale` to the {} in one `{text}`",
                set.map_or(own, Unit::name)
            ));
        };
        let Some(set) = set else { return Ok(factor) };
        if set.factor_for(signal).is_some_and(|stated| (stated / factor - 1.0).abs() < 1e-9) {
            return Ok(1.0);
        }
        Err(format!(
            "{signal} is printed in `{text}`, but its `unit` is {set}; remove `unit` to go by what \
             is printed"
        ))
    }

    /// The unit in a label such as `Fx (kg)` or `load_kg`.
    pub(super) fn in_label<'a>(&self, label: &'a [u8]) -> &'a [u8] {
        if let [name @ .., b')' | b']'] = label {
            let unit = name.rsplit(|byte| b"([".contains(byte)).next().unwrap_or_default();
            return if unit.first().is_some_and(u8::is_ascii_digit) { &[] } else { unit };
        }
        let Some(bar) = label.iter().rposition(|&byte| byte == b'_') else { return &[] };
        let suffix = &label[bar + 1..];
        // `F_g`, `z_m` and `z_in` are as likely to be plain names.
        let is_name = matches!(suffix, b"m" | b"in") || suffix.len() == 1 && self.is_force();
        if is_name || self.size_of(suffix).is_none() { &[] } else { suffix }
    }

    fn is_force(&self) -> bool {
        self.channel.signal.quantity() == Some(Quantity::Force)
    }

    /// A scale of -1 only turns the sign.
    fn is_scaled(&self) -> bool {
        self.channel.scale.is_some_and(|scale| scale.abs() != 1.0)
    }

    /// In the signal's own unit.
    fn size_of(&self, unit: &[u8]) -> Option<f64> {
        let text = str::from_utf8(unit).ok()?;
        let mass = MASSES.iter().find(|(names, _)| names.contains(&&*text.to_lowercase()));
        let weight = mass.filter(|_| self.is_force()).map(|(_, newtons)| *newtons);
        weight.or_else(|| text.parse::<Unit>().ok()?.factor_for(self.channel.signal))
    }

    fn note(&mut self, unit: &[u8]) {
        let (signal, own) = (self.channel.signal, self.channel.signal.unit());
        let text = String::from_utf8_lossy(unit);
        let printed = format!("{signal} is printed in `{}`", text.escape_debug());
        let target = self.channel.unit.map_or(own, Unit::name);
        let note = match &self.latest.1 {
            _ if own.is_empty() || self.notes == MAX_NOTES => return,
            Err(trouble) => trouble.clone(),
            Ok(factor) if *factor != 1.0 => format!("{printed}, and one is read as {factor} {own}"),
            Ok(_) if text != target && (self.is_scaled() || self.size_of(unit).is_none()) => {
                format!("{printed}, and its `scale` is taken to turn that into {target}")
            }
            Ok(_) => return,
        };
        self.notes += 1;
        tracing::warn!("{}: {note}", self.instrument);
    }
}
