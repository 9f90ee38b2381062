//! The documents that the page shows, and the same as a report to keep.

use std::sync::Arc;

use anyhow::Context;
use axum::{
    Json,
    body::Bytes,
    extract::{Path, State},
    http::header,
    response::{Html, IntoResponse, Response},
};
use lathewatch_analysis::model;
use tokio::sync::OwnedSemaphorePermit;

use super::{App, api::stored_pass, problem::Problem};
use crate::present::{self, document::Document};

/// A few shifts' worth.
const TREND_PASSES: usize = 200;

type Answer = Result<Json<Document>, Problem>;

pub(super) async fn pass(State(app): State<App>, Path(number): Path<u32>) -> Answer {
    app.work(move |link| {
        Ok(Json(present::pass::report(Some(&link.status().machine), &stored_pass(link, number)?)))
    })
    .await
}

pub(super) async fn trends(State(app): State<App>) -> Answer {
    app.work(|link| {
        let passes = link.passes(None, TREND_PASSES)?;
        let mut document = Document::new("Trends over parts");
        if passes.is_empty() {
            document.paragraph("No pass has ended yet.");
        }
        present::pass::trends(&mut document, passes.iter().rev().map(|pass| &pass.summary));
        Ok(Json(document))
    })
    .await
}

pub(super) async fn plan(State(app): State<App>) -> Answer {
    app.work(|link| {
        let Some(job) = &link.status().view.job else {
            let mut document = Document::new("No job is set");
            document.paragraph("Enter the shaft and the cut under Controls, to see their plan.");
            return Ok(Json(document));
        };
        let prediction =
            model::predict(&link.settings().machine, job).map_err(Problem::conflict)?;
        Ok(Json(present::prediction::document(&prediction)))
    })
    .await
}

pub(super) async fn report(
    State(app): State<App>,
    Path(number): Path<u32>,
) -> Result<Response, Problem> {
    let turn = Arc::clone(&app.reports).acquire_owned().await.context("no report can be made")?;
    let Json(document) = pass(State(app.clone()), Path(number)).await?;
    let file = app.work(move |_| Ok(Download { html: document.render(), _turn: turn })).await?;
    let name = format!("attachment; filename=\"pass-{number}.html\"");
    Ok(([(header::CONTENT_DISPOSITION, name)], Html(Bytes::from_owner(file))).into_response())
}

/// Keeps its turn until the client has taken the last byte.
struct Download {
    html: String,
    _turn: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Download {
    fn as_ref(&self) -> &[u8] {
        self.html.as_bytes()
    }
}
