//! The running service: instruments, the monitor's thread, and all that it feeds.
