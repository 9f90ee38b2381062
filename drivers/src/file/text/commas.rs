//! Rows in which the comma is both the separator and the decimal mark, as DynoWare writes them on
//! some locales: `0,001,-12,5,0` is 0.001, -12.5 and 0.

use super::number::loose_number;

/// Finds the one way to make `width` numbers of a row's pieces.
#[derive(Debug)]
pub(super) struct Pairing {
    /// The least and the greatest value so far of each column.
    ranges: Vec<(f64, f64)>,
    /// The row at hand: where each piece starts, and one past the end.
    starts: Vec<usize>,
    /// By column and piece: the ways to read the rest of the row from there, counted up to two.
    ways: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unpaired {
    Impossible,
    Ambiguous,
}

/// What a reading of a row has to satisfy.
#[derive(Clone, Copy)]
struct Rule {
    /// Only zero and the time may stand without decimals, as nearly always holds.
    decimals: bool,
    /// Every value lies near those seen in its column.
    in_range: bool,
}

/// From the strictest to the loosest. The first that allows any reading decides.
const RULES: [Rule; 4] = [
    Rule { decimals: true, in_range: true },
    Rule { decimals: false, in_range: true },
    Rule { decimals: true, in_range: false },
    Rule { decimals: false, in_range: false },
];

impl Pairing {
    pub(super) fn new(width: usize) -> Self {
        let ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); width];
        Self { ranges, starts: Vec::new(), ways: Vec::new() }
    }

    pub(super) fn read(&mut self, line: &[u8], row: &mut [f64]) -> Result<(), Unpaired> {
        let line = line.trim_ascii();
        let line = line.strip_suffix(b",").unwrap_or(line);
        self.starts.clear();
        self.starts.push(0);
        self.starts.extend(memchr::memchr_iter(b',', line).take(2 * row.len()).map(|at| at + 1));
        self.starts.push(line.len() + 1);
        for rule in RULES {
            match self.count_ways(line, rule) {
                0 => {}
                1 => {
                    self.follow(line, rule, row);
                    return Ok(());
                }
                _ => return Err(Unpaired::Ambiguous),
            }
        }
        Err(Unpaired::Impossible)
    }

    fn pieces(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number that `span` pieces from `first` on would make in `column`.
    fn value(
        &self,
        line: &[u8],
        rule: Rule,
        column: usize,
        first: usize,
        span: usize,
    ) -> Option<f64> {
        let text = line[self.starts[first]..self.starts.get(first + span)? - 1].trim_ascii();
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let padded = matches!(unsigned, [b'0', b'0'..=b'9', ..]);
        // A writer that leaves out the decimals of some numbers does not write `5,0`.
        let idle_decimal = text.ends_with(b",0") && self.pieces() < 2 * self.ranges.len();
        let value = loose_number(text).filter(|_| !padded && !idle_decimal)?;
        let (least, most) = self.ranges[column];
        let is_time = column == 0 && value >= most;
        let usual = span == 2 || is_time || unsigned == b"0" || text.contains(&b'e');
        // The time leaves its range with every row.
        let near = is_time || (2.0 * least - most..=2.0 * most - least).contains(&value);
        let runs_back = column == 0 && span == 1 && !is_time && rule.in_range;
        ((usual || !rule.decimals) && (near || !rule.in_range) && !runs_back).then_some(value)
    }

    fn count_ways(&mut self, line: &[u8], rule: Rule) -> u8 {
        let (width, pieces) = (self.ranges.len(), self.pieces());
        let stride = pieces + 2;
        self.ways.clear();
        self.ways.resize((width + 1) * stride, 0);
        self.ways[width * stride + pieces] = 1;
        for column in (0..width).rev() {
            for first in column..pieces.min(2 * column + 1) {
                let ways = [1, 2].map(|span| {
                    let onward = self.ways[(column + 1) * stride + first + span];
                    let fits = onward > 0 && self.value(line, rule, column, first, span).is_some();
                    if fits { onward } else { 0 }
                });
                self.ways[column * stride + first] = (ways[0] + ways[1]).min(2);
            }
        }
        self.ways[0]
    }

    /// Walks the one way that [`count_ways`](Self::count_ways) has just found.
    fn follow(&mut self, line: &[u8], rule: Rule, row: &mut [f64]) {
        let stride = self.pieces() + 2;
        let mut first = 0;
        for (column, slot) in row.iter_mut().enumerate() {
            let open = [1, 2]
                .into_iter()
                .filter(|span| self.ways[(column + 1) * stride + first + span] > 0);
            let mut steps =
                open.filter_map(|span| Some((span, self.value(line, rule, column, first, span)?)));
            let Some((span, value)) = steps.next() else { return };
            let (least, most) = self.ranges[column];
            self.ranges[column] = (least.min(value), most.max(value));
            *slot = value;
            first += span;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(pairing: &mut Pairing, line: &str) -> Result<[f64; 3], Unpaired> {
        let mut row = [f64::NAN; 3];
        pairing.read(line.as_bytes(), &mut row).map(|()| row)
    }

    #[test]
    fn signs_and_zeros_show_where_the_numbers_part() {
        for (line, expected) in [
            ("0,001,-12,5,3,25", Ok([0.001, -12.5, 3.25])),
            ("8,0,-0,04", Ok([8.0, 0.0, -0.04])),
            ("0,002,0,5,3", Ok([0.002, 0.0, 5.3])),
            ("74,999,0,0", Ok([74.999, 0.0, 0.0])),
            ("0,0,1,0,2,0", Ok([0.0, 1.0, 2.0])),
            ("0,003,6,1e-05,-7", Ok([0.003, 6.1e-5, -7.0])),
            ("0,004,125,72,6013", Err(Unpaired::Ambiguous)),
            ("0,005", Err(Unpaired::Impossible)),
            ("1,1,2,2,3,3,4", Err(Unpaired::Impossible)),
        ] {
            assert_eq!(read(&mut Pairing::new(3), line), expected, "{line}");
        }
    }

    #[test]
    fn earlier_rows_rule_out_a_reading_that_is_far_off() {
        let mut pairing = Pairing::new(3);
        read(&mut pairing, "0,001,110,5,60,5").unwrap();
        read(&mut pairing, "0,003,130,5,80,5").unwrap();
        assert_eq!(read(&mut pairing, "0,004,125,72,6013"), Ok([0.004, 125.0, 72.6013]));
        // Not 0 s and 5.125 N, nor 1 s and 5.125 N.
        assert_eq!(read(&mut pairing, "0,5,125,72,6"), Ok([0.5, 125.0, 72.6]));
        assert_eq!(read(&mut pairing, "1,5,125,72,6"), Ok([1.5, 125.0, 72.6]));
    }
}
