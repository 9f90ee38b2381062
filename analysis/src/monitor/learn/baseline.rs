//! The vibration of a good cut.

use std::{collections::BTreeMap, ops::Range};

use lathewatch_config::Signal;
use serde::{Deserialize, Serialize};

use crate::monitor::machine::{Spectra, Spectrogram, cell_edge_hz, cells_below, cells_touching};

/// The vibration of a cut that the user has marked as good.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Baseline {
    pub(crate) channels: BTreeMap<Signal, GoodCut>,
    /// The job's baseline before this one, which an undo brings back.
    #[serde(skip_serializing_if = "Option::is_none")]
    replaced: Option<Box<Baseline>>,
}

impl Baseline {
    /// So many marks in a row can be undone to the baseline before each.
    const UNDOS: usize = 5;

    /// Of the pass that `spectra` have just seen. `None` if it was too short, or they were flat.
    pub(crate) fn of(spectra: &Spectra) -> Option<Self> {
        let good_cut = |probe: &Spectrogram| {
            let (continuum, loudest) = (probe.totals.continuum(), probe.totals.loudest.clone());
            continuum
                .iter()
                .any(|&power| power > 0.0)
                .then_some((probe.signal, GoodCut { continuum, loudest }))
        };
        let channels: BTreeMap<_, _> = spectra.diagnosed().filter_map(good_cut).collect();
        (!channels.is_empty()).then_some(Self { channels, replaced: None })
    }

    /// What is good in any of these. `None` if there are none.
    pub(crate) fn loudest_of<'a>(all: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let mut channels = BTreeMap::<Signal, GoodCut>::new();
        for (signal, cut) in all.into_iter().flat_map(|baseline| &baseline.channels) {
            let known = channels.entry(*signal).or_insert_with(|| cut.clone());
            let continuum = known.continuum.iter_mut().zip(&cut.continuum);
            let cells = continuum.chain(known.loudest.iter_mut().zip(&cut.loudest));
            cells.for_each(|(known, other)| *known = known.max(*other));
        }
        (!channels.is_empty()).then_some(Self { channels, replaced: None })
    }

    pub(crate) fn replacing(self, earlier: Option<Self>) -> Self {
        Self { replaced: earlier.map(Box::new), ..self }.keeping(Self::UNDOS)
    }

    pub(crate) fn undone(self) -> Option<Self> {
        self.replaced.map(|earlier| *earlier)
    }

    fn keeping(self, undos: usize) -> Self {
        let replaced =
            self.replaced.filter(|_| undos > 0).map(|it| Box::new(it.keeping(undos - 1)));
        Self { replaced, ..self }
    }
}

/// One channel's mean squares, by sixths of an octave from 10 Hz.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct GoodCut {
    /// The mean over the pass, without lines.
    continuum: Vec<f32>,
    /// The most of any half second, lines and all.
    loudest: Vec<f32>,
}

impl GoodCut {
    /// The frequency up to which it is known.
    pub(crate) fn top_hz(&self) -> f64 {
        cell_edge_hz(self.continuum.len().min(self.loudest.len()))
    }

    pub(crate) fn continuum(&self, band_hz: &Range<f64>) -> f32 {
        sum(&self.continuum, cells_below(band_hz.start)..cells_below(band_hz.end))
    }

    pub(crate) fn loudest(&self, band_hz: &Range<f64>) -> f32 {
        sum(&self.loudest, cells_touching(band_hz))
    }
}

fn sum(powers: &[f32], cells: Range<usize>) -> f32 {
    powers.iter().take(cells.end).skip(cells.start).sum()
}
