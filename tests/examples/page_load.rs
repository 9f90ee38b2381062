//! Measures the page's update rate and memory, with Chromium watching the demo.
//!
//!     cargo build --bin lathewatch --example page_load
//!     target/debug/examples/page_load [MINUTES]

use std::{env, thread, time::Duration};

use lathewatch_tests::{
    binary::{Running, lathewatch},
    browser::{Browser, Client},
};
use serde_json::json;

/// The page writes the monitor's time on its body after each drawing, so a change of it is a
/// drawing of new data.
const COUNT_UPDATES: &str = "
    window.tally = { updates: 0, since: performance.now() };
    const count = (changes) => {
        tally.updates += changes.some(({ oldValue }) => oldValue !== document.body.dataset.t);
    };
    const filter = { attributeFilter: ['data-t'], attributeOldValue: true };
    new MutationObserver(count).observe(document.body, filter);";

const TAKE_RATE: &str = "
    const rate = (1000 * tally.updates) / (performance.now() - tally.since);
    window.tally = { updates: 0, since: performance.now() };
    return rate;";

fn main() -> anyhow::Result<()> {
    let minutes: u32 = env::args().nth(1).map_or(Ok(10), |text| text.parse())?;
    let browser = Browser::start_unlogged();
    let demo = Running::start(&mut lathewatch(["demo", "--listen", "127.0.0.1:0"]));
    browser.resize(1280, 800);
    browser.open(&Client::of(&demo).url);
    browser.run(COUNT_UPDATES);

    println!("minute  updates/s  script heap kB  document heap kB  nodes  listeners");
    for minute in 1..=minutes {
        thread::sleep(Duration::from_secs(60));
        let rate = browser.run(TAKE_RATE).as_f64().unwrap_or(f64::NAN);
        let ask = |command| browser.devtools(command, &json!({}));
        ask("HeapProfiler.collectGarbage");
        let (heap, counts) = (ask("Runtime.getHeapUsage"), ask("Memory.getDOMCounters"));
        let [script, document] = ["usedSize", "embedderHeapUsedSize"]
            .map(|name| heap[name].as_f64().unwrap_or(f64::NAN) / 1000.0);
        let [nodes, listeners] = ["nodes", "jsEventListeners"].map(|name| counts[name].to_string());
        println!(
            "{minute:6}  {rate:9.1}  {script:14.0}  {document:16.0}  {nodes:>5}  {listeners:>9}"
        );
    }
    let complaints = browser.complaints();
    anyhow::ensure!(complaints.is_empty(), "the console complained: {complaints:?}");
    Ok(())
}
