//! An event as a line of text.
