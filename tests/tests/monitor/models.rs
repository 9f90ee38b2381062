use lathewatch_analysis::monitor::{Kind, State};
use lathewatch_config::{Components, ForceLaw, Tools};
use lathewatch_tests::binary::assert_near;

use crate::bench::*;

#[test]
fn a_tolerance_that_will_break_is_announced_before_the_tool_gets_there() {
    let cut = |tolerance_um: f64| {
        let mut job = job(Tools::FeedDivision);
        job.limits.tolerance_um = Some(tolerance_um);
        let mut bench = Bench::new(RADIALS, job);
        bench.hold(0.5, [0.0; 2]).hold(3.0, [21.0, 39.0]);
        bench
    };
    // 18 N at the tailstock is an offset of 18 / 2k, which mid-span shares with the shaft.
    let error_um = |x_mm| {
        18.0 * CUT_UM_PER_N * compliance_um_per_n(x_mm)
            / (CUT_UM_PER_N / 2.0 + compliance_um_per_n(x_mm))
    };
    let bench = cut(33.0);
    let alarm = bench.only_alarm(Kind::Tolerance);
    assert_near(alarm.number("diameter_error_um"), error_um(250.0), 0.7);
    assert_near(error_um(alarm.number("at_mm").unwrap()), 34.0, 1.5);
    assert!(alarm.number("x_mm").unwrap() > 490.0);
    assert_eq!(cut(52.0).alarms(), []);
}

#[test]
fn the_inferred_diameter_error_is_twice_the_deflection() {
    let mut bench = Bench::new("front.radial position", job(Tools::Single));
    bench.hold(0.5, [0.0, 250.0]).hold(2.0, [30.0, 250.0]).hold(0.5, [0.0, 250.0]);
    let pass = bench.passes()[0];
    let error = pass.comparisons.iter().find(|c| c.quantity == "diameter_error").unwrap();
    assert_near(error.measured, 2.0 * 1.658 * 30.0, 1.0);
    assert!(error.inferred);
    assert_near(error.residual, error.measured - error.predicted, 1e-9);
}

#[test]
fn a_calibrated_law_that_is_off_for_two_passes_names_a_cause() {
    let mut job = job(Tools::Single);
    let law = |force_n: f64| {
        Some(ForceLaw {
            coefficient_n: force_n / 0.3,
            depth_exponent: 1.0,
            feed_exponent: 0.0,
            speed_exponent: 0.0,
        })
    };
    job.forces = Components { radial: law(40.0), tangential: law(100.0), axial: law(50.0) };
    let mut bench = Bench::new(ONE_TOOL, job);
    bench.pass([44.0, 110.0, 55.0]).pass([60.0, 150.0, 75.0]);
    assert_eq!(bench.alarms(), []);
    bench.pass([60.0, 150.0, 75.0]);
    assert!(bench.only_alarm(Kind::Residual).text("cause").unwrap().contains("oversize"));
    bench.pass([40.0, 100.0, 50.0]);
    assert_eq!(bench.select(Kind::Residual, State::Cleared).len(), 1);
    assert_eq!(bench.passes()[3].alarms, []);
}
