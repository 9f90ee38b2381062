//! What the rest needs of the operating system: clocks, threads, signals and the log.

pub(crate) mod clock;
pub(crate) mod fault;
pub(crate) mod logging;
pub(crate) mod signals;
pub(crate) mod worker;
