//! The page's files, which are part of the binary.

use axum::{
    extract::Path,
    http::{StatusCode, header},
    response::{Html, IntoResponse, Response},
};

use super::problem::Problem;
use crate::present::document::{FIGURE_JS, PLOTLY_JS};

pub(super) const BASE_CSS: &str = include_str!("page/base.css");

macro_rules! embed {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = embed! {
    "icon.svg" "live.css" "tabs.css" "parts.css"
    "main.js" "api.js" "dom.js" "words.js" "state.js" "health.js"
    "canvas.js" "dial.js" "forces.js" "spectrum.js" "waterfall.js" "shaft.js"
    "controls.js" "job.js" "history.js" "ledger.js" "article.js"
    "cycle.js" "operations.js" "teaching.js" "tools.js"
};

pub(super) async fn index() -> Html<&'static str> {
    Html(include_str!("page/index.html"))
}

pub(super) async fn file(Path(name): Path<String>) -> Result<Response, Problem> {
    let text = match name.as_str() {
        "base.css" => Some(BASE_CSS),
        "figure.js" => Some(FIGURE_JS),
        "plotly.js" => Some(PLOTLY_JS.as_str()),
        _ => FILES.iter().find(|(known, _)| *known == name).map(|&(_, text)| text),
    };
    let text = text.ok_or(Problem::new(StatusCode::NOT_FOUND, "the page has no such file"))?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, kind)], text).into_response())
}
