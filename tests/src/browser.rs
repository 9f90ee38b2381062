//! Headless Chromium, driven through ChromeDriver, and a plain client of the page's API.

use std::{process::Command, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};
use tempfile::TempDir;
use ureq::{Agent, http::Request};

use crate::binary::{Running, wait_for};

/// The key under which WebDriver names an element.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

/// Keeps Chromium to itself: no updates, no sync, no proxy, and no name is looked up.
const FLAGS: [&str; 10] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/// A client of one HTTP server on loopback.
pub struct Client {
    /// With no slash at its end.
    pub url: String,
    agent: Agent,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub body: String,
}

impl Answer {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    /// Asserts the status, and an error that holds `words`.
    #[track_caller]
    pub fn assert_refused(&self, status: u16, words: &str) {
        assert_eq!(self.status, status, "{self:?}");
        let error = &self.json()["error"];
        assert!(error.as_str().is_some_and(|error| error.contains(words)), "no `{words}`: {error}");
    }
}

impl Client {
    pub fn new(url: &str) -> Self {
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .max_idle_connections(0)
            .timeout_global(Some(Duration::from_secs(180)));
        Self { url: url.trim_end_matches('/').to_owned(), agent: config.build().into() }
    }

    /// Of the page whose address the daemon has logged.
    pub fn of(daemon: &Running) -> Self {
        let line = daemon.wait_for_log("the page is at ");
        Self::new(line.rsplit(' ').next().expect("the line ends in the address"))
    }

    pub fn send(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> Answer {
        let request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        let request =
            headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let sent = self.agent.run(request.body(body).expect("a sound request"));
        let (head, mut body) = sent.unwrap_or_else(|error| panic!("{path}: {error}")).into_parts();
        let body = body.with_config().limit(u64::MAX).read_to_string().expect("a body of text");
        Answer { status: head.status.as_u16(), headers: head.headers, body }
    }

    /// The JSON of a request that must succeed.
    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        let answer = self.send("GET", path, &[], "");
        assert_eq!(answer.status, 200, "{path}: {}", answer.body);
        answer.json()
    }
}

/// One window. Chromium ends when this is dropped.
pub struct Browser {
    session: Client,
    _driver: Running,
    _profile: TempDir,
}

impl Browser {
    /// Keeps a log of its [requests](Self::requests).
    pub fn start() -> Self {
        Self::with_logs(&json!({ "browser": "ALL", "performance": "ALL" }))
    }

    /// For measuring memory, since a log of requests grows.
    pub fn start_unlogged() -> Self {
        Self::with_logs(&json!({ "browser": "ALL" }))
    }

    fn with_logs(logs: &Value) -> Self {
        let found = Command::new("chromedriver").arg("--version").output();
        assert!(found.is_ok(), "no chromedriver on PATH; tests/run installs it with Chromium");
        let profile = TempDir::new().expect("a folder for the profile");
        let driver = Running::start(Command::new("chromedriver").arg("--port=0"));
        let port = driver.wait_until("ChromeDriver's port", |driver| {
            let text = driver.stdout();
            text.split_once("started successfully on port ")?
                .1
                .split('.')
                .next()?
                .parse::<u16>()
                .ok()
        });

        let mut args = FLAGS.map(str::to_owned).to_vec();
        args.push(format!("--user-data-dir={}", profile.path().display()));
        // Chromium will not start as root with its sandbox on.
        if nix::unistd::geteuid().is_root() {
            args.push("--no-sandbox".to_owned());
        }
        let wanted = json!({ "capabilities": { "alwaysMatch": {
            "goog:chromeOptions": { "args": args },
            "goog:loggingPrefs": logs,
            // A dialog that a script opened then fails the next step.
            "unhandledPromptBehavior": "dismiss and notify",
        } } });
        let root = Client::new(&format!("http://127.0.0.1:{port}/session"));
        let answer = root.send("POST", "", &[], &wanted.to_string()).json();
        let id = answer["value"]["sessionId"].as_str();
        let id = id.unwrap_or_else(|| panic!("Chromium did not start: {answer}"));
        Self {
            session: Client::new(&format!("{}/{id}", root.url)),
            _driver: driver,
            _profile: profile,
        }
    }

    pub fn open(&self, url: &str) {
        self.call("/url", &json!({ "url": url }));
    }

    pub fn resize(&self, width: u32, height: u32) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", &size);
    }

    /// Runs the body of a function in the page, and gives what it returns.
    #[track_caller]
    pub fn run(&self, script: &str) -> Value {
        self.call("/execute/sync", &json!({ "script": script, "args": [] }))
    }

    /// The text on show in the first element that matches; empty if there is none.
    pub fn text(&self, selector: &str) -> String {
        let script = format!(
            "const found = document.querySelector({});
             return found?.checkVisibility() ? found.innerText : '';",
            json!(selector)
        );
        self.run(&script).as_str().unwrap_or_default().to_owned()
    }

    /// Waits until an element shows `words`, and gives its whole text.
    #[track_caller]
    pub fn wait_for_text(&self, selector: &str, words: &str) -> String {
        wait_for(&format!("`{words}` in {selector}"), || {
            // Asking without a pause would take the page's processor time.
            std::thread::sleep(Duration::from_millis(100));
            Some(self.text(selector)).filter(|text| text.contains(words))
        })
    }

    /// Clicks as a user would, once the element is on show and enabled.
    #[track_caller]
    pub fn click(&self, selector: &str) {
        let enabled = format!("{selector}:not(:disabled)");
        wait_for(&format!("a click on {selector}"), || self.act(&enabled, "click", &json!({})));
    }

    /// Replaces what a field holds.
    #[track_caller]
    pub fn type_into(&self, selector: &str, text: &str) {
        wait_for(&format!("typing into {selector}"), || {
            self.act(selector, "clear", &json!({}))?;
            self.act(selector, "value", &json!({ "text": text }))
        });
    }

    /// A PNG of the window.
    pub fn screenshot(&self) -> Vec<u8> {
        let shot = self.devtools("Page.captureScreenshot", &json!({}));
        STANDARD.decode(shot["data"].as_str().expect("a picture")).expect("base64")
    }

    /// The console's errors and warnings since the last call.
    pub fn complaints(&self) -> Vec<String> {
        let serious = |entry: &Value| entry["level"] == "SEVERE" || entry["level"] == "WARNING";
        self.log("browser")
            .into_iter()
            .filter(serious)
            .map(|entry| entry["message"].to_string())
            .collect()
    }

    /// Every address asked for since the last call, whether or not it could be reached.
    pub fn requests(&self) -> Vec<String> {
        let address = |entry: Value| {
            let event: Value = serde_json::from_str(entry["message"].as_str()?).ok()?;
            Some(event.pointer("/message/params/request/url")?.as_str()?.to_owned())
        };
        self.log("performance").into_iter().filter_map(address).collect()
    }

    pub fn devtools(&self, command: &str, params: &Value) -> Value {
        self.call("/goog/cdp/execute", &json!({ "cmd": command, "params": params }))
    }

    fn log(&self, kind: &str) -> Vec<Value> {
        serde_json::from_value(self.call("/se/log", &json!({ "type": kind }))).expect("a list")
    }

    /// `None` while the element is missing, hidden, covered or just replaced.
    fn act(&self, selector: &str, action: &str, body: &Value) -> Option<()> {
        let query = json!({ "using": "css selector", "value": selector });
        let found = self.attempt("/element", &query).ok()?;
        self.attempt(&format!("/element/{}/{action}", found[ELEMENT].as_str()?), body)
            .ok()
            .map(drop)
    }

    #[track_caller]
    fn call(&self, path: &str, body: &Value) -> Value {
        self.attempt(path, body).unwrap_or_else(|error| panic!("{path}: {}", error["message"]))
    }

    fn attempt(&self, path: &str, body: &Value) -> Result<Value, Value> {
        let answer = self.session.send("POST", path, &[], &body.to_string());
        let value = answer.json()["value"].take();
        if answer.status == 200 { Ok(value) } else { Err(value) }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // If this fails the driver has gone, and there is nobody left to ask.
        let _ = self.session.agent.delete(&self.session.url).call();
    }
}
