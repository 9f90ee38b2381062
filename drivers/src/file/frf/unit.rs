//! The unit of a frequency response: a motion over a force, or the other way up.

use std::{f64::consts::TAU, str::FromStr};

use lathewatch_config::{Quantity, Unit};

/// A unit such as `um/N`, `(m/s2)/N`, `g/lbf` or `N/m`. It also tells what kind the response is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ResponseUnit {
    /// How often the displacement is differentiated in time.
    order: usize,
    /// Force over motion.
    inverse: bool,
    to_si: f64,
}

/// The words of a heading, in lower case, with numbers such as `1e-6` kept whole.
pub(super) fn tokens(text: &str) -> Vec<String> {
    let text = text.to_lowercase().replace('²', "2");
    let parts = text.split(|c: char| !c.is_alphanumeric() && !"^-.°".contains(c));
    parts.map(|it| it.trim_matches(['-', '.']).to_owned()).filter(|it| !it.is_empty()).collect()
}

/// The power of seconds that a word divides by.
fn seconds(word: &str) -> Option<usize> {
    match word.replace(['^', '-'], "").as_str() {
        "per" => Some(0),
        "s" | "s1" | "sec" | "с" => Some(1),
        "s2" | "sec2" | "с2" => Some(2),
        _ => None,
    }
}

/// The order and the factor to SI of the first word of a motion's unit.
fn motion(word: &str) -> Option<(usize, f64)> {
    let unit: Unit = word.parse().ok()?;
    match unit.quantity() {
        Quantity::Length => Some((0, unit.to_si())),
        Quantity::Velocity => Some((1, unit.to_si())),
        Quantity::Acceleration => Some((2, unit.to_si())),
        _ => None,
    }
}

/// A number ahead of a unit: a decibel's reference, or a power of ten. In `Real 2 (m/N)` it is neither.
fn multiplier(before: &[String]) -> f64 {
    let Some((word, earlier)) = before.split_last() else { return 1.0 };
    let is_reference = earlier.last().is_none_or(|it| it == "re" || it == "ref");
    let word = word.trim_start_matches('x').replace("10^", "1e").replace("10-", "1e-");
    let number = word.parse().ok().filter(|it: &f64| it.is_normal());
    number.filter(|_| is_reference || word.contains(['e', '.'])).unwrap_or(1.0)
}

impl ResponseUnit {
    /// Finds the unit in a column's heading.
    pub(super) fn within(text: &str) -> Option<Self> {
        let words = tokens(&text.replace("Ns", "N s"));
        if words.ends_with(&["1".to_owned(), "kg".to_owned()]) {
            return Some(Self { order: 2, inverse: false, to_si: 1.0 });
        }
        let (at, newtons) = words.iter().enumerate().rev().find_map(|(at, word)| {
            let unit = word.parse::<Unit>().ok().filter(|it| it.quantity() == Quantity::Force);
            Some((at, unit?.to_si()))
        })?;
        let powers = |words: &[String]| words.iter().map_while(|it| seconds(it)).sum::<usize>();
        let is_no_time = |word: &String| seconds(word).is_none();
        let (before, after) = (&words[..at], &words[at + 1..]);
        let under = after.iter().position(is_no_time);
        let unit = match under.and_then(|under| Some((under, motion(&after[under])?))) {
            Some((under, (order, metres))) => Self {
                order: order + powers(after) + powers(&after[under + 1..]),
                inverse: true,
                to_si: multiplier(before) * newtons / metres,
            },
            None => {
                let over = before.iter().rposition(is_no_time)?;
                let (order, metres) = motion(&before[over])?;
                Self {
                    order: order + powers(&before[over + 1..]) + powers(after),
                    inverse: false,
                    to_si: multiplier(&before[..over]) * metres / newtons,
                }
            }
        };
        (unit.order <= 2).then_some(unit)
    }

    pub(super) fn kind(self) -> &'static str {
        let names = [
            ["receptance", "mobility", "accelerance"],
            ["dynamic stiffness", "impedance", "apparent mass"],
        ];
        names[usize::from(self.inverse)][self.order]
    }

    /// A value in this unit as a receptance in um/N.
    pub(super) fn receptance(self, hz: f64, parts: [f64; 2]) -> [f64; 2] {
        let [mut re, mut im] = parts.map(|part| part * self.to_si);
        if self.inverse {
            let square = re * re + im * im;
            (re, im) = (re / square, -im / square);
        }
        for _ in 0..self.order {
            (re, im) = (im / (TAU * hz), -re / (TAU * hz));
        }
        [1e6 * re, 1e6 * im]
    }
}

impl FromStr for ResponseUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::within(text).ok_or("give a motion over a force, such as um/N, m/s/N, m/s2/N or g/lbf")
    }
}
