//! An SHDR adapter on loopback that says what the test tells it to.

use std::{
    io::Write,
    net::{TcpListener, TcpStream},
};

use lathewatch_tests::{
    binary::{Running, wait_for},
    browser::Client,
};
use serde_json::Value;

/// The start of settings. `DIR` stands for the scratch folder.
pub(crate) const BARE: &str = "
[machine]
name = 'lathe-1'
[web]
listen = '127.0.0.1:0'
[storage]
dir = 'DIR/state'
rotate_after_s = 1
";

pub(crate) const DYNAMOMETER: &str = "
[[instrument]]
name = 'dynamometer'
protocol = 'text'
port = 'DIR/dynamometer'
baud = 921600
rate_hz = 2000
silence_s = 0
channels = [{ signal = 'front.tangential', unit = 'N' }]
";

pub(crate) struct Adapter {
    listener: TcpListener,
    client: Option<TcpStream>,
    parts: u32,
}

impl Adapter {
    pub(crate) fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self { listener, client: None, parts: 40 }
    }

    pub(crate) fn settings(&self, silence_s: f64) -> String {
        let address = self.listener.local_addr().unwrap();
        format!("[control]\nprotocol = 'shdr'\naddress = '{address}'\nsilence_s = {silence_s}\n")
    }

    pub(crate) fn accept(&self) -> TcpStream {
        let client = wait_for("the daemon to connect", || self.listener.accept().ok()).0;
        client.set_nodelay(true).unwrap();
        client
    }

    /// Returns once the daemon shows the program.
    pub(crate) fn greet(&mut self, daemon: &Running, program: &str) {
        self.client = Some(self.accept());
        let parts = self.parts;
        self.say(&format!("program|{program}|execution|READY|part_count|{parts}|S1speed|1200"));
        daemon.wait_until("the program", |daemon| {
            (Client::of(daemon).get("/api/status")["control"]["program"] == program).then_some(())
        });
    }

    pub(crate) fn say(&mut self, pairs: &str) {
        self.client.as_mut().unwrap().write_all(format!("|{pairs}\n").as_bytes()).unwrap();
    }

    pub(crate) fn end_part(&mut self) {
        self.parts += 1;
        self.say(&format!("part_count|{}|execution|READY", self.parts));
    }
}

/// The status and the JSON of the answer.
pub(crate) fn ask(daemon: &Running, path: &str, body: &str) -> (u16, Value) {
    let answer = Client::of(daemon).send("POST", &format!("/api/{path}"), &[], body);
    (answer.status, serde_json::from_str(&answer.body).unwrap())
}

/// Part `number` in full, once it is stored.
pub(crate) fn stored_part(daemon: &Running, number: u32) -> Value {
    daemon.wait_until(&format!("part {number}"), |daemon| {
        let answer = Client::of(daemon).send("GET", &format!("/api/parts/{number}"), &[], "");
        (answer.status == 200).then(|| answer.json())
    })
}
