//! Charts, described once for the page and the reports.
