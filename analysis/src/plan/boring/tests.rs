use super::*;

/// A 40 mm steel bar in bushes 600 mm apart, with cutters at 150 and 300 mm.
fn reference(angle_deg: f64) -> Boring {
    Boring {
        bar_diameter_mm: 40.0,
        bar_bore_mm: 0.0,
        youngs_modulus_gpa: 200.0,
        span_mm: 600.0,
        bush_compliance_um_per_n: 0.0,
        position_mm: 150.0,
        spacing_mm: Some(150.0),
        length_mm: 100.0,
        mass_kg: Some([1.5; 2]),
        damping_ratio: 0.03,
        force_n: [100.0; 2],
        feed_exponent: 0.6,
        ripple_percent: 0.0,
        depth_mm: None,
        angle_deg: Some(angle_deg),
        rpm: 600.0,
        feed_mm_per_rev: 0.1,
        max_rpm: None,
        max_feed_mm_per_rev: None,
        tolerance_um: None,
    }
}

fn assert_share(actual: f64, expected: f64, share: f64) {
    assert!((actual / expected - 1.0).abs() <= share, "{actual} against {expected}");
}

#[test]
fn the_integration_settles_on_the_steady_whirl_and_does_not_depend_on_its_step() {
    for (angle_deg, rpm) in [(0.0, 600.0), (90.0, 600.0), (180.0, 600.0), (90.0, 12_000.0)] {
        let boring = Boring { rpm, feed_mm_per_rev: 0.01, ..reference(angle_deg) };
        let beam = boring.beam().unwrap();
        let steady = Bar::new(&beam, &boring, 0.0).steady(&Load::new(&boring, boring.regime()));
        let [coarse, fine] =
            [1.0, 2.0].map(|n| bar::start(&beam, &boring, n * bar::STEPS_PER_PERIOD));
        for (n, steady) in steady.iter().enumerate() {
            assert_share(coarse.settled_um[n], steady.whirl_um, 0.02);
            assert_share(coarse.settled_um[n], fine.settled_um[n], 0.01);
            assert_share(coarse.peak_um[n], fine.peak_um[n], 0.01);
            assert_share(coarse.round_error_um[n], fine.round_error_um[n], 0.01);
        }
    }
}

#[test]
fn a_lone_cutter_is_a_mass_on_a_spring() {
    let lone = Boring { spacing_mm: None, position_mm: 300.0, ..reference(0.0) };
    let plan =
        Boring { rpm: 6.0, depth_mm: Some(0.5), ripple_percent: 10.0, ..lone }.plan().unwrap();
    // L^3 / 48EI at mid-span, and a^2 b^2 / 3EIL at the end of the hole.
    let (entry_um, exit_um) = (17.905, 14.147);
    assert_share(plan.natural_frequencies_hz[0], (1e8 / entry_um / 1.5_f64).sqrt() / TAU, 1e-4);
    let [cutter] = plan.cutters[..] else { panic!("one cutter") };
    assert_share(cutter.whirl_um, entry_um, 1e-4);
    assert_share(cutter.axial_error_um, 2.0 * (entry_um - exit_um), 1e-3);
    assert_share(cutter.round_error_um, 2.0 * 0.1 * entry_um, 1e-3);
    // The overshoot of a damped step, at the crest of the ripple.
    assert_share(cutter.entry_peak_um, 1.1 * entry_um * (1.0 + (-0.03 * TAU / 2.0).exp()), 0.005);
    assert_share(cutter.refinement_per_pass.unwrap(), 1.0 + 500.0 / entry_um, 1e-3);
}

#[test]
fn the_recommended_point_keeps_the_tolerance_and_clear_of_resonance() {
    let boring = Boring { rpm: 9000.0, tolerance_um: Some(25.0), ..reference(0.0) };
    let plan = boring.plan().unwrap();
    let Recommended { rpm, feed_mm_per_rev, .. } = plan.recommended;
    assert!(plan.warnings[0].contains("near the resonance"));
    assert!(plan.modes[0].resonant_rpm.0 / rpm > 2.0);
    let force_n = [100.0 * (feed_mm_per_rev / 0.1).powf(0.6); 2];
    let followed = Boring { rpm, feed_mm_per_rev, force_n, ..boring }.plan().unwrap();
    assert!((20.0..=25.0).contains(&followed.form_error_um), "{}", followed.form_error_um);
}
