//! What can be read: the present state, the history and the jobs.

use axum::{
    Json,
    extract::{Path, Query, State},
    http::StatusCode,
    response::{IntoResponse, Response},
};
use lathewatch_analysis::model::{self, Prediction};
use lathewatch_config::CycleSettings;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{app::App, problem::Problem};
use crate::{
    pipeline::{MonitorHandle, Status},
    present::taught::ListedProgram,
    storage::{StoredEvent, StoredPart, StoredPass},
};

const DEFAULT_ROWS: usize = 50;
const MAX_ROWS: usize = 500;

pub(super) async fn health(State(app): State<App>) -> Result<Json<Value>, Problem> {
    if app.handle.is_moving() {
        Ok(Json(json!({ "ok": true })))
    } else {
        Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, "the monitor is not running"))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct StatusQuery {
    curves: Option<bool>,
}

pub(super) async fn status(State(app): State<App>, Query(detail): Query<StatusQuery>) -> Response {
    #[derive(Serialize)]
    struct StatusBody {
        moving: bool,
        #[serde(flatten)]
        status: Status,
    }

    let (mut status, moving) = app.handle.status_now();
    if detail.curves == Some(false) {
        status.view.trace.clear();
        status.view.forecast.clear();
        let operations = status.cycle.iter_mut().flat_map(|cycle| &mut cycle.operations);
        operations.for_each(|operation| operation.trace = None);
    }
    Json(StatusBody { moving, status }).into_response()
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EventsQuery {
    limit: Option<usize>,
}

pub(super) async fn events(
    State(app): State<App>,
    Query(EventsQuery { limit }): Query<EventsQuery>,
) -> Result<Json<Vec<StoredEvent>>, Problem> {
    let limit = rows(limit)?;
    app.work(move |handle| Ok(Json(handle.events(limit)?))).await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PagingQuery {
    limit: Option<usize>,
    before: Option<u32>,
}

pub(super) async fn passes(
    State(app): State<App>,
    Query(PagingQuery { limit, before }): Query<PagingQuery>,
) -> Result<Json<Vec<StoredPass>>, Problem> {
    let limit = rows(limit)?;
    app.work(move |handle| Ok(Json(handle.passes(before.map(u64::from), limit)?))).await
}

pub(super) async fn pass(
    State(app): State<App>,
    Path(number): Path<u32>,
) -> Result<Json<StoredPass>, Problem> {
    app.work(move |handle| stored_pass(handle, number).map(Json)).await
}

pub(super) async fn parts(
    State(app): State<App>,
    Query(PagingQuery { limit, before }): Query<PagingQuery>,
) -> Result<Json<Vec<StoredPart>>, Problem> {
    let limit = rows(limit)?;
    app.work(move |handle| Ok(Json(handle.parts(before.map(u64::from), limit)?))).await
}

pub(super) async fn part(
    State(app): State<App>,
    Path(number): Path<u32>,
) -> Result<Json<StoredPart>, Problem> {
    app.work(move |handle| stored_part(handle, number).map(Json)).await
}

pub(super) async fn taught(State(app): State<App>) -> Result<Json<Vec<ListedProgram>>, Problem> {
    app.work(|handle| {
        let limit_percent = handle.status().cycle.as_ref().map(|cycle| cycle.wear_limit_percent);
        let limit_percent = limit_percent.unwrap_or(CycleSettings::default().wear_percent);
        let programs = handle.taught();
        Ok(Json(
            programs.iter().map(|(name, it)| ListedProgram::new(name, it, limit_percent)).collect(),
        ))
    })
    .await
}

pub(super) async fn jobs(State(app): State<App>) -> Json<Value> {
    let (current, settings) = (&app.handle.status().view.job, app.handle.settings());
    // The job of the settings file can be come back to, like any saved one.
    let saved: Vec<_> = settings.job.iter().chain(&settings.saved_jobs).collect();
    Json(json!({ "current": current, "saved": saved }))
}

pub(super) async fn prediction(State(app): State<App>) -> Result<Json<Prediction>, Problem> {
    app.work(|handle| {
        let job = handle.status().view.job.clone().ok_or(Problem::conflict("no job is set"))?;
        model::predict(&handle.settings().machine, &job).map(Json).map_err(Problem::conflict)
    })
    .await
}

pub(super) fn stored_pass(handle: &MonitorHandle, number: u32) -> Result<StoredPass, Problem> {
    let missing = || Problem::new(StatusCode::NOT_FOUND, format!("pass {number} is not stored"));
    handle.pass(number.into())?.ok_or_else(missing)
}

pub(super) fn stored_part(handle: &MonitorHandle, number: u32) -> Result<StoredPart, Problem> {
    let missing = || Problem::new(StatusCode::NOT_FOUND, format!("part {number} is not stored"));
    handle.part(number.into())?.ok_or_else(missing)
}

fn rows(limit: Option<usize>) -> Result<usize, Problem> {
    match limit.unwrap_or(DEFAULT_ROWS) {
        limit @ 1..=MAX_ROWS => Ok(limit),
        limit => {
            let error = format!("limit: {limit} is out of range; use 1 to {MAX_ROWS}");
            Err(Problem::new(StatusCode::BAD_REQUEST, error))
        }
    }
}
