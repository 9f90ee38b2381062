//! The readers on small files, written as people and programs write them.

mod binary;
mod hostile;
mod series;
mod surface;
mod tables;
mod writers;

use std::{fmt::Debug, path::Path};

use super::*;

/// Runs a reader on a file with this name and content.
fn read_named<T>(
    name: &str,
    content: impl AsRef<[u8]>,
    options: &Options,
    reader: impl FnOnce(&Path, &Options) -> T,
) -> T {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join(name);
    std::fs::write(&path, content).unwrap();
    reader(&path, options)
}

fn read<T>(content: impl AsRef<[u8]>, reader: impl FnOnce(&Path, &Options) -> T) -> T {
    read_with(content, &Options::default(), reader)
}

fn read_with<T>(
    content: impl AsRef<[u8]>,
    options: &Options,
    reader: impl FnOnce(&Path, &Options) -> T,
) -> T {
    read_named("sample", content, options, reader)
}

fn at_rate(rate_hz: f64) -> Options {
    Options { rate_hz: Some(rate_hz), ..Options::default() }
}

fn with_unit(column: &str, unit: &str) -> Options {
    Options { units: vec![(column.to_owned(), unit.parse().unwrap())], ..Options::default() }
}

fn names(columns: &[Column]) -> Vec<&str> {
    columns.iter().map(|column| column.name.as_str()).collect()
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, FileError>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn assert_noted(notes: &[String], words: &[&str]) {
    assert!(notes.iter().any(|note| words.iter().all(|word| note.contains(word))), "{notes:?}");
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b.abs().max(1e-3);
    assert!(actual.len() == expected.len() && actual.iter().zip(expected).all(close), "{actual:?}");
}
