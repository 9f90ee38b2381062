//! What the drives tell the cut and the gauge.

/// Where the machine is, for the next few steps.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion {
    pub(super) t_s: f64,
    /// Below 0 before the entry.
    pub(super) since_entry_s: f64,
    pub(super) turns: f64,
    pub(super) rpm: f64,
    /// Of the cut: below 0 before entry, above 1 after exit.
    pub(super) share: f64,
}
