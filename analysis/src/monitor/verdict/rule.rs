//! The columns of the policy table.

use crate::monitor::{
    detect::{Check, Fault},
    event::Kind,
};

/// One check, and what comes of each fault that it can find.
pub(crate) struct Row {
    /// What it looks for, as in "chatter could not be checked".
    pub(crate) name: &'static str,
    pub(crate) check: fn() -> Box<dyn Check>,
    pub(crate) rules: &'static [Rule],
}

/// Faults that raise the same kind of alarm must agree on `ends_on` and `blame`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    pub(crate) fault: Fault,
    /// The alarm is raised once the severity has been over 1 for this long...
    pub(crate) raise_after: Hold,
    /// ...and cleared once it has been below this...
    pub(crate) clear_below: f64,
    /// ...for this long.
    pub(crate) clear_after: Hold,
    /// Whether a standing alarm takes on the latest figures.
    pub(crate) refreshes: bool,
    /// Alarms that explain this fault. While one stands, this is not raised.
    pub(crate) muted_by: &'static [Mute],
    /// An alarm that this one explains and so clears, with the words for that.
    pub(crate) replaces: Option<(Kind, &'static str)>,
    pub(crate) ends_on: &'static [Occasion],
    pub(crate) blame: Blame,
}

/// The longer of a time and a number of revolutions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hold {
    pub(crate) seconds: f64,
    pub(crate) revolutions: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Mute {
    Any(Kind),
    /// On the same tool.
    Same(Kind),
}

/// What ends an alarm from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occasion {
    PassStart,
    PassEnd,
    ToolChange,
    JobChange,
    /// Between passes, when nothing else could.
    Acknowledged,
}

/// When an alarm counts against a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blame {
    IfItStood,
    /// A pass that disproves it shows that it was an earlier pass's.
    IfItStands,
    /// It is about another part.
    Never,
}

impl Row {
    pub(crate) const fn of<C: Check + Default + 'static>(
        name: &'static str,
        rules: &'static [Rule],
    ) -> Self {
        Self { name, check: || Box::new(C::default()), rules }
    }

    pub(crate) fn finds(&self, kind: Kind) -> bool {
        self.rules.iter().any(|rule| rule.fault.kind == kind)
    }
}

impl Rule {
    /// Raised at once, and then standing until its pass ends.
    pub(crate) const fn on(fault: Fault) -> Self {
        Self {
            fault,
            raise_after: Hold::NONE,
            clear_below: f64::NEG_INFINITY,
            clear_after: Hold::NONE,
            refreshes: false,
            muted_by: &[],
            replaces: None,
            ends_on: &[Occasion::PassEnd],
            blame: Blame::IfItStood,
        }
    }

    pub(crate) const fn raised_after(self, raise_after: Hold) -> Self {
        Self { raise_after, ..self }
    }

    pub(crate) const fn cleared_below(self, clear_below: f64, clear_after: Hold) -> Self {
        Self { clear_below, clear_after, ..self }
    }

    pub(crate) const fn refreshed(self) -> Self {
        Self { refreshes: true, ..self }
    }

    pub(crate) const fn muted_by(self, muted_by: &'static [Mute]) -> Self {
        Self { muted_by, ..self }
    }

    pub(crate) const fn replacing(self, kind: Kind, words: &'static str) -> Self {
        Self { replaces: Some((kind, words)), ..self }
    }

    pub(crate) const fn ended_by(self, ends_on: &'static [Occasion]) -> Self {
        Self { ends_on, ..self }
    }

    pub(crate) const fn blamed(self, blame: Blame) -> Self {
        Self { blame, ..self }
    }
}

impl Hold {
    pub(crate) const NONE: Self = Self::seconds(0.0);

    pub(crate) const fn seconds(seconds: f64) -> Self {
        Self { seconds, revolutions: 0.0 }
    }

    pub(crate) fn is_over(self, held_s: f64, rpm: Option<f64>) -> bool {
        // Ticks do not add up to round figures exactly.
        held_s + 1e-6 >= self.seconds.max(rpm.map_or(0.0, |rpm| self.revolutions * 60.0 / rpm))
    }
}

impl Occasion {
    pub(crate) const fn words(self) -> &'static str {
        match self {
            Self::PassStart => "A new pass has started.",
            Self::PassEnd => "The pass has ended.",
            Self::ToolChange => "The tool has been changed.",
            Self::JobChange => "The job has changed.",
            Self::Acknowledged => "The alarm is acknowledged.",
        }
    }
}
