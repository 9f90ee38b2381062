//! Results as people read them: text for the terminal, and charts for the page and the reports.

pub(crate) mod analysis;
pub(crate) mod chart;
pub(crate) mod document;
pub(crate) mod event;
pub(crate) mod part;
mod parts_table;
pub(crate) mod pass;
pub(crate) mod plan;
pub(crate) mod prediction;
pub(crate) mod surface;
mod table;
pub(crate) mod taught;
