//! Time, rate, gaps and padding.

use super::*;

/// A header, and a row for each of `numbers`.
fn table(
    header: &str,
    numbers: impl IntoIterator<Item = u32>,
    row: impl Fn(f64) -> String,
) -> String {
    numbers.into_iter().fold(format!("{header}\n"), |text, n| text + &row(f64::from(n)) + "\n")
}

fn in_seconds(n: f64) -> String {
    format!("{:.3},{}.5", n / 1000.0, n % 7.0)
}

#[test]
fn the_time_is_found_in_any_unit_and_place_and_is_no_channel() {
    type Row = fn(f64) -> String;
    let cases: [(&str, Row); 8] = [
        ("time,a", in_seconds),
        ("Zeit [ms];a", |n| format!("{n};{},5", n % 7.0)),
        ("a,t_us", |n| format!("{}.5,{}", n % 7.0, 5e6 + n * 1e3)),
        ("millis,a", |n| format!("{n},{}.5", n % 7.0)),
        (",Time (s),a", |n| format!("{n},{}", in_seconds(n))),
        ("timestamp,a", |n| format!("{:.3},{}.5", 1.7e9 + n / 1e3, n % 7.0)),
        ("stamp,a", |n| format!("2024-05-01T10:00:{:06.3}Z,{}.5", n / 1e3, n % 7.0)),
        ("Sample rate: 1 kHz\nindex,a", |n| format!("{n},{}.5", n % 7.0)),
    ];
    for (header, row) in cases {
        let read = read(table(header, 0..500, row), read_channels).unwrap();
        assert_eq!((read.rate_hz, names(&read.columns)), (1000.0, vec!["a"]), "{header}");
        assert_eq!((read.values[0].len(), read.values[0][9]), (500, 2.5), "{header}");
        assert_eq!(read.notes, [""; 0], "{header}");
    }
    let nameless = read(table("", 0..500, in_seconds), read_channels).unwrap();
    assert_eq!((nameless.rate_hz, names(&nameless.columns)), (1000.0, vec!["column 2"]));
}

#[test]
fn an_unknown_rate_is_asked_for() {
    let whole = table("time,a", 0..50, |n| format!("{},0.5", 2.0 * n));
    assert_refused(read(&whole, read_channels), &["unit of `time`", "--unit 1=ms", "--rate"]);
    assert_eq!(read_with(&whole, &with_unit("1", "ms"), read_channels).unwrap().rate_hz, 500.0);

    assert_refused(
        read("time,a\n0 h 1,1.5\n0 h 2,2.5\n", read_channels),
        &["`time` holds text", "`0 h 1`"],
    );

    let timeless = "a\n0.5\n-0.5\n0.25\n";
    assert_refused(read(timeless, read_channels), &["--rate"]);
    assert_eq!(
        read_with(timeless, &at_rate(50.0), read_channels).unwrap().values,
        [[0.5, -0.5, 0.25]]
    );
    assert_refused(read_with(timeless, &at_rate(200_001.0), read_channels), &["200000 Hz"]);

    let overruled =
        read_with(table("t,a", 0..50, in_seconds), &at_rate(2000.0), read_channels).unwrap();
    assert_eq!((overruled.rate_hz, overruled.columns.len()), (2000.0, 1));
    assert_noted(&overruled.notes, &["2000 Hz", "time column gives 1000 Hz"]);
}

#[test]
fn lost_and_damaged_rows_keep_the_rest_in_their_places() {
    let text = table("t,a", (0..100).chain(150..300), in_seconds);
    let text = text.replace("0.200,4.5\n", "0.2\n").replace("0.250,", "9250.0,");
    let read = read(text, read_channels).unwrap();
    let missing: Vec<usize> = (0..300).filter(|&n| read.values[0][n].is_nan()).collect();
    assert_eq!(missing, (100..150).chain([200]).collect::<Vec<_>>());
    assert_eq!(read.values[0][250..252], [5.5, 6.5]);
    assert_noted(&read.notes, &["1 gap, 0.05 s", "line 102"]);
    assert_noted(&read.notes, &["1 damaged row", "line 152"]);
    assert_noted(&read.notes, &["gap for 1 row", "line 152"]);
    assert_noted(&read.notes, &["1 time stamp", "line 202"]);
}

#[test]
fn a_clock_that_restarts_or_changes_pace_is_reported() {
    let restarted = read(table("t,a", (0..100).chain(0..100), in_seconds), read_channels).unwrap();
    assert_noted(&restarted.notes, &["runs back 1 time", "line 102"]);

    let quickened = |n: f64| format!("{:.4},1.5", (n + n.min(50_000.0)) / 2000.0);
    let quickened = read(table("t,a", 0..60_000, quickened), read_channels).unwrap();
    assert_noted(&quickened.notes, &["rate changes"]);
}

const DYNOWARE: &str = "DynoWare,Version 3.1.2.0\nSetup ID:,0\nTime:,16:31:57\nSampling rate [Hz]:,1000\n\
    Samples per channel:,9\nCycle No:,1\nTime,Fx,Fy\ns,N,kN\n";

#[test]
fn dynoware_padding_is_dropped_in_either_locale() {
    let rows =
        "0,1.5,-2.25\n0.001,0,0\n0.002,-0.04,0\n0.003,0,0\n0.004,0,0\n0.005,0,0\n0.006,0,0\n";
    for rows in [rows.to_owned(), rows.replace('.', ",")] {
        let read = read(DYNOWARE.to_owned() + &rows, read_channels).unwrap();
        assert_eq!((read.rate_hz, read.columns[1].unit), (1000.0, "kN".parse().ok()));
        assert_eq!(read.values, [[1.5, 0.0, -0.04], [-2.25, 0.0, 0.0]]);
        assert_noted(&read.notes, &["4 rows of zeros"]);
        assert_noted(&read.notes, &["gives 9 samples", "holds 7"]);
    }
    let plain = read("t,Fx,Fy\n".to_owned() + rows, read_channels).unwrap();
    assert_eq!(plain.values[0].len(), 7, "only DynoWare pads");
}

fn labview(segment: &str) -> String {
    format!(
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\n{segment}"
    )
}

#[test]
fn labview_segments_are_joined() {
    let segment = |rows: &str| {
        "Channels\t2\nSamples\t2\t2\nY_Unit_Label\tNewtons\tg\nX0\t0,0E+0\t0,0E+0\nDelta_X\t2,5E-4\t2,5E-4\n\
         ***End_of_Header***\nX_Value\tF\tA\tComment\n"
            .to_owned()
            + rows
    };
    let text = labview(
        &(segment("\t1,5\t2,5\tstart\n\t3,5\t4,5\n") + &segment("\t5,5\t6,5\n\t7,5\t8,5\n")),
    );
    let read = read(text, read_channels).unwrap();
    assert_eq!((read.rate_hz, names(&read.columns)), (4000.0, vec!["F", "A"]));
    assert_eq!(read.columns[1].unit, "g".parse().ok());
    assert_eq!(read.values, [[1.5, 3.5, 5.5, 7.5], [2.5, 4.5, 6.5, 8.5]]);
}

#[test]
fn a_rounded_labview_step_gives_way_to_the_time_column() {
    let row = |n: f64| format!("{:.6}\t1.5", n / 5120.0);
    let text = labview(&table("Delta_X\t0.000195\nX_Value\tF\tComment", 0..2000, row));
    assert_eq!(read(text, read_channels).unwrap().rate_hz, 5120.0);
}

#[test]
fn channels_of_another_rate_are_left_out_until_their_time_is_picked() {
    let row = |n: f64| format!("{:.3}\t1.5\t{:.3}\t2.5", n / 1000.0, n / 10.0);
    let text = labview(&table("X_Value\tfast\tX_Value\tslow", 0..20, row));
    let fast = read(&text, read_channels).unwrap();
    assert_eq!((fast.rate_hz, names(&fast.columns)), (1000.0, vec!["fast"]));
    assert_noted(&fast.notes, &["`slow`", "--time"]);
    let options = Options { time: Some("3".to_owned()), ..Options::default() };
    let slow = read_with(&text, &options, read_channels).unwrap();
    assert_eq!((slow.rate_hz, names(&slow.columns)), (10.0, vec!["slow"]));
}

#[test]
fn catman_names_stand_far_above_the_rows() {
    let header = "HBM_CATMAN_DATAFILE_40\n\n11:24\nCHANNELS: 2\nMAXLINES: 20\n\nTime CH=1\tLoad CH=2\ns\tkN\n\
        dt =20 ms\tdt =20 ms\n0  Zero\t0 V-in Zero\nSensor: None\tSensor: None\n";
    let read =
        read(table(header, 0..20, |n| format!("{:.2}\t-19.5", n / 50.0)), read_channels).unwrap();
    assert_eq!((read.rate_hz, names(&read.columns)), (50.0, vec!["Load CH=2"]));
    assert_eq!((read.columns[0].unit, read.notes.len()), ("kN".parse().ok(), 0));
}

#[test]
fn the_limit_of_channels_is_exact() {
    let wide = |channels: usize| {
        read_with((vec!["1.5"; channels].join(",") + "\n").repeat(3), &at_rate(1.0), read_channels)
    };
    assert_eq!(wide(64).unwrap().columns.len(), 64);
    assert_refused(wide(65), &["64 channels"]);
}

#[test]
fn a_graph_in_a_workbook_is_read_whatever_its_label_and_plots() {
    let header = "Time (s) - a|Load (kN)\nof the tool - a|Time (s) - b|Load (kN)\n\
        of the tool - b|Time (s) - c|Load (kN)\nof the tool - c";
    let row = |n: f64| format!("{n}m|1|{n}m|{}|{n}m|3", if n == 1.0 { "250m" } else { "2" });
    let sheet = writers::cells(&table(header, 1..200, row));
    let book = writers::xlsx(&[("About", writers::cells("Trial|7")), ("Data", sheet)]);
    let read = read(book, read_channels).unwrap();
    assert_eq!((read.rate_hz, names(&read.columns)), (1000.0, vec!["a", "b", "c"]));
    assert_eq!((read.columns[2].unit, &read.values[1][..2]), ("kN".parse().ok(), &[0.25, 2.0][..]));
}

#[test]
fn a_lost_second_of_a_coarse_clock_is_a_gap_of_one_second() {
    let row = |n: f64| format!("10:00:{:02},1.5", (n / 100.0).floor());
    let read = read(table("time,a", (30..400).chain(500..750), row), read_channels).unwrap();
    assert_eq!((read.rate_hz, read.values[0].len()), (100.0, 720));
    assert_noted(&read.notes, &["1 gap, 1 s"]);
}

#[test]
fn a_spectrum_is_a_table_and_no_series() {
    let spectrum = table("Frequency (Hz),H", 0..20, |n| format!("{},0.5", 2.5 * n));
    assert_refused(read(&spectrum, read_channels), &["spectrum"]);
    assert_eq!(read(&spectrum, read_table).unwrap().values[0][2], 5.0);
}
