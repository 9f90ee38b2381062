//! How near a machine's recordings come to being judged otherwise.

use lathewatch_config::VibrationSettings;

use super::{
    analyze::{Answer, Telling},
    machines::Recording,
};
use crate::options::Options;

/// What the settings allow for `baseline_margin_db`.
const LEAST_DB: f64 = 4.0;
const MOST_DB: f64 = 40.0;
const STEP_DB: f64 = 0.5;

/// Prints the range of each fact over the first alarms of chattering recordings.
pub(super) fn print_facts<'a>(answers: impl Iterator<Item = (&'a Recording, &'a Answer)> + Clone) {
    for fact in ["over_baseline_db", "prominence_db"] {
        let of = |(it, answer): (&'a Recording, &Answer)| {
            Some((answer.chatter().filter(|_| it.chatters)?[fact].as_f64()?, &it.name))
        };
        let mut values: Vec<_> = answers.clone().filter_map(of).collect();
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        match values.first().zip(values.last()) {
            Some(((least, weakest), (most, _))) => println!(
                "margin: {fact} is {least:.1} ({weakest}) to {most:.1}, in {} alarms",
                values.len()
            ),
            None => println!("margin: no alarm has {fact}"),
        }
    }
}

/// Prints how far `baseline_margin_db` can move each way before a right answer turns wrong, with
/// the baseline and the rpm.
pub(super) fn print_flips(recordings: &[Recording], options: &Options) -> anyhow::Result<()> {
    let flips = options.each(recordings, flip_db).into_iter().collect::<Result<Vec<_>, _>>()?;
    for (chatters, limit_db, outcome) in
        [(true, MOST_DB, "is missed"), (false, LEAST_DB, "raises an alarm")]
    {
        let alike = recordings.iter().zip(&flips).filter(|(it, _)| it.chatters == chatters);
        let flipping = alike.filter_map(|(it, flip)| Some((&it.name, (*flip)?)));
        match flipping.min_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            Some((name, db)) => {
                println!("margin: at baseline_margin_db {db:+.1}, {name} {outcome}")
            }
            None => println!("margin: as far as baseline_margin_db = {limit_db}, none {outcome}"),
        }
    }
    Ok(())
}

/// The change at which the answer is wrong, by bisection: zero if it is wrong already.
fn flip_db(recording: &Recording) -> anyhow::Result<Option<f64>> {
    let is_right = |margin_db: f64| {
        let telling = Telling { baseline_margin_db: Some(margin_db), ..Telling::rpm(true) };
        anyhow::Ok(telling.analyze(recording)?.is_right_about(recording))
    };
    let usual_db = VibrationSettings::default().baseline_margin_db;
    let (mut right_db, mut wrong_db) =
        (usual_db, if recording.chatters { MOST_DB } else { LEAST_DB });
    if !is_right(right_db)? {
        return Ok(Some(0.0));
    } else if is_right(wrong_db)? {
        return Ok(None);
    }
    while (wrong_db - right_db).abs() > 1.5 * STEP_DB {
        let middle_db = (right_db.midpoint(wrong_db) / STEP_DB).round() * STEP_DB;
        *(if is_right(middle_db)? { &mut right_db } else { &mut wrong_db }) = middle_db;
    }
    Ok(Some(wrong_db - usual_db))
}
