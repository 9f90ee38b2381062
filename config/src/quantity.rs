//! What a unit or a signal measures.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Force,
    Acceleration,
    Velocity,
    Length,
    Rotation,
    Time,
    Voltage,
    Angle,
}
