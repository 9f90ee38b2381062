//! The cycle as a program for each control.

use super::cycle::{Cycle, mm, um};

/// How far outside the stock the tool stops, on the radius.
const CLEARANCE_MM: f64 = 2.0;
/// The retreat on the radius where the stock is not known: more than any usual depth of cut.
const BLIND_RETREAT_MM: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Toolpath {
    pub(super) cycle: Cycle,
    pub(super) repeats: i64,
    pub(super) start_um: i64,
    pub(super) diameter_mm: f64,
    pub(super) rpm: f64,
}

impl Toolpath {
    pub(super) fn for_2r22(self, gear: u32) -> String {
        let Self { cycle: Cycle { out, inward, .. }, repeats, start_um, diameter_mm, rpm } = self;
        [
            format!("T1 S{gear} {rpm:.0}"),
            format!("X{} Z{} E", mm(um(diameter_mm)), mm(start_um)),
            format!("W{} F{}", mm(out.length_um), mm(out.feed_um_per_rev)),
            format!("W-{} F{} M18", mm(inward.length_um), mm(inward.feed_um_per_rev)),
            format!("L11 H{repeats} B003"),
            "M02".to_owned(),
        ]
        .join("\n")
    }

    pub(super) fn for_linuxcnc(
        self,
        length_mm: f64,
        feed_mm_per_rev: f64,
        stock_diameter_mm: Option<f64>,
    ) -> String {
        let Self { cycle: Cycle { out, inward, .. }, repeats, start_um, diameter_mm, rpm } = self;
        let clear_mm = stock_diameter_mm
            .map_or(diameter_mm + 2.0 * BLIND_RETREAT_MM, |stock_mm| stock_mm + 2.0 * CLEARANCE_MM);
        let to_start = format!("G0 Z{:.3}", mm(start_um));
        let mut lines = vec![
            format!("(Vibration turning, diameter {diameter_mm:.3} from Z0 to Z-{length_mm:.3})"),
            "G40".to_owned(),
            "T1 M6 G43".to_owned(),
            // Saves the modes for M72, since M2 resets only some. Before the tool change it would
            // save the last tool's offset too.
            "M70".to_owned(),
            // Exact stop: blending would round off the reversals that break the chip.
            "G18 G21 G7 G90 G61.1".to_owned(),
            format!("G97 S{rpm:.0} M3"),
            to_start.clone(),
            format!("G0 X{diameter_mm:.3}"),
            "G91 G95".to_owned(),
            format!("o100 repeat [{repeats}]"),
            format!("  G1 Z{:.3} F{:.3}", mm(out.length_um), mm(out.feed_um_per_rev)),
            format!("  G1 Z-{:.3} F{:.3}", mm(inward.length_um), mm(inward.feed_um_per_rev)),
            "o100 endrepeat".to_owned(),
            "G90".to_owned(),
            // A revolution at rest leaves the end of the cut flat.
            format!("G4 P{:.3}", 60.0 / rpm + 0.001),
            format!("G1 X{clear_mm:.3} F{feed_mm_per_rev:.3}"),
        ];
        // No rapid move unless the tool is known to be outside the stock.
        lines.extend(stock_diameter_mm.map(|_| to_start));
        lines.extend(["M5", "M72", "M2"].map(str::to_owned));
        lines.join("\n")
    }
}
