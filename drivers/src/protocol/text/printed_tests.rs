//! Lines with labels, units or brackets, as boards print them.

use lathewatch_config::{Device, Instrument, Loss, Protocol, Signal};

use crate::protocol::{ChannelLabels, Session, testing::*};

const NAN: f64 = f64::NAN;
const KGF: f64 = 9.806_65;

fn board(channels: usize) -> Instrument {
    forces(Protocol::Text, channels)
}

#[track_caller]
fn assert_reads(heard: Heard, expected: &[f64]) {
    heard.assert_values(expected, 1e-3);
    assert_eq!(heard.gaps(), []);
}

fn read(channels: usize, text: &str) -> Heard {
    hear(&board(channels), text.as_bytes())
}

/// Five seconds of the same text, of which none may be taken for a sample.
#[track_caller]
fn assert_refused(mut bench: Bench, text: &str, words: &[&str]) {
    (0..50).for_each(|_| bench.feed_after(0.1, text.as_bytes()));
    assert_eq!(bench.heard.readings, [], "{text}");
    words.iter().for_each(|words| bench.heard.assert_fault(words));
}

const FORMS: [&str; 26] = [
    "Fx: A  Fy: B",
    "Fx:A,Fy:B",
    "Fx = A N\tFy = B N",
    "Fx=AN Fy=BN",
    "Fx: A N Fy: B N",
    "Left force: A  Right force: B",
    "Fx (N): A | Fy (N): B",
    "Forces: A, B",
    "Load: Fx=A, Fy=B",
    "A N, B N",
    "(A, B)",
    "[A,B]",
    "<A;B>",
    "/*A,B*/",
    "$A B;",
    r#"{"Fx":A,"Fy":B}"#,
    r#"{ "id": "rig, \"2\"", "ok": true, "Fx": "A", "Fy": B }"#,
    "{'Fx': A, 'Fy': B}",
    r#"{"force":{"x":A,"y":B},"tags":[]}"#,
    r#"{"F":[A,B]}"#,
    ">Fx:A,Fy:B",
    ">Fx:A\r\n>Fy:B",
    ">Fx:1627551892437:A\r\n>Fy:1627551892437:B",
    ">Fx:A§N|g\r\n>Fy:B§N|np",
    "Fx: A\r\nFy: B",
    "{\"Fx\":A}\r\n{\"Fy\":B}",
];

fn print(form: &str, frames: &[[&str; 2]]) -> String {
    frames.iter().map(|[a, b]| form.replace('A', a).replace('B', b) + "\r\n").collect()
}

#[test]
fn every_form_reads_with_or_without_a_banner() {
    for form in FORMS {
        for banner in ["", "HX711 demo v1.2\nGain: 128  Rate: 80\nOffset: 8123\n"] {
            let text = print(form, &[["2.25", "-40"], ["3", "4"], ["-1e1", "0.5"]]);
            let heard = read(2, &format!("{banner}{text}"));
            let expected = vec![2.25, -40.0, 3.0, 4.0, -10.0, 0.5];
            assert_eq!((heard.values(), heard.gaps()), (expected, vec![]), "{banner}{form}");
        }
    }
}

#[test]
fn the_port_may_open_at_any_byte() {
    for form in FORMS.iter().filter(|form| !form.contains("Left")) {
        let text = print(form, &[["12.25", "-40"]; 5]);
        for cut in 0..text.len() / 5 {
            let heard = hear(&board(2), &text.as_bytes()[cut..]);
            let frames = (heard.values().len() / 2).max(4);
            let expected = ([12.25, -40.0].repeat(frames), vec![]);
            assert_eq!((heard.values(), heard.gaps()), expected, "{form} from {cut}");
        }
    }
}

#[test]
fn a_missing_value_keeps_its_frame_in_every_form() {
    for form in FORMS.iter().filter(|form| !form.contains("AN")) {
        for word in ["ovf", "nan", "-inf", "null"] {
            let frames = [["1.5", "2"], ["1.5", "2"], [word, "3"], ["4.5", word], ["5.5", "6"]];
            let heard = read(2, &print(form, &frames));
            let expected = [1.5, 2.0, 1.5, 2.0, NAN, 3.0, 4.5, NAN, 5.5, 6.0];
            assert_eq!(format!("{:?}", heard.values()), format!("{expected:?}"), "{form} {word}");
            assert_eq!(heard.gaps(), [], "{form} {word}");
        }
    }
}

#[test]
fn decimal_commas_are_read_among_labels_and_brackets() {
    for line in ["Fx: 2,25  Fy: -40\n", "Fx: 2,25 N, Fy: -40,0 N\n", "(2,25; -40)\n"] {
        assert_reads(read(2, &line.repeat(2)), &[2.25, -40.0].repeat(2));
    }
    assert_reads(read(2, "(2,25)\n(2,25)\n"), &[2.0, 25.0].repeat(2));
    assert_reads(read(2, "F: 1.5,2\nF: 1.5,2\nF: 3,4\n"), &[1.5, 2.0, 1.5, 2.0, 3.0, 4.0]);
}

#[test]
fn the_first_good_line_fixes_the_order_of_the_labels() {
    assert_reads(read(2, "b:1,a:2\na:4,b:3\nb:5,a:6\n"), &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_reads(read(2, "boot\n>y:1\n>x:2\n>y:3\n>x:4\n"), &[1.0, 2.0, 3.0, 4.0]);
    assert_reads(read(2, "v:1,v:2\nv:3,v:4\n"), &[1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn messages_lose_no_time_and_damage_does() {
    let good = "Fx: 1.5 Fy: 2.5\n";
    let text = format!("{good}{good}Temp:25,Hum:40\n{good}tare done\n{good}");
    assert_reads(read(2, &text), &[1.5, 2.5].repeat(4));
    for (damage, lost) in [("Fx: 1.5 Fy: 2Fx: 1.5 Fy: 2.5\n", 2), ("Fx: 1.5 Fy 2.5\n", 1)] {
        let heard = read(2, &format!("{good}{good}{damage}{good}"));
        assert_eq!((heard.values().len(), heard.gaps()), (6, vec![(lost, Loss::Garbage)]));
    }
    let heard = read(2, "$1.5 -2;\n$1.5 -2;\n1.5 -2;\n$1.5 -2;\n");
    assert_eq!((heard.values().len(), heard.gaps()), (6, vec![(1, Loss::Garbage)]));
}

#[test]
fn plain_lines_are_not_disturbed_by_labelled_messages() {
    assert_reads(read(1, "Tare: 81\nGain: 4\n1\n2\nTemp: 25\nTemp: 26\n3\n"), &[1.0, 2.0, 3.0]);
    assert_reads(read(1, "wait: 2 s\nwait: 1 s\n1\n2\n"), &[1.0, 2.0]);
    let mut skipping = board(2);
    skipping.channels[0].signal = Signal::Skip;
    assert_reads(hear(&skipping, b"Fx: 1\nFx: 2\n"), &[0.0, 1.0, 0.0, 2.0]);
}

#[test]
fn a_countdown_does_not_keep_the_stream_from_being_read() {
    for (line, count) in [("7\n", 8), ("Fx: 7\n", 8)] {
        let values = read(1, &format!("wait: 2\nwait: 1\n{}", line.repeat(count))).values();
        assert!(values.ends_with(&[7.0; 8]), "{values:?}");
    }
}

#[test]
fn a_missing_line_is_a_missing_value() {
    let start = ">Fx:1\n>Fy:2\n>Fx:1\n>Fy:2\n";
    for (middle, frame) in [
        (">Fx:3\n", [3.0, NAN]),
        (">Fy:4\n", [NAN, 4.0]),
        (">F\u{1}x3\n>Fy:4\n", [NAN, 4.0]),
        (">Fx:3\n>:a message\n>Fy:4\n", [3.0, 4.0]),
    ] {
        let heard = read(2, &format!("{start}{middle}>Fx:5\n>Fy:6\n"));
        assert_reads(heard, &[[1.0, 2.0], [1.0, 2.0], frame, [5.0, 6.0]].concat());
    }
    let heard = read(2, &format!("{start}>F\u{1}:3\n>F\u{1}:4\n>Fx:5\n>Fy:6\n"));
    assert_eq!((heard.values().len(), heard.gaps()), (6, vec![(1, Loss::Garbage)]));
}

#[test]
fn a_printed_unit_is_converted_when_the_channel_sets_none() {
    for (line, newtons) in [
        ("Weight: 2 kg", 2.0 * KGF),
        ("2000g", 2.0 * KGF),
        ("F=0.5 kN", 500.0),
        ("Load(kg):2", 2.0 * KGF),
        (r#"{"load_kg":2}"#, 2.0 * KGF),
        (r#"{"load":2,"unit":"kg"}"#, 2.0 * KGF),
        (">F:2§lbf", 8.896_443),
    ] {
        assert_reads(read(1, &format!("boot\n{line}\n{line}\n")), &[newtons; 2]);
    }
    assert_reads(read(2, &"Fx: 1, Fy: 2 kg\n".repeat(2)), &[KGF, 2.0 * KGF].repeat(2));
    let mut mixed = board(2);
    (mixed.channels[0].scale, mixed.channels[1].signal) = (Some(-1.0), Signal::ALL[6]);
    assert_reads(hear(&mixed, &b"F: 3 a: 1 g\n".repeat(2)), &[-3.0, KGF].repeat(2));
    assert_reads(hear(&mixed, &b"F: 3 kg a: 1\n".repeat(2)), &[-3.0 * KGF, 1.0].repeat(2));
}

#[test]
fn a_printed_unit_is_not_applied_on_top_of_the_settings() {
    let mut cell = board(1);
    cell.channels[0].unit = "kgf".parse().ok();
    assert_reads(hear(&cell, &b"F: 2 kg\n".repeat(2)), &[2.0 * KGF; 2]);
    assert_refused(Bench::new(&cell), "F: 2 N\n", &["`N`", "kgf", "front.radial"]);
    (cell.channels[0].unit, cell.channels[0].scale) = (None, Some(100.0));
    assert_reads(hear(&cell, &b"F: 2 V\n".repeat(2)), &[200.0; 2]);
}

#[test]
fn what_cannot_be_read_is_explained() {
    for (text, words) in [
        ("Fx: 1 stone Fy: 2 N\n", ["`stone`", "`scale`"]),
        ("Fx: 1 V, Fy: 2 V\n", ["`V`", "front.radial"]),
        ("{\"t\":5,\"Fx\":1,\"Fy\":2}\n", ["`t`, `Fx`, `Fy`", "`label`"]),
        (">a:1\n>b:2\n>c:3\n", ["3 values", "`label`"]),
        ("(1, 2, 3)\n", ["3 values", "skip"]),
    ] {
        assert_refused(Bench::new(&board(2)), text, &words);
    }
    let probe = Instrument::new("probe", Protocol::Text, 100.0, &[Signal::Displacement]);
    let mut bench = Bench::new(&probe);
    (0..50).for_each(|_| bench.feed_after(0.1, b"height: 3 cubit\n"));
    bench.heard.assert_fault("`cubit`");
}

#[test]
fn a_unit_that_comes_or_goes_is_damage() {
    let mut scaled = board(1);
    scaled.channels[0].scale = Some(2.0);
    for (instrument, good, bad) in [
        (&board(1), "F:25\n", "F:2g\n"),
        (&board(1), "F: 25 kg\n", "F: 25\n"),
        (&scaled, "F:255\n", "F:2x5\n"),
        (&scaled, "F: 1 V\n", "F: 9 mV\n"),
    ] {
        let heard = hear(instrument, [good, good, bad, good].concat().as_bytes());
        assert_eq!((heard.values().len(), heard.gaps()), (3, vec![(1, Loss::Garbage)]), "{bad}");
    }
    let heard = read(2, "x: 1, y: 1 kg\nx: 1, y: 1 kg\nx: 1, y: ovf\n");
    assert_reads(heard, &[KGF, KGF, KGF, KGF, KGF, NAN]);
}

/// A board of as many channels as labels. An empty one is not set.
fn naming(labels: &[&str]) -> Bench {
    let mut device = Device::from(board(labels.len()));
    device.labels = labels.iter().map(|it| (!it.is_empty()).then(|| it.to_string())).collect();
    Bench::of(Session::for_device(&device))
}

#[test]
fn a_channel_takes_the_value_with_its_label() {
    for (labels, frame) in [
        (["Fy", "Fx"], "Fx:2,Fy:1\n"),
        (["Fy", "Fx"], "t: 9 ms  Fx: 2 N  Temp: 21 °C  Fy: 1 N  state: all good\n"),
        (["Fy", "Fx"], "12:00:01.123 -> Fx (N) = 2, Fy (N) = 1\n"),
        (["Fy", "Fx"], ">t:9\n>Fx:2\n>Temp:21\n>Fy:1\n"),
        (["Fy", "Fx"], "{\"t\":9,\"data\":{\"Fx\":2,\"Fy\":{\"value\":1,\"unit\":\"N\"}}}\n"),
        (["b.x", "F.1"], "{\"a\":{\"x\":7},\"b\":{\"x\":1},\"F\":[8,2]}\n"),
        (["", "Fx"], "Fx: 2 Fy: 1\n"),
    ] {
        let mut bench = naming(&labels);
        bench.feed_after(0.0, frame.repeat(3).as_bytes());
        let heard = (bench.heard.values(), bench.heard.gaps());
        assert_eq!(heard, ([1.0, 2.0].repeat(3), vec![]), "{frame}");
    }
}

#[test]
fn a_label_that_never_comes_is_named_with_those_that_do() {
    for text in ["Fx:1,Fy:2\n", ">Fx:1\n>Fy:2\n", "{\"Fx\":1,\"Fy\":2}\n"] {
        assert_refused(naming(&["Fx", "Fz"]), text, &["`Fz` never comes", "`Fx`, `Fy`"]);
    }
    assert_refused(naming(&["Fx", "Fy"]), "1,2\n", &["`Fx` never comes, nor any other"]);
    assert_refused(naming(&["x"]), "{\"a\":{\"x\":1},\"b\":{\"x\":2}}\n", &["`a.x`, `b.x`"]);
}

#[test]
fn a_port_that_reopens_in_the_middle_of_a_frame_swaps_no_channels() {
    let labels = ChannelLabels::default();
    for text in [">radial:1\n>feed:2\n", ">feed:2\n>radial:1\n"] {
        let mut bench = Bench::of(Session::with_labels(&board(2), &labels));
        bench.feed_after(0.0, text.repeat(2).as_bytes());
        assert_reads(bench.heard, &[1.0, 2.0].repeat(2));
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        cases: 1000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn one_damaged_byte_spoils_no_frame_but_its_own_and_a_neighbour(
        form in 0..FORMS.len(),
        at in 0..200_usize,
        byte in proptest::sample::select(b"\0\n \t\"'(),-.5:;=>[\\]eg{|}\xc2".to_vec()),
    ) {
        let good = print(FORMS[form], &[["12.25", "-40"]; 4]).into_bytes();
        let mut bad = print(FORMS[form], &[["12.25", "-40"]]).into_bytes();
        let length = bad.len();
        bad[at % length] = byte;
        let heard = hear(&board(2), &[&good[..], &bad, &good].concat());
        let (values, lost) = (heard.values(), heard.gaps().iter().map(|gap| gap.0).sum::<u64>());
        let sound = values.chunks(2).filter(|frame| *frame == [12.25, -40.0]).count();
        proptest::prop_assert!(sound >= 7 && values.len() / 2 + lost as usize <= 11, "{heard:?}");
    }
}
