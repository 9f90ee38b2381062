//! The analysis of a file.
