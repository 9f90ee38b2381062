//! WAV files, MAT files and workbooks.

use lathewatch_config::{Clip, Reading};

use super::{writers::*, *};

#[test]
fn every_wav_coding_is_scaled_to_one() {
    let doubles = [0.5, -0.25].map(f64::to_le_bytes);
    let singles = [0.5, -0.25].map(f32::to_le_bytes);
    for (float, data) in [
        (false, &[192, 96][..]),
        (false, &[0, 0x40, 0, 0xe0]),
        (false, &[0, 0, 0x40, 0, 0, 0xe0]),
        (false, &[0, 0, 0, 0x40, 0, 0, 0, 0xe0]),
        (true, singles.as_flattened()),
        (true, doubles.as_flattened()),
    ] {
        let read =
            read(wav(float, 2, data.len() as u16 / 2, &data.repeat(2)), read_channels).unwrap();
        assert_eq!((read.rate_hz, read.values), (8000.0, vec![vec![0.5; 2], vec![-0.25; 2]]));
    }
}

#[test]
fn a_wav_file_is_read_as_far_as_it_goes() {
    let whole = wav(false, 1, 2, &[1; 200]);
    let cut = read(&whole[..whole.len() - 101], read_channels).unwrap();
    assert_eq!(cut.values[0].len(), 49);
    assert_noted(&cut.notes, &["gives 100 samples", "holds 49"]);

    let unfinished = [wav(false, 1, 2, &[]), vec![1; 200]].concat();
    assert_eq!(read(unfinished, read_channels).unwrap().values[0].len(), 100);
    assert_refused(read(&whole[..30], read_channels), &["WAV file is damaged"]);
}

#[test]
fn two_wav_samples_at_full_scale_are_clipping() {
    let samples = [0, i16::MAX, 0, i16::MIN, i16::MIN, 5].map(i16::to_le_bytes);
    let first = read(wav(false, 1, 2, samples.as_flattened()), |path, options| {
        Series::open(path, options).unwrap().next()
    });
    let Some(Ok(Reading::Frames(frames))) = first else { panic!("{first:?}") };
    assert_eq!(frames.clips, [Clip { frame: 4, channels: 1 }]);
}

const TIME: [f64; 4] = [7.0, 7.001, 7.002, 7.003];
const SIGNAL: [f64; 4] = [0.5, -1.5, 2.5, -3.5];

#[test]
fn mat_signals_are_found_in_any_arrangement() {
    let upright = matrix("ts", [4, 2], &[TIME, SIGNAL].concat());
    let lying: Vec<f64> = TIME.into_iter().zip(SIGNAL).flat_map(<[f64; 2]>::from).collect();
    let rate = |name| matrix(name, [1, 1], &[1000.0]);
    let version_4 = |name: &str, values: &[f64]| {
        let head = [0, values.len() as u32, 1, 0, name.len() as u32 + 1].map(u32::to_le_bytes);
        let values: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        [head.as_flattened(), name.as_bytes(), &[0], &values].concat()
    };
    for file in [
        mat(&[compressed(&upright)]),
        mat(&[upright]),
        mat(&[matrix("ts", [2, 4], &lying)]),
        mat(&[compressed(&matrix("a", [1, 4], &SIGNAL)), compressed(&matrix("t", [4, 1], &TIME))]),
        mat(&[rate("Fs"), matrix("a", [4, 1], &SIGNAL)]),
        mat(&[compressed(&structure(
            "run",
            &[("a", matrix("", [4, 1], &SIGNAL)), ("fs", rate(""))],
        ))]),
        [version_4("A", &SIGNAL), version_4("Tinterval", &[0.001])].concat(),
    ] {
        let read = read(file, read_channels).unwrap();
        assert_eq!(
            (read.rate_hz, read.values),
            (1000.0, vec![SIGNAL.map(|value| value as f32).to_vec()])
        );
    }
}

#[test]
fn the_longest_mat_variable_is_read_unless_another_is_named() {
    let file = mat(&[matrix("short", [2, 1], &[8.0, 9.0]), matrix("long", [4, 1], &SIGNAL)]);
    assert_noted(
        &read(&file, read_table).unwrap().notes,
        &["`long` and not `short`", "--variable"],
    );
    let named = |name: &str| Options { sheet: Some(name.to_owned()), ..Options::default() };
    assert_eq!(read_with(&file, &named("short"), read_table).unwrap().values, [[8.0, 9.0]]);
    assert_refused(read_with(&file, &named("other"), read_table), &["`other`", "`long`"]);
}

#[test]
fn a_mat_file_that_lies_is_refused() {
    let honest = matrix("a", [4, 1], &SIGNAL);
    let lying = matrix("a", [2_000_000_000, 2], &SIGNAL);
    assert_refused(read(mat(&[lying]), read_table), &["damaged", "2000000000 by 2"]);
    assert_refused(read(mat(&[honest[..honest.len() - 8].to_vec()]), read_table), &["cut off"]);

    let mut swollen = honest.clone();
    swollen[4..8].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
    assert_refused(read(mat(&[compressed(&swollen)]), read_table), &["200 times compression"]);

    let mut garbled = mat(&[compressed(&honest)]);
    *garbled.last_mut().unwrap() ^= 1;
    assert_refused(read(garbled, read_table), &["damaged"]);
}

#[test]
fn a_workbook_is_read_like_text() {
    let data = cells("|Trial 7\n\n|feed|Fx|Fy\n|mm/rev|kN|N\n|0.1|1.5|2\n|0.2|2.5\n|0.3|3.5|1e-7");
    let table =
        read(xlsx(&[("Read me", cells("Made in 2024")), ("Runs", data)]), read_table).unwrap();
    assert_eq!(table.values[table.find("Fx").unwrap()], [1.5, 2.5, 3.5]);
    assert_eq!((table.columns[2].unit, table.values[3][2]), ("kN".parse().ok(), 1e-7));
    assert_eq!((table.lines, table.notes), (vec![5, 6, 7], vec![]));
}

#[test]
fn numbers_stored_as_text_with_decimal_commas_are_read() {
    let table = read(xlsx(&[("S", cells("a\n0\n0,5\n1\n1,25"))]), read_table).unwrap();
    assert_eq!(table.values, [[0.0, 0.5, 1.0, 1.25]]);
}

#[test]
fn two_sheets_of_numbers_need_a_choice() {
    let file = xlsx(&[("Monday", cells("a\n1.5\n2.5")), ("Tuesday", cells("a\n3.5\n4.5"))]);
    assert_refused(read(&file, read_table), &["`Monday`, `Tuesday`", "--sheet"]);
    let options = Options { sheet: Some("tuesday".to_owned()), ..Options::default() };
    assert_eq!(read_with(&file, &options, read_table).unwrap().values, [[3.5, 4.5]]);
}

#[test]
fn a_workbook_that_lies_is_refused() {
    let refused =
        |rows: String, words| assert_refused(read(xlsx(&[("S", rows)]), read_table), words);
    refused("<row><c t=\"s\"><v>7</v></c></row>".to_owned(), &["text that is not there"]);
    refused("<row><c r=\"XFD1\"><v>7</v></c></row>".to_owned(), &["256 columns"]);
    refused(cells("1\n2") + &cells("3"), &["out of order"]);
    refused(" ".repeat(33 << 20), &["100 times compression"]);
    let whole = xlsx(&[("S", cells("1\n2"))]);
    assert_refused(read(&whole[..whole.len() / 2], read_table), &["workbook is damaged"]);
}
