//! Signals of known content, fed straight to the monitor.
