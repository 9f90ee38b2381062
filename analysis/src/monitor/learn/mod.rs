//! What is learned from one pass for later ones: values that are handed in and handed back.

mod baseline;
mod learned;
mod wear;

pub use self::{baseline::Baseline, learned::Learned, wear::WearTrend};
pub(crate) use self::{baseline::GoodCut, learned::Residuals, wear::Wear};
