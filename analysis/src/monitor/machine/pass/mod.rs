//! What is measured along one pass.

mod diameter;
mod offset_trend;
mod record;
mod revolution;
mod trace;

pub use self::trace::TracePoint;
pub(crate) use self::{offset_trend::TrendFit, record::PassRecord, revolution::Revolution};
