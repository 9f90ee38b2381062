//! What a set-up can and cannot see of a part's operations.

use std::fmt;

use lathewatch_config::{ControlState, Signal};
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct SetupCoverage {
    /// The best that there is to judge a cut by.
    basis: &'static str,
    sees: Vec<&'static str>,
    sees_roughly: Vec<&'static str>,
    cannot_see: Vec<&'static str>,
}

impl SetupCoverage {
    /// `signals` are those that deliver, and `control` is all unknown where there is none.
    pub(super) fn of(signals: &[Signal], control: &ControlState) -> Self {
        let has = |is_it: fn(&Signal) -> bool| signals.iter().any(is_it);
        let has_speed =
            control.rpm.is_some() || has(|it| matches!(it, Signal::Rpm | Signal::Tacho));
        let has_load = control.spindle_load_percent.is_some();
        let [chatter, missing, overloads, wear] = ["chatter", "missing cuts", "overloads", "wear"];
        let all = vec![chatter, missing, overloads, wear];
        let (basis, sees, sees_roughly, mut cannot_see) =
            if has(|it| matches!(it, Signal::Force(..))) {
                ("a dynamometer", all, vec![], vec![])
            } else if has(|it| matches!(it, Signal::Accel(_))) {
                if has_speed {
                    let basis = "an accelerometer and the speed";
                    (basis, vec![chatter, missing], vec![overloads, wear], vec![])
                } else {
                    let cannot_see = vec!["whether a change of level is only a change of speed"];
                    ("an accelerometer with no speed", vec![], all, cannot_see)
                }
            } else if has_load {
                let cannot_see = vec![chatter, "anything in light or short cuts"];
                ("the spindle load alone", vec![missing, overloads, wear], vec![], cannot_see)
            } else {
                ("no force, acceleration or spindle load", vec![], vec![], all)
            };
        if control.tool.is_none() {
            cannot_see.push("which tool cuts");
        }
        Self { basis, sees, sees_roughly, cannot_see }
    }
}

impl fmt::Display for SetupCoverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nWith {}, once parts are taught, this set-up", self.basis)?;
        let lists = [
            ("sees", &self.sees),
            ("sees only roughly", &self.sees_roughly),
            ("cannot see", &self.cannot_see),
        ];
        for (verb, list) in lists.into_iter().filter(|(_, list)| !list.is_empty()) {
            writeln!(f, "  {verb}: {}", list.join(", "))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_set_up_is_told_its_limits() {
        let mut control = ControlState::default();
        (control.rpm, control.tool) = (Some(0.0), Some("1".into()));
        let of = |name: &str, control: &_| SetupCoverage::of(&[name.parse().unwrap()], control);

        let force = of("front.radial", &control);
        assert_eq!((force.sees.len(), force.cannot_see.len()), (4, 0));
        let vibration = of("accel.x", &control);
        assert_eq!(vibration.sees, ["chatter", "missing cuts"]);
        assert_eq!(vibration.sees_roughly, ["overloads", "wear"]);
        let alone = of("accel.x", &ControlState::default());
        assert!(alone.sees.is_empty() && alone.cannot_see.contains(&"which tool cuts"));
        assert_eq!(of("tacho", &control).cannot_see, force.sees);
    }
}
