//! A chart as data. It serialises to a Plotly figure, which the page and the reports both draw.

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

/// Told apart with any common colour blindness, on white and on the page's dark ground.
const COLOURS: [&str; 8] =
    ["#2f8fdd", "#e8890c", "#1fa588", "#c46fc4", "#8d939c", "#b39b00", "#56c1e8", "#a9714b"];
const GRID: &str = "rgba(128,136,148,0.22)";
const MARK: &str = "rgba(128,136,148,0.9)";
const LIMIT: &str = "#e0483e";
const SHADE: &str = "rgba(128,136,148,0.16)";

/// Beyond a band or a limit, so that its edge is not taken for the chart's.
const HEADROOM: f64 = 0.12;

/// Several to a pixel of the widest screen. A longer line is thinned, keeping its extremes.
const MAX_LINE_POINTS: usize = 6000;

/// A quantity and its unit.
#[derive(Clone, Debug)]
pub(crate) struct ChartAxis {
    name: String,
    unit: String,
    log: bool,
    from_zero: bool,
    range: Option<(f64, f64)>,
    whole_numbers: bool,
    /// Values that stay in view, whatever the data.
    in_view: Vec<f64>,
}

impl ChartAxis {
    /// `unit` is empty only for a count or a ratio. `um` and `m/s2` are shown as µm and m/s².
    pub(crate) fn new(name: impl Into<String>, unit: &str) -> Self {
        let (name, unit) = (name.into(), typeset(unit));
        Self {
            name,
            unit,
            log: false,
            from_zero: false,
            range: None,
            whole_numbers: false,
            in_view: Vec::new(),
        }
    }

    /// The axis of every chart that runs along the part.
    pub(crate) fn along_shaft() -> Self {
        Self::new("Distance from the headstock", "mm")
    }

    pub(crate) fn log(self) -> Self {
        Self { log: true, ..self }
    }

    /// Keeps zero in view.
    pub(crate) fn with_zero(self) -> Self {
        Self { from_zero: true, ..self }
    }

    pub(crate) fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// For things that are counted, such as passes and lobes.
    pub(crate) fn whole_numbers(self) -> Self {
        Self { whole_numbers: true, ..self }
    }

    fn title(&self) -> String {
        match self.unit.as_str() {
            "" => plain(&self.name),
            unit => plain(&format!("{} ({unit})", self.name)),
        }
    }

    fn layout(&self) -> Value {
        let mut axis = json!({
            "title": { "text": self.title(), "standoff": 8 },
            "type": if self.log { "log" } else { "linear" },
            "rangemode": if self.from_zero { "tozero" } else { "normal" },
            "exponentformat": "power",
            "minexponent": 5,
            "hoverformat": ".5~r",
            "gridcolor": GRID,
            "zerolinecolor": MARK,
            "automargin": true,
        });
        if self.log {
            axis["dtick"] = json!(1);
            axis["minor"] = json!({ "showgrid": true, "gridcolor": SHADE });
        }
        if !self.log && !self.in_view.is_empty() {
            axis["autorangeoptions"] = json!({ "include": self.in_view });
        }
        if self.whole_numbers {
            axis["tickformat"] = json!("d");
            // Left to itself, Plotly puts ticks between a few whole numbers.
            if self.range.is_some_and(|(low, high)| high - low <= 12.0) {
                axis["dtick"] = json!(1);
            }
        }
        if let Some((low, high)) = self.range {
            axis["range"] = json!([low, high].map(|end| if self.log { end.log10() } else { end }));
        }
        axis
    }
}

/// Built up by its methods. Points are `(x, y)`, and one that is not finite breaks its line.
#[derive(Clone, Debug)]
pub(crate) struct Chart {
    title: String,
    note: Option<String>,
    x: ChartAxis,
    y: ChartAxis,
    traces: Vec<Value>,
    shapes: Vec<Value>,
    equal_scales: bool,
}

impl Chart {
    pub(crate) fn new(title: impl Into<String>, x: ChartAxis, y: ChartAxis) -> Self {
        let title = title.into();
        Self { title, note: None, x, y, traces: vec![], shapes: vec![], equal_scales: false }
    }

    /// A sentence under the chart, on how to read it.
    pub(crate) fn note(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }

    /// Keeps a circle round.
    pub(crate) fn equal_scales(self) -> Self {
        Self { equal_scales: true, ..self }
    }

    pub(crate) fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series(name, thinned(points), json!({ "mode": "lines", "line": { "width": 2 } }))
    }

    /// For what a model predicts, beside a [`line`](Self::line) that was measured.
    pub(crate) fn dashed(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let style = json!({ "mode": "lines", "line": { "width": 2, "dash": "dash" } });
        self.series(name, thinned(points), style)
    }

    /// A line that is shaded down to zero.
    pub(crate) fn area(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let fill = format!("{}2e", self.next_colour());
        let style = json!({ "mode": "lines", "fill": "tozeroy", "fillcolor": fill });
        self.series(name, thinned(points), style)
    }

    /// A grey band from `low` to `high`, with a dotted line along its `middle`.
    pub(crate) fn corridor(
        mut self,
        name: &str,
        low: &[(f64, f64)],
        middle: &[(f64, f64)],
        high: &[(f64, f64)],
    ) -> Self {
        let band =
            json!({ "mode": "lines", "fill": "toself", "fillcolor": GRID, "line": { "width": 0 } });
        self = self.series(
            &format!("{name} band"),
            high.iter().chain(low.iter().rev()).copied(),
            band,
        );
        let line =
            json!({ "mode": "lines", "line": { "width": 1.5, "dash": "dot", "color": MARK } });
        self.series(name, middle.iter().copied(), line)
    }

    /// Dots joined by a line, for one value a part.
    pub(crate) fn trend(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series(name, points, json!({ "mode": "lines+markers", "marker": { "size": 7 } }))
    }

    /// One large marker with its name beside it, such as the working point.
    pub(crate) fn point(self, name: &str, x: f64, y: f64) -> Self {
        let style = json!({
            "mode": "markers+text",
            "text": [plain(name)],
            "textposition": "top center",
            "marker": { "size": 15, "symbol": "diamond" },
            "cliponaxis": false,
            "showlegend": false,
        });
        self.series(name, [(x, y)], style)
    }

    pub(crate) fn bars(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.series(name, points, json!({ "type": "bar", "marker": {} }))
    }

    /// `rows[j][i]` is the value at `xs[i]`, `ys[j]`.
    pub(crate) fn heat_map(
        mut self,
        z: &ChartAxis,
        xs: &[f64],
        ys: &[f64],
        rows: &[Vec<f64>],
    ) -> Self {
        let rows: Vec<_> = rows.iter().map(|row| shortened(row.iter().copied())).collect();
        let mut trace = json!({
            "type": "heatmap",
            "x": xs,
            "y": ys,
            "z": rows,
            "zsmooth": "best",
            "colorscale": "Viridis",
            "colorbar": { "title": { "text": z.title(), "side": "right" }, "thickness": 14 },
            "hoverinfo": "x+y+z",
        });
        if let Some((low, high)) = z.range {
            (trace["zmin"], trace["zmax"]) = (json!(low), json!(high));
        }
        self.traces.push(trace);
        self
    }

    /// Shades from `low` to `high` on the x axis.
    pub(crate) fn band_x(self, label: &str, low: f64, high: f64) -> Self {
        self.shape(label, Across::X, [low, high], shaded())
    }

    /// Shades from `low` to `high` on the y axis.
    pub(crate) fn band_y(mut self, label: &str, low: f64, high: f64) -> Self {
        let margin = HEADROOM * (high - low);
        self.y.in_view.extend([low - margin, high + margin]);
        self.shape(label, Across::Y, [low, high], shaded())
    }

    /// A dotted upright line.
    pub(crate) fn mark_x(self, label: &str, x: f64) -> Self {
        self.shape(label, Across::X, [x, x], ruled(MARK, "dot"))
    }

    /// A red level line, if there is a limit.
    pub(crate) fn limit_y(mut self, label: &str, y: impl Into<Option<f64>>) -> Self {
        let Some(y) = y.into() else { return self };
        self.y.in_view.push(y * (1.0 + HEADROOM));
        self.shape(label, Across::Y, [y, y], ruled(LIMIT, "dash"))
    }

    /// Whether no series has a point.
    pub(crate) fn is_empty(&self) -> bool {
        self.traces.is_empty()
    }

    fn next_colour(&self) -> &'static str {
        COLOURS[self.traces.len() % COLOURS.len()]
    }

    /// A series with no finite point is left out, and with it its entry in the legend.
    fn series(
        mut self,
        name: &str,
        points: impl IntoIterator<Item = (f64, f64)>,
        mut trace: Value,
    ) -> Self {
        let (xs, ys): (Vec<_>, Vec<_>) = points.into_iter().unzip();
        if !ys.iter().any(|y| y.is_finite()) {
            return self;
        }
        trace["name"] = json!(plain(name));
        trace["x"] = json!(shortened(xs));
        trace["y"] = json!(shortened(ys));
        trace["marker"]["color"] = json!(self.next_colour());
        self.traces.push(trace);
        self
    }

    fn shape(mut self, label: &str, across: Across, ends: [f64; 2], mut shape: Value) -> Self {
        if !ends.iter().all(|end| end.is_finite()) {
            return self;
        }
        let (given, whole) = match across {
            Across::X => ("x", "y"),
            Across::Y => ("y", "x"),
        };
        for (index, end) in ends.into_iter().enumerate() {
            shape[format!("{given}{index}")] = json!(end);
            shape[format!("{whole}{index}")] = json!(index);
        }
        shape[format!("{whole}ref")] = json!("paper");
        shape["label"]["text"] = json!(plain(label));
        shape["label"]["font"] = json!({ "size": 12 });
        self.shapes.push(shape);
        self
    }
}

/// The axis that a band or a mark cuts across.
#[derive(Clone, Copy)]
enum Across {
    X,
    Y,
}

fn shaded() -> Value {
    json!({
        "type": "rect",
        "layer": "below",
        "fillcolor": SHADE,
        "line": { "width": 0 },
        "label": { "textposition": "top left" },
    })
}

fn ruled(colour: &str, dash: &str) -> Value {
    json!({
        "type": "line",
        "line": { "color": colour, "width": 1.5, "dash": dash },
        "label": { "textposition": "end", "yanchor": "top", "xanchor": "right" },
    })
}

impl Serialize for Chart {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut y = self.y.layout();
        if self.equal_scales {
            y["scaleanchor"] = json!("x");
        }
        json!({
            "title": self.title,
            "note": self.note,
            "data": self.traces,
            "layout": {
                "xaxis": self.x.layout(),
                "yaxis": y,
                "shapes": self.shapes,
                "showlegend": self.traces.len() > 1,
            },
        })
        .serialize(serializer)
    }
}

/// A unit as it is printed, from the ASCII of settings and JSON.
pub(crate) fn typeset(unit: &str) -> String {
    let parts = unit.split('/').map(|part| match part {
        "um" => "µm",
        "s2" => "s²",
        "deg" => "°",
        other => other,
    });
    parts.collect::<Vec<_>>().join("/")
}

/// Plotly reads tags and links in its labels; this keeps them text.
fn plain(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Seven digits halve the size of a file, and still place a micrometre on a long shaft.
fn shortened(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    values.into_iter().map(|value| format!("{value:.6e}").parse().unwrap_or(value)).collect()
}

fn thinned(points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
    let points: Vec<_> = points.into_iter().collect();
    if points.len() <= MAX_LINE_POINTS {
        return points;
    }
    let extremes = |run: &[(f64, f64)]| {
        let by_height = |&a: &usize, &b: &usize| run[a].1.total_cmp(&run[b].1);
        let finite = || (0..run.len()).filter(|&index| run[index].1.is_finite());
        let low = finite().min_by(by_height).unwrap_or(0);
        let high = finite().max_by(by_height).unwrap_or(0);
        [run[low.min(high)], run[low.max(high)]]
    };
    points.chunks(points.len().div_ceil(MAX_LINE_POINTS / 2)).flat_map(extremes).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chart() -> Chart {
        Chart::new("Profile", ChartAxis::along_shaft(), ChartAxis::new("Height", "um"))
    }

    #[test]
    fn axes_carry_their_units() {
        let figure = json!(chart());
        assert_eq!(figure["layout"]["xaxis"]["title"]["text"], "Distance from the headstock (mm)");
        assert_eq!(figure["layout"]["yaxis"]["title"]["text"], "Height (µm)");
    }

    #[test]
    fn a_long_line_is_thinned_but_keeps_a_lone_scratch() {
        let points = (0..200_000).map(|i| (f64::from(i), if i == 77_777 { -9.0 } else { 0.0 }));
        let figure = json!(chart().line("trace", points));
        let heights = figure["data"][0]["y"].as_array().unwrap();
        assert!(heights.len() <= MAX_LINE_POINTS);
        assert!(heights.contains(&json!(-9.0)));
    }

    #[test]
    fn a_missing_value_is_a_break_and_an_empty_series_is_left_out() {
        let drawn = chart().line("gap", [(0.0, 1.0), (1.0, f64::NAN)]).line("none", []);
        assert_eq!(json!(drawn)["data"].as_array().unwrap().len(), 1);
        assert_eq!(json!(drawn)["data"][0]["y"], json!([1.0, null]));
    }

    #[test]
    fn labels_hold_no_markup() {
        let link = "<a href='x'>&</a>";
        let drawn = chart().point(link, 0.0, 0.0).band_x(link, 0.0, 1.0);
        assert!(!json!(drawn).to_string().contains('<'));
    }
}
