//! The diameter error along the shaft: implied by the forces behind the tool, forecast ahead of it.

use lathewatch_config::{Component, Side};

use super::{
    Confidence, Event, Kind, State, board::Board, centering::both_engaged, level::Held,
    loads::Loads, moment::Moment, stiffness::Give, tailstock::Trend,
};

/// The forecast has this many steps from the start of the cut to its end.
const STEPS: usize = 40;
/// The forecast must break the tolerance for this long, so that a hard spot does not.
const PROOF_S: f64 = 0.5;
const CLEAR_SHARE: f64 = 0.85;

/// What is taken to stay the same along the rest of the shaft.
#[derive(Clone, Copy, Debug)]
pub(super) enum Outlook {
    /// The measured radial force over the model's.
    OneTool {
        scale: f64,
    },
    TwoTools {
        offset: Trend,
        mean_n: f64,
        tool_um_per_n: f64,
    },
}

impl Outlook {
    pub(super) fn from(now: &Moment<'_>, loads: &Loads, trend: Option<Trend>) -> Option<Self> {
        let (cut, job, x_mm) = (now.cut?, now.setup.job.as_ref()?, now.x_mm?);
        if !now.two_tools {
            let front_n = loads.get(Side::Front, Component::Radial)?;
            return Some(Self::OneTool {
                scale: front_n / cut.forces_n(x_mm, now.cutting_rpm()?).radial,
            });
        }
        let (front_n, rear_n) = loads.radial_pair().filter(|_| both_engaged(loads))?;
        let give = Give::at(now, loads)?;
        let tailstock_um = trend.map_or(0.0, |trend| trend.tailstock_um);
        let here_um = (rear_n - front_n) * give.um_per_n(true);
        let at_headstock_um = here_um + tailstock_um * x_mm / job.shaft.length_mm;
        Some(Self::TwoTools {
            offset: Trend { at_headstock_um, tailstock_um },
            mean_n: (front_n + rear_n) / 2.0,
            tool_um_per_n: give.tool_um_per_n,
        })
    }

    pub(super) fn error_um(&self, now: &Moment<'_>, x_mm: f64) -> Option<f64> {
        let (cut, job) = (now.cut?, now.setup.job.as_ref()?);
        Some(match *self {
            Self::OneTool { scale } => cut.diameter_error_um(
                x_mm,
                scale * cut.forces_n(x_mm, now.cutting_rpm()?).radial,
                None,
            ),
            Self::TwoTools { offset, mean_n, tool_um_per_n } => {
                let give = Give {
                    tool_um_per_n,
                    shaft_um_per_n: cut.compliance_um_per_n(x_mm),
                    trusted: true,
                    certain: 1.0,
                };
                let half_n =
                    offset.offset_um(x_mm / job.shaft.length_mm) / give.um_per_n(true) / 2.0;
                cut.diameter_error_um(x_mm, mean_n - half_n, Some(mean_n + half_n))
            }
        })
    }
}

/// The diameter error that `loads` imply at `x_mm`.
pub(super) fn inferred_um(now: &Moment<'_>, loads: &Loads, x_mm: f64) -> Option<f64> {
    let front_n = loads.get(Side::Front, Component::Radial)?;
    let rear_n = if now.two_tools { Some(loads.get(Side::Rear, Component::Radial)?) } else { None };
    Some(now.cut?.diameter_error_um(x_mm, front_n, rear_n))
}

#[derive(Debug, Default)]
pub(super) struct Forecast {
    /// `(x_mm, error_um)` from the start of the cut to its end. Steps behind the tool are frozen.
    pub(super) curve: Vec<(f64, f64)>,
    over: Held,
}

impl Forecast {
    pub(super) fn update(
        &mut self,
        now: &Moment<'_>,
        outlook: &Outlook,
        board: &mut Board,
    ) -> Option<()> {
        let (job, x_mm) = (now.setup.job.as_ref()?, now.x_mm?);
        let step_mm = (job.end_mm - job.start_mm()) / STEPS as f64;
        let passed = (((x_mm - job.start_mm()) / step_mm) as usize).min(STEPS);
        self.curve.truncate(passed);
        for step in self.curve.len()..=STEPS {
            let at_mm = job.start_mm() + step as f64 * step_mm;
            self.curve.push((at_mm, outlook.error_um(now, at_mm)?));
        }

        // The tool is set to size for a constant error, so what breaks a tolerance is the range.
        let tolerance_um = now.limits.tolerance_um?;
        let (mut least_um, mut most_um, mut broken_mm) = (f64::MAX, f64::MIN, None);
        for &(at_mm, error_um) in &self.curve {
            (least_um, most_um) = (least_um.min(error_um), most_um.max(error_um));
            broken_mm = broken_mm.or((most_um - least_um > tolerance_um).then_some(at_mm));
        }
        let range_um = most_um - least_um;
        if self.over.update(broken_mm.is_some(), now.t_s) >= PROOF_S {
            board.raise(
                "",
                warning(
                    now,
                    range_um,
                    tolerance_um,
                    broken_mm?,
                    (broken_mm? - x_mm) * step_mm > 0.0,
                ),
            );
        } else if range_um < CLEAR_SHARE * tolerance_um {
            board.clear(
                Kind::Tolerance,
                "",
                now.t_s,
                "The part is now expected to hold its tolerance.",
            );
        }
        Some(())
    }
}

fn warning(
    now: &Moment<'_>,
    range_um: f64,
    tolerance_um: f64,
    at_mm: f64,
    is_ahead: bool,
) -> Event {
    let verb = if is_ahead { "will leave" } else { "has left" };
    let message = format!(
        "The diameter {verb} its {tolerance_um:.0} µm tolerance {at_mm:.0} mm from the headstock: \
         these forces bend the shaft by {range_um:.0} µm on the diameter."
    );
    let remedy = match &now.setup.job {
        Some(job) if !now.two_tools => {
            let share = (CLEAR_SHARE * tolerance_um / range_um)
                .powf(1.0 / job.force_laws().radial.depth_exponent.max(0.3));
            format!(
                "Cut no deeper than {:.2} mm, or use a steady or a second tool.",
                share * job.depth_mm
            )
        }
        _ => "Centre the carriage more closely, or use a steady.".to_owned(),
    };
    Event::new(Kind::Tolerance, State::Raised, now.t_s, message)
        .with("diameter_error_um", range_um)
        .with("tolerance_um", tolerance_um)
        .with("at_mm", at_mm)
        .with_some("x_mm", now.x_mm)
        .sure(Confidence::Medium)
        .remedy(remedy)
}
