//! Vibration turning: the cycle, its program, and an axis that follows it.

use super::*;

const DRIVE_STEP_S: f64 = 2e-6;

#[test]
fn the_published_cycle_comes_out() {
    let found = planned(TURNING, PUBLISHED_CYCLE);
    assert_figures(
        &found,
        &[
            ("/feed_in_mm_per_rev", "3.6000"),
            ("/feed_out_mm_per_rev", "0.3600"),
            ("/stroke_in_mm", "0.3273"),
            ("/stroke_out_mm", "0.1636"),
            ("/frequency_hz", "15.28"),
            ("/repeats", "294"),
        ],
    );
    let program = "T1 S2 500\nX42 Z2.922 E\nW0.164 F0.36\nW-0.327 F3.6 M18\nL11 H294 B003\nM02";
    assert_eq!(found["program"], program);
    assert_eq!(found["warnings"], serde_json::json!([]));
}

#[test]
fn one_feed_both_ways_gives_a_fifth_of_it_at_two_cycles() {
    let found = planned(TURNING, "--cycles 2 --equal-feed --rpm 500");
    // The strokes last a quarter and a sixth of a revolution.
    assert_figures(
        &found,
        &[
            ("/feed_in_mm_per_rev", "0.3000"),
            ("/feed_out_mm_per_rev", "0.3000"),
            ("/stroke_in_mm", "0.0750"),
            ("/stroke_out_mm", "0.0500"),
            ("/mean_feed_mm_per_rev", "0.0600"),
        ],
    );
    assert!(found["warnings"][0].as_str().unwrap().contains("does not pay"));
}

#[test]
fn resonance_and_too_much_feed_are_warned_of_with_a_speed_that_helps() {
    let dir = tempfile::tempdir().unwrap();
    let settings = dir.path().join("job.toml");
    let job = "[job]\nspindle_rpm = 1400\nfeed_mm_per_rev = 0.3\ndepth_mm = 0.3\n\
               [job.shaft]\ndiameter_mm = 20\nlength_mm = 500\n";
    fs::write(&settings, job).unwrap();
    let warnings = |rpm: u32| {
        let flags = format!("--cycles 3 --asymmetry 1 --rpm {rpm} --config {}", settings.display());
        planned(TURNING, &flags)["warnings"].to_string()
    };
    // 3.5 cycles a revolution, a mode of 158.6 Hz, and a feed in of 2.4 mm/rev.
    let fast = warnings(2000);
    assert!(fast.contains("158.6 Hz") && fast.contains("below 1359 rpm"), "{fast}");
    assert!(fast.contains("4800 mm/min") && fast.contains("below 833 rpm"), "{fast}");
    assert!(!warnings(1359).contains("Resonance"));
    assert_eq!(warnings(833), "[]");
}

/// The corners of a tool's path along the part, as `(revolutions, z_mm)`.
struct Path(Vec<(f64, f64)>);

impl Path {
    /// Runs a program in either dialect.
    fn of(program: &str) -> Self {
        let blocks: Vec<Vec<&str>> =
            program.lines().map(|it| it.split_whitespace().collect()).collect();
        let (mut corners, mut relative) = (vec![(0.0, f64::NAN)], false);
        let (mut next, mut loop_start, mut rounds, mut wanted) = (0, 0, 1.0, 0.0);
        loop {
            let block = &blocks[next];
            next += 1;
            let word =
                |letter| block.iter().find_map(|it| it.strip_prefix(letter)?.parse::<f64>().ok());
            relative = block.contains(&"G91") || relative && !block.contains(&"G90");
            let (revolutions, z_mm) = corners[corners.len() - 1];
            match block[..] {
                ["M02" | "M2"] => return Self(corners),
                [comment, ..] if comment.starts_with('(') => {}
                [_, "repeat", count] => {
                    (loop_start, wanted) =
                        (next, count.trim_matches(['[', ']']).parse().expect("a count"));
                }
                [_, "endrepeat"] | ["L11", ..] if rounds < word('H').unwrap_or(wanted) => {
                    rounds += 1.0;
                    next = word('B').map_or(loop_start, |number| number as usize - 1);
                }
                [.., "E"] | ["G0", ..] => {
                    assert_eq!(corners.len(), 1, "a rapid move after the cut has begun");
                    corners[0].1 = word('Z').unwrap_or(z_mm);
                }
                _ => {
                    let along = word('Z').map(|z| if relative { z } else { z - z_mm });
                    if let Some(by_mm) = word('W').or(along) {
                        let feed = word('F').expect("a feed");
                        corners.push((revolutions + by_mm.abs() / feed, z_mm + by_mm));
                    }
                }
            }
        }
    }

    fn z_mm(&self, revolutions: f64) -> f64 {
        let next = self.0.partition_point(|it| it.0 <= revolutions).clamp(1, self.0.len() - 1);
        let ((from, from_mm), (to, to_mm)) = (self.0[next - 1], self.0[next]);
        from_mm + (to_mm - from_mm) * (revolutions - from) / (to - from)
    }

    fn end_mm(&self) -> f64 {
        self.0[self.0.len() - 1].1
    }
}

#[test]
fn the_program_in_the_paper_stops_short() {
    let printed = "T1 S2 500\nX42 Z2.888 E\nW-0.327 F3.6\nW0.164 F0.36 M18\nL11 H292 B003\nM02";
    assert_near(Path::of(printed).end_mm() + 45.0, 0.29, 0.005);
}

#[test]
fn both_programs_end_on_the_target_and_break_the_chip_every_cycle() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..200 {
        let turning = Turning {
            feed_mm_per_rev: random.random_range(0.2..0.8),
            cycles: random.random_range(1..=3),
            asymmetry: random.random_bool(0.9).then(|| random.random_range(0.1..5.0)),
            length_mm: f64::from(random.random_range(3000..15_000)) / 1e3,
            diameter_mm: 42.0,
            approach_mm: random.random_range(-1.0_f64..3.0).max(0.0),
            rpm: 500.0,
            margin_percent: if random.random_bool(0.5) { 0.0 } else { 20.0 },
            max_feed_mm_per_min: 2000.0,
            gear: 2,
            natural_hz: Vec::new(),
        };
        let plan = turning.plan().unwrap();
        // A revolution holds 2z + 1 strokes. Each is rounded by up to half a micrometre, and the
        // time that this takes is lost to the quicker stroke at worst.
        let feed_ratio = plan.feed_in_mm_per_rev / plan.feed_out_mm_per_rev;
        let rounding_mm = 0.0005 * f64::from(2 * turning.cycles + 1) * (1.0 + feed_ratio.max(1.0));
        for path in [Path::of(&plan.program), Path::of(&plan.program_iso)] {
            assert!(
                path.0[0].1 > 0.0 && path.0[0].1 <= turning.approach_mm + plan.net_step_mm + 1e-3
            );
            assert_near(path.end_mm(), -turning.length_mm, 1e-9);
            assert!(path.0.iter().all(|&(_, z_mm)| z_mm >= -turning.length_mm - 1e-9));

            let ends: Vec<f64> = path.0.iter().step_by(2).map(|corner| corner.0).collect();
            for cycle in ends.windows(2).filter(|cycle| cycle[0] >= 1.0) {
                let near = &path.0[path.0.partition_point(|it| it.0 < cycle[0] - 1.0)..];
                let corners = near.iter().take(20).flat_map(|corner| [corner.0, corner.0 + 1.0]);
                let within = corners.filter(|at| (cycle[0]..=cycle[1]).contains(at));
                let thinnest_mm =
                    within.map(|at| path.z_mm(at - 1.0) - path.z_mm(at)).fold(1.0, f64::min);
                let margin_mm = plan.mean_feed_mm_per_rev * turning.margin_percent / 100.0;
                assert!(thinnest_mm <= rounding_mm - margin_mm, "{thinnest_mm} mm: {turning:?}");
                assert_near(thinnest_mm, plan.thinnest_chip_mm, 1e-6);
            }
        }
    }
}

/// Z at every step along a program's first strokes, on an axis that stops at the end of each. It
/// knows no formula for a stroke's time: it speeds up until it has to brake.
fn drive(program: &str, rpm: f64, acceleration_mm_per_s2: f64) -> Vec<f64> {
    let mut trace = Vec::new();
    for pair in Path::of(program).0.windows(2).take(24) {
        let ((from, from_mm), (to, to_mm)) = (pair[0], pair[1]);
        let feed = (to_mm - from_mm).abs() / (to - from) * rpm / 60.0;
        let (mut left_mm, mut speed) = ((to_mm - from_mm).abs(), 0.0_f64);
        while left_mm > 0.0 {
            let stoppable = (2.0 * acceleration_mm_per_s2 * left_mm).sqrt();
            speed = (speed + acceleration_mm_per_s2 * DRIVE_STEP_S).min(feed).min(stoppable);
            left_mm -= speed * DRIVE_STEP_S;
            trace.push(to_mm - left_mm.max(0.0).copysign(to_mm - from_mm));
        }
    }
    trace
}

/// Asserts that the plan's time and chip are those of the driven program. Returns its cycles a
/// revolution and its thinnest chip.
#[track_caller]
fn assert_driven_as_planned(found: &Value, rpm: f64, acceleration_mm_per_s2: f64) -> (f64, f64) {
    let [trace, other] = ["program_iso", "program"]
        .map(|key| drive(found[key].as_str().expect("a program"), rpm, acceleration_mm_per_s2));
    assert_eq!(trace.len(), other.len());
    let cycle_s = trace.len() as f64 * DRIVE_STEP_S / 12.0;
    let time_s = cycle_s * found["repeats"].as_f64().expect("a count");
    assert_near(found["time_s"].clone(), time_s, 0.003 * time_s);

    let later = &trace[(60.0 / rpm / DRIVE_STEP_S).round() as usize..];
    let chips = trace.iter().zip(later).map(|(before, now)| before - now);
    let thinnest_mm = chips.clone().fold(f64::MAX, f64::min);
    assert_near(found["thinnest_chip_mm"].clone(), thinnest_mm, 0.002);
    assert_near(found["thickest_chip_mm"].clone(), chips.fold(f64::MIN, f64::max), 0.002);
    (60.0 / rpm / cycle_s, thinnest_mm)
}

#[test]
fn an_axis_with_enough_acceleration_keeps_step_and_breaks_the_chip() {
    let cases = [(1, 1.0, 300.0, 500.0), (1, 0.2, 80.0, 400.0), (3, 2.0, 200.0, 2000.0)];
    for (cycles, asymmetry, rpm, acceleration) in cases {
        let flags = format!(
            "--cycles {cycles} --asymmetry {asymmetry} --rpm {rpm} --margin-percent 10 \
             --max-acceleration-mm-per-s2 {acceleration}"
        );
        let found = planned(TURNING, &flags);
        assert_eq!((&found["axis_follows"], &found["warnings"]), (&json!(true), &json!([])));
        let (order, thinnest_mm) = assert_driven_as_planned(&found, rpm, acceleration);
        assert_near(order, f64::from(cycles) + 1.0 / (asymmetry + 1.0), 0.01);
        assert!(thinnest_mm < -0.027, "{flags}: {thinnest_mm}");
    }
}

#[test]
fn a_cycle_too_quick_for_the_axis_is_told_with_remedies_that_work() {
    let on_axis = |flags: &str, acceleration: u32| {
        planned(TURNING, &format!("{flags} --max-acceleration-mm-per-s2 {acceleration}"))
    };
    let found = on_axis(PUBLISHED_CYCLE, 2000);
    assert_eq!(found["axis_follows"], false);
    assert!(assert_driven_as_planned(&found, 500.0, 2000.0).1 > 0.03);
    // 0.327 mm in 10.9 ms takes 4 L / T^2 = 11 009 mm/s2, which falls with the speed's square.
    // An asymmetry of 0.6 makes that 0.369 mm in 27.7 ms, or 1926 mm/s2, and 0.5 takes 2500.
    let warning = found["warnings"][0].as_str().unwrap();
    let remedies = "--rpm 213 or less, or --cycles 1 --asymmetry 0.6 at this speed, or an axis of \
                    11010 mm/s2";
    assert!(warning.contains("cannot follow") && warning.contains(remedies), "{warning}");
    for (flags, acceleration, follows) in [
        ("--cycles 1 --asymmetry 0.2 --rpm 213", 2000, true),
        ("--cycles 1 --asymmetry 0.2 --rpm 214", 2000, false),
        ("--cycles 1 --asymmetry 0.6 --rpm 500", 2000, true),
        ("--cycles 1 --asymmetry 0.5 --rpm 500", 2000, false),
        (PUBLISHED_CYCLE, 11_010, true),
    ] {
        assert_eq!(on_axis(flags, acceleration)["axis_follows"], follows, "{flags}");
    }
    let words = plan(TURNING, &format!("{PUBLISHED_CYCLE} --max-acceleration-mm-per-s2 2000"));
    assert!(words.text().contains("the tool never leaves it"), "{words:?}");
}

/// On LinuxCNC this cycle leaves the chip whole without a margin, and breaks it with 10 %.
#[test]
fn a_cycle_that_a_servo_period_would_spoil_asks_for_a_margin() {
    let warnings = |margin: u32| {
        let flags = format!(
            "--cycles 2 --asymmetry 1 --rpm 700 --max-acceleration-mm-per-s2 8000 \
             --max-feed-mm-per-min 6000 --margin-percent {margin}"
        );
        planned(TURNING, &flags)["warnings"].to_string()
    };
    assert!(warnings(0).contains("Use --margin-percent 10."), "{}", warnings(0));
    assert_eq!(warnings(10), "[]");
}

#[test]
fn a_missing_acceleration_is_said_and_a_senseless_one_refused() {
    assert!(plan(TURNING, PUBLISHED_CYCLE).text().contains("give --max-acceleration-mm-per-s2"));
    assert_eq!(planned(TURNING, PUBLISHED_CYCLE).get("axis_follows"), Some(&Value::Null));
    for (acceleration, stock) in [("0.4", "42"), ("nan", "nan")] {
        let flags = format!(
            "{PUBLISHED_CYCLE} --max-acceleration-mm-per-s2 {acceleration} --stock-diameter-mm {stock}"
        );
        plan(TURNING, &flags)
            .assert_refused(&["--max-acceleration-mm-per-s2: ", "--stock-diameter-mm: "]);
    }
}

#[test]
fn the_linuxcnc_program_retreats_clear_of_the_stock() {
    for (stock, retreat) in [
        ("", "\nG1 X62.000 F0.300\nM5\n"),
        ("--stock-diameter-mm 70", "\nG1 X74.000 F0.300\nG0 Z2.922\nM5\n"),
    ] {
        let found = planned(TURNING, &format!("{PUBLISHED_CYCLE} {stock}"));
        assert!(found["program_iso"].as_str().unwrap().contains(retreat), "{found}");
    }
}

/// M70 saves the modes and M72 restores them. tests/linuxcnc/run sees the control do so.
#[test]
fn the_linuxcnc_program_restores_the_modes_that_it_sets() {
    let found = planned(TURNING, PUBLISHED_CYCLE);
    let program = found["program_iso"].as_str().unwrap();
    let (before, after) = program.split_once("\nM70\n").expect("the modes are saved");
    for mode in ["G7", "G18", "G21", "G61.1", "G95", "G97"] {
        let sets = |text: &str| text.split_whitespace().any(|word| word == mode);
        assert!(sets(after) && !sets(before), "{mode}");
    }
    assert!(after.ends_with("\nM72\nM2"), "{after}");
}
