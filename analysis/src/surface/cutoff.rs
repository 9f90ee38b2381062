//! The choice of cut-off, after ISO 4288.

use super::{
    SurfaceError, mean,
    split::{LevelledProfile, SplitProfile},
    waves,
};

/// A standard cut-off, and the surfaces that it is meant for.
struct StandardCutoff {
    cutoff_mm: f64,
    most_ra_um: f64,
    /// For a periodic profile, such as a turned one.
    most_rsm_mm: f64,
}

const TABLE: [StandardCutoff; 5] = [
    StandardCutoff { cutoff_mm: 0.08, most_ra_um: 0.02, most_rsm_mm: 0.04 },
    StandardCutoff { cutoff_mm: 0.25, most_ra_um: 0.1, most_rsm_mm: 0.13 },
    StandardCutoff { cutoff_mm: 0.8, most_ra_um: 2.0, most_rsm_mm: 0.4 },
    StandardCutoff { cutoff_mm: 2.5, most_ra_um: 10.0, most_rsm_mm: 1.3 },
    StandardCutoff { cutoff_mm: 8.0, most_ra_um: f64::INFINITY, most_rsm_mm: f64::INFINITY },
];
/// The standard starts from an estimate by eye. Most machined surfaces end at 0.8 mm.
const FIRST_ROW: usize = 2;

/// The standard leaves "periodic" to the eye too. Here, one wave holds this share of the power.
const PERIODIC_SHARE: f64 = 0.5;
/// A feed of exactly 0.4 mm must not fall on either side of its border by chance.
const SPACING_SLACK: f64 = 1.005;

/// Measures, looks up the cut-off that the result calls for, and measures again until they agree.
pub(super) fn choose(
    trace: &LevelledProfile<'_>,
    notes: &mut Vec<String>,
) -> Result<SplitProfile, SurfaceError> {
    let fits = |&row: &usize| trace.layout(Some(TABLE[row].cutoff_mm)).is_ok();
    let nearest_fit = |row: usize| (0..TABLE.len()).filter(fits).min_by_key(|n| n.abs_diff(row));
    let Some(mut row) = nearest_fit(FIRST_ROW) else {
        notes.push("No standard cut-off suits this trace, so it is left unfiltered.".to_owned());
        return trace.split(None);
    };
    let mut tried = [false; TABLE.len()];
    loop {
        tried[row] = true;
        let split = trace.split(Some(TABLE[row].cutoff_mm))?;
        let (wanted, periodic) = called_for(&split, trace.step_mm);
        if let Some(next) = nearest_fit(wanted).filter(|&next| !tried[next]) {
            row = next;
            continue;
        }
        if !fits(&wanted) {
            notes.push(format!(
                "ISO 4288 calls for a cut-off of {} mm, but the trace is too {} for it.",
                TABLE[wanted].cutoff_mm,
                if wanted > row { "short" } else { "coarse" },
            ));
        }
        // Of two cut-offs that both agree with their results, the standard takes the shorter.
        let shorter = row.checked_sub(1).filter(|row| !periodic && !tried[*row] && fits(row));
        if let Some(shorter) = shorter.filter(|_| wanted == row) {
            let other = trace.split(Some(TABLE[shorter].cutoff_mm))?;
            if called_for(&other, trace.step_mm).0 == shorter {
                return Ok(other);
            }
        }
        return Ok(split);
    }
}

/// The row that a measurement points to, and whether the profile is periodic.
fn called_for(split: &SplitProfile, step_mm: f64) -> (usize, bool) {
    let waves = waves::strongest(&split.roughness_um, step_mm);
    let period = waves.first().filter(|wave| wave.share >= PERIODIC_SHARE);
    let ra_um = mean(split.evaluated().iter().map(|height| height.abs()));
    let row = TABLE.iter().position(|row| match period {
        Some(wave) => wave.wavelength_mm <= row.most_rsm_mm * SPACING_SLACK,
        None => ra_um <= row.most_ra_um,
    });
    (row.unwrap_or(FIRST_ROW), period.is_some())
}
