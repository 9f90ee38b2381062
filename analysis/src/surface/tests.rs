use std::f64::consts::{FRAC_2_PI, SQRT_2, TAU};

use lathewatch_config::Profile;
use proptest::{prelude::*, test_runner::RngSeed};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

#[track_caller]
fn assert_near(actual: impl Into<Option<f64>>, expected: f64, tolerance: f64) {
    let actual = actual.into().unwrap();
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} +- {tolerance}");
}

fn profile(length_mm: f64, step_mm: f64, mut height_um: impl FnMut(f64) -> f64) -> Profile {
    let count = (length_mm / step_mm).round() as usize;
    let heights_um = (0..count).map(|n| height_um(n as f64 * step_mm)).collect();
    Profile { step_mm, heights_um, filtered: false }
}

fn sine(wavelength_mm: f64) -> impl Fn(f64) -> f64 {
    move |x_mm| (TAU * x_mm / wavelength_mm).sin()
}

fn at_cutoff(profile: &Profile, cutoff_mm: f64) -> Parameters {
    let conditions = SurfaceConditions {
        cutoff_mm: Some(cutoff_mm),
        short_cutoff_um: Some(0.0),
        ..Default::default()
    };
    Surface::evaluate(profile, &conditions).unwrap().parameters
}

#[test]
fn a_tilted_sine_has_its_closed_forms() {
    let found = at_cutoff(&profile(5.6, 0.0005, |x| 2.0 * sine(0.1)(x) + 30.0 * x + 500.0), 0.8);
    assert_near(found.ra_um, 2.0 * FRAC_2_PI, 1e-3);
    assert_near(found.rq_um, SQRT_2, 1e-4);
    for height in [found.rz_um, found.rt_um, found.rz_max_um, found.rz_ten_point_um] {
        assert_near(height, 4.0, 1e-4);
    }
    assert_near(found.rp_um, 2.0, 1e-4);
    assert_near(found.rsk, 0.0, 1e-4);
    assert_near(found.rku, 1.5, 1e-4);
    assert_near(found.rsm_um, 100.0, 1e-3);
    assert_near(found.rmr_percent, 50.0, 0.6);
    assert_near(found.wt_um, 0.0, 1e-4);
}

#[test]
fn each_filter_passes_half_at_its_cutoff() {
    let found = at_cutoff(&profile(5.6, 0.001, sine(0.8)), 0.8);
    assert_near(found.rz_um, 1.0, 1e-4);
    assert_near(found.wt_um, 1.0, 1e-4);
    assert_near(found.wa_um, FRAC_2_PI / 2.0, 1e-4);

    assert_near(found.rsm_um, 800.0, 1.0);

    let fine = profile(0.6, 0.0025 / 8.0, sine(0.0025));
    let conditions = SurfaceConditions { cutoff_mm: Some(0.08), ..Default::default() };
    assert_near(Surface::evaluate(&fine, &conditions).unwrap().parameters.rz_um, 1.0, 1e-3);
}

#[test]
fn the_core_of_a_known_bearing_curve_is_found() {
    // Straight from 1 down to -1 um, but for triangles of 3 um over 10 % and 5 um under 20 %.
    let bent =
        |x: f64| 1.0 - 2.0 * x + 3.0 * (1.0 - x / 0.1).max(0.0) - 5.0 * ((x - 0.8) / 0.2).max(0.0);
    let found = at_cutoff(&Profile { filtered: true, ..profile(1.0, 1e-4, bent) }, 0.0);
    assert_near(found.rk_um, 2.0, 1e-3);
    assert_near(found.mr1_percent, 100.0 * 3.0 / 32.0, 0.02);
    assert_near(found.mr2_percent, 100.0 * 22.0 / 27.0, 0.02);
    assert_near(found.rpk_um, 3.0, 0.01);
    assert_near(found.rvk_um, 5.0, 0.01);
}

#[test]
fn the_default_cutoff_follows_the_tables_of_iso_4288() {
    let conditions = SurfaceConditions { short_cutoff_um: Some(0.0), ..Default::default() };
    let chosen = |profile| Surface::evaluate(&profile, &conditions).unwrap();
    for (spacing_mm, cutoff_mm) in [(0.03, 0.08), (0.1, 0.25), (0.4, 0.8), (0.5, 2.5), (2.0, 8.0)] {
        assert_eq!(chosen(profile(30.0, 0.004, sine(spacing_mm))).cutoff_mm, Some(cutoff_mm));
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for (ra_um, cutoff_mm) in [(0.01, 0.08), (0.05, 0.25), (1.0, 0.8), (5.0, 2.5), (20.0, 8.0)] {
        let noise = profile(30.0, 0.005, |_| ra_um * random.random_range(-2.0..2.0));
        assert_eq!(chosen(noise).cutoff_mm, Some(cutoff_mm));
    }
    let short = chosen(profile(5.6, 0.004, sine(0.5)));
    assert_eq!(short.cutoff_mm, Some(0.8));
    assert!(short.notes[0].contains("2.5 mm, but the trace is too short"));
}

#[test]
fn the_main_waves_come_strongest_first() {
    let mixed = profile(8.0, 0.002, |x| sine(0.157)(x) + 2.0 * sine(0.9)(x));
    let waves = Surface::evaluate(&mixed, &SurfaceConditions::default()).unwrap().waves;
    assert_eq!(waves.len(), 2);
    assert_near(waves[0].wavelength_mm, 0.9, 0.005);
    assert_near(waves[0].share, 0.8, 0.02);
    assert_near(waves[1].wavelength_mm, 0.157, 0.0005);
    assert_near(waves[1].amplitude_um, 1.0, 0.01);
}

#[test]
fn an_arc_is_levelled_and_a_few_missing_points_are_bridged() {
    let mut curved = profile(4.0, 0.001, |x| sine(0.02)(x) + 50.0 * x * x);
    curved.heights_um[1001] = f64::NAN;
    let arc =
        SurfaceConditions { level: Some(Level::Arc), cutoff_mm: Some(0.0), ..Default::default() };
    assert_near(Surface::evaluate(&curved, &arc).unwrap().parameters.ra_um, FRAC_2_PI, 0.01);
    curved.heights_um[..400].fill(f64::NAN);
    assert!(matches!(Surface::evaluate(&curved, &arc), Err(SurfaceError::Missing(_))));
}

#[test]
fn a_flat_profile_has_no_shape() {
    let found = at_cutoff(&profile(5.6, 0.001, |x| 3.0 + x), 0.8);
    assert_near(found.ra_um, 0.0, 1e-9);
    assert_eq!([found.rsk, found.rsm_um, found.rk_um], [None; 3]);
}

#[test]
fn a_lobed_part_on_a_tilted_plane_gives_its_circle_and_lobes() {
    let point = |n: u32| {
        let angle = TAU * f64::from(n) / 360.0;
        let radius = 10.0 + 0.004 * (3.0 * angle).cos();
        let (u, v) = (radius * angle.cos(), radius * angle.sin());
        [700.0 + u, -300.0 + 0.8 * v, 50.0 + 0.6 * v]
    };
    let found = Roundness::of_points(&(0..360).map(point).collect::<Vec<_>>(), 0).unwrap();
    let circle = found.circle.unwrap();
    assert_near(circle.diameter_mm, 20.0, 1e-9);
    assert_near(circle.centre_mm[1], -300.0, 1e-9);
    assert_near(circle.normal[2], 0.8, 1e-9);
    assert_near(found.form.roundness_um, 8.0, 1e-6);
    assert_eq!(found.form.lobes, Some(3));

    let arc = Roundness::of_points(&(0..=90).map(point).collect::<Vec<_>>(), 50).unwrap();
    assert_near(arc.arc_deg, 90.0, 1.0);
    assert!(arc.form.harmonics.is_empty() && arc.form.filter_upr.is_none());
    let line = Roundness::of_points(&[[0.0; 3], [1.0; 3], [2.0; 3]], 0);
    assert_eq!(line.unwrap_err(), RoundnessError::Straight);
}

#[test]
fn eccentricity_is_no_part_of_roundness_and_the_filter_halves_at_its_cutoff() {
    // Twice round, with the closing point repeated.
    let angles_deg: Vec<f64> = (0..=720).map(f64::from).collect();
    let reading = |angle: f64| 7.0 + 100.0 * (angle - 1.0).cos() + (15.0 * angle).cos();
    let readings: Vec<f64> = angles_deg.iter().map(|angle| reading(angle.to_radians())).collect();
    let found = Roundness::of_deviations(&angles_deg, &readings, 15).unwrap();
    assert_near(found.eccentricity_um, 100.0, 0.01);
    assert_near(found.eccentricity_angle_deg, 1.0_f64.to_degrees(), 0.01);
    assert_near(found.form.unfiltered_roundness_um, 2.0, 0.01);
    assert_near(found.form.roundness_um, 1.0, 0.01);
    assert_eq!(found.form.lobes, Some(15));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_profile_is_evaluated_or_refused(
        heights_um in prop::collection::vec(
            prop_oneof![200 => -9.0..9.0, 50 => Just(0.0), 1 => prop::num::f64::ANY], 0..300),
        step_mm in prop_oneof![9 => 1e-4..0.1, 1 => prop::num::f64::ANY],
        filtered: bool,
        lengths in prop::array::uniform5(prop::option::weighted(0.25, prop_oneof![0.0..3.0, Just(1e300), Just(1e-300)])),
    ) {
        let [cutoff_mm, short_cutoff_um, from_mm, to_mm, trim_mm] = lengths;
        let conditions =
            SurfaceConditions { cutoff_mm, short_cutoff_um, from_mm, to_mm, trim_mm, ..Default::default() };
        if let Ok(found) = Surface::evaluate(&Profile { step_mm, heights_um, filtered }, &conditions) {
            prop_assert!(found.parameters.listed().iter().flat_map(|row| row.3).all(f64::is_finite));
        }
    }

    #[test]
    fn any_points_are_fitted_or_refused(
        points in prop::collection::vec(
            prop::array::uniform3(prop_oneof![Just(0.0), Just(360.0), -400.0..400.0]), 0..40),
    ) {
        let (angles, readings): (Vec<_>, Vec<_>) = points.iter().map(|at| (at[0], at[1])).unzip();
        let both = [Roundness::of_points(&points, 5), Roundness::of_deviations(&angles, &readings, 5)];
        for found in both.into_iter().flatten() {
            prop_assert!(found.form.roundness_um.is_finite());
        }
    }
}
