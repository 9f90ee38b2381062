//! Text tables in their dialects, encodings and layouts.

use super::*;

const PLAIN: &str = "feed,Fx (kN)\n0.1,-1.5\n0.25,1234.5\n0.5,0\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    let european = PLAIN.replace(',', ";").replace('.', ",");
    let texts = [
        PLAIN.to_owned(),
        PLAIN.trim_end().to_owned(),
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace('\n', "\r\r\n"),
        PLAIN.replace('\n', "\n\n  \n"),
        PLAIN.replace('\n', ",\n") + ",,\n,,\n",
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', " | "),
        PLAIN.replace(',', ", "),
        PLAIN.replace(',', "   ").replace('\n', "\n  "),
        PLAIN.replace('-', "\u{2212}"),
        PLAIN.replace("1234.5", "\"1,234.5\""),
        PLAIN.replace("1234.5", "+1.2345E+03"),
        PLAIN.replace(" (kN)\n", "\n-,kN\n"),
        PLAIN.replace(" (kN)\n", "\n[mm/rev],[kN]\n"),
        format!("\u{feff}{PLAIN}"),
        format!("# {PLAIN}"),
        format!("sep=,\n{PLAIN}"),
        format!("Trial 7,\n\nOperator:,Ann\nRuns:,3\nSetting,Result\n{PLAIN}"),
        european.replace("1234,5", "1.234,5"),
        european.replace(';', "\t"),
        european,
        "\"feed\",\"Fx (kN)\"\n\"0,1\",\"-1,5\"\n\"0,25\",\"1234,5\"\n\"0,5\",\"0\"\n".to_owned(),
        "feed,Fx (kN),remark\n0.1,-1.5,\"a, \"\"b\"\"\nc\"\n0.25,1234.5,\n0.5,0,5\" bar\n"
            .to_owned(),
        "feed,Fx (kN)\n0,1,-1,5\n0,25,1234,5\n0,5,0\n".to_owned(),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{PLAIN}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{PLAIN}"), u16::to_be_bytes),
        utf16(PLAIN, u16::to_le_bytes),
    ];
    for content in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let shown = String::from_utf8_lossy(&content).into_owned();
        let table = read(&content, read_table).unwrap_or_else(|error| panic!("{shown}: {error}"));
        assert_eq!(names(&table.columns[..2]), ["feed", "Fx"], "{shown}");
        assert_eq!(table.columns[1].unit, "kN".parse().ok(), "{shown}");
        assert_eq!(table.values[..2], [[0.1, 0.25, 0.5], [-1.5, 1234.5, 0.0]], "{shown}");
        assert_eq!(table.notes, [""; 0], "{shown}");
    }
}

#[test]
fn a_code_page_is_guessed_aloud_or_taken_from_the_user() {
    let saved = |text: &str, page: &'static encoding_rs::Encoding| page.encode(text).0.into_owned();
    let russian =
        read(saved("Подача;Сила, кгс\n0,1;2\n", encoding_rs::WINDOWS_1251), read_table).unwrap();
    assert_eq!(names(&russian.columns), ["Подача", "Сила, кгс"]);
    assert_eq!(russian.columns[1].unit, "kgf".parse().ok());
    assert_noted(&russian.notes, &["windows-1251", "--encoding"]);

    let german =
        read(saved("Länge;Höhe [µm]\n0,1;2\n", encoding_rs::WINDOWS_1252), read_table).unwrap();
    assert_eq!(names(&german.columns), ["Länge", "Höhe"]);

    let options = Options { encoding: "gbk".parse().ok(), ..Options::default() };
    let chinese =
        read_with(saved("时间,力\n0.1,2\n", encoding_rs::GBK), &options, read_table).unwrap();
    assert_eq!((names(&chinese.columns), chinese.notes.len()), (vec!["时间", "力"], 0));
}

#[test]
fn what_is_skipped_is_reported_with_its_line() {
    let text = "a,b,c\n1.5,n/a,1\n2.5,1,2\n3.5,1,3\n4.5,1,4\n5.5,1\n6.5,x7,6\na,b,c\n7.5,1,7,8.5,1\nTotal,3,9\n9.5,1";
    let table = read(text, read_table).unwrap();
    assert_eq!(table.lines, [2, 3, 4, 5, 7]);
    assert!(table.values[1][0].is_nan() && table.values[1][4].is_nan());
    assert_noted(&table.notes, &["2 damaged rows", "line 6"]);
    assert_noted(&table.notes, &["1 cell", "line 7", "x7"]);
    assert_noted(&table.notes, &["2 lines of text", "line 8"]);
    assert_noted(&table.notes, &["cut off", "line 11"]);
}

#[test]
fn a_last_number_that_has_lost_digits_is_not_believed() {
    let rows = "a,b\n".to_owned() + &"1.5,725.6331\n".repeat(30);
    assert_eq!(read(rows.clone() + "1.5,725.6331", read_table).unwrap().lines.len(), 31);
    let cut = read(rows + "1.5,72", read_table).unwrap();
    assert_eq!(cut.lines.len(), 30);
    assert_noted(&cut.notes, &["cut off"]);
}

#[test]
fn numbers_in_an_unknown_form_do_not_leave_a_biased_column() {
    let table =
        read("t,F\n".to_owned() + &"0.5,1.5\n0.5,2.5\n0.5,<4.0\n".repeat(4), read_table).unwrap();
    assert_refused(table.find("F"), &["`F` holds text", "<4.0"]);
}

#[test]
fn an_ambiguous_comma_is_refused_until_the_user_settles_it() {
    let with = |decimal| Options { decimal: Some(decimal), ..Options::default() };
    let grouped = "a\tb\n1,234\t5\n2,500\t6\n";
    assert_refused(read(grouped, read_table), &["1,234", "--decimal"]);
    assert_eq!(
        read_with(grouped, &with(Decimal::Comma), read_table).unwrap().values[0],
        [1.234, 2.5]
    );
    assert_eq!(
        read_with(grouped, &with(Decimal::Point), read_table).unwrap().values[0],
        [1234.0, 2500.0]
    );

    let nameless = "0,001,5,25\n0,002,6,5\n";
    assert_refused(read(nameless, read_table), &["line 1", "--decimal"]);
    let paired = read_with(nameless, &with(Decimal::Comma), read_table).unwrap();
    assert_eq!(paired.values, [[0.001, 0.002], [5.25, 6.5]]);

    let hopeless = "Time,Fx,Fy\n0,001,12,5,7\n0,002,3,4,5\n";
    assert_refused(read(hopeless, read_table), &["separator and the decimal mark", "line 2"]);
    assert_eq!(read("0,512\n1,498\n", read_table).unwrap().values, [[0.0, 1.0], [512.0, 498.0]]);
    assert_eq!(read("z\n0,5\n1,25\n", read_table).unwrap().values, [[0.5, 1.25]]);
}

#[test]
fn the_user_can_point_at_the_names() {
    let text = "a,b\nfirst sensor,second sensor\n1.5,2.5\n";
    let options = Options { header_line: Some(1), ..Options::default() };
    assert_eq!(names(&read_with(text, &options, read_table).unwrap().columns), ["a", "b"]);
}

#[test]
fn rows_are_whole_across_the_chunks_of_a_long_file() {
    let text: String = (0..60_000).map(|n| format!("{n};{},{:02}\r\n", n / 100, n % 100)).collect();
    let table = read(text, read_table).unwrap();
    assert_eq!(table.lines, (1..=60_000).collect::<Vec<_>>());
    assert!(table.values[1].iter().zip(0..).all(|(&value, n)| value == f64::from(n) / 100.0));
}

#[test]
fn files_without_a_table_are_refused_by_their_cause() {
    for (content, words) in [
        (&b""[..], "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"time,Fx\n", "no rows of numbers found: line 1"),
        (&[0; 5000], "binary"),
        (b"TDSm\x0e\0\0\0", "TDMS"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (&b"1.5,".repeat(300), "256 columns"),
        (&b"1".repeat(300_000), "262144 bytes in a line"),
    ] {
        assert_refused(read(content, read_table), &["sample: ", words]);
    }
}
