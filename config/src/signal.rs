//! What a channel measures.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::Quantity;

/// One of two opposed tools. A single tool is the front one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// On the operator's side.
    Front,
    Rear,
}

impl Side {
    pub const ALL: [Self; 2] = [Self::Front, Self::Rear];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Front => "front",
            Self::Rear => "rear",
        }
    }
}

/// A component of the cutting force, positive when the cut loads the tool.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Component {
    /// Py, which pushes the shaft away from the tool.
    Radial,
    /// Pz, along the cutting speed.
    Tangential,
    /// Px, against the feed.
    Axial,
}

impl Component {
    pub const ALL: [Self; 3] = [Self::Radial, Self::Tangential, Self::Axial];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Radial => "radial",
            Self::Tangential => "tangential",
            Self::Axial => "axial",
        }
    }
}

/// An accelerometer axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Axis {
    X,
    Y,
    Z,
}

/// The meaning of a channel, written as in `front.radial` or `accel.x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "&'static str")]
pub enum Signal {
    Force(Side, Component),
    Accel(Axis),
    /// Pulses from the spindle, at any voltage.
    Tacho,
    Rpm,
    /// The tool's distance from the headstock.
    Position,
    /// The height of the surface under a stylus or a laser.
    Displacement,
    /// A channel that is on the wire but of no interest.
    Skip,
}

impl Signal {
    pub const ALL: [Self; 14] = [
        Self::Force(Side::Front, Component::Radial),
        Self::Force(Side::Front, Component::Tangential),
        Self::Force(Side::Front, Component::Axial),
        Self::Force(Side::Rear, Component::Radial),
        Self::Force(Side::Rear, Component::Tangential),
        Self::Force(Side::Rear, Component::Axial),
        Self::Accel(Axis::X),
        Self::Accel(Axis::Y),
        Self::Accel(Axis::Z),
        Self::Tacho,
        Self::Rpm,
        Self::Position,
        Self::Displacement,
        Self::Skip,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Force(Side::Front, Component::Radial) => "front.radial",
            Self::Force(Side::Front, Component::Tangential) => "front.tangential",
            Self::Force(Side::Front, Component::Axial) => "front.axial",
            Self::Force(Side::Rear, Component::Radial) => "rear.radial",
            Self::Force(Side::Rear, Component::Tangential) => "rear.tangential",
            Self::Force(Side::Rear, Component::Axial) => "rear.axial",
            Self::Accel(Axis::X) => "accel.x",
            Self::Accel(Axis::Y) => "accel.y",
            Self::Accel(Axis::Z) => "accel.z",
            Self::Tacho => "tacho",
            Self::Rpm => "rpm",
            Self::Position => "position",
            Self::Displacement => "displacement",
            Self::Skip => "skip",
        }
    }

    /// The unit of this signal everywhere past the driver; empty where any unit will do.
    pub const fn unit(self) -> &'static str {
        match self {
            Self::Force(..) => "N",
            Self::Accel(_) => "m/s2",
            Self::Rpm => "rpm",
            Self::Position => "mm",
            Self::Displacement => "um",
            Self::Tacho | Self::Skip => "",
        }
    }

    pub const fn quantity(self) -> Option<Quantity> {
        match self {
            Self::Force(..) => Some(Quantity::Force),
            Self::Accel(_) => Some(Quantity::Acceleration),
            Self::Rpm => Some(Quantity::Rotation),
            Self::Position | Self::Displacement => Some(Quantity::Length),
            Self::Tacho | Self::Skip => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{0}` is not a signal; use one of {names}", names = Signal::ALL.map(Signal::name).join(", "))]
pub struct UnknownSignal(String);

impl FromStr for Signal {
    type Err = UnknownSignal;

    fn from_str(text: &str) -> Result<Self, UnknownSignal> {
        Self::ALL
            .into_iter()
            .find(|signal| signal.name().eq_ignore_ascii_case(text.trim()))
            .ok_or_else(|| UnknownSignal(text.to_owned()))
    }
}

impl TryFrom<String> for Signal {
    type Error = UnknownSignal;

    fn try_from(text: String) -> Result<Self, UnknownSignal> {
        text.parse()
    }
}

impl From<Signal> for &'static str {
    fn from(signal: Signal) -> Self {
        signal.name()
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One value for each component of the cutting force.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Components<T> {
    pub radial: T,
    pub tangential: T,
    pub axial: T,
}

impl<T> Components<T> {
    pub fn from_fn(mut value: impl FnMut(Component) -> T) -> Self {
        Self {
            radial: value(Component::Radial),
            tangential: value(Component::Tangential),
            axial: value(Component::Axial),
        }
    }
}

impl<T> std::ops::Index<Component> for Components<T> {
    type Output = T;

    fn index(&self, component: Component) -> &T {
        match component {
            Component::Radial => &self.radial,
            Component::Tangential => &self.tangential,
            Component::Axial => &self.axial,
        }
    }
}
