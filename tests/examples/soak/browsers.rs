//! Visitors of the page: some polite, some slow, and some that walk away.

use std::{
    collections::VecDeque,
    io::{self, Read, Write},
    net::TcpStream,
    time::{Duration, Instant},
};

use lathewatch_tests::browser::Client;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{CLIENT_TIMEOUT, Schedule};

/// What a browser fetches as it opens the page and goes through its tabs.
const OPENING: [&str; 6] =
    ["/", "/page/main.js", "/api/jobs", "/api/events", "/api/passes", "/views/trends"];

#[derive(Default)]
pub(crate) struct Visits {
    pub(crate) requests: u64,
    /// Of those, the ones that were not answered with 200.
    pub(crate) failures: Vec<String>,
    pub(crate) rude: u64,
    /// Our ends of connections that only the daemon's timeout can close, and since when.
    abandoned: VecDeque<(Instant, TcpStream)>,
}

pub(crate) fn visit(page: &Client, schedule: &Schedule, seed: u64) -> Visits {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed.wrapping_add(2));
    let mut visits = Visits::default();
    while schedule.pause(random.random_range(0.1..1.0)) {
        visits.fetch(page, "/api/status");
        match random.random_range(0..40) {
            0 => OPENING.iter().for_each(|path| visits.fetch(page, path)),
            manner @ 1..=10 => {
                if let Err(error) = visits.misbehave(page, manner) {
                    visits.failures.push(format!("connecting: {error}"));
                }
            }
            _ => {}
        }
        // The last ones stay open to the end, where the daemon must have let go of them by itself.
        visits.abandoned.retain(|(since, _)| since.elapsed() < 6 * CLIENT_TIMEOUT);
    }
    visits
}

impl Visits {
    fn fetch(&mut self, page: &Client, path: &str) {
        self.requests += 1;
        let status = page.send("GET", path, &[], "").status;
        if status != 200 {
            self.failures.push(format!("{path}: {status}"));
        }
    }

    fn misbehave(&mut self, page: &Client, manner: u32) -> io::Result<()> {
        let address = page.url.trim_start_matches("http://");
        let request = |path: &str| format!("GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n");
        let passes = page.get("/api/passes?limit=1");
        // A report is 5 MB, which is more than the sockets' buffers take.
        let large = match passes[0]["summary"]["number"].as_u64() {
            Some(number) => format!("/api/passes/{number}/report"),
            None => "/".to_owned(),
        };
        let mut stream = TcpStream::connect(address)?;
        self.rude += 1;
        match manner {
            // Asks, and hangs up before the answer.
            1 => return stream.write_all(request(&large).as_bytes()),
            2 | 3 => return stream.write_all(request("/api/events").as_bytes()),
            // Takes the start of the answer, and no more.
            4 => {
                stream.write_all(request(&large).as_bytes())?;
                stream.set_read_timeout(Some(Duration::from_secs(1)))?;
                // On a busy machine nothing may have come yet, which is as good.
                let _ = stream.read(&mut [0; 100]);
            }
            // Never finishes its request.
            5 | 6 => stream.write_all(&request("/api/status").as_bytes()[..20])?,
            // Is answered, and keeps the connection.
            7 | 8 => stream.write_all(request("/api/status").as_bytes())?,
            // Says nothing.
            _ => {}
        }
        self.abandoned.push_back((Instant::now(), stream));
        Ok(())
    }
}
