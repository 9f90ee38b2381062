//! Finds the unit in a column's heading, whether or not it is a known one.

use lathewatch_config::{Quantity, Unit};

/// Units that nothing here converts. They are told from the other words of a name so that they can
/// be refused where they matter.
const FOREIGN: &str = "psi bar pa kpa mpa hz khz ma pm gf oz ton tons tonne tonnes tonf dyn dyne \
    gal gon grad mrad arcmin arcsec feet foot grams percent";
/// Feeds for each revolution, which only a table of cuts has a use for.
const FEEDS: &str = "mm/rev mm/r mm/u mm/tr mm/rot mmpr мм/об um/rev in/rev inch/rev ipr";
/// What people put in brackets besides units.
const REMARKS: &str = "raw avg average mean median rms std sd min max abs absolute rel relative \
    peak pp sum total net gross ref reference new old cal calc est set actual nominal target true \
    dc ac lp hp bp lpf hpf filt smooth linear demo test copy trigger input output out utc gmt \
    local unix epoch iso left right top bottom up down upper lower inner outer front rear back \
    side mid middle center centre vertical horizontal lateral axial radial tangential normal \
    feed main passive thrust fx fy fz px py pz fc ff fp ft fr fa ax ay az ap vc fn doc ra rz \
    tool holder turret spindle chuck headstock tailstock carriage bed motor shaft part workpiece \
    sensor probe stylus laser dyno dynamometer profile primary roughness height distance dry wet";
/// No word ends in these, so they are units after any name.
const UNMISTAKABLE: &str = "kn kgf lbf kg mm um ms ipr ipm sfm deg";

/// The names beside which a unit of each quantity is to be expected.
const NAMES: [(Quantity, &str); 5] = [
    (Quantity::Time, "t time timestamp elapsed duration zeit tiempo temps tempo czas время"),
    (
        Quantity::Length,
        "x y z r h height distance dist length position pos profile depth radius deviation \
         displacement roughness lateral ap doc ra rz",
    ),
    (Quantity::Force, "force load weight thrust f fx fy fz fc ff fp ft fr tangential radial axial"),
    (Quantity::Acceleration, "acc accel acceleration vib vibration ax ay az accx accy accz"),
    (Quantity::Angle, "angle theta phi winkel"),
];

const JOINERS: [char; 4] = [' ', '_', ',', '/'];

pub(super) struct Heading<'a> {
    /// The heading, less a unit in brackets at its end.
    pub(super) name: &'a str,
    /// The words of the name in lower case, without the unit.
    pub(super) label: String,
    pub(super) unit: Option<String>,
}

impl<'a> Heading<'a> {
    pub(super) fn parse(heading: &'a str) -> Self {
        if let Some((before, unit, after)) = bracketed(heading) {
            let is_last =
                after.is_empty() && heading[before.len()..].contains(['(', '[', '{', '<']);
            let name = if is_last && !before.is_empty() { before } else { heading };
            let label = words(&format!("{before} {after}"));
            let label = if label.is_empty() { words(unit) } else { label };
            return Self { name, label, unit: Some(unit.to_owned()) };
        }
        let found = (whole(heading).or_else(|| trailing(heading)))
            .or_else(|| glued(heading))
            .or_else(|| within(heading));
        let (stem, unit) = found.unzip();
        Self { name: heading, label: words(stem.unwrap_or(heading)), unit }
    }
}

fn among(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// One spelling for `m_per_min`, `m / min` and `m/min.`.
fn plain(text: &str) -> String {
    let text = text.replace('_', " ").replace(" per ", "/").replace(" Per ", "/");
    let parts = text.split([' ', '/']).map(|part| part.trim_end_matches('.'));
    parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("/")
}

/// The unit that `text` stands for, where it is known to be a unit.
pub(super) fn parse_unit(text: &str) -> Option<Unit> {
    match plain(text).as_str() {
        "h" => "hour",
        "\"" => "inch",
        "µ\"" | "μ\"" | "u\"" | "µ/in" => "uin",
        "m/s-2" | "m·s-2" | "m·s⁻²" | "m/s⁻²" => "m/s2",
        other => other,
    }
    .parse()
    .ok()
}

fn is_unit(text: &str) -> bool {
    let lower = plain(text).to_lowercase().replace(['µ', 'μ'], "u");
    parse_unit(text).is_some() || among(FOREIGN, &lower) || among(FEEDS, &lower)
}

fn is_named_for(quantity: Quantity, stem: &str) -> bool {
    let mut lists = NAMES.iter().filter(|(named, _)| *named == quantity);
    lists.any(|(_, names)| words(stem).split(' ').any(|word| among(names, word)))
}

/// The text before the unit, the unit, and the text after it.
fn bracketed(heading: &str) -> Option<(&str, &str, &str)> {
    let groups = outer_brackets(heading).into_iter().rev().map(|(at, end)| {
        let (inside, after) = (heading[at + 1..end].trim(), &heading[end + 1..]);
        let inside = inside.strip_prefix("in ").filter(|unit| is_unit(unit)).unwrap_or(inside);
        let before = heading[..at].trim_end_matches([' ', '_', ',']);
        (before, inside, after.trim(), heading[at..].starts_with('['))
    });
    let mut groups: Vec<_> = groups.take(8).collect();
    // As in `Fx (rear, kN)`.
    if let Some((before, unit)) =
        heading.strip_suffix([')', ']']).and_then(|it| it.rsplit_once(','))
        && is_unit(unit)
    {
        return Some((before, unit.trim(), ""));
    }
    groups.retain(|&(before, inside, ..)| inside != "min" || is_named_for(Quantity::Time, before));
    let known = groups.iter().find(|(_, inside, ..)| is_unit(inside));
    let unknown = || {
        groups.first().filter(|&&(before, inside, after, square)| {
            after.is_empty() && !before.is_empty() && !is_remark(inside, square)
        })
    };
    known.or_else(unknown).map(|&(before, unit, after, _)| (before, unit, after))
}

/// Where each pair opens and closes. One inside another, as in `[(m/s2)/N]`, is no unit by itself.
fn outer_brackets(heading: &str) -> Vec<(usize, usize)> {
    let (mut pairs, mut open) = (Vec::new(), Vec::new());
    for (at, letter) in heading.char_indices() {
        if "([{<".contains(letter) {
            open.push(at);
        } else if ")]}>".contains(letter)
            && let Some(start) = open.pop()
        {
            pairs.retain(|(inner, _)| *inner < start);
            pairs.push((start, at));
        }
    }
    pairs
}

/// Whether the text in brackets is plainly no unit. Square brackets seldom hold anything else.
fn is_remark(text: &str, square: bool) -> bool {
    let lower = text.to_lowercase();
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    let is_symbol = text.contains(['°', '%', '^', '²', '·', '*']);
    // `2`, `ch1` and `Dev1/ai0` say which channel it is, but `ft/s2` is a unit.
    let is_number = text.ends_with(|c: char| c.is_ascii_digit())
        && (!text.contains('/') || text.matches(|c: char| c.is_ascii_digit()).count() > 1);
    if is_symbol || text.contains('/') && !is_number {
        return false;
    }
    let is_prose = text.contains([' ', '.', '-', '_', ':', '='])
        || letters > 4 && (lower.ends_with("ed") || lower.ends_with("ing"))
        || letters > 4 && text.starts_with(char::is_uppercase);
    letters == 0
        || is_number
        || among(REMARKS, &lower)
        || letters == 1 && text.is_ascii() && !"ACFJKTW".contains(text)
        || is_prose && !square
}

/// A column may be called just `nm`. Some units are also ordinary names, such as `s`, `V` and `min`.
fn whole(heading: &str) -> Option<(&str, String)> {
    let lower = heading.to_lowercase();
    // Phone apps call an acceleration in g a g-force: `gFx`, and `TgF` for the total.
    let squeezed = words(heading).replace(' ', "");
    let axis = squeezed.strip_prefix("gforce").or(squeezed.strip_prefix("gf"));
    if squeezed == "tgf" || axis.is_some_and(|axis| among("x y z total", axis)) {
        return Some((heading, "g".to_owned()));
    }
    let is_name =
        heading.chars().count() == 1 && !among("N g m Å °", heading) || among("min rad kp", &lower);
    (!is_name && (parse_unit(heading).is_some() || among(FEEDS, &lower)))
        .then(|| (heading, heading.to_owned()))
}

/// As in `Fx, N`, `Fx / N`, `Fx in N`, `Fx N` and `fx_n`.
fn trailing(heading: &str) -> Option<(&str, String)> {
    let (stem, unit) = heading.match_indices(JOINERS).find_map(|(at, _)| {
        let (stem, unit) = (&heading[..at], heading[at + 1..].trim());
        // `Fx_min` is a minimum, and `Time in min` is not in inches a minute.
        let is_found = match unit.to_lowercase().as_str() {
            "min" | "h" | "hr" => is_named_for(Quantity::Time, stem),
            "in min" | "in_min" | "in s" | "in_s" if is_named_for(Quantity::Time, stem) => false,
            "bar" | "pa" | "ma" | "pm" | "grad" => heading[at..].starts_with([',', '/']),
            _ => is_unit(unit),
        };
        (is_found && !unit.starts_with(JOINERS)).then_some((stem, unit))
    })?;
    let stem = stem.trim_end_matches(JOINERS);
    // In `l/s` and `per_s` the last part is not the unit.
    let last = stem.rsplit(JOINERS).next().unwrap_or_default();
    let is_denominator = last.eq_ignore_ascii_case("per")
        || heading[stem.len()..].starts_with('/') && last.len() < stem.len() && last.len() < 4;
    (!stem.is_empty() && !is_denominator)
        .then(|| (stem.strip_suffix(" in").unwrap_or(stem), unit.to_owned()))
}

/// As in `timeMs`, `heightNm`, `forcekN` and `feedMmPerRev`. Case tells little here, so the name
/// must be one that such a unit goes with.
fn glued(heading: &str) -> Option<(&str, String)> {
    const LONGEST_UNIT: usize = 16;
    let near_end = |&(at, _): &(usize, char)| at > 0 && heading.len() - at <= LONGEST_UNIT;
    heading.char_indices().filter(near_end).find_map(|(at, first)| {
        let (stem, rest) = heading.split_at(at);
        let at_capital = first.is_uppercase()
            && (!stem.ends_with(char::is_uppercase) || rest.ends_with(char::is_lowercase));
        if first.is_numeric() {
            return None;
        }
        let spelt = plain(&words(rest));
        let spelt = if is_unit(&spelt) { spelt } else { rest.to_lowercase() };
        let unit = parse_unit(&spelt);
        let is_short = rest.chars().count() == 1 || spelt == "min" || spelt == "in";
        let last_word = words(stem).rsplit(' ').next().unwrap_or_default().to_owned();
        let is_expected = |unit: Unit| match (at_capital, is_short) {
            (true, true) => stem.len() > 1 && is_named_for(unit.quantity(), stem),
            (true, false) => is_named_for(unit.quantity(), stem),
            (false, true) => false,
            (false, false) => is_named_for(unit.quantity(), &last_word),
        };
        let is_sure = at_capital
            && last_word != "per"
            && !(spelt.starts_with("in/") && is_named_for(Quantity::Time, stem))
            && (among(UNMISTAKABLE, &spelt) || spelt.contains('/') && is_unit(&spelt));
        let is_whole = rest.chars().all(char::is_alphanumeric);
        (is_whole && (is_sure || unit.is_some_and(is_expected))).then(|| {
            let stem = stem.strip_suffix("In").filter(|it| !it.is_empty()).unwrap_or(stem);
            (stem, unit.map_or(spelt.clone(), |unit| unit.name().to_owned()))
        })
    })
}

/// As in `Fz_kN_filtered` and `z nm (left)`.
fn within(heading: &str) -> Option<(&str, String)> {
    let parts: Vec<&str> = heading.split([' ', '_', ',']).filter(|it| !it.is_empty()).collect();
    let unit = parts.windows(3).find_map(|run| {
        let unit = parse_unit(run[1]).filter(|_| run[1].len() > 1 && !among("in min", run[1]))?;
        let goes_on = run[2].eq_ignore_ascii_case("per") || run[2].starts_with('/');
        (!goes_on && is_named_for(unit.quantity(), run[0])).then_some(run[1])
    })?;
    Some((heading, unit.to_owned()))
}

/// Splits at punctuation and where a capital follows a small letter.
pub(super) fn words(name: &str) -> String {
    let mut spaced = String::new();
    let mut after_small = false;
    for c in name.chars() {
        if after_small && c.is_uppercase() {
            spaced.push(' ');
        }
        after_small = c.is_lowercase();
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each case is `heading => label => unit`, where an unknown unit has a question mark.
    #[track_caller]
    fn check(cases: &[&str]) {
        let read = |case: &&str| {
            let text = case.split(" => ").next().unwrap();
            let Heading { label, unit, .. } = Heading::parse(text);
            let unit = unit.map(|it| parse_unit(&it).map_or(it + "?", |it| it.to_string()));
            format!("{text} => {label} => {}", unit.as_deref().unwrap_or("none"))
        };
        let wrong: Vec<_> = cases.iter().map(read).filter(|it| !cases.contains(&&**it)).collect();
        assert_eq!(wrong, [""; 0]);
    }

    #[test]
    fn a_unit_is_found_wherever_it_stands() {
        check(&[
            "timeMs => time => ms",
            "TIMEMS => time => ms",
            "timeInMs => time => ms",
            "elapsedMin => elapsed => min",
            "Time in min => time => min",
            "Time (h) => time => hour",
            "heightNm => height => nm",
            "forceKN => force => kN",
            "FzkN => fz => kN",
            "FzN => fz => N",
            "accelXMg => accel x => mg",
            "loadKg => load => kg",
            "feedIpr => feed => ipr?",
            "feedMmPerRev => feed => mm/rev?",
            "speed_m_per_min => speed => m/min",
            "speed sfm => speed => ft/min",
            "nm => nm => nm",
            "[mm] => mm => mm",
            "Fx (kN) rear => fx rear => kN",
            "Fx (rear, kN) => fx rear => kN",
            "Fx (in kN) => fx => kN",
            "Fz_kN_filtered => fz k n filtered => kN",
            "gFx => g fx => g",
            "TgF => tg f => g",
        ]);
    }

    #[test]
    fn an_unknown_unit_is_kept_and_a_remark_is_none() {
        check(&[
            "z (A) => z => A?",
            "Real [(m/s2)/N] => real => (m/s2)/N?",
            "z (furlong) => z => furlong?",
            "Fz (mN) => fz => mN?",
            "Fz_psi => fz => psi?",
            "a (ft/s3) => a => ft/s3?",
            "Force (radial) => force radial => none",
            "Force (X) => force x => none",
            "Fx (filtered) => fx filtered => none",
            "Fx (min) => fx min => none",
            "acc[0] => acc 0 => none",
            "Fx [-] => fx => none",
            "Voltage (Dev1/ai0) => voltage dev1 ai0 => none",
            "Fx_min => fx min => none",
            "zMin => z min => none",
            "times => times => none",
            "torqueNm => torque nm => none",
            "AccRMS => acc rms => none",
            "Ft => ft => none",
            "V => v => none",
        ]);
    }
}
