//! Tells a time from a signal that only has "time" in its name, as `X097_DE_time` has to say that it
//! is no spectrum.

use super::{
    error::FileFault,
    sheet::{Block, Header, Rows, Sheet},
};

/// Makes a sheet in which such signals do not pass for the time. Also says whether any column rises.
pub(super) fn sheet_of(
    mut header: Header,
    mut rest: impl Rows + 'static,
) -> Result<(Sheet, bool), FileFault> {
    let mut first = Block::default();
    rest.read(&mut first)?;
    let (width, mut any_rises) = (header.columns.len(), false);
    for (index, column) in header.columns.iter_mut().enumerate() {
        let values = || first.values.iter().skip(index).step_by(width);
        let steps = || values().zip(values().skip(1));
        // A time seldom steps back.
        if steps().filter(|(a, b)| b > a).count() > 10 * steps().filter(|(a, b)| b < a).count() {
            any_rises = true;
        } else if column.label != "time" {
            let words: Vec<_> = column.label.split(' ').filter(|&word| word != "time").collect();
            column.label = words.join(" ");
        }
    }
    let rows = Box::new(PeekedRows { first: Some(first), rest });
    Ok((Sheet { header, rows }, any_rises))
}

struct PeekedRows<R> {
    first: Option<Block>,
    rest: R,
}

impl<R: Rows> Rows for PeekedRows<R> {
    fn read(&mut self, block: &mut Block) -> Result<(), FileFault> {
        let Some(first) = self.first.take() else { return self.rest.read(block) };
        block.values.extend(first.values);
        block.lines.extend(first.lines);
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        self.rest.notes()
    }
}
