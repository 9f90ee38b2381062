//! A part as the blocks that the control and the operator go through.

use std::collections::VecDeque;

use lathewatch_config::Execution;

use super::{
    plan::PartPlan,
    program::{OperationKind, SpindleSpeed},
    shift::CncShift,
};

/// Where the turret indexes.
pub(super) const HOME_MM: [f64; 2] = [160.0, 80.0];
/// On the diameter, between a returning tool and the work.
const CLEARANCE_MM: f64 = 4.0;
/// What an operator takes for each step of a restart.
const FUMBLE_S: f64 = 2.5;

#[derive(Clone, Copy, Debug)]
pub(super) enum NcBlock {
    Dwell(f64),
    Show(Execution),
    /// `None` stops it.
    Spindle(Option<SpindleSpeed>),
    AwaitSpeed,
    Rapid([f64; 2]),
    Unlock,
    Lock {
        tool: u32,
    },
    /// Readies a cut whose metal is gone up to this share of its length.
    Enter {
        operation: usize,
        gone: f64,
    },
    /// Feeds up to this share of that cut.
    Feed {
        to: f64,
    },
    Leave,
    Override {
        feed: f64,
        speed: f64,
    },
    Count,
}

/// From the cycle's start to the end of the loading after it.
pub(super) fn of_part(shift: &CncShift, plan: PartPlan) -> VecDeque<NcBlock> {
    let mut writer = BlockWriter { shift, plan, blocks: VecDeque::new() };
    writer.put([overridden(plan, None).unwrap_or(NcBlock::Override { feed: 1.0, speed: 1.0 })]);
    writer.put([NcBlock::Show(Execution::Running)]);
    let operations = &shift.program_of(plan).operations;
    for (index, operation) in operations.iter().enumerate() {
        let call = (0..=index).rev().take_while(|&n| operations[n].tool == operation.tool).last();
        let call = call.unwrap_or(index);
        if call == index {
            writer.change_tool(operation.tool);
        }
        match plan {
            PartPlan::Restart { operation, at } if operation == index => {
                writer.approach(index, 0.0);
                writer.put([NcBlock::Feed { to: at }, NcBlock::Show(Execution::Stopped)]);
                writer.put([NcBlock::Spindle(None), NcBlock::Dwell(FUMBLE_S)]);
                writer.withdraw(index, at);
                writer.put([NcBlock::Dwell(FUMBLE_S), NcBlock::Show(Execution::Running)]);
                writer.change_tool(operations[index].tool);
                (call..index).for_each(|earlier| writer.cut(earlier, 1.0));
                writer.cut(index, at);
            }
            _ => writer.cut(index, 0.0),
        }
    }
    writer.rapid(HOME_MM);
    if shift.stops_between_parts {
        writer.put([NcBlock::Spindle(None), NcBlock::AwaitSpeed]);
    }
    writer.put([NcBlock::Count, NcBlock::Show(shift.control.between_parts)]);
    writer.put([NcBlock::Dwell(shift.loading_s)]);
    writer.blocks
}

/// The turn of an override, if the plan has one at this place.
fn overridden(plan: PartPlan, place: Option<(usize, f64)>) -> Option<NcBlock> {
    match plan {
        PartPlan::FeedOverride { factor, turned } if turned == place => {
            Some(NcBlock::Override { feed: factor, speed: 1.0 })
        }
        PartPlan::SpeedOverride { factor, turned } if turned == place => {
            Some(NcBlock::Override { feed: 1.0, speed: factor })
        }
        _ => None,
    }
}

struct BlockWriter<'a> {
    shift: &'a CncShift,
    plan: PartPlan,
    blocks: VecDeque<NcBlock>,
}

impl BlockWriter<'_> {
    fn put<const N: usize>(&mut self, blocks: [NcBlock; N]) {
        self.blocks.extend(blocks);
    }

    fn hold(&mut self, for_s: f64) {
        let [held, running] = [Execution::Held, Execution::Running].map(NcBlock::Show);
        self.put([held, NcBlock::Dwell(for_s), running]);
    }

    fn end_move(&mut self) {
        if let PartPlan::SingleBlock { wait_s } = self.plan {
            self.hold(wait_s);
        }
    }

    fn rapid(&mut self, to_mm: [f64; 2]) {
        self.put([NcBlock::Rapid(to_mm)]);
        self.end_move();
    }

    fn change_tool(&mut self, tool: u32) {
        self.rapid(HOME_MM);
        let indexing = NcBlock::Dwell(self.shift.tool_change_s);
        self.put([NcBlock::Unlock, indexing, NcBlock::Lock { tool }, NcBlock::Dwell(0.1)]);
    }

    fn approach(&mut self, index: usize, gone: f64) {
        let operation = &self.shift.program_of(self.plan).operations[index];
        self.put([NcBlock::Spindle(Some(operation.speed))]);
        self.rapid(operation.place_mm(-operation.approach_mm()));
        self.put([NcBlock::AwaitSpeed, NcBlock::Enter { operation: index, gone }]);
    }

    fn cut(&mut self, index: usize, gone: f64) {
        self.approach(index, gone);
        match self.plan {
            PartPlan::FeedHold { operation, at, duration_s } if operation == index => {
                self.put([NcBlock::Feed { to: at }]);
                self.hold(duration_s);
            }
            PartPlan::FeedOverride { turned: Some((operation, at)), .. }
            | PartPlan::SpeedOverride { turned: Some((operation, at)), .. }
                if operation == index =>
            {
                self.put([NcBlock::Feed { to: at }]);
                self.blocks.extend(overridden(self.plan, Some((operation, at))));
            }
            _ => {}
        }
        self.put([NcBlock::Feed { to: 1.0 }]);
        self.withdraw(index, 1.0);
    }

    /// Leaves the cut from this share of its length.
    fn withdraw(&mut self, index: usize, from: f64) {
        let operation = &self.shift.program_of(self.plan).operations[index];
        let [x_mm, z_mm] = operation.place_mm(from * operation.length_mm());
        self.put([NcBlock::Leave]);
        // A threading cycle runs through, even in single block.
        if operation.kind != OperationKind::Threading {
            self.end_move();
        }
        self.rapid([x_mm.max(operation.from_mm[0]) + CLEARANCE_MM, z_mm]);
    }
}
