//! Every refusal is one JSON object that says what is wrong.

use axum::{
    Json, body,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use lathewatch_analysis::monitor::Event;
use lathewatch_config::Finding;
use serde_json::{Map, Value, json};

/// The largest job, with every step and steady, is under 10 kB.
pub(super) const MAX_BODY_BYTES: usize = 64 * 1024;

#[derive(Debug)]
pub(super) struct Problem {
    status: StatusCode,
    error: String,
    /// The keys beside `error`.
    details: Map<String, Value>,
}

impl Problem {
    pub(super) fn new(status: StatusCode, error: impl ToString) -> Self {
        Self { status, error: error.to_string(), details: Map::new() }
    }

    /// The request is sound, but cannot be met as things stand.
    pub(super) fn conflict(error: impl ToString) -> Self {
        Self::new(StatusCode::CONFLICT, error)
    }

    /// The monitor said no, and its event's facts tell a program why.
    pub(super) fn refused(Event { message, facts, .. }: Event) -> Self {
        let details = facts.iter().map(|(name, fact)| (name.to_string(), json!(fact))).collect();
        Self { details, ..Self::conflict(message) }
    }

    pub(super) fn mistakes(mistakes: Vec<Finding>) -> Self {
        let error = mistakes.iter().map(Finding::to_string).collect::<Vec<_>>().join("; ");
        let named = |Finding { key, message, .. }| json!({ "key": key, "message": message });
        let details =
            Map::from_iter([("mistakes".to_owned(), mistakes.into_iter().map(named).collect())]);
        Self { status: StatusCode::UNPROCESSABLE_ENTITY, error, details }
    }
}

impl From<anyhow::Error> for Problem {
    fn from(error: anyhow::Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}"))
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut body = Value::Object(self.details);
        body["error"] = self.error.into();
        (self.status, Json(body)).into_response()
    }
}

/// Gives the same form to the framework's own refusals, which are plain text or empty.
pub(super) async fn as_json(response: Response) -> Response {
    let status = response.status();
    let kind = response.headers().get(header::CONTENT_TYPE);
    if !status.is_client_error()
        || kind.is_some_and(|kind| !kind.as_bytes().starts_with(b"text/plain"))
    {
        return response;
    }
    let text = body::to_bytes(response.into_body(), MAX_BODY_BYTES).await.unwrap_or_default();
    let error = match status {
        StatusCode::METHOD_NOT_ALLOWED => "this path takes another method".to_owned(),
        StatusCode::PAYLOAD_TOO_LARGE => {
            format!("the body is over {} bytes", MAX_BODY_BYTES)
        }
        _ => String::from_utf8_lossy(&text).into_owned(),
    };
    Problem::new(status, error).into_response()
}
