//! The faults that show only against a taught operation. `cycle` finds them, since it takes more
//! than one cut to know which operation a cut is.

use super::common::Fault;
use crate::monitor::event::Kind;

pub(crate) const OVER_TAUGHT: Fault =
    Fault { kind: Kind::Overload, name: "over_taught", all_clear: "The load is as taught again." };
pub(crate) const SHAKES: Fault =
    Fault { kind: Kind::Chatter, name: "shakes", all_clear: "The vibration is as taught again." };
pub(crate) const UNDER_TAUGHT: Fault = Fault {
    kind: Kind::Breakage,
    name: "under_taught",
    all_clear: "The tool is in use again, and is checked afresh.",
};
