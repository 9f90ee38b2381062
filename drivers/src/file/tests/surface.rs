//! Profiles and roundness traces.

use lathewatch_config::{Profile, SurfaceReading};

use super::{writers::*, *};

fn profile(read: Result<Noted<SurfaceReading>, FileError>) -> (Profile, Vec<String>) {
    let read = read.unwrap();
    (read.value.profile.unwrap(), read.notes)
}

#[track_caller]
fn assert_profile(profile: &Profile, step_mm: f64, heights_um: &[f64]) {
    assert_close(&[profile.step_mm], &[step_mm]);
    assert_close(&profile.heights_um, heights_um);
}

#[test]
fn a_table_of_distance_and_height_is_converted() {
    for text in [
        "x (mm),z (um)\n0,1.5\n0.00254,-2.54\n0.00508,3\n",
        "Height [nm];Position [µm]\n1500;0\n-2540;2,54\n3000;5,08\n",
        "point,x_mm,z_mm\n1,0.00508,0.003\n2,0.00254,-0.00254\n3,0,0.0015\n",
        "x,z\ninch,um\n0,1.5\n0.0001,-2.54\n0.0002,3\n",
    ] {
        let (profile, notes) = profile(read(text, read_surface));
        assert_profile(&profile, 0.00254, &[1.5, -2.54, 3.0]);
        assert_eq!(notes, [""; 0], "{text}");
    }
}

#[test]
fn missing_units_and_distances_are_never_assumed_silently() {
    let (bare, notes) = profile(read("0 1.5\n0.001 -2.5\n0.002 3\n", read_surface));
    assert_profile(&bare, 0.001, &[1.5, -2.5, 3.0]);
    assert_noted(&notes, &["taken as mm", "--unit 1="]);
    assert_noted(&notes, &["taken as um", "--unit 2="]);

    let coarse = "x,z\n0,1.5\n0.5,-2.5\n1,3\n";
    assert_refused(read(coarse, read_surface), &["--unit 1=um"]);
    assert_close(
        &[profile(read_with(coarse, &with_unit("x", "um"), read_surface)).0.step_mm],
        &[0.0005],
    );
    assert_refused(read("z\n1.5\n-2.5\n", read_surface), &["--step-um"]);
    assert_refused(read("a,b,c\n0.1,2,3\n0.2,1,4\n", read_surface), &["--columns"]);
}

#[test]
fn a_few_missing_heights_are_filled_in_and_many_are_refused() {
    let ramp = |lost: std::ops::Range<u32>| {
        let rows = (0..40).filter(|n| !lost.contains(n)).map(|n| format!("{n},{}.5\n", 2 * n));
        read("x (um),z (um)\n".to_owned() + &rows.collect::<String>(), read_surface)
    };
    let (filled, notes) = profile(ramp(10..12));
    assert_profile(&filled, 0.001, &(0..40).map(|n| f64::from(2 * n) + 0.5).collect::<Vec<_>>());
    assert_noted(&notes, &["2 missing heights"]);
    let headless = read("x (um),z (um)\n0,\n1,1.5\n2,2.5\n3,0.5\n", read_surface);
    assert_noted(&profile(headless).1, &["1 point at the ends"]);
    assert_refused(ramp(10..30), &["50 % of its heights are missing"]);
}

#[test]
fn a_dektak_step_comes_from_the_length_of_the_scan() {
    let rows: String = (0..640)
        .map(|n| format!("{:.1},{},,\r\n", f64::from(n) * 0.15625, n % 3 * 10_000))
        .collect();
    let head = b"Scan Parameters\r\r\nStylus,Radius: 2.5 \xb5m\r\nLength,100.0 um\r\n\r\r\nScan Data\r\r\nLateral um,Raw Angstrom,\r\n";
    let (profile, notes) = profile(read([head, rows.as_bytes()].concat(), read_surface));
    assert_close(&[profile.step_mm, profile.heights_um[2]], &[0.000_156_25, 2.0]);
    assert_eq!(notes, [""; 0]);
}

pub(super) fn smd(axes: &str, numbers: &str) -> String {
    let records = format!(
        "ISO 5436 - 1999\0test\0\r\nPRF\0 2 ISO5436\0\r\n{axes}\x03\r\nDATE 1 May\0\r\n\x03\r\n{numbers}\x03\r\n"
    );
    let sum: u32 = records.bytes().map(u32::from).sum();
    format!("{records}{}\r\n\x03\r\n\x1a", sum % 65_535)
}

#[test]
fn softgauges_are_read_with_either_kind_of_axis_and_checked() {
    let stepped = smd(
        "CX\0 I\0 3 um\0 1.0e0 D\0 0.5\r\nCZ\0 A\0 3 um\0 1.0e-1 D\0\r\n",
        "15\r\n-25\r\n30\r\n",
    );
    let located = smd(
        "CX\0A 3 mm\0 1.0e0 D\r\nCZ\0A 3 nm\0 1.0e0 D\r\n",
        "0\r\n1500\r\n5e-4\r\n-2500\r\n1e-3\r\n3000\r\n",
    );
    for text in [&stepped, &located, &stepped.replace('\r', "")] {
        let (profile, notes) = profile(read(text, read_surface));
        assert_profile(&profile, 0.0005, &[1.5, -2.5, 3.0]);
        assert_eq!(notes, [""; 0]);
    }
    assert_noted(
        &profile(read(stepped.replace("-25", "-26"), read_surface)).1,
        &["checksum is wrong"],
    );
    let (_, notes) = profile(read(&stepped[..stepped.find("30\r").unwrap()], read_surface));
    assert_noted(&notes, &["gives 3 points", "holds 2"]);
}

#[test]
fn a_surfcom_trace_takes_its_cutoff_from_the_settings_beside_it() {
    let dir = tempfile::tempdir().unwrap();
    let read = |name: &str, text: &str, options: &Options| {
        std::fs::write(dir.path().join(name), text).unwrap();
        read_surface(&dir.path().join(name), options)
    };
    let plain = Options::default();
    assert_refused(
        read("a.tx3", "Length\t4.0mm\nCutoff\t0.8mm\nRange\t+/-128.0um\n", &plain),
        &[".tx1"],
    );
    let roughness = read("a.tx2", "4.000\n4\n1.0\n1.004\n-2.0\n0.5\n", &plain).unwrap().value;
    assert_eq!(roughness.cutoff_mm, Some(0.8));
    assert_eq!(
        roughness.profile,
        Some(Profile { step_mm: 1.0, heights_um: vec![1.0, 1.004, -2.0, 0.5], filtered: true })
    );

    let over_range = "4.000\n3\n1.0\n1.004\n-127.9\n";
    assert_refused(read("a.tx1", over_range, &plain), &["over its range", "--step-um"]);
    assert_refused(read("alone.tx1", over_range, &plain), &["over its range"]);
    let options = Options { step_um: Some(0.5), ..plain };
    assert_profile(&profile(read("a.tx1", over_range, &options)).0, 0.0005, &[1.0, 1.004, -127.9]);
}

#[test]
fn mitutoyo_results_are_read_in_micrometres() {
    let text = "// Header\nVersion;SJ-410\n// Condition-A\nLc;0,8;mm\nN;5\n// CalcResult\nRa;3,246;um;;\nRz;100;uin;;\nRSm;Err110;um;;\nRsk;-0,5;;;\n";
    for text in [text.to_owned(), text.replace(',', ".").replace(';', ",")] {
        let Noted { value, notes } = read(text, read_surface).unwrap();
        assert_eq!(value.results.keys().collect::<Vec<_>>(), ["Ra", "Rsk", "Rz"]);
        assert_close(&value.results.into_values().collect::<Vec<_>>(), &[3.246, -0.5, 2.54]);
        assert_eq!((value.cutoff_mm, value.profile), (Some(0.8), None));
        assert_noted(&notes, &["`RSm`"]);
    }
}

#[test]
fn a_mitutoyo_workbook_gives_results_settings_and_the_trace() {
    let data = "Ra     3.308  µm|CUT 2.5mm|0|99|0.0015|5.5\nRkµ    2.463|CUV R|1|98|0.003|-1.5\n||2|97|0.0045|2";
    let reading = read(xlsx(&[("Certificate", cells("|Ra")), ("DATA", cells(data))]), read_surface)
        .unwrap()
        .value;
    assert_eq!(
        (reading.results["Ra"], reading.results["Rku"], reading.cutoff_mm),
        (3.308, 2.463, Some(2.5))
    );
    let profile = reading.profile.unwrap();
    assert_profile(&profile, 0.0015, &[5.5, -1.5, 2.0]);
    assert!(profile.filtered);
}

#[test]
fn points_are_told_from_a_polar_trace() {
    let xyz_mm = vec![[1.5, 0.0, 7.0], [0.0, 1.5, 7.0], [-1.5, 0.0, 7.0]];
    let counted = read("3\n1.5\t0\t7\n0\t1.5\t7\n-1.5\t0\t7\n", read_roundness).unwrap();
    assert_eq!(counted, Noted { value: RoundTrace::Points { xyz_mm }, notes: vec![] });

    let around = |row: fn(f64) -> String| {
        (0..12).map(|n| row(f64::from(n) * 30.0) + "\n").collect::<String>()
    };
    let flat = around(|deg| format!("{:.4},{:.4}", deg.to_radians().cos(), deg.to_radians().sin()));
    assert!(matches!(read(flat, read_roundness).unwrap().value, RoundTrace::Points { .. }));

    let radians = around(|deg| format!("{},2.5", deg.to_radians()));
    assert_refused(read(&radians, read_roundness), &["--unit 1=rad"]);
    assert_refused(read(around(|deg| format!("{deg}\t")), read_roundness), &["no radii"]);
    for text in [
        around(|deg| format!("{deg}\t2.5")),
        around(|_| "2.5".to_owned()),
        "r (mm);Winkel\n".to_owned() + &around(|deg| format!("0,0025;{deg}")),
        "phi (rad),r\n".to_owned() + &radians,
    ] {
        let RoundTrace::Polar { angles_deg, radii_um } = read(&text, read_roundness).unwrap().value
        else {
            panic!("{text}")
        };
        assert_close(&[angles_deg[11], radii_um[11]], &[330.0, 2.5]);
    }
}
