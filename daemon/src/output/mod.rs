//! Where results go to other programs. Each has a thread of its own, so none can hold up another.

pub(crate) mod alarm_command;
pub(crate) mod influx;
pub(crate) mod printer;
