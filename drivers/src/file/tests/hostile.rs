//! No reader panics, hangs or swells, whatever the bytes.

use lathewatch_config::Reading;
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use super::{surface::smd, writers::*, *};

/// Runs every reader, and checks what any result must hold.
fn survive(name: &str, content: &[u8]) {
    read_named(name, content, &Options::default(), |path, options| {
        if let Ok(table) = read_table(path, options) {
            assert!(table.values.iter().all(|column| column.len() == table.lines.len()));
            assert!(table.values.iter().flatten().all(|value| !value.is_infinite()));
        }
        for options in [options, &at_rate(1000.0)] {
            let mut values = 0;
            for reading in Series::open(path, options).into_iter().flatten().flatten() {
                if let Reading::Frames(frames) = reading {
                    assert!(frames.values.iter().all(|value| !value.is_infinite()));
                    values += frames.values.len();
                }
            }
            assert!(values <= 64 * content.len());
        }
        if let Some(profile) = read_surface(path, options).ok().and_then(|read| read.value.profile)
        {
            assert!(profile.step_mm.is_finite() && profile.step_mm > 0.0);
            assert!(profile.heights_um.iter().all(|height| height.is_finite()));
            assert!(profile.heights_um.len() <= 2 * content.len());
        }
        drop(read_roundness(path, options));
    });
}

fn samples() -> Vec<Vec<u8>> {
    let numbers = [0.0, 0.1, 0.2, 0.3, 1.5, -2.5, 3.5, 0.5];
    let field = structure("s", &[("a", matrix("", [4, 2], &numbers))]);
    vec![
        b"t (s),x,note\n0.0,1.5,\"a\"\n0.1,-2.5,b\n0.2,3e2,\n0.3,4,c\n0.5,1,d".to_vec(),
        b"DynoWare,Version\nSampling rate [Hz]:,10\nTime,Fx,Fy\ns,N,N\n0,1,5,0\n0,1,-2,5,3,25\n0,2,0,0\n".to_vec(),
        b"LabVIEW Measurement\nY_Unit_Label\tg\nDelta_X\t0,1\nX_Value\tA\n\t1,5\n\t2,5\n".to_vec(),
        b"1:00:01.0 -> a:1,b:2 N\n1:00:01.0 -> a:2,b:3 N\n1:00:01.1 -> b:1 N\n1:00:01.2 -> a:1,b:2 N".to_vec(),
        b"X,CH1,Start,Increment,\nSequence,Volt,0,1e-3,\n0,1.5,\n1,2.5,\n2,0.5,\n".to_vec(),
        b"Source,CH1,,0.1,1,\n,,,0.2,2,\n,,,0.3,1,\n,,,0.4,2,\n".to_vec(),
        b"t (s) - a,F\nG - a\n45:01,5m\n45:02,(2)\n45:02,1 N\n45:02,1\n45:03,1\n45:03,1\n".to_vec(),
        b"// Condition\nLc;0,8;mm\n// CalcResult\nRa;3,2;um;;\n".to_vec(),
        b"0.01\n10\n1.5\n2.5\n-1.5\n0.5\n".to_vec(),
        smd("CX\0A 3 mm\0 1 D\r\nCZ\0A 3 nm\0 1 D\r\n", "0 1 1 2 2 3 ").into_bytes(),
        wav(true, 2, 4, &[0x3f; 32]),
        mat(&[matrix("a", [4, 2], &numbers), matrix("fs", [1, 1], &[10.0])]),
        mat(&[compressed(&field), field]),
        xlsx(&[("S", cells("t|a\n0.1|2\n0.2|3"))]),
    ]
}

const PIECES: [&str; 31] = [
    "0", "1", "25", "007", "-", ".", ",", ",", ";", "\t", " ", "\n", "\n", "\n", "\r", "\"", "e",
    "e29", "e-300", "t", "N", ":", "#", "nan", "é", "X_Value", "1:02:03", " -> ", "m", "|", " - ",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_bytes(bytes in vec(any::<u8>(), 0..300)) {
        survive("sample", &bytes);
    }

    #[test]
    fn arbitrary_text(pieces in vec(select(&PIECES[..]), 0..60), name in select(&["sample", "sample.tx1"][..])) {
        survive(name, pieces.concat().as_bytes());
    }

    #[test]
    fn damaged_files(
        mut file in select(samples()),
        changes in vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), select(&b"\0\xff\n,9"[..])]), 1..4),
        length in prop::option::weighted(0.3, any::<prop::sample::Index>()),
    ) {
        for (at, byte) in changes {
            *at.get_mut(&mut file) = byte;
        }
        file.truncate(length.map_or(file.len(), |length| length.index(file.len())));
        survive("sample", &file);
    }
}
