//! What is taught, as the API and `lathewatch taught` list it.

use lathewatch_analysis::cycle::{ProgramView, TaughtOperationView, TaughtProgram, ToolView};
use serde::Serialize;

use super::table::{aligned, harmless, short};

const HEADER: [&str; 9] = [
    "Operation",
    "Tool",
    "Measure",
    "Cut",
    "Time, s",
    "Level",
    "Spread, %",
    "Wear, %",
    "Parts left",
];

#[derive(Debug, Serialize)]
pub(crate) struct ListedProgram {
    /// `None` where no control gives a name.
    pub(crate) program: Option<String>,
    #[serde(flatten)]
    pub(crate) view: ProgramView,
}

impl ListedProgram {
    pub(crate) fn new(name: &str, taught: &TaughtProgram, wear_limit_percent: f64) -> Self {
        let program = (!name.is_empty()).then(|| name.to_owned());
        Self { program, view: taught.view(wear_limit_percent) }
    }

    /// Each with its place, from 1, and its tool.
    pub(crate) fn operations(
        &self,
    ) -> impl Iterator<Item = (usize, &TaughtOperationView, Option<&ToolView>)> {
        (1..).zip(&self.view.operations).map(|(place, operation)| {
            let name = operation.tool.clone().unwrap_or_else(|| format!("cut {place}"));
            (place, operation, self.view.tools.iter().find(|tool| tool.tool == name))
        })
    }

    fn lines(&self) -> Vec<String> {
        let name =
            self.program.as_ref().map_or("The part".to_owned(), |it| format!("Program {it}"));
        let parts: Vec<_> = self.view.parts.iter().map(u64::to_string).collect();
        let mut lines = vec![format!("{name}, taught from parts {}", parts.join(", "))];
        let rows = self.operations().map(|(place, operation, tool)| {
            let cells = [
                Some(place.to_string()),
                operation.tool.clone(),
                operation.trace.as_ref().map(|it| format!("{} {}", it.measure.name(), it.unit)),
                Some(operation.cut.to_string()),
                Some(format!("{:.1}", operation.duration_s)),
                operation.level.map(short),
                operation.spread_percent.map(|it| format!("{it:.1}")),
                tool.and_then(|it| it.wear_percent).map(|it| format!("{it:.0}")),
                tool.and_then(|it| it.parts_left).map(|it| it.to_string()),
            ];
            cells.map(|cell| cell.unwrap_or_else(|| "-".to_owned())).to_vec()
        });
        lines.extend(aligned(HEADER.map(str::to_owned).to_vec(), rows, 3));
        for (place, ..) in self.operations().filter(|(_, it, _)| !it.can_be_missed) {
            lines.push(format!("Operation {place} is too faint or too short to be missed."));
        }
        lines.push(String::new());
        lines
    }
}

pub(crate) fn text(programs: &[ListedProgram]) -> String {
    if programs.is_empty() {
        return "Nothing is taught. Teach from good parts on the page, or with POST /api/teach."
            .to_owned();
    }
    harmless(&programs.iter().flat_map(ListedProgram::lines).collect::<Vec<_>>())
}
