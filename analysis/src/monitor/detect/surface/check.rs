//! Hands each measurement to be judged. It works between passes, so it follows readings and not ticks.

use std::collections::BTreeMap;

use lathewatch_config::{Reading, Signal};

use super::{judge::judge_trace, part::FinishedPart, trace_finder::TraceFinder};

#[derive(Debug, Default)]
pub(crate) struct SurfaceCheck {
    /// By source, from the first poll or reading on.
    probes: Option<BTreeMap<usize, TraceFinder>>,
}

impl SurfaceCheck {
    /// Called with every reading of every instrument, before the monitor acts on it.
    pub(crate) fn read(&mut self, source: usize, reading: &Reading, mut now: FinishedPart<'_>) {
        if let Reading::Surface(measured) = reading {
            judge_trace(source, measured, true, &mut now);
        } else if let Some(probe) = self.probes(&now).get_mut(&source) {
            probe.read(reading, &mut now);
        }
    }

    /// Called as time passes. With `flush`, a pass is starting or the input has ended.
    pub(crate) fn poll(&mut self, flush: bool, mut now: FinishedPart<'_>) {
        self.probes(&now).values_mut().for_each(|probe| probe.poll(flush, &mut now));
    }

    /// Whether a trace is coming in.
    pub(crate) fn is_busy(&self) -> bool {
        self.probes.iter().flat_map(BTreeMap::values).any(TraceFinder::is_busy)
    }

    fn probes(&mut self, now: &FinishedPart<'_>) -> &mut BTreeMap<usize, TraceFinder> {
        self.probes.get_or_insert_with(|| {
            let probes = now.setup.sources.iter().enumerate().filter_map(|(index, source)| {
                let channel = source.signals.iter().position(|&it| it == Signal::Displacement)?;
                Some((index, TraceFinder::new(index, channel, source, now.t_s)))
            });
            probes.collect()
        })
    }
}
