//! The present state of the parts, for a screen.

use lathewatch_config::ControlState;
use serde::Serialize;

use super::{
    cut::EndedCut,
    follower::Follower,
    profile::{Profile, STEPS},
    review::summary_of,
    summary::{OperationTrace, PartVerdict},
    taught::TaughtProgram,
    trace::trace,
};
use crate::monitor::{Control, significant};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CycleView {
    /// The number of the part under way, or else of the last one.
    pub part: u64,
    pub in_progress: bool,
    pub program: Option<String>,
    pub taught: bool,
    pub teaching: Option<TeachingView>,
    /// Of the part under way: those that are made, the one being cut, and those to come.
    pub operations: Vec<OperationView>,
    /// Of the present program.
    pub tools: Vec<ToolView>,
    pub wear_limit_percent: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TeachingView {
    pub asked: u32,
    pub made: u32,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OperationView {
    pub tool: Option<String>,
    pub cutting: bool,
    /// Once it has been made or missed.
    pub verdict: Option<PartVerdict>,
    pub trace: Option<OperationTrace>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ToolView {
    /// As the control names it, or else as in `cut 3`.
    pub tool: String,
    pub operations: usize,
    /// Since its edge was new, or else since it was taught.
    pub parts: u64,
    pub wear_percent: Option<f64>,
    /// Where its load has a clear trend.
    pub parts_left: Option<u64>,
}

/// A taught program.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProgramView {
    /// The numbers of the parts that it was taught from.
    pub parts: Vec<u64>,
    /// An undo brings back an earlier teaching.
    pub has_earlier: bool,
    pub operations: Vec<TaughtOperationView>,
    pub tools: Vec<ToolView>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TaughtOperationView {
    pub tool: Option<String>,
    /// Which cut of that tool it is, from 1.
    pub cut: usize,
    pub duration_s: f64,
    /// False if it is too faint or too short for its absence to be noticed.
    pub can_be_missed: bool,
    pub has_baseline: bool,
    /// The median level in the trace's unit, and its standard deviation between the parts.
    pub level: Option<f64>,
    pub spread_percent: Option<f64>,
    pub trace: Option<OperationTrace>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ControlView {
    pub connected: bool,
    /// Why it is not.
    pub problem: Option<String>,
    #[serde(flatten)]
    pub state: ControlState,
}

impl ControlView {
    pub(super) fn of(control: &Control) -> Self {
        Self {
            connected: control.outage.is_none(),
            problem: control.outage.clone(),
            state: control.state.clone(),
        }
    }
}

impl TaughtProgram {
    /// `wear_limit_percent` is what the parts left are counted to.
    pub fn view(&self, wear_limit_percent: f64) -> ProgramView {
        let operations = self.operations.iter().enumerate().map(|(index, operation)| {
            let trace = trace(None, Some((self, index)));
            let measure = trace.as_ref().map(|it| it.measure);
            TaughtOperationView {
                tool: operation.tool.clone(),
                cut: self.cut_number(index),
                duration_s: significant(operation.profile.extent.seconds),
                can_be_missed: operation.is_sure,
                has_baseline: operation.baseline.is_some(),
                level: measure
                    .and_then(|it| operation.profile.courses.get(&it))
                    .map(|it| significant(it.level().into())),
                spread_percent: measure
                    .and_then(|it| operation.spreads.get(&it))
                    .map(|it| significant(100.0 * it)),
                trace,
            }
        });
        ProgramView {
            parts: self.parts.clone(),
            has_earlier: self.replaced.is_some(),
            operations: operations.collect(),
            tools: self.tool_views(wear_limit_percent),
        }
    }

    /// In the order of their first use.
    fn tool_views(&self, limit_percent: f64) -> Vec<ToolView> {
        let mut tools: Vec<ToolView> = Vec::new();
        for tool in (0..self.operations.len()).map(|index| self.tool_key(index)) {
            if let Some(known) = tools.iter_mut().find(|it| it.tool == tool) {
                known.operations += 1;
                continue;
            }
            let life = self.tools.get(&tool);
            tools.push(ToolView {
                operations: 1,
                parts: life.map_or(0, |it| it.parts),
                wear_percent: life.and_then(|it| it.percent()).map(significant),
                parts_left: life.and_then(|it| it.parts_left(limit_percent)),
                tool,
            });
        }
        tools
    }
}

impl Follower {
    pub(super) fn view(&self) -> CycleView {
        let wear_limit_percent = self.settings.wear_percent;
        let known = self.learned.programs.get(self.program());
        CycleView {
            part: self.learned.parts,
            in_progress: self.part.is_begun(),
            program: self.part.summary.program.clone(),
            taught: known.is_some(),
            teaching: self
                .lesson
                .as_ref()
                .map(|it| TeachingView { asked: it.asked, made: it.made }),
            operations: self
                .taught()
                .map_or_else(|| self.untaught_operations(), |it| self.taught_operations(it)),
            tools: known.map(|it| it.tool_views(wear_limit_percent)).unwrap_or_default(),
            wear_limit_percent,
        }
    }

    fn untaught_operations(&self) -> Vec<OperationView> {
        let stint = &self.part.stint;
        let made = self
            .part
            .summary
            .operations
            .iter()
            .cloned()
            .chain(stint.cuts.chunks(1).map(summary_of));
        let made = made.map(|it| OperationView {
            tool: it.tool,
            cutting: false,
            verdict: Some(it.verdict),
            trace: it.trace,
        });
        let now = self.cut.as_ref().map(|(cut, _)| {
            let profile = cut.samples.last().map(|last| Profile::of(&cut.samples, last.at));
            OperationView {
                tool: stint.tool.clone(),
                cutting: true,
                verdict: None,
                trace: trace(profile.as_ref(), None),
            }
        });
        made.chain(now).collect()
    }

    fn taught_operations(&self, taught: &TaughtProgram) -> Vec<OperationView> {
        let stint = &self.part.stint;
        let now = self.cut.as_ref().and_then(|(cut, candidates)| {
            Some((cut, *candidates.first()?, cut.samples.last()?.at))
        });
        let view = |index: usize| {
            let (tool, whole) =
                (taught.operations[index].tool.clone(), taught.operations[index].profile.extent);
            let pairing = stint.so_far.iter().find(|it| it.operations.contains(&index));
            let cuts = pairing.and_then(|it| stint.cuts.get(it.cuts.clone())).unwrap_or(&[]);
            if let Some((cut, (_, done), at)) = now.filter(|(_, (its, _), _)| *its == index) {
                let own = Profile::of(&cut.samples, at);
                let own = Profile::joined(cuts.iter().map(|it| &it.profile).chain([&own]));
                let mut trace = trace(Some(&own), Some((taught, index)));
                // It has only come so far along the band.
                let steps =
                    ((done.plus(at).share_of(whole) * STEPS as f64) as usize).clamp(1, STEPS);
                if let Some(it) = &mut trace {
                    it.values = (0..steps)
                        .filter_map(|step| it.values.get(step * STEPS / steps).copied())
                        .collect();
                }
                return OperationView { tool, cutting: true, verdict: None, trace };
            }
            match self.part.summary.operations.iter().rfind(|it| it.number == Some(index + 1)) {
                Some(it) if cuts.is_empty() => OperationView {
                    tool,
                    cutting: false,
                    verdict: Some(it.verdict),
                    trace: it.trace.clone(),
                },
                _ => OperationView {
                    tool,
                    cutting: false,
                    verdict: (!cuts.is_empty()).then(|| summary_of(cuts).verdict),
                    trace: trace(Some(&EndedCut::profile_of(cuts)), Some((taught, index))),
                },
            }
        };
        (0..taught.operations.len()).map(view).collect()
    }
}
