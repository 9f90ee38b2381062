//! The names that machine builders usually give to their keys.

use lathewatch_config::FeedUnit;

use crate::control::item::Item;

/// In lower case, without punctuation, and the likeliest first. `#` is a spindle's number or nothing.
const fn usual(item: Item) -> &'static str {
    match item {
        Item::Rpm => {
            "s#rpm s#speed s#speedact s#act spindle#speed spindle#rpm spindlespeed# rpm# \
             spindle#speedact spindle#speedactual actualspindlespeed actualrpm rotaryvelocity"
        }
        Item::Program => "program programname mainprogram activeprogram programnumber prog",
        Item::Tool => "toolnumber currenttool tool toolno toolnum activetool toolid toolassetid",
        Item::PartCount => "partcountact partcount partcountactual partscount partcounter parts",
        Item::Execution => "execution exec executionstate",
        Item::Feed => {
            "fact pathfeedrate pathfeedrateact feedrate feed actualfeed feedact feedmmpermin \
             feedmmmin feedmms feedmmpers feedipm fract feedperrev feedrev feedmmperrev feedmmrev \
             pathfeedrateperrevolution feedipr"
        }
        Item::X => "x1actw xactw xact x1act xabs xpos xposition xmm x x1actm xactm",
        Item::Z => "z1actw zactw zact z1act zabs zpos zposition zmm z z1actm zactm",
        Item::Load => "s#load spindle#load spindleload# spindleloadpercent load",
    }
}

/// The machine that a key addresses, if it names one, and the rest.
pub(super) fn split_device(key: &str) -> (Option<&str>, &str) {
    key.split_once(':').map_or((None, key), |(device, name)| (Some(device), name))
}

fn plain(key: &str) -> String {
    let letters = split_device(key).1.chars().filter(|c| c.is_alphanumeric());
    letters.map(|c| c.to_ascii_lowercase()).collect()
}

/// The item that `key` usually holds, and its rank: the lowest is taken, and equals are a doubt.
pub(super) fn recognise(key: &str) -> Option<(Item, usize)> {
    let name = plain(key);
    // The first path of a machine that can have several.
    let of_path = ["path1", "p1", "path", "p"].map(|path| name.strip_prefix(path));
    let fits = |pattern: &str| match pattern.split_once('#') {
        Some((start, end)) => (name.strip_prefix(start).and_then(|it| it.strip_suffix(end)))
            .is_some_and(|number| number.bytes().all(|it| it.is_ascii_digit())),
        None => name == pattern || of_path.contains(&Some(pattern)),
    };
    Item::ALL.into_iter().find_map(|item| {
        let rank = usual(item).split(' ').position(fits)?;
        // No name says which spindle holds the work.
        Some((item, if matches!(item, Item::Rpm | Item::Load) { 0 } else { rank }))
    })
}

pub(super) fn is_availability(key: &str) -> bool {
    let name = split_device(key).1;
    name.eq_ignore_ascii_case("avail") || name.eq_ignore_ascii_case("availability")
}

pub(super) fn spindle_number(key: &str) -> Option<u32> {
    split_device(key).1.matches(|c: char| c.is_ascii_digit()).collect::<String>().parse().ok()
}

pub(super) fn feed_unit(key: &str, inch: bool) -> FeedUnit {
    let name = plain(key);
    let ends = |ends: &[&str]| ends.iter().any(|end| name.ends_with(end));
    let inch = ends(&["ipm", "ipr"]) || inch && !name.contains("mm");
    match (ends(&["rev", "revolution", "fract", "frcmd", "fpr", "ipr"]), inch) {
        (true, true) => FeedUnit::InchPerRev,
        (true, false) => FeedUnit::MmPerRev,
        (false, true) => FeedUnit::InchPerMin,
        (false, false) if ends(&["mms", "mmpers"]) => FeedUnit::MmPerS,
        (false, false) => FeedUnit::MmPerMin,
    }
}
