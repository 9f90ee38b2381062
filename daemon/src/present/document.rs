//! A self-contained, printable HTML file.
