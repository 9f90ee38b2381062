//! The standard tolerance grades of ISO 286.

/// The largest size of each row, in millimetres, and its tolerances from IT5 to IT11.
const TOLERANCES_UM: [(u16, [u16; 7]); 13] = [
    (3, [4, 6, 10, 14, 25, 40, 60]),
    (6, [5, 8, 12, 18, 30, 48, 75]),
    (10, [6, 9, 15, 22, 36, 58, 90]),
    (18, [8, 11, 18, 27, 43, 70, 110]),
    (30, [9, 13, 21, 33, 52, 84, 130]),
    (50, [11, 16, 25, 39, 62, 100, 160]),
    (80, [13, 19, 30, 46, 74, 120, 190]),
    (120, [15, 22, 35, 54, 87, 140, 220]),
    (180, [18, 25, 40, 63, 100, 160, 250]),
    (250, [20, 29, 46, 72, 115, 185, 290]),
    (315, [23, 32, 52, 81, 130, 210, 320]),
    (400, [25, 36, 57, 89, 140, 230, 360]),
    (500, [27, 40, 63, 97, 155, 250, 400]),
];

/// The finest grade from IT5 to IT16 that is `width_um` wide or more, for sizes up to 500 mm.
pub(super) fn it_grade(diameter_mm: f64, width_um: f64) -> Option<u8> {
    let (_, row) = TOLERANCES_UM.iter().find(|&&(size, _)| diameter_mm <= f64::from(size))?;
    // From IT7 on, five grades make a factor of ten.
    let widths = row.iter().copied().chain(row[2..].iter().map(|width| 10 * width));
    (5..).zip(widths).find(|&(_, width)| width_um <= f64::from(width)).map(|(grade, _)| grade)
}

#[test]
fn the_grades_of_a_20_mm_shaft() {
    for (grade, width_um) in [(8, 33.0), (9, 52.0), (10, 84.0), (11, 130.0), (12, 210.0)] {
        assert_eq!(it_grade(20.0, width_um), Some(grade));
        assert_eq!(it_grade(30.0, width_um + 0.1), Some(grade + 1));
    }
    assert_eq!(it_grade(20.0, 1301.0), None);
}
