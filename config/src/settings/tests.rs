use proptest::{prelude::*, test_runner::RngSeed};

use super::{error::MAX_MISTAKES, tables::MAX_BANDS, *};
use crate::Secret;

const GOOD: &str = r#"[machine]
name = "lathe-1"

[[instrument]]
name = "dynamometer"
protocol = "text"
port = "/dev/ttyUSB0"
baud = 921600
rate_hz = 2000
channels = [
  { signal = "front.radial", unit = "N" },
  { signal = "rear.radial", unit = "N" },
]

[job]
tools = "feed-division"
spindle_rpm = 1400
feed_mm_per_rev = 0.157
depth_mm = 0.3

[job.shaft]
diameter_mm = 20
length_mm = 500
"#;

fn resolve(text: &str, variables: &[(&str, &str)]) -> Result<Settings, Vec<String>> {
    let variables = variables.iter().map(|&(name, value)| (name.into(), value.into()));
    FullSettings::resolve(text, variables).map(|(settings, _)| settings.base).map_err(|mistakes| {
        SettingsError::new("", mistakes).mistakes.iter().map(ToString::to_string).collect()
    })
}

fn edited(edits: &[(&str, &str)]) -> String {
    edits.iter().fold(GOOD.to_owned(), |text, (old, new)| text.replacen(old, new, 1))
}

/// Asserts exactly these mistakes, each by its start.
#[track_caller]
fn assert_mistakes(result: Result<Settings, Vec<String>>, expected: &[&str]) {
    let mistakes = result.unwrap_err();
    let alike = mistakes.iter().zip(expected).all(|(found, start)| found.starts_with(start));
    assert!(alike && mistakes.len() == expected.len(), "{mistakes:#?}");
}

#[test]
fn every_kind_of_mistake_is_reported_in_one_run_with_its_line() {
    let text = edited(&[
        ("name = \"lathe-1\"", "nmae = \"lathe-1\""),
        ("921600", "\"fast\""),
        ("rear.radial", "rear.radail"),
        ("feed-division", "feed_division"),
        ("1400", "-5"),
        ("length_mm = 500\n", "[web]\nlisten = \"0.0.0.0:80\"\n"),
    ]);
    assert_mistakes(
        resolve(&text, &[]),
        &[
            "line 2: machine.nmae: unknown key; did you mean `name`?",
            "line 8: instrument[0].baud: is text; use a whole number",
            "line 12: instrument[0].channels[1].signal: `rear.radail` is not a signal; did you \
             mean `rear.radial`?",
            "line 16: job.tools: `feed_division` is not known; did you mean `feed-division`?",
            "line 17: job.spindle_rpm: -5 is out of range",
            "line 21: job.shaft.length_mm: is missing",
            "line 24: web.listen: ",
        ],
    );
}

#[test]
fn one_mistake_brings_no_others_with_it() {
    for (old, new, only) in [
        ("length_mm", "lenght_mm", "line 23: job.shaft.lenght_mm: unknown key; did you mean `len"),
        ("spindle_rpm", "rpm", "line 17: job.rpm: unknown key; did you mean `spindle_rpm`?"),
        ("= 500", "= nan", "line 23: job.shaft.length_mm: is not finite"),
        ("921600", "9600.5", "line 8: instrument[0].baud: is a fraction"),
        ("921600", "-1", "line 8: instrument[0].baud: -1 is out of range"),
        ("\"text\"", "\"qqq\"", "line 6: instrument[0].protocol: `qqq` is not known; use one of"),
        ("\"N\"", "\"furlong\"", "line 11: instrument[0].channels[0].unit: `furlong` is not"),
        ("\"front.radial\"", "\"?\"", "line 11: instrument[0].channels[0].signal: `?` is not"),
        ("[[instrument]]", "[instrument]", "line 4: instrument: is a list of tables; write [[ins"),
        ("[job.shaft]\ndiameter_mm = 20\nlength_mm = 500", "", "line 15: job.shaft: is missing"),
        ("= 500", "= 500\nrz_um = 9", "line 24: job.shaft.rz_um: unknown key; it belongs under [j"),
        ("[machine]", "[web]\nlisten = \"here\"\n[machine]", "line 2: web.listen: is not an addr"),
    ] {
        assert_mistakes(resolve(&edited(&[(old, new)]), &[]), &[only]);
    }
}

#[test]
fn a_misspelt_table_is_still_checked_inside() {
    let text = edited(&[("job.shaft", "job.shafts"), ("diameter_mm = 20", "diameter_mm = -20")]);
    assert_mistakes(
        resolve(&text, &[]),
        &["line 21: job.shafts: unknown key; did you mean `shaft`?", "line 22: job.shaft.diameter"],
    );
}

#[test]
fn mistakes_of_syntax_name_their_lines_and_remedies() {
    let mistakes = resolve(&edited(&[("0.157", "0,157"), ("= 500", "= 500 mm")]), &[]).unwrap_err();
    assert!(mistakes[0].starts_with("line 18: ") && mistakes[0].contains("decimal point"));
    assert!(mistakes[1].starts_with("line 23: ") && mistakes[1].contains("number alone"));
}

#[test]
fn the_environment_overrides_keys_list_items_and_whole_lists() {
    let settings = resolve(
        GOOD,
        &[
            ("LATHEWATCH_WEB__TOKEN", "00123456789012345678"),
            ("LATHEWATCH_JOB__SHAFT__DIAMETER_MM", "25.5"),
            ("LATHEWATCH_INSTRUMENT__0__BAUD", "1000000"),
            ("LATHEWATCH_INSTRUMENT__0__CHANNELS__1__SCALE", "-2"),
            ("LATHEWATCH_ALARM__COMMAND", r#"["true", "on"]"#),
            ("LATHEWATCH_MACHINE__NAME", ""),
            ("LATHEWATCH_REFERENCE_DATA", "/data"),
            ("OTHER__THING", "1"),
        ],
    )
    .unwrap();
    assert_eq!(settings.web.token, Some(Secret::new("00123456789012345678")));
    assert_eq!(settings.job.unwrap().shaft.diameter_mm, 25.5);
    assert_eq!(settings.instruments[0].baud, Some(1_000_000));
    assert_eq!(settings.instruments[0].channels[1].scale, Some(-2.0));
    assert_eq!(settings.alarm.unwrap().command, ["true", "on"]);
    assert_eq!(settings.machine.name, "lathe-1");
}

#[test]
fn a_bad_override_names_its_variable() {
    let variables = [
        ("LATHEWATCH_INSTRUMENT__99999999999__BAUD", "1"),
        ("LATHEWATCH_JOB__DEPTH_MM", "-1"),
        ("LATHEWATCH_JOB__SPINDEL_RPM", "900"),
    ];
    assert_mistakes(
        resolve(GOOD, &variables),
        &[
            "variable LATHEWATCH_INSTRUMENT__99999999999__BAUD: ",
            "variable LATHEWATCH_JOB__DEPTH_MM: job.depth_mm: -1 is out of range",
            "variable LATHEWATCH_JOB__SPINDEL_RPM: job.spindel_rpm: unknown key; did you mean",
        ],
    );
}

#[test]
fn no_message_quotes_a_secret() {
    for line in [
        "token = 7355608",
        "token = s7355608",
        "token = \"7355608",
        "token = [\"7355608\"]",
        "tokn = \"7355608\"",
        "token = \"7355608\"\ntoken = \"7355608\"",
        "token = 73556087355608735560873556087355608",
    ] {
        let error = Settings::parse(&format!("[web]\n{line}\n"), "f").unwrap_err();
        assert!(!format!("{error} {error:?}").contains("7355608"), "{error}");
    }
}

#[test]
fn tables_may_not_share_names_ports_or_signals() {
    let instrument = &GOOD[GOOD.find("[[instrument]]").unwrap()..GOOD.find("[job]").unwrap()];
    let text = format!("{GOOD}{}", instrument.replace("rear.radial", "skip"));
    assert_mistakes(
        resolve(&text, &[]),
        &[
            "line 25: instrument[1].name: instrument[0] has `dynamometer` too",
            "line 27: instrument[1].port: instrument[0] has `/dev/ttyUSB0` too",
            "line 30: instrument[1].channels: instrument[0] has `front.radial` too",
        ],
    );
    let band = |n| format!("[[band]]\nname = \"b{n}\"\nlow_hz = 100\nhigh_hz = 200\n");
    let text: String = (0..=MAX_BANDS).map(band).collect();
    assert_mistakes(resolve(&text, &[]), &["line 1: band: there are 33; keep at most 32"]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let windows = format!("# Вал\n{GOOD}").replace('\n', "\r\n");
    let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [
        [b"\xef\xbb\xbf", windows.as_bytes(), b"\x1a"].concat(),
        [b"\xff\xfe", little.as_slice()].concat(),
        [b"\xfe\xff", big.as_slice()].concat(),
        little,
        encoding_rs::WINDOWS_1251.encode(&windows).0.into_owned(),
        GOOD.replace('\n', "\r").into_bytes(),
    ] {
        assert_eq!(resolve(&text::decode(&bytes), &[]).unwrap(), resolve(GOOD, &[]).unwrap());
    }
    let named = edited(&[("lathe-1", "Станок")]);
    let legacy = text::decode(&encoding_rs::WINDOWS_1251.encode(&named).0);
    assert_mistakes(resolve(&legacy, &[]), &["line 2: machine.name: has letters of another code"]);
}

#[test]
fn what_is_no_settings_file_is_refused_briefly() {
    let dir = tempfile::tempdir().unwrap();
    let refusal = |bytes: &[u8]| {
        let path = dir.path().join("lathe.toml");
        std::fs::write(&path, bytes).unwrap();
        Settings::load(&path).unwrap_err().to_string()
    };
    assert!(refusal(&vec![b'#'; (1 << 20) + 1]).contains("1 MiB"));
    assert!(refusal(b"PK\x03\x04\0\0\x08").contains("not a text file"));
    let many: String = (0..500).map(|n| format!("key{n} = 1\n")).collect();
    assert_eq!(refusal(many.as_bytes()).lines().count(), MAX_MISTAKES + 1);
    let absent = Settings::load(&dir.path().join("absent.toml")).unwrap_err().to_string();
    assert!(absent.contains("absent.toml: cannot read"), "{absent}");
}

#[test]
fn the_examples_load_without_warnings_and_so_do_their_optional_keys() {
    for text in
        [include_str!("../../examples/one-tool.toml"), include_str!("../../examples/two-tool.toml")]
    {
        let is_setting = |line: &&str| line.starts_with('[') || line.contains(" = ");
        let lines = text.lines().map(|it| it.strip_prefix("# ").filter(is_setting).unwrap_or(it));
        let whole = lines.collect::<Vec<_>>().join("\n");
        assert_ne!(resolve(&whole, &[]).unwrap(), resolve(text, &[]).unwrap());
        assert_eq!(Settings::parse(text, "example").unwrap().1, []);
    }
}

#[test]
fn capitals_in_a_choice_and_spaces_from_a_web_page_change_nothing() {
    let pasted = edited(&[("\"text\"", "\"TEXT\"")]).replace(" = ", "\u{a0}= ");
    assert_eq!(resolve(&text::decode(pasted.as_bytes()), &[]), resolve(GOOD, &[]));
}

#[test]
fn channels_take_labels_with_the_same_care_as_other_keys() {
    let board = |protocol: &str, first: &str, second: &str| {
        format!(
            "[[instrument]]\nname = 'a'\nprotocol = '{protocol}'\nport = 'p'\nrate_hz = 100\n\
             channels = [\n{{ signal = 'accel.x', {first} }},\n{{ signal = 'accel.y', {second} }}]"
        )
    };
    let (settings, _) =
        FullSettings::parse(&board("text", "label = 'ax'", "label = 'ay'"), "").unwrap();
    assert_eq!(settings.devices()[0].labels, ["ax", "ay"].map(|label| Some(label.to_owned())));
    for (protocol, second, mistake) in [
        (
            "text",
            "lable = 'ay'",
            "line 8: instrument[0].channels[1].lable: unknown key; did you mean `label`?",
        ),
        ("text", "label = 5", "line 8: instrument[0].channels[1].label: is a number"),
        ("text", "label = 'AX'", "line 8: instrument[0].channels[1].label: is that of an earlier"),
        ("text", "scale = 1", "line 8: instrument[0].channels[1].label: is missing"),
        ("gsv8", "scale = 1", "line 7: instrument[0].channels[0].label: belongs to protocol"),
    ] {
        assert_mistakes(resolve(&board(protocol, "label = 'ax'", second), &[]), &[mistake]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Every table's check meets values that its author did not think of.
    #[test]
    fn any_value_of_any_key_is_taken_or_explained(
        picks in prop::collection::vec(any::<(prop::sample::Index, prop::sample::Index)>(), 1..4),
    ) {
        const VALUES: [&str; 9] = ["0", "-1", "1e300", "0.5", "4294967295", "x", "[]", "{}", "[1]"];
        let tables = typed::tables();
        let keys: Vec<_> =
            tables.iter().flat_map(|(table, keys)| keys.iter().map(|key| table.child(key))).collect();
        let variables = picks.iter().map(|(key, value)| {
            let name = key.get(&keys).to_string().replace(']', "").replace(['.', '['], "__");
            (format!("LATHEWATCH_{name}").into(), value.get(&VALUES).into())
        });
        if let Err(mistakes) = FullSettings::resolve(GOOD, variables) {
            prop_assert!(!mistakes.is_empty());
        }
    }
}
