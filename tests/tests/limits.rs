//! Just past each stated limit comes a clear refusal, within a cap on memory and processor time.

use std::{fs, path::Path, process::Command};

use lathewatch_config::Settings;
use lathewatch_simulator::instrument::VirtualPort;
use lathewatch_tests::{
    binary::{self, Outcome, Running, wait_for},
    browser::Client,
};
use tempfile::TempDir;

/// The kernel holds the process to 128 MiB of heap and stacks, and to a time that is ample for a
/// debug build however busy the machine is.
fn capped(dir: &Path, args: &str) -> Command {
    let mut command = Command::new("prlimit");
    command.args(["--data=134217728", "--cpu=30", "--core=0"]).arg(binary::path());
    command.args(args.split(' ')).current_dir(dir).env_clear();
    command
}

/// Runs the command with the path of a file of this content as its last argument.
fn given(args: &str, name: &str, content: impl AsRef<[u8]>) -> Outcome {
    let dir = TempDir::new().expect("a scratch folder");
    fs::write(dir.path().join(name), content).expect("the scratch folder is writable");
    Outcome::of(capped(dir.path(), args).arg(name))
}

fn check(settings: &str) -> Outcome {
    given("check --config", "lathe.toml", settings)
}

/// The settings of a board whose last channel is a force.
fn board(channels: usize, rate_hz: u32) -> String {
    let skipped = "{ signal = 'skip' }, ".repeat(channels - 1);
    format!(
        "[[instrument]]\nname = 'board'\nprotocol = 'text'\nport = 'port'\nrate_hz = {rate_hz}\n\
         channels = [{skipped}{{ signal = 'front.radial', unit = 'N' }}]\n"
    )
}

/// Columns of numbers that neither count nor keep time.
fn table(columns: usize) -> String {
    let row = |row: usize| {
        let cells = (0..columns).map(|column| format!("{}.5", (row * row + column) % 7));
        cells.collect::<Vec<_>>().join(",") + "\n"
    };
    (0..50).map(row).collect()
}

#[test]
fn an_instruments_channels_and_rate() {
    check(&board(64, 100)).text();
    check(&board(65, 100)).assert_refused(&["channels", "64"]);
    check(&board(1, 200_000)).text();
    check(&board(1, 200_001)).assert_refused(&["rate_hz", "200000"]);
}

#[test]
fn the_size_of_the_settings() {
    let padded = |bytes: usize| {
        let settings = board(1, 100);
        format!("{settings}{}", "#".repeat(bytes - settings.len()))
    };
    check(&padded(1 << 20)).text();
    check(&padded((1 << 20) + 1)).assert_refused(&["lathe.toml", "1 MiB"]);
}

#[test]
fn settings_that_nest_without_end() {
    let deep = 100_000;
    check(&format!("job = {}", "[".repeat(deep))).assert_refused(&["lathe.toml"]);
    check(&format!("job = {}", "{a=".repeat(deep))).assert_refused(&["lathe.toml"]);
    check(&format!("job{} = 1", ".a".repeat(deep))).assert_refused(&["lathe.toml"]);
}

#[test]
fn a_files_columns_channels_and_rate() {
    given("analyze --rate 1000", "cut.csv", table(64)).text();
    given("analyze --rate 1000", "cut.csv", table(65)).assert_refused(&["cut.csv", "64"]);
    given("analyze --rate 1000", "cut.csv", table(257)).assert_refused(&["cut.csv", "256"]);
    given("analyze --rate 200000", "cut.csv", table(2)).text();
    given("analyze --rate 200001", "cut.csv", table(2)).assert_refused(&["200"]);
}

#[test]
fn a_files_line() {
    let long = format!("{}1,{}2\n{}", table(2), " ".repeat(1 << 18), table(2));
    given("analyze --rate 1000", "cut.csv", long).assert_refused(&["cut.csv", "262144"]);
}

#[test]
fn the_points_of_a_profile() {
    let trace = format!("1000.0\n2000001\n{}", "1\n".repeat(2_000_001));
    given("surface", "part.tx1", trace).assert_refused(&["part.tx1", "2000000"]);
}

#[test]
fn a_long_table_is_refused_before_it_is_all_in_memory() {
    let heights = "1\n3\n".repeat(5_000_000);
    given("surface --step-um 1", "part.csv", heights).assert_refused(&["part.csv", "2000000"]);
}

#[test]
fn a_text_in_a_recording_that_claims_gigabytes() {
    let path = binary::project_dir().join("tests/recordings/runout.mcap");
    let mut bytes = fs::read(path).expect("the project's own recording");
    let key = bytes.windows(6).position(|word| word == b"format").expect("a format number");
    bytes[key - 1] = 0x7f;
    given("replay", "cut.mcap", bytes).assert_refused(&["cut.mcap", "longer than its record"]);
}

#[test]
fn an_input_without_end() {
    let dir = TempDir::new().expect("a scratch folder");
    for args in ["check --config", "analyze", "surface", "roundness", "replay"] {
        Outcome::of(capped(dir.path(), args).arg("/dev/zero")).assert_refused(&["/dev/zero"]);
    }
}

#[test]
fn a_running_daemon_drops_a_long_line_and_refuses_a_large_request() {
    let dir = TempDir::new().expect("a scratch folder");
    let text = format!(
        "storage.dir = {:?}\nweb.listen = '127.0.0.1:0'\n{}silence_s = 0\n",
        dir.path().join("state"),
        board(1, 1),
    );
    fs::write(dir.path().join("lathe.toml"), &text).expect("the scratch folder is writable");
    let (settings, _) = Settings::parse(&text, "the test").expect("sound settings");
    let mut port =
        VirtualPort::open(&settings.instruments[0], &dir.path().join("port")).expect("a pty");
    let daemon = Running::start(&mut capped(dir.path(), "run --json --config lathe.toml"));
    daemon.wait_for_event("instrument", "connected");
    let page = Client::of(&daemon);

    let too_large = page.send("PUT", "/api/job", &[], &" ".repeat((64 << 10) + 1));
    too_large.assert_refused(413, "65536");

    let line = |bytes: usize| format!("{}7\n", " ".repeat(bytes - 1));
    port.inject([line(1), line(1), line(4096), line(4097), line(1)].concat().as_bytes());
    let counts = wait_for("the line after the long one", || {
        port.service();
        let counts = page.get("/api/status")["view"]["instruments"][0].take();
        (counts["frames"].as_u64() >= Some(4)).then_some(counts)
    });
    assert!(counts["frames"] == 4 && counts["lost"]["garbage"].as_u64() > Some(0), "{counts}");
    daemon.stop().text();
}
