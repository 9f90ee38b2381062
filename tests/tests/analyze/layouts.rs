//! The layouts, numbers and clocks of other programs' text files, and where a result says that its
//! rate and units came from.

use super::*;

/// A header, and a line for each of `count` rows.
fn rows(header: &str, count: u32, row: impl Fn(u32) -> String) -> String {
    header.to_owned() + &(0..count).map(|n| row(n) + "\n").collect::<String>()
}

/// Its mean is 1.5 over any multiple of four rows.
fn saw(n: u32) -> f64 {
    f64::from(n % 4)
}

fn clock(ms: u32) -> String {
    let s = ms / 1000;
    format!("{:02}:{:02}:{:02}.{:03}", s / 3600, s / 60 % 60, s % 60, ms % 1000)
}

fn outcome(text: &str, flags: &[&str]) -> Outcome {
    let dir = tempdir().expect("a folder");
    analyze(&write(&dir, "a.csv", text), flags)
}

fn read(text: &str, flags: &[&str]) -> Value {
    outcome(text, &[flags, &["--json"]].concat()).json()
}

/// The rate, the number of samples, that there is no gap among them, and each channel's mean.
#[track_caller]
fn assert_read(found: &Value, rate_hz: f64, samples: u32, means: &[f64]) {
    assert_eq!((&found["rate_hz"], &found["samples"]), (&json!(rate_hz), &json!(samples)));
    assert_near(found["duration_s"].clone(), f64::from(samples) / rate_hz, 1e-9);
    assert_means(found, means, 1e-4);
}

#[test]
fn whole_numbers_of_three_digits_are_columns_unless_the_file_shows_thousands() {
    let counts = |header| rows(header, 40, |n| format!("{},{},700", 510 + n % 4, 620 - n % 4));
    for header in ["", "a,b,c\n", "Starting\n"] {
        let found = read(&counts(header), &["--rate", "50"]);
        assert_read(&found, 50.0, 40, &[511.5, 618.5, 700.0]);
        assert_eq!(found["notes"].to_string().contains("as 3 columns"), header != "a,b,c\n");
    }
    let forces = rows("Force, N\n", 40, |n| format!("1,20{}.5", n % 4));
    assert_read(&read(&forces, &["--rate", "50"]), 50.0, 40, &[1202.0]);
    let uneven = rows("", 40, |n| ["999.5", "1,200.5"][n as usize % 2].to_owned());
    assert_read(&read(&uneven, &["--rate", "50"]), 50.0, 40, &[1100.0]);
}

#[test]
fn a_rate_may_have_its_thousands_set_apart() {
    for rate in ["12 800 Hz", "12\u{a0}800 Hz", "12'800", "12,800 Hz", "12.8 kS/s"] {
        let text = rows(&format!("Sample rate: {rate}\na\n"), 40, |n| format!("{:.1}", saw(n)));
        assert_read(&read(&text, &[]), 12_800.0, 40, &[1.5]);
    }
    let whole = rows("Sample rate: 2.000 Hz\na\n", 40, |n| saw(n).to_string());
    assert_noted(&read(&whole, &[]), "if it means 2000 Hz");
}

#[test]
fn a_time_is_read_in_its_unit_or_refused_by_that_unit() {
    let timed = |name: &str| {
        rows(&format!("{name},a\n"), 40, |n| format!("{:.4},{}", f64::from(n) / 400.0, saw(n)))
    };
    for name in ["Time (jiffies)", "Time [jiffies]"] {
        outcome(&timed(name), &[]).assert_refused(&["jiffies", "--unit"]);
    }
    assert_read(&read(&timed("Time (jiffies)"), &["--unit", "1=s"]), 400.0, 40, &[1.5]);
}

#[test]
fn minutes_and_a_unit_glued_to_the_name_set_the_rate() {
    for (name, step, rate_hz) in [("Time (min)", 1.0 / 1200.0, 20.0), ("timeMs", 0.25, 4000.0)] {
        let row = |n| format!("{:.7},{}", f64::from(n) * step, saw(n));
        assert_read(&read(&rows(&format!("{name},a\n"), 80, row), &[]), rate_hz, 80, &[1.5]);
    }
}

#[test]
fn time_since_1970_is_known_by_its_size() {
    for (per_second, unit) in [(1e3, "milli"), (1e6, "micro"), (1e9, "nano")] {
        let stamp = |n| per_second as u64 * 1_650_000_000 + per_second as u64 / 250 * u64::from(n);
        let found = read(&rows("time,a\n", 200, |n| format!("{},{}", stamp(n), saw(n))), &[]);
        assert_read(&found, 250.0, 200, &[1.5]);
        assert_noted(&found, &format!("{unit}seconds since 1970"));
    }
    // Microseconds since a board started, half an hour on.
    let uptime = rows("time,a\n", 40, |n| format!("{},0.5", 1_800_000_000 + 1000 * n));
    outcome(&uptime, &[]).assert_refused(&["--unit"]);
}

#[test]
fn a_clock_of_twelve_hours_runs_on_through_noon_one_and_midnight() {
    for (before, after) in [("11 AM", "12 PM"), ("12 PM", "1 PM"), ("11 pm", "12 am")] {
        let row = |n: u32| {
            let (hour, half) = if n < 50 { before } else { after }.split_once(' ').unwrap();
            format!("{hour}{} {half},{}", &clock(3_599_000 + 20 * n)[2..], saw(n))
        };
        assert_read(&read(&rows("Time,a\n", 100, row), &[]), 50.0, 100, &[1.5]);
    }
}

#[test]
fn a_serial_monitor_stamps_its_lines_in_bursts() {
    // 200 lines a second, handed over 7 or 9 at a time, and once held up for half a second.
    let last_of_burst = |n: u32| match n {
        320..416 => 415,
        _ => n / 16 * 16 + if n % 16 < 7 { 6 } else { 15 },
    };
    type Line = fn(u32) -> String;
    let forms: [(Line, [&str; 2]); 4] = [
        (|n| format!("{},330", 340.0 + saw(n)), ["column 2", "column 3"]),
        (|n| format!("{:.2}\t330.00", 340.0 + saw(n)), ["column 2", "column 3"]),
        (|n| format!("Fx: {} N  Fy: 330 N", 340.0 + saw(n)), ["Fx", "Fy"]),
        (
            |n| match n % 4 {
                1 => "Fy:330,Fx:341".to_owned(),
                _ => format!("Fx:{},Fy:330", 340.0 + saw(n)),
            },
            ["Fx", "Fy"],
        ),
    ];
    for (form, names) in forms {
        let row = |n| format!("{} -> {}", clock(36_000_000 + 5 * last_of_burst(n)), form(n));
        let found = read(&rows("09:59:59.000 -> Sensor ready\n", 800, row), &[]);
        assert_read(&found, 200.0, 800, &[341.5, 330.0]);
        assert_eq!(each(&found, "name"), json!(names));
    }
}

#[test]
fn labelled_lines_need_no_stamps() {
    let text = rows("", 40, |n| format!(">Fx:{}\n>Fy:-20", saw(n)));
    assert_read(&read(&text, &["--rate", "80"]), 80.0, 40, &[1.5, -20.0]);
}

#[test]
fn tektronix_settings_beside_the_rows_cost_no_samples() {
    let trace = |n: u32, source: &str, volts: f64| {
        let setting = match n {
            0 => "Record Length,2.000000e+02".to_owned(),
            1 => "Sample Interval,4.000000e-05".to_owned(),
            6 => format!("Source,{source}"),
            7 => "Vertical Units,V".to_owned(),
            10 => "Horizontal Units,s".to_owned(),
            13 => "Yzero,0.000000e+00".to_owned(),
            _ => ",".to_owned(),
        };
        format!("{setting},,{:.9},  {volts:.5},", f64::from(n) * 4e-5 - 4e-3)
    };
    let found = read(&rows("", 200, |n| trace(n, "CH1", saw(n)) + &trace(n, "CH2", 7.0)), &[]);
    assert_read(&found, 25_000.0, 200, &[1.5, 7.0]);
    assert_eq!(each(&found, "name"), json!(["CH1", "CH2"]));
    assert_eq!(each(&found, "unit"), json!(["V", "V"]));
}

#[test]
fn rigol_gives_its_step_beside_the_units() {
    let header = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-6.0e-03,2.000000e-05,\n";
    let found = read(&rows(header, 60, |n| format!("{n},{:e},4.0e-01,", saw(n))), &[]);
    assert_read(&found, 50_000.0, 60, &[1.5, 0.4]);
    assert_eq!(each(&found, "unit"), json!(["Volt", "Volt"]));
}

#[test]
fn numbers_may_carry_a_unit_a_prefix_or_a_sign_behind() {
    let row = |n: u32| {
        let force = ["500 N", "1.5 kN"][n as usize % 2];
        let prefixed = ["250m", "1.75", "1.998k", "0"][n as usize % 4];
        format!("{:.2} s,{force},{prefixed},({}),2.5-", f64::from(n) / 50.0, saw(n))
    };
    let found = read(&rows("time,a,b,c,d\n", 40, row), &[]);
    assert_read(&found, 50.0, 40, &[1000.0, 500.0, -1.5, -2.5]);
    assert_eq!(each(&found, "unit"), json!(["N", null, null, null]));
    assert_noted(&found, "20 cells as an SI prefix");
    assert_noted(&found, "as negative");

    let metres = rows("a (m);b;c\n", 40, |n| format!("2,5m;{},5;0.25", n % 4));
    assert_read(&read(&metres, &["--rate", "50"]), 50.0, 40, &[2.5, 2.0, 0.25]);
}

#[test]
fn a_spectrum_and_a_controls_log_are_no_recordings() {
    for header in ["Frequency (Hz),Amplitude\n", "freq,re\n", "f [Hz],H (m/N)\n"] {
        let text = rows(header, 50, |n| format!("{:.3},{}", 1.1_f64.powi(n as i32), saw(n)));
        for flags in [&[][..], &["--rate", "100"]] {
            outcome(&text, flags).assert_refused(&["spectrum", "lathewatch calibrate frf FILE"]);
        }
    }
    let ramp = rows("Frequency (Hz),time,a\n", 40, |n| format!("{n},0.{n:02},{}", saw(n)));
    assert_read(&read(&ramp, &[]), 100.0, 40, &[19.5, 1.5]);

    let log = rows("", 50, |n| format!("2024-03-01T{}Z|Sload|{}", clock(100 * n), saw(n)));
    outcome(&log, &[]).assert_refused(&["SHDR", "lathewatch control LOG", "--control LOG"]);
}

#[test]
fn the_limit_of_a_header_is_exact() {
    let text = |lines: usize| {
        rows(&("# a remark\n".repeat(lines - 1) + "a\n"), 200, |n| format!("{:.1}", saw(n)))
    };
    assert_read(&read(&text(1000), &["--rate", "50"]), 50.0, 200, &[1.5]);
    for lines in [1001, 3000] {
        outcome(&text(lines), &["--rate", "50"]).assert_refused(&["1000 lines"]);
    }
}

#[test]
fn a_result_says_where_its_rate_and_units_came_from() {
    let text = |header| rows(header, 40, |n| format!("{:.3},1,2,3,4", f64::from(n) / 1e3));
    let timed = text("Time (s),Fx (kN),Fy,Fz,other\n");
    let found = read(&timed, &["--unit", "Fy=lbf"]);
    assert_eq!(found["rate_from"], "time_column");
    assert_eq!(each(&found, "unit_from"), json!(["header", "flag", "assumed", null]));
    assert_eq!(read(&timed, &["--rate", "1000"])["rate_from"], "flag");
    assert_eq!(read(&text("time,a,b,c,d\n"), &[])["rate_from"], "assumed");
    assert_eq!(read("Rate: 50 Hz\na\n1.5\n0.5\n2.5\n", &[])["rate_from"], "header");
    let summary = outcome(&timed, &[]).stdout;
    let said =
        "The rate is from the time column. Units are from the file for Fx; assumed for Fy (N)";
    assert!(summary.contains(said), "{summary}");
}

/// A graph of three plots with a label of three lines, as Excel saves it again.
fn graph(x_label: &str, stamp: impl Fn(u32) -> String) -> String {
    let label = "Fx ( Unit in N )\nFy ( Unit in N )\nFz ( Unit in N )";
    let header = [0, 1, 2].map(|n| format!("{x_label} - Dev2/ai{n},{label} - Dev2/ai{n}"));
    rows(&(header.join(",") + "\n"), 1600, |n| {
        let stamp = stamp((n + 120) / 500);
        format!("{stamp},{},{stamp},{},{stamp},30", saw(n), ["500m", "1.5"][n as usize % 2])
    })
}

#[test]
fn a_labview_graph_has_ragged_headings_and_stamps_of_whole_seconds() {
    for text in [
        graph("Time (in Sec)", |s| format!("12:{}", 10 + s)),
        graph("Time", |s| format!("45:{}:00", 10 + s)),
        graph("Time (in Sec)", |s| format!("{:02}:{:02}", (3598 + s) / 60 % 60, (58 + s) % 60)),
        graph("Time", |s| format!("3:15:{} PM", 10 + s)),
    ] {
        let found = read(&text, &[]);
        assert_read(&found, 500.0, 1600, &[1.5, 1.0, 30.0]);
        assert_eq!(each(&found, "name"), json!(["Fx", "Fy", "Fz"]));
        assert_eq!(each(&found, "unit"), json!(["N", "N", "N"]));
        assert_noted(&found, "500 rows to each");
    }
    let unsure = graph("Time", |s| format!("12:{}", 10 + s));
    outcome(&unsure, &[]).assert_refused(&["minutes and seconds (500 Hz)", "--rate"]);
    let short = graph("Time (in Sec)", |s| format!("12:{}", 10 + s.min(1)));
    outcome(&short, &[]).assert_refused(&["--rate"]);
    assert_read(&read(&short, &["--rate", "500"]), 500.0, 1600, &[1.5, 1.0, 30.0]);
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_labview_workbook() {
    let found = report(&reference("second-lathe/force_5mm550.xlsx"), &[]);
    assert_eq!((&found["rate_hz"], &found["samples"]), (&json!(10_000.0), &json!(34_801)));
    assert_means(&found, &[68.631, 13.585, 27.151], 1e-3);
    assert_eq!(each(&found, "unit"), json!(["N", "N", "N"]));
    assert_eq!(each(&found, "missing"), json!([0, 0, 0]));
}

#[test]
#[ignore = "needs LATHEWATCH_REFERENCE_DATA"]
fn real_logs_of_controls_are_refused() {
    let files = fs::read_dir(reference("control")).unwrap().map(|entry| entry.unwrap().path());
    let logs: Vec<_> = files.filter(|path| path.extension() == Some("shdr".as_ref())).collect();
    assert!(!logs.is_empty());
    logs.iter().for_each(|log| analyze(log, &[]).assert_refused(&["SHDR"]));
}
