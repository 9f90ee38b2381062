//! A report: one HTML file that needs nothing else, and prints. The page shows the same content.

use std::{borrow::Cow, fs, path::Path, sync::LazyLock};

use anyhow::Context;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::Serialize;

use super::chart::Chart;

pub(crate) const FIGURE_JS: &str = include_str!("figure.js");

/// The `plotly` crate offers its library only inside script tags, followed by one for TeX.
pub(crate) static PLOTLY_JS: LazyLock<String> = LazyLock::new(|| {
    let tags = plotly::Plot::offline_js_sources();
    let first = tags.split("</script>").next().and_then(|tag| tag.split_once('>'));
    first.map(|(_, script)| script.to_owned()).unwrap_or_default()
});

const DRAW_ALL: &str = r#"
const figures = JSON.parse(document.getElementById("figures").textContent);
document.querySelectorAll("figure").forEach((holder, index) => drawFigure(holder, figures[index]));
"#;

/// Nothing in a report may fetch anything.
const POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

/// How a [callout](Document::callout) looks. Each has a sign as well as a colour.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tone {
    Good,
    Doubt,
    Bad,
}

/// Every method takes plain text and escapes it.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Document {
    title: String,
    /// With one empty `<figure>` for each of `figures`.
    html: String,
    figures: Vec<Chart>,
    #[serde(skip)]
    in_chapter: bool,
}

impl Document {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub(crate) fn heading(&mut self, text: impl AsRef<str>) -> &mut Self {
        let text = text.as_ref();
        self.push(&html! { @if self.in_chapter { h3 { (text) } } @else { h2 { (text) } } })
    }

    /// A part that begins on a new sheet, and whose headings rank below its title.
    pub(crate) fn chapter(&mut self, title: &str, fill: impl FnOnce(&mut Self)) -> &mut Self {
        self.push(&html! { h2.chapter { (title) } }).in_chapter = true;
        fill(self);
        self.in_chapter = false;
        self
    }

    pub(crate) fn paragraph(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.push(&html! { p { (text.as_ref()) } })
    }

    /// Text whose lines and spaces are kept, such as a program.
    pub(crate) fn code(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.push(&html! { pre { (text.as_ref()) } })
    }

    /// An empty list is left out.
    pub(crate) fn list(&mut self, items: impl IntoIterator<Item: AsRef<str>>) -> &mut Self {
        let mut items = items.into_iter().peekable();
        if items.peek().is_none() {
            return self;
        }
        self.push(&html! { ul { @for item in items { li { (item.as_ref()) } } } })
    }

    /// A verdict or an alarm, in a box. `detail` may be empty.
    pub(crate) fn callout(&mut self, tone: Tone, headline: &str, detail: &str) -> &mut Self {
        let (class, sign) = match tone {
            Tone::Good => ("good", "✓"),
            Tone::Doubt => ("doubt", "?"),
            Tone::Bad => ("bad", "▲"),
        };
        self.push(&html! {
            div.callout.(class) {
                strong { (sign) " " (headline) }
                @if !detail.is_empty() { p { (detail) } }
            }
        })
    }

    /// Names with their values.
    pub(crate) fn facts<N: AsRef<str>, V: AsRef<str>>(
        &mut self,
        facts: impl IntoIterator<Item = (N, V)>,
    ) -> &mut Self {
        self.push(&html! {
            table { tbody {
                @for (name, value) in facts {
                    tr { th scope="row" { (name.as_ref()) } td { (value.as_ref()) } }
                }
            } }
        })
    }

    pub(crate) fn table(
        &mut self,
        header: &[&str],
        rows: impl IntoIterator<Item: IntoIterator<Item: AsRef<str>>>,
    ) -> &mut Self {
        self.push(&html! {
            table {
                thead { tr { @for name in header { th scope="col" { (name) } } } }
                tbody { @for row in rows { tr { @for cell in row { td { (cell.as_ref()) } } } } }
            }
        })
    }

    /// A chart with nothing on it is left out.
    pub(crate) fn chart(&mut self, chart: Chart) -> &mut Self {
        if chart.is_empty() {
            return self;
        }
        self.figures.push(chart);
        self.push(&html! { figure {} })
    }

    pub(crate) fn charts(&mut self, charts: impl IntoIterator<Item = Chart>) -> &mut Self {
        charts.into_iter().fold(self, Self::chart)
    }

    pub(crate) fn write(&self, path: &Path) -> anyhow::Result<()> {
        fs::write(path, self.render()).with_context(|| format!("cannot write {}", path.display()))
    }

    /// The whole file.
    fn render(&self) -> String {
        self.pieces().concat()
    }

    /// The file in pieces, so that it can be sent without a copy of the chart library's 5 MB.
    pub(crate) fn pieces(&self) -> Vec<Cow<'static, str>> {
        const LIBRARY: &str = "<chart library>";
        // JSON may spell `<` this way, and then no text can end the script that holds it.
        let figures = serde_json::json!(self.figures).to_string().replace('<', "\\u003c");
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    link rel="icon" href="data:,";
                    title { (self.title) }
                    style { (PreEscaped(include_str!("document.css"))) }
                }
                body {
                    h1 { (self.title) }
                    (PreEscaped(&self.html))
                    footer { "lathewatch " (env!("CARGO_PKG_VERSION")) }
                    @if !self.figures.is_empty() {
                        script #figures type="application/json" { (PreEscaped(figures)) }
                        script { (PreEscaped(LIBRARY)) }
                        script type="module" { (PreEscaped(FIGURE_JS)) (PreEscaped(DRAW_ALL)) }
                    }
                }
            }
        };
        match page.0.rsplit_once(LIBRARY) {
            Some((head, tail)) => {
                vec![head.to_owned().into(), PLOTLY_JS.as_str().into(), tail.to_owned().into()]
            }
            None => vec![page.0.into()],
        }
    }

    fn push(&mut self, markup: &Markup) -> &mut Self {
        self.html += &markup.0;
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::present::chart::ChartAxis;

    #[test]
    fn text_stays_text_wherever_it_goes() {
        let name = "</script><script>alert(1)</script>";
        let chart = Chart::new(name, ChartAxis::new(name, "s"), ChartAxis::new("y", name));
        let mut document = Document::new(name);
        document.heading(name).paragraph(name).code(name).list([name]);
        document.callout(Tone::Bad, name, name).facts([(name, name)]).table(&[name], [[name]]);
        document.chart(chart.line(name, [(0.0, 0.0)]).note(name));
        let file = document.render();
        assert!(!file.contains("<script>alert"));
        assert_eq!(file.matches("</script>").count(), 3, "the figures, Plotly and the drawing");
    }

    #[test]
    fn the_chart_library_comes_without_its_tags() {
        assert!(PLOTLY_JS.trim_start().starts_with("/**\n* plotly.js v"));
    }
}
