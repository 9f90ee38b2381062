//! Physical models of the cut.

/// The model of one job on one machine.
#[derive(Clone, Debug)]
pub struct Cut {}
