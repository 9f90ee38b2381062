//! The operator's page and its JSON API.
//!
//! The server has a thread of its own and only ever reads the monitor's latest status, so no
//! browser, however slow, can hold the monitor up.

mod api;
mod app;
mod assets;
mod controls;
mod guard;
mod listener;
mod problem;
mod views;

use std::{net::SocketAddr, sync::Arc, thread};

use anyhow::Context;
use axum::{
    Router,
    extract::DefaultBodyLimit,
    http::StatusCode,
    middleware,
    routing::{get, post, put},
};
use lathewatch_config::Web;

use self::{
    app::App,
    guard::Guard,
    listener::CappedListener,
    problem::{MAX_BODY_BYTES, Problem},
};
use crate::pipeline::MonitorHandle;

/// Binds, and then serves until the process ends.
pub(crate) fn serve(web: &Web, handle: MonitorHandle) -> anyhow::Result<SocketAddr> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = {
        let _inside = runtime.enter();
        CappedListener::bind(web).with_context(|| {
            format!("cannot serve the page on {}; choose another web.listen", web.listen)
        })?
    };
    let address = listener.address()?;
    let router = router(Guard::new(web, address)?, handle);
    thread::Builder::new().name("web".to_owned()).spawn(move || {
        if let Err(error) = runtime.block_on(async { axum::serve(listener, router).await }) {
            tracing::error!("the page is no longer served: {error}");
        }
    })?;
    tracing::info!("the page is at http://{address}/");
    Ok(address)
}

fn router(guard: Guard, handle: MonitorHandle) -> Router {
    let guard = Arc::new(guard);
    let app = App::new(handle);
    let guarded = Router::new()
        .route("/", get(assets::index))
        .route("/page/{file}", get(assets::file))
        .route("/api/status", get(api::status))
        .route("/api/events", get(api::events))
        .route("/api/passes", get(api::passes))
        .route("/api/passes/{number}", get(api::pass))
        .route("/api/passes/{number}/report", get(views::report))
        .route("/api/parts", get(api::parts))
        .route("/api/parts/{number}", get(api::part))
        .route("/api/parts/{number}/report", get(views::part_report))
        .route("/api/taught", get(api::taught))
        .route("/api/jobs", get(api::jobs))
        .route("/api/prediction", get(api::prediction))
        .route("/api/zero", post(controls::zero))
        .route("/api/mark-good", post(controls::mark_good))
        .route("/api/undo-baseline", post(controls::undo_baseline))
        .route("/api/acknowledge", post(controls::acknowledge))
        .route("/api/tool-change", post(controls::tool_change))
        .route("/api/teach", post(controls::teach))
        .route("/api/undo-teaching", post(controls::undo_teaching))
        .route("/api/new-tool", post(controls::new_tool))
        .route("/api/measure", post(controls::measure))
        .route("/api/job", put(controls::set_job))
        .route("/views/passes/{number}", get(views::pass))
        .route("/views/trends", get(views::trends))
        .route("/views/parts", get(views::part_trends))
        .route("/views/parts/{number}", get(views::part))
        .route("/views/plan", get(views::plan))
        .fallback(async || Problem::new(StatusCode::NOT_FOUND, "there is nothing at this path"))
        .layer(middleware::from_fn_with_state(Arc::clone(&guard), guard::require_token));
    guarded
        .route("/healthz", get(api::health))
        .route("/sign-in", post(guard::sign_in).with_state(Arc::clone(&guard)))
        .layer(DefaultBodyLimit::max(MAX_BODY_BYTES))
        .layer(middleware::from_fn_with_state(guard, guard::require_own_site))
        .layer(middleware::map_response(problem::as_json))
        .layer(middleware::map_response(guard::confine))
        .with_state(app)
}
