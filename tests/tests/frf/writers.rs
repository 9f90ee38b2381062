//! Simulated measurements, and the files that hold them.

use std::f64::consts::TAU;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
pub(crate) use realfft::num_complex::Complex64;

/// Natural frequency in Hz, damping ratio and stiffness in N/mm.
pub(crate) type Mode = (f64, f64, f64);

/// The second mode is the softer at resonance, so a model of the first alone is wrong.
pub(crate) const TWO_MODES: [Mode; 2] = [(140.0, 0.05, 2500.0), (410.0, 0.012, 4000.0)];

/// In m/N, from mass, damper and spring.
pub(crate) fn receptance(modes: &[Mode], hz: f64) -> Complex64 {
    let each = modes.iter().map(|&(natural_hz, zeta, n_per_mm)| {
        let (spring, rate) = (1e3 * n_per_mm, TAU * hz);
        let mass = spring / (TAU * natural_hz).powi(2);
        let damper = 2.0 * zeta * (spring * mass).sqrt();
        Complex64::new(spring - mass * rate * rate, damper * rate).inv()
    });
    each.sum()
}

/// Lines from 0 to 1000 Hz in SI, differentiated `order` times. Noise is `noise` of each line, and
/// a floor of a tenth of that share of the peak.
pub(crate) fn measured(modes: &[Mode], order: i32, noise: f64) -> Vec<(f64, Complex64)> {
    let exact = |hz: f64| (hz, receptance(modes, hz) * Complex64::new(0.0, TAU * hz).powi(order));
    let lines: Vec<_> = (0..=2000).map(|line| exact(0.5 * f64::from(line))).collect();
    let peak = lines.iter().map(|it| it.1.norm()).fold(0.0, f64::max);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(58);
    let mut draw = || -> f64 { StandardNormal.sample(&mut random) };
    let noisy = |(hz, value): (f64, Complex64)| {
        (hz, value + Complex64::new(draw(), draw()) * noise * value.norm().hypot(0.1 * peak))
    };
    lines.into_iter().map(noisy).collect()
}

pub(crate) fn table(
    heading: &str,
    lines: &[(f64, Complex64)],
    cells: impl Fn(f64, Complex64) -> Vec<f64>,
) -> String {
    let row = |&(hz, value): &(f64, Complex64)| {
        let cells: String = cells(hz, value).iter().map(|it| format!(",{it:.6e}")).collect();
        format!("{hz:.2}{cells}\n")
    };
    format!("{heading}\n{}", lines.iter().map(row).collect::<String>())
}

pub(crate) fn accelerance_table(modes: &[Mode], noise: f64) -> String {
    let heading = "Frequency [Hz],Real [(m/s2)/N],Imag [(m/s2)/N]";
    table(heading, &measured(modes, 2, noise), |_, it| vec![it.re, it.im])
}

/// One dataset 58.
#[derive(Clone)]
pub(crate) struct Function {
    pub(crate) kind: u8,
    pub(crate) node: u8,
    /// The data type and the unit of the abscissa, the ordinate and its denominator.
    pub(crate) axes: [(u8, &'static str); 3],
    pub(crate) step: f64,
    pub(crate) even: bool,
    pub(crate) double: bool,
    pub(crate) complex: bool,
    /// 1 for little-endian and 2 for big-endian; `None` for text.
    pub(crate) byte_order: Option<u8>,
    pub(crate) values: Vec<Complex64>,
}

impl Function {
    pub(crate) fn signal(rate_hz: f64, values: impl IntoIterator<Item = f64>) -> Self {
        Self {
            kind: 1,
            node: 1,
            axes: [(17, "s"), (12, "m/s2"), (0, "NONE")],
            step: 1.0 / rate_hz,
            even: true,
            double: false,
            complex: false,
            byte_order: None,
            values: values.into_iter().map(Complex64::from).collect(),
        }
    }

    pub(crate) fn accelerance(lines: &[(f64, Complex64)]) -> Self {
        let (axes, values) = ([(18, "Hz"), (12, "m/s^2"), (13, "N")], lines.iter().map(|it| it.1));
        Self { kind: 4, axes, complex: true, values: values.collect(), ..Self::signal(2.0, []) }
    }

    /// Every way of writing it.
    pub(crate) fn codings(&self) -> Vec<Self> {
        let coding = |n: u8| Self {
            even: n & 1 == 0,
            double: n & 2 == 0,
            byte_order: Some(n / 4).filter(|&it| it > 0),
            ..self.clone()
        };
        (0..12).map(coding).collect()
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let mut data = Vec::new();
        for (at, value) in self.values.iter().enumerate() {
            let numbers =
                [(at as f64 * self.step, false), (value.re, self.double), (value.im, self.double)];
            for &(number, double) in &numbers[usize::from(self.even)..2 + usize::from(self.complex)]
            {
                let mut bytes = match (self.byte_order, double) {
                    (None, false) => format!("{number:13.5E}").into_bytes(),
                    (None, true) => format!("{number:20.12E}").into_bytes(),
                    (Some(_), false) => (number as f32).to_le_bytes().to_vec(),
                    (Some(_), true) => number.to_le_bytes().to_vec(),
                };
                if self.byte_order == Some(2) {
                    bytes.reverse();
                }
                data.extend(bytes);
            }
            if self.byte_order.is_none() && (at % 2 == 1 || at + 1 == self.values.len()) {
                data.extend(b"\r\n");
            }
        }
        let mut text = match self.byte_order {
            None => "    -1\r\n    58\r\n".to_owned(),
            Some(order) => {
                format!("    -1\r\n    58b{order:6}     2          11{:12}\r\n", data.len())
            }
        };
        text += &"NONE\r\n".repeat(5);
        let place = |node: u8| format!(" NONE      {node:10}   1");
        text +=
            &format!("{:5}{:10}{:5}{:10}{}{}\r\n", self.kind, 0, 0, 0, place(self.node), place(1));
        let data_type = [[2, 4], [5, 6]][usize::from(self.complex)][usize::from(self.double)];
        let (count, even, step) = (self.values.len(), u8::from(self.even), self.step);
        text +=
            &format!("{data_type:10}{count:10}{even:10}  0.00000E+00{step:13.5E}  0.00000E+00\r\n");
        for (data_type, unit) in self.axes.into_iter().chain([(0, "NONE")]) {
            text += &format!("{data_type:10}    0    0    0 {:20} {unit:20}\r\n", "NONE");
        }
        [text.as_bytes(), &data, b"    -1\r\n"].concat()
    }
}

/// Dataset 164 for inches and pounds.
pub(crate) const INCHES: &[u8] = b"    -1\n   164\n         7Inch (pound f)               2\n  \
    3.93700787401574803D+01  2.24808943099710480D-01  1.80000000000000000D+00\n  \
    4.59670000000000000D+02\n    -1\n";
