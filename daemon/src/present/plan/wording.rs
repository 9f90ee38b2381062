//! The form that every plan is put in.

use crate::present::{
    chart::Chart,
    document::{Document, Tone},
};

/// One plan, worded once for the terminal and for the report.
#[derive(Debug, Default)]
pub(crate) struct PlanWording {
    pub(super) title: &'static str,
    pub(super) paragraphs: Vec<String>,
    pub(super) warnings: Vec<String>,
    /// Programs and tables, each under its heading.
    pub(super) listings: Vec<(&'static str, String)>,
    pub(super) charts: Vec<Chart>,
}

impl PlanWording {
    pub(crate) fn text(&self) -> String {
        let warnings = self.warnings.iter().map(|warning| format!("Warning: {warning}"));
        let words: Vec<_> = self.paragraphs.iter().cloned().chain(warnings).collect();
        let listings =
            self.listings.iter().map(|(heading, text)| format!("\n\n{heading}:\n{text}"));
        words.join("\n") + &listings.collect::<String>()
    }

    pub(crate) fn document(&self) -> Document {
        let mut document = Document::new(self.title);
        for warning in &self.warnings {
            document.callout(Tone::Doubt, warning, "");
        }
        document.list(&self.paragraphs).charts(self.charts.iter().cloned());
        for (heading, text) in &self.listings {
            document.heading(heading).code(text);
        }
        document
    }
}
