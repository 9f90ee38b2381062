//! How long something has been so.

/// How long a condition has held without a break.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Held {
    since_s: Option<f64>,
}

impl Held {
    pub(crate) fn holds(self) -> bool {
        self.since_s.is_some()
    }

    /// Seconds for which `condition` has been true; negative while it is false.
    pub(crate) fn update(&mut self, condition: bool, t_s: f64) -> f64 {
        if condition {
            t_s - *self.since_s.get_or_insert(t_s)
        } else {
            self.since_s = None;
            -1.0
        }
    }
}
