//! The documents that the page shows, and the same as a report to keep.

use std::{borrow::Cow, convert::Infallible};

use axum::{
    Json,
    body::{Body, Bytes},
    extract::{Path, State},
    http::header,
    response::{Html, IntoResponse, Response},
};
use futures_util::stream;
use lathewatch_analysis::model;

use super::{
    api::{stored_part, stored_pass},
    app::App,
    problem::Problem,
};
use crate::present::{self, document::Document};

/// A few shifts' worth.
const TREND_ROWS: usize = 200;

type DocumentReply = Result<Json<Document>, Problem>;

pub(super) async fn pass(State(app): State<App>, Path(number): Path<u32>) -> DocumentReply {
    app.work(move |handle| {
        Ok(Json(present::pass::report(
            Some(&handle.status().machine),
            &stored_pass(handle, number)?,
        )))
    })
    .await
}

pub(super) async fn trends(State(app): State<App>) -> DocumentReply {
    app.work(|handle| {
        let passes = handle.passes(None, TREND_ROWS)?;
        let mut document = Document::new("Trends over parts");
        if passes.is_empty() {
            document.paragraph("No pass has ended yet.");
        }
        present::pass::trends(&mut document, passes.iter().rev().map(|pass| &pass.summary));
        Ok(Json(document))
    })
    .await
}

pub(super) async fn part(State(app): State<App>, Path(number): Path<u32>) -> DocumentReply {
    app.work(move |handle| {
        let part = stored_part(handle, number)?;
        Ok(Json(present::part::report(Some(&handle.status().machine), &part)))
    })
    .await
}

pub(super) async fn part_trends(State(app): State<App>) -> DocumentReply {
    app.work(|handle| {
        let parts = handle.parts(None, TREND_ROWS)?;
        let limit_percent = handle.status().cycle.as_ref().map(|it| it.wear_limit_percent);
        let summaries = parts.iter().rev().map(|part| &part.summary).collect();
        Ok(Json(present::part::trends(summaries, limit_percent)))
    })
    .await
}

pub(super) async fn plan(State(app): State<App>) -> DocumentReply {
    app.work(|handle| {
        let Some(job) = &handle.status().view.job else {
            let mut document = Document::new("No job is set");
            document.paragraph("Enter the shaft and the cut under Controls, to see their plan.");
            return Ok(Json(document));
        };
        let prediction =
            model::predict(&handle.settings().machine, job).map_err(Problem::conflict)?;
        Ok(Json(present::prediction::document(&prediction)))
    })
    .await
}

pub(super) async fn report(
    State(app): State<App>,
    Path(number): Path<u32>,
) -> Result<Response, Problem> {
    let Json(document) = pass(State(app.clone()), Path(number)).await?;
    download(&app, document, &format!("pass-{number}")).await
}

pub(super) async fn part_report(
    State(app): State<App>,
    Path(number): Path<u32>,
) -> Result<Response, Problem> {
    let Json(document) = part(State(app.clone()), Path(number)).await?;
    download(&app, document, &format!("part-{number}")).await
}

async fn download(app: &App, document: Document, name: &str) -> Result<Response, Problem> {
    let pieces = app.work(move |_| Ok(document.pieces())).await?;
    let bytes = |piece: Cow<'static, str>| match piece {
        Cow::Borrowed(text) => Ok::<_, Infallible>(Bytes::from(text)),
        Cow::Owned(text) => Ok(Bytes::from(text)),
    };
    let file = Body::from_stream(stream::iter(pieces.into_iter().map(bytes)));
    let name = format!("attachment; filename=\"{name}.html\"");
    Ok(([(header::CONTENT_DISPOSITION, name)], Html(file)).into_response())
}
