use lathewatch_config::{Loss, Protocol, Signal};

use crate::protocol::testing::*;

const NAN: f64 = f64::NAN;

fn read(channels: usize, text: &str) -> Heard {
    hear(&forces(Protocol::Text, channels), text.as_bytes())
}

#[test]
fn every_common_way_to_write_a_line() {
    let lines = [
        "1.5,-20\n",
        "1.5, -20,\r\n",
        "1.5;-20\r",
        "1,5;-20\n",
        "1,5\t-20,0\n",
        "1,5 -20\n",
        "1,5, -20,0\n",
        "  +1.5   -2e1 \n\n",
        "1.5|-20\n",
        "Fx:1.5,Fy:-20\n",
        "\u{feff}x=1,5 y=-20\n",
    ];
    for line in lines {
        let heard = read(2, &line.repeat(3));
        assert_eq!((heard.values(), heard.gaps()), ([1.5, -20.0].repeat(3), vec![]), "{line}");
    }
    read(2, "12,34\n12 ,34\n12, 34\n").assert_values(&[12.0, 34.0].repeat(3), 0.0);
    read(1, "12,5\n12,5\n").assert_values(&[12.5; 2], 0.0);
}

#[test]
fn a_cut_line_of_decimal_commas_is_not_taken_for_integers() {
    let heard = read(4, "1,5 2,5 3,5 4,5\n1,5 2,5 3,5 4,5\n1,5 2,5\n1,5 2,5 3,5 4,5\n");
    assert_eq!((heard.values().len(), heard.gaps()), (12, vec![(1, Loss::Garbage)]));
}

#[test]
fn the_first_line_is_kept_only_if_it_is_whole() {
    let rest = "123.4,5\n123.4,5\n";
    for (start, kept) in [("3.4,5\n", 0), (",5\n", 0), ("123.4,5\n", 1), ("-3,5\n", 1)] {
        let heard = read(2, &format!("{start}{rest}"));
        assert_eq!((heard.values().len(), heard.gaps()), (4 + 2 * kept, vec![]), "{start}");
    }
    assert_eq!(read(2, &format!("ready\n3.4,5\n{rest}")).values().len(), 6);
}

#[test]
fn remarks_lose_no_time_and_damage_does() {
    let good = "10.5,20.5\r\n";
    let parts = ["HX711 v1.2\r\n", "# 1 2 3\n", "10.5,210.5,20.5\r\n", "10.5,2x.5\r\n"];
    let heard = read(2, &format!("{good}{good}{}{good}", parts.join(good)));
    assert_eq!(heard.gaps(), [(2, Loss::Garbage), (1, Loss::Garbage)]);
    heard.assert_values(&[10.5, 20.5].repeat(6), 0.0);
}

#[test]
fn a_flood_of_noise_is_not_minutes_of_lost_time() {
    let heard = read(1, &format!("1\n1\n{}\n1\n", "7".repeat(1 << 20)));
    assert_eq!((heard.values(), heard.gaps()), (vec![1.0; 3], vec![(500, Loss::Garbage)]));
}

#[test]
fn channels_are_skipped_scaled_and_clipped() {
    let mut instrument = forces(Protocol::Text, 2);
    let [time, force] = &mut instrument.channels[..] else { unreachable!() };
    time.signal = Signal::Skip;
    (force.unit, force.scale, force.offset) = ("kN".parse().ok(), Some(0.01), -1.0);
    force.clip = Some([0.0, 1023.0]);
    let heard = hear(&instrument, b"12:00:01,150\n12:00:02,1023\n");
    heard.assert_values(&[0.0, 500.0, 0.0, 9230.0], 1e-3);
    assert_eq!(heard.clips(), [(1, 0b10)]);
}

#[test]
fn lines_that_never_fit_are_explained() {
    let long = "1".repeat(5000);
    let cases = [("1,2,3\n", "has 3 columns"), ("T is low\n", "T is low"), (&long, "4096")];
    for (line, words) in cases {
        let mut bench = Bench::new(&forces(Protocol::Text, 2));
        (0..5).for_each(|_| bench.feed_after(1.0, line.as_bytes()));
        bench.heard.assert_fault(words);
    }
}

#[test]
fn a_dead_channel_takes_only_itself() {
    let words = "nan -nan NaN nan(ind) inf -Infinity 1e99 ovf -ovf ERR Error OVER N/A null None \
                 --- **** 1.#QNAN -1.#IND00";
    let forms = ["A,B,C", "A, B, C,", "A;B;C", "A\tB\tC", "A B C", "x:A,y:B,z:C", "x=A y=B z=C"];
    for (word, form) in words.split(' ').flat_map(|word| forms.map(|form| (word, form))) {
        for dead in 0..3 {
            let (mut cells, mut frame) = (["-1.5", "20", "3"], [-1.5, 20.0, 3.0]);
            (cells[dead], frame[dead]) = (word, NAN);
            let cell = |c: char| "ABC".find(c).map_or(c.to_string(), |n| cells[n].to_owned());
            let line: String = form.chars().map(cell).chain(["\r\n".to_owned()]).collect();
            let heard = read(3, &format!("ready\n{}", line.repeat(4)));
            assert_eq!((heard.values().len(), heard.gaps()), (12, vec![]), "{line}");
            heard.assert_values(&frame.repeat(4), 0.0);
        }
    }
}

#[test]
fn a_value_that_is_missing_now_and_then_shifts_no_time() {
    for [good, first, second, both] in [
        ["1.5,2.5", "ovf,2.5", "1.5,ERR", "nan,ovf"],
        ["1,5;2,5", "ovf;2,5", "1,5;ERR", "nan;ovf"],
        ["1,5 2,5", "ovf 2,5", "1,5 ERR", "nan ovf"],
        ["1,5, 2,5", "ovf, 2,5", "1,5, ERR", "nan, ovf"],
    ] {
        let heard = read(2, &[good, first, good, second, both, good, ""].join("\n"));
        heard.assert_values(&[1.5, 2.5, NAN, 2.5, 1.5, 2.5, 1.5, NAN, NAN, NAN, 1.5, 2.5], 0.0);
        assert_eq!(heard.gaps(), [], "{good}");
    }
    read(1, "1\n2\novf\n4\n").assert_values(&[1.0, 2.0, NAN, 4.0], 0.0);
}

#[test]
fn messages_are_not_taken_for_samples_with_a_value_missing() {
    let good = "10.5,20.5\n";
    for message in ["ERR 5", "Error: 5", "Rate 1000", "rate,1000", "--- ---", "# 5", "Fx,Fy"] {
        let heard = read(2, &format!("boot\n{message}\n{good}{good}{message}\n{good}"));
        assert_eq!((heard.values(), heard.gaps()), ([10.5, 20.5].repeat(3), vec![]), "{message}");
    }
    read(1, "boot\n---\n1\n2\n").assert_values(&[1.0, 2.0], 0.0);
    assert_eq!(read(2, &"wait 3\n".repeat(20)).readings, []);
}

#[test]
fn a_word_that_keeps_the_place_of_a_number_is_learnt() {
    let good = "10.5,20.5\n";
    for (dead, frame) in [("E04,20.5\n", [NAN, 20.5]), ("10.5,Aus\n", [10.5, NAN])] {
        let heard = read(2, &format!("{good}{good}{}{good}", dead.repeat(10)));
        assert_eq!(heard.gaps(), [(4, Loss::Garbage)], "{dead}");
        let sound = [10.5, 20.5];
        heard.assert_values(&[sound.repeat(2), frame.repeat(6), sound.into()].concat(), 0.0);
        read(2, &format!("boot\n{}", dead.repeat(10))).assert_values(&frame.repeat(6), 0.0);
    }
}

#[test]
fn messages_at_the_start_do_not_fix_the_separator() {
    let values = read(2, "boot\nERR 5\nERR 5\n1.5,2.5\novf,3.5\nERR 5\n").values();
    assert_close(&values[values.len() - 4..], &[1.5, 2.5, NAN, 3.5], 0.0);
}
