//! The file readers. An input is the file itself, and its length picks the user's flags.

use std::{
    io::{Cursor, Write},
    path::Path,
};

use lathewatch_config::{MAX_CHANNELS, MAX_RATE_HZ, Reading};
use lathewatch_drivers::file::{
    Decimal, FrfOptions, Options, RoundTrace, Separator, Series, read_frf, read_roundness,
    read_surface, read_table,
};
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use crate::scratch_file;

pub(crate) fn series(input: &[u8]) {
    read_as_series(&scratch_file("csv", input), &options(input));
}

/// A universal file holds time signals, frequency responses or both.
pub(crate) fn universal(input: &[u8]) {
    let (path, options) = (scratch_file("uff", input), options(input));
    read_as_series(&path, &options);
    drop(read_frf(&path, &options, &FrfOptions::default()));
}

pub(crate) fn surface(input: &[u8]) {
    let extension = ["txt", "txt", "txt", "tx1", "tx2"][input.len() % 5];
    read_as_surface(&scratch_file(extension, input), &options(input));
}

/// Checksums would stop every change to a real workbook. So unless the input is an archive already,
/// it holds the parts, each after a line of `==` and its name, and is packed here.
pub(crate) fn workbook(input: &[u8]) {
    let packed = if input.starts_with(b"PK") { Some(input.to_vec()) } else { pack(input) };
    let Some(packed) = packed else { return };
    let (path, options) = (scratch_file("xlsx", &packed), options(input));
    read_as_series(&path, &options);
    read_as_surface(&path, &options);
}

fn pack(parts: &[u8]) -> Option<Vec<u8>> {
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for line in parts.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_prefix(b"==") {
            Some(name) => archive.start_file(str::from_utf8(name).ok()?.trim(), stored).ok()?,
            None => archive.write_all(line).ok()?,
        }
    }
    Some(archive.finish().ok()?.into_inner())
}

fn options(input: &[u8]) -> Options {
    let mut options = Options::default();
    match input.len() % 17 {
        0..=2 => (options.rate_hz, options.step_um) = (Some(1000.0), Some(0.5)),
        3 => options.decimal = Some(Decimal::Comma),
        4 => options.separator = Some(Separator::Space),
        5 => (options.separator, options.decimal) = (Some(Separator::Comma), Some(Decimal::Comma)),
        6 => options.header_line = Some(2),
        7 => options.encoding = "gbk".parse().ok(),
        8 => (options.time, options.columns) = (Some("2".into()), vec!["2".into(), "1".into()]),
        9 => options.sheet = Some("2".into()),
        _ => {}
    }
    options
}

fn read_as_series(path: &Path, options: &Options) {
    if let Ok(table) = read_table(path, options) {
        assert_eq!(table.values.len(), table.columns.len());
        assert!(table.values.iter().all(|column| column.len() == table.lines.len()));
    }
    let Ok(mut series) = Series::open(path, options) else { return };
    let (channels, rate_hz) = (series.columns().len(), series.rate_hz());
    assert!((1..=MAX_CHANNELS).contains(&channels), "{channels} channels");
    assert!(rate_hz > 0.0 && rate_hz <= MAX_RATE_HZ * 1.01, "{rate_hz} Hz");
    for reading in series.by_ref().map_while(Result::ok) {
        if let Reading::Frames(frames) = reading {
            assert_eq!(frames.values.len(), frames.len() * channels);
            assert!(!frames.values.iter().any(|value| value.is_infinite()));
        }
    }
    series.notes();
}

fn read_as_surface(path: &Path, options: &Options) {
    if let Some(profile) = read_surface(path, options).ok().and_then(|read| read.value.profile) {
        assert!(profile.step_mm > 0.0 && profile.step_mm.is_finite(), "{} mm", profile.step_mm);
    }
    if let Ok(RoundTrace::Polar { angles_deg, radii_um }) =
        read_roundness(path, options).map(|read| read.value)
    {
        assert_eq!(angles_deg.len(), radii_um.len());
    }
}
