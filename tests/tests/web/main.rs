//! The page, its API and the reports, against the real binary.

mod api;
mod baseline;
mod bench;
mod guards;
mod page;
mod parts;
mod report;
mod state;

/// Harmless as text, and an alert as markup.
const MARKUP: &str = "<script>alert(1)</script>";
