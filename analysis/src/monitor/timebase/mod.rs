//! Readings in; aligned, gap-marked streams out.

mod clock;
mod cycle_shape;
mod held;
mod level;
mod mean;
mod streams;
mod tick;
mod track;

pub use self::streams::InstrumentView;
pub(crate) use self::{
    cycle_shape::{CycleShape, FEWEST_IN_CYCLE},
    held::Held,
    level::TickLevel,
    mean::Mean,
    streams::{Channel, Clocks, HISTORY_S, Stream, StreamHealth, Streams},
    tick::{TICK_S, TICKS_PER_POINT},
    track::Span,
};
