//! What a check is, and the words that several checks use.

mod check;
mod finding;
mod notices;
mod words;

pub(crate) use self::{
    check::{Check, Coverage, EndedPass, Figures, Observed},
    finding::{Fault, Finding, Reporter, Severity},
    notices::{WaitingNotices, cannot_see, fastest_channel, too_slow},
    words::{Onset, amount, contact_lost, in_a_list, off_centre, tool_broken, way_back},
};
