//! What the operator can ask. It goes to the monitor, and the recording keeps it.

use axum::{Json, body::Bytes, extract::State, http::StatusCode};
use lathewatch_analysis::{
    cycle::MAX_TAUGHT_PARTS,
    model::Cut,
    monitor::{self, Command, Event, Kind, Request},
};
use lathewatch_config::{Findings, Job, Side};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::{app::App, problem::Problem};
use crate::pipeline::{MonitorHandle, Refusal};

type CommandReply = Result<Json<Event>, Problem>;

pub(super) async fn zero(State(app): State<App>, body: Bytes) -> CommandReply {
    let EmptyBody {} = parse("", &body)?;
    send(&app, Command::Zero).await
}

pub(super) async fn mark_good(State(app): State<App>, body: Bytes) -> CommandReply {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Confirmation {
        /// The number of the pass, so that it cannot fall on one that has ended since.
        confirm: Option<u64>,
    }

    match parse::<Confirmation>("", &body)?.confirm {
        Some(pass) => ask(&app, move |handle| handle.request(Request::ConfirmGood { pass })).await,
        None => send(&app, Command::MarkGood).await,
    }
}

pub(super) async fn undo_baseline(State(app): State<App>, body: Bytes) -> CommandReply {
    let EmptyBody {} = parse("", &body)?;
    ask(&app, |handle| handle.request(Request::UndoBaseline)).await
}

pub(super) async fn acknowledge(State(app): State<App>, body: Bytes) -> CommandReply {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct WhichAlarm {
        kind: Option<Kind>,
    }

    let WhichAlarm { kind } = parse("", &body)?;
    send(&app, Command::Acknowledge { kind }).await
}

pub(super) async fn tool_change(State(app): State<App>, body: Bytes) -> CommandReply {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct WhichTool {
        side: Option<Side>,
    }

    let WhichTool { side } = parse("", &body)?;
    send(&app, Command::ToolChange { side }).await
}

pub(super) async fn teach(State(app): State<App>, body: Bytes) -> CommandReply {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct HowManyParts {
        parts: u32,
    }

    let HowManyParts { parts } = parse("", &body)?;
    let mut found = Findings::default();
    found.range("parts", f64::from(parts), 0.0..=f64::from(MAX_TAUGHT_PARTS));
    if !found.errors.is_empty() {
        return Err(Problem::mistakes(found.errors));
    }
    ask(&app, move |handle| handle.request(Request::Teach { parts })).await
}

pub(super) async fn undo_teaching(State(app): State<App>, body: Bytes) -> CommandReply {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct WhichProgram {
        program: Option<String>,
    }

    let WhichProgram { program } = parse("", &body)?;
    ask(&app, |handle| handle.request(Request::UndoTeaching { program })).await
}

pub(super) async fn new_tool(State(app): State<App>, body: Bytes) -> CommandReply {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct NamedTool {
        tool: String,
    }

    let NamedTool { tool } = parse("", &body)?;
    ask(&app, |handle| handle.request(Request::NewTool { tool })).await
}

pub(super) async fn set_job(State(app): State<App>, body: Bytes) -> CommandReply {
    let job: Box<Job> = parse("job", &body)?;
    let mut found = Findings::default();
    found.within("job", |found| job.check(found));
    if !found.errors.is_empty() {
        return Err(Problem::mistakes(found.errors));
    }
    let modelled = app.at_once(|handle| match Cut::new(&handle.settings().machine, &job) {
        Ok(_) => Ok(job),
        Err(error) => Err(mistake("job", &error)),
    });
    send(&app, Command::SetJob { job: modelled.await? }).await
}

pub(super) async fn measure(State(app): State<App>, body: Bytes) -> Result<Json<Value>, Problem> {
    let EmptyBody {} = parse("", &body)?;
    app.at_once(|handle| handle.measure().map_err(Problem::conflict)).await?;
    Ok(Json(json!({ "message": "The tester has been asked to measure." })))
}

async fn send(app: &App, command: Command) -> CommandReply {
    ask(app, |handle| handle.command(command)).await
}

async fn ask(
    app: &App,
    question: impl FnOnce(&MonitorHandle) -> Result<Event, Refusal> + Send + 'static,
) -> CommandReply {
    let event = app.at_once(|handle| question(handle).map_err(Problem::conflict)).await?;
    match event.state {
        monitor::State::Refused => Err(Problem::refused(event)),
        _ => Ok(Json(event)),
    }
}

/// Refuses any key, so that a request is never taken to mean less than it says.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EmptyBody {}

/// Reads a body whose keys lie inside `table`. An empty body is an empty object.
fn parse<T: DeserializeOwned>(table: &str, body: &[u8]) -> Result<T, Problem> {
    let body = if body.trim_ascii().is_empty() { b"{}" } else { body };
    let object: serde_json::Map<_, _> = serde_json::from_slice(body).map_err(|error| {
        Problem::new(StatusCode::BAD_REQUEST, format!("the body is not a JSON object: {error}"))
    })?;
    serde_path_to_error::deserialize(Value::Object(object)).map_err(|error| {
        let key = format!("{table}.{}", error.path());
        mistake(key.trim_matches('.'), error.inner())
    })
}

fn mistake(key: &str, error: &impl ToString) -> Problem {
    let mut found = Findings::default();
    found.error(key, error.to_string());
    Problem::mistakes(found.errors)
}
