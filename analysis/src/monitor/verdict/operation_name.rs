//! Which operation of a part an alarm is about.

use crate::monitor::event::Event;

/// Empty where no parts are followed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct OperationName {
    pub(crate) part: Option<u64>,
    pub(crate) program: Option<String>,
    /// Its place among the taught operations, as far as that can be told yet.
    pub(crate) number: Option<u64>,
    pub(crate) tool: Option<String>,
}

impl OperationName {
    pub(crate) fn name(&self, mut event: Event) -> Event {
        if let Some(tool) = &self.tool {
            event.message = format!("Tool {tool}: {}", event.message);
            // Without a control, a tool is known only by its side.
            if let Some(side) = event.facts.insert("tool".to_owned(), tool.as_str().into()) {
                event.facts.insert("side".to_owned(), side);
            }
        }
        let number = self.number.filter(|_| !event.facts.contains_key("operation"));
        event
            .with_some("operation", number)
            .with_some("part", self.part)
            .with_some("program", self.program.clone())
    }
}
