//! The virtual lathe joined straight to the monitor, with no ports and no waiting.
