//! What the rest needs of the operating system: clocks, threads, queues, signals and the log.

pub(crate) mod clock;
pub(crate) mod fault;
pub(crate) mod logging;
pub(crate) mod queue;
pub(crate) mod signals;
pub(crate) mod worker;
