//! Each driver against its virtual device.

use std::f64::consts::TAU;

use lathewatch_config::{Dialect, Frames, Instrument, Profile, Reading, SurfaceReading};
use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::binary::{assert_near, wait_for};

use crate::{Bench, FORCES, PATIENT, driver::Driver, steady};

/// Sends a tone on each channel, and checks that all of it arrives within `tolerance`.
fn round_trip(keys: &str, mean: f64, amplitude: f64, tolerance: f64) {
    let bench = Bench::new(&format!("{PATIENT}\n{keys}"));
    let (mut port, driver) = (bench.plug(), Driver::start(&bench.instrument));
    let channels = bench.instrument.source().signals.len();
    let idle = steady(&vec![mean as f32; channels]);
    driver.wait_for_state("connected", || port.send(&idle));

    let phase = |n: usize| 0.3 * (n / channels) as f64 + (n % channels) as f64;
    let tone = (0..3000 * channels).map(|n| (mean + amplitude * phase(n).cos()) as f32);
    let tone = Frames { values: tone.collect(), ..Frames::new(channels) };
    port.send(&tone);
    // A filter rings where the tone starts and stops.
    let middle = &tone.values[8 * channels..2992 * channels];
    let is_near = |(a, b): (&f32, &f32)| f64::from(a - b).abs() <= tolerance;
    wait_for("the whole tone", || {
        port.send(&idle);
        let heard = driver.values();
        let mut runs = heard.windows(middle.len()).step_by(channels);
        runs.any(|run| run.iter().zip(middle).all(is_near)).then_some(())
    });
    let damage = driver.select(|reading| match reading {
        Reading::Gap { .. } => Some(reading.clone()),
        Reading::Frames(frames) if !frames.clips.is_empty() => Some(reading.clone()),
        _ => None,
    });
    assert_eq!(damage, []);

    driver.stop();
    if !matches!(bench.instrument.protocol.name(), "text" | "binary" | "witmotion") {
        wait_for("the device to stop", || {
            port.service();
            (!port.device().is_streaming()).then_some(())
        });
    }
}

#[test]
fn text() {
    let channels = r#"channels = [{ signal = "front.radial", unit = "kgf", scale = 0.1, offset = 2 },
        { signal = "accel.x", unit = "g" }]"#;
    round_trip(&format!("protocol = 'text'\nrate_hz = 500\n{channels}"), 100.0, 50.0, 1e-4);
}

#[test]
fn binary() {
    let board = r#"protocol = "binary"
        rate_hz = 500
        channels = [{ signal = "front.radial", scale = 0.01 }, { signal = "rpm", type = "f64" }]"#;
    let frames = [
        "",
        "type = 'i16', counter = 'u8', checksum = 'crc16-modbus'",
        "type = 'i24', byte_order = 'big', checksum = 'crc32', checksum_covers_sync = true",
        "sync = [], trailer = [13, 10], counter = 'u16', counter_position = 2, checksum = 'sum8'",
    ];
    for frame in frames {
        round_trip(&format!("{board}\nframe = {{ {frame} }}"), 0.0, 300.0, 0.0051);
    }
}

#[test]
fn gsv8() {
    round_trip(&format!("protocol = 'gsv8'\nrate_hz = 8000\n{FORCES}"), 0.0, 900.0, 0.0);
}

#[test]
fn dataq() {
    let channels = r#"channels = [{ signal = "front.radial", scale = 100, input = 3 },
        { signal = "accel.x", unit = "g", scale = 20, range_v = 5 }]"#;
    round_trip(&format!("protocol = 'dataq'\n{channels}"), 0.0, 900.0, 0.016);
}

#[test]
fn dataq_with_ranges_over_10_v() {
    let channels = r#"channels = [{ signal = "front.radial", scale = 100 },
        { signal = "rear.radial", scale = 20, range_v = 50 }]"#;
    round_trip(&format!("protocol = 'dataq'\nrate_hz = 1000\n{channels}"), 0.0, 900.0, 0.016);
}

#[test]
fn epson_a352() {
    round_trip("protocol = 'epson'", 0.0, 100.0, 1e-4);
}

/// The device integrates and the driver differentiates. The device's high-pass filter turns the
/// tone by 0.014 rad, and settles from up to as much again.
#[test]
fn epson_a342() {
    round_trip("protocol = 'epson'\nrate_hz = 3000", 0.0, 10.0, 0.35);
}

#[test]
fn witmotion() {
    round_trip("protocol = 'witmotion'\nrate_hz = 200\nbaud = 115200", 0.0, 100.0, 0.0025);
}

#[test]
fn optoncdt() {
    round_trip("protocol = 'optoncdt'", 5000.0, 4000.0, 0.08);
}

/// A sine of 5 um on a slope, 4 mm long.
fn turned_surface() -> Profile {
    let height = |n: u32| 5.0 * (TAU * f64::from(n) / 20.0).sin() + f64::from(n) / 400.0;
    Profile { step_mm: 0.005, heights_um: (0..800).map(height).collect(), filtered: false }
}

fn wait_for_surface(driver: &Driver, port: &mut VirtualPort, index: usize) -> SurfaceReading {
    wait_for("a surface", || {
        port.service();
        let surfaces = driver.select(|reading| match reading {
            Reading::Surface(surface) => Some(surface.clone()),
            _ => None,
        });
        surfaces.into_iter().nth(index)
    })
}

#[test]
fn a_surftest_of_either_dialect_reports_the_operators_stroke() {
    for dialect in [Dialect::Sj210, Dialect::Sj410] {
        let mut bench = Bench::new("protocol = 'surftest'");
        let driver = Driver::start(&bench.instrument);
        bench.instrument = Instrument { dialect: Some(dialect), ..bench.instrument };
        let mut port = bench.plug();
        driver.wait_for_state("connected", || port.service());
        port.measure(&turned_surface());
        let surface = wait_for_surface(&driver, &mut port, 0);

        assert_near(surface.results["Ra"], 20.0 / TAU, 0.05);
        assert_near(surface.results["Rz"], 10.0, 0.3);
        assert_eq!((surface.cutoff_mm, port.device().commanded_strokes()), (Some(0.8), 0));
        assert_eq!(surface.profile.is_some(), dialect == Dialect::Sj410);
        if let Some(profile) = surface.profile {
            assert_eq!((profile.step_mm, profile.heights_um.len()), (0.005, 800));
            for (&heard, sent) in profile.heights_um.iter().zip(turned_surface().heights_um) {
                assert_near(heard, sent, 0.000_51);
            }
        }
    }
}

#[test]
fn a_surftest_strokes_on_request_but_not_for_one_made_while_it_was_away() {
    let bench = Bench::new("protocol = 'surftest'\ndownload_profile = false");
    let driver = Driver::start(&bench.instrument);
    driver.wait_for_state("does not exist", || {});
    driver.measure();
    let mut port = bench.plug();
    driver.wait_for_state("connected", || port.service());
    wait_for("three polls of an idle tester", || {
        port.service();
        (port.device().commands() >= 4).then_some(())
    });
    port.measure(&turned_surface());
    assert_eq!(wait_for_surface(&driver, &mut port, 0).profile, None);
    assert_eq!(port.device().commanded_strokes(), 0);

    // A request expires if this thread stalls, so it is repeated until one has been met.
    wait_for("a stroke", || {
        driver.measure();
        port.service();
        (port.device().commanded_strokes() > 0).then_some(())
    });
    assert_near(wait_for_surface(&driver, &mut port, 1).results["Rz"], 10.0, 0.3);
    assert_eq!(port.device().commanded_strokes(), 1);
}
