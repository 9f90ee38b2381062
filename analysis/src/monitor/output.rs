//! Everything that comes out of the monitor.

use super::{event::Event, learn::Learned, point::Point, summary::PassSummary};

#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Event(Event),
    Point(Point),
    /// A pass has ended. It comes again, under the same number, when its surface is measured.
    Pass(Box<PassSummary>),
    /// What should be stored has changed.
    Learned(Box<Learned>),
}
