use std::{collections::BTreeSet, fs, path::Path, time::SystemTime};

use lathewatch_tests::{
    adapter::Adapter,
    binary::{Running, lathewatch, project_dir},
    browser::Client,
    influx::{Influxd, Row},
};
use serde_json::Value;

/// The second has what a query must not take for its own syntax.
const MACHINES: [(&str, &str); 2] =
    [("lathe-1", "lathe-1"), ("hall 2/b (new)", r"hall 2\/b \(new\)")];
const PRODUCTION: &str = "lathewatch-production";
const BAND: &str = "[[band]]\nname = 'shaft'\nlow_hz = 80\nhigh_hz = 400\nlimit_rms = 1000\n";

fn dashboards() -> Vec<Value> {
    let files =
        fs::read_dir(project_dir().join("deploy/grafana/dashboards")).expect("the dashboards");
    let read =
        |path: &Path| serde_json::from_slice(&fs::read(path).expect("a file")).expect("JSON");
    files.flatten().map(|file| read(&file.path())).collect()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().expect("a list")
}

fn queries(dashboard: &Value) -> impl Iterator<Item = &str> {
    let targets = items(&dashboard["panels"]).iter().flat_map(|panel| items(&panel["targets"]));
    let lists =
        ["templating", "annotations"].into_iter().flat_map(|key| items(&dashboard[key]["list"]));
    targets.chain(lists).map(|target| target["query"].as_str().expect("a query"))
}

fn now_s() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().expect("a clock that is set").as_secs()
}

/// The query as Grafana sends it for this range of time and this machine.
fn filled_in(query: &str, [from_s, to_s]: [u64; 2], interval: &str, machine: &str) -> String {
    (query.replace("$timeFilter", "time >= ${__from}ms and time <= ${__to}ms"))
        .replace("${__from}", &(from_s * 1000).to_string())
        .replace("${__to}", &(to_s * 1000).to_string())
        .replace("$__interval", interval)
        .replace("${origin:regex}", "live")
        .replace("${machine:regex}", machine)
}

/// The virtual lathe and a daemon that reads it.
fn start_machine(name: &str, dir: &Path, server: &Influxd) -> [Running; 2] {
    let lathe = Running::start(lathewatch(["simulate", "--json", "--dir"]).arg(dir));
    let written = lathe.wait_until("its settings", |lathe| {
        Some(lathe.events().first()?["config"].as_str()?.to_owned())
    });
    let settings = fs::read_to_string(&written).expect("the settings");
    fs::write(&written, format!("{settings}\n{BAND}{}", server.settings())).expect("the settings");
    let daemon = Running::start(
        lathewatch(["run", "--config", &written])
            .env("LATHEWATCH_MACHINE__NAME", name)
            .env("LATHEWATCH_STORAGE__DIR", dir.join("state"))
            .env("LATHEWATCH_WEB__LISTEN", "127.0.0.1:0"),
    );
    [lathe, daemon]
}

/// A misspelt field is no error to InfluxDB, so each column must hold a value somewhere.
fn gives_values(server: &Influxd, query: &str) -> bool {
    let rows = server.query(query);
    rows.first().is_some_and(|first| {
        first.keys().all(|column| rows.iter().any(|row| !row[column].is_null()))
    })
}

#[test]
fn every_query_gives_values_from_what_two_daemons_wrote() {
    let server = Influxd::start();
    let dirs = MACHINES.map(|_| tempfile::tempdir().unwrap());
    let running: Vec<_> = MACHINES
        .iter()
        .zip(&dirs)
        .map(|((name, _), dir)| start_machine(name, dir.path(), &server))
        .collect();
    let range_s = [now_s() - 60, now_s() + 600];
    let dashboards = dashboards();
    let mut waiting: BTreeSet<String> = (dashboards.iter().filter(|it| it["uid"] != PRODUCTION))
        .flat_map(queries)
        .flat_map(|query| MACHINES.map(|(_, escaped)| filled_in(query, range_s, "1s", escaped)))
        .collect();
    assert!(waiting.len() > 100);
    // Once one query is stuck, it alone is repeated; the panic then names it.
    while let Some(query) = waiting.pop_first() {
        running[0][1].wait_until(&query, |_| gives_values(&server, &query).then_some(()));
    }
    let machines = server.query(r#"SHOW TAG VALUES FROM "event" WITH KEY = "machine""#);
    assert_eq!(machines.len(), 2);
    assert!(!gives_values(&server, r#"SELECT "radial_n", "radail_n" FROM "force""#));
}

#[test]
fn every_query_about_parts_gives_values_from_a_tool_that_wears_and_breaks() {
    let (server, adapter, dir) =
        (Influxd::start(), Adapter::start("O7"), tempfile::tempdir().unwrap());
    let (name, escaped) = MACHINES[1];
    let settings = format!(
        "machine.name = '{name}'\nstorage.dir = 'state'\nweb.listen = '127.0.0.1:0'\n{}{}",
        adapter.settings(),
        server.settings()
    );
    fs::write(dir.path().join("lathe.toml"), settings).unwrap();
    let daemon = Running::start(lathewatch(["run", "--config", "lathe.toml"]).current_dir(&dir));
    let client = Client::of(&daemon);
    daemon.wait_until("the control", |_| {
        (client.get("/api/status")["state"] == "idle").then_some(())
    });
    assert_eq!(client.send("POST", "/api/teach", &[], r#"{"parts": 1}"#).status, 200);
    // One to teach, eight to show a trend, and one with its tool gone.
    (0..9).for_each(|part| adapter.make(&[("3", 40.0 + f64::from(part))]));
    adapter.make(&[("3", 0.0)]);

    let range_s = [now_s() - 60, now_s() + 600];
    let filled = |query: &str| filled_in(query, range_s, "1s", escaped);
    let dashboard = dashboards().into_iter().find(|it| it["uid"] == PRODUCTION).unwrap();
    let figure = |title: &str, column: &str| {
        let panel = items(&dashboard["panels"]).iter().find(|it| it["title"] == title).unwrap();
        server.query(&filled(panel["targets"][0]["query"].as_str().unwrap())).first()?[column]
            .as_f64()
    };
    daemon.wait_until("ten parts", |_| (figure("Parts", "count") == Some(10.0)).then_some(()));
    assert_eq!(figure("Parts with an alarm", "sum"), Some(1.0));
    assert_eq!(figure("Scrap rate", "mean"), Some(0.1));
    for query in queries(&dashboard).map(filled) {
        daemon.wait_until(&query, |_| gives_values(&server, &query).then_some(()));
    }
}

#[test]
fn panels_are_apart_and_have_known_types_units_and_variables() {
    let source = project_dir().join("deploy/grafana/provisioning/datasources/influxdb.yaml");
    let source = fs::read_to_string(source).unwrap();
    let units = [
        "none",
        "short",
        "forceN",
        "hertz",
        "lengthmm",
        "rotrpm",
        "s",
        "percent",
        "percentunit",
        "decbytes",
        "suffix: µm",
    ];
    let dashboards = dashboards();
    assert_eq!(
        dashboards.iter().map(|dashboard| dashboard["uid"].as_str()).collect::<BTreeSet<_>>().len(),
        8
    );
    for dashboard in &dashboards {
        let (mut ids, mut cells) = (BTreeSet::new(), BTreeSet::new());
        for panel in items(&dashboard["panels"]) {
            let title = &panel["title"];
            assert!(ids.insert(panel["id"].as_u64()), "{title}");
            let [x, y, w, h] =
                ["x", "y", "w", "h"].map(|key| panel["gridPos"][key].as_u64().unwrap());
            let mut own = (x..x + w).flat_map(|x| (y..y + h).map(move |y| (x, y)));
            assert!(x + w <= 24 && own.all(|cell| cells.insert(cell)), "{title}");
            assert!(
                ["timeseries", "stat", "table"].iter().any(|kind| panel["type"] == *kind),
                "{title}"
            );
            let unit = &panel["fieldConfig"]["defaults"]["unit"];
            assert!(units.iter().any(|known| unit == known), "{title}");
            assert!(panel["type"] != "timeseries" || unit != "none", "{title}");
            assert!(
                source
                    .contains(&format!("uid: {}\n", panel["datasource"]["uid"].as_str().unwrap()))
            );
        }
        let variables = items(&dashboard["templating"]["list"]);
        for used in queries(dashboard).flat_map(|query| query.split("${").skip(1)) {
            let name = used.split([':', '}']).next().unwrap();
            assert!(
                ["__from", "__to"].contains(&name)
                    || variables.iter().any(|variable| name == variable["name"]),
                "{used}"
            );
        }
    }
}

/// The pieces of line that Grafana's manual promises for these rows. "Disconnect values"
/// (`insertNulls`) breaks a line at a longer step, and "Connect null values" (`spanNulls`) bridges
/// nulls over a shorter one.
fn pieces_of_line(rows: &[Row], options: &Value) -> usize {
    let values: Vec<(usize, i64)> = (rows.iter().enumerate())
        .filter(|(_, row)| !row["mean"].is_null())
        .map(|(index, row)| (index, row["time"].as_i64().expect("a time") / 1_000_000))
        .collect();
    let joined = values.windows(2).map(|pair| {
        let (has_nulls, step_ms) = (pair[1].0 - pair[0].0 > 1, pair[1].1 - pair[0].1);
        options["insertNulls"].as_i64().is_none_or(|most_ms| step_ms <= most_ms)
            && (!has_nulls
                || options["spanNulls"].as_i64().is_some_and(|most_ms| step_ms < most_ms))
    });
    joined.collect::<Vec<_>>().split(|joined| !joined).filter(|run| !run.is_empty()).count()
}

#[test]
fn a_line_shows_at_any_interval_and_breaks_only_where_the_daemon_stopped() {
    let server = Influxd::start();
    let start_s = now_s() - 3600;
    let running_s = (0..600).chain(1200..1800).step_by(2).map(|t_s| start_s + t_s);
    let lines =
        running_s.map(|t_s| format!("health,machine=m,origin=live cutting=1i {t_s}000000000"));
    server.write(&lines.collect::<Vec<_>>().join("\n"));
    let dashboards = dashboards();
    let panels = || dashboards.iter().flat_map(|dashboard| items(&dashboard["panels"]));
    let options = |panel: &Value| panel["fieldConfig"]["defaults"]["custom"].clone();
    let share = panels().find(|panel| panel["title"] == "Share of the time spent cutting").unwrap();
    let query = share["targets"][0]["query"].as_str().unwrap();
    for interval in ["200ms", "1s", "2s", "5s", "10s", "30s", "2m"] {
        let rows = server.query(&filled_in(query, [start_s, start_s + 1800], interval, "m"));
        assert_eq!(pieces_of_line(&rows, &options(share)), 2, "at {interval}");
    }
    // Every other line is drawn in the same way.
    for panel in panels().filter(|panel| options(panel)["drawStyle"] == "line") {
        for key in ["insertNulls", "spanNulls"] {
            assert_eq!(options(panel)[key], options(share)[key], "{}", panel["title"]);
        }
        for target in items(&panel["targets"]) {
            let fill = target["query"].as_str().unwrap().rsplit(' ').next();
            assert_eq!(fill, query.rsplit(' ').next(), "{}", panel["title"]);
        }
    }
}

/// Simulates InfluxDB 3, whose `SHOW TAG VALUES` reads the rows within its condition, and those of
/// the last day if it has none.
fn tag_values_on_version_3(server: &Influxd, query: &str) -> BTreeSet<String> {
    let (source, rest) = query.split_once(" WITH KEY = ").expect("a tag's values");
    let (tag, condition) = rest.split_once(" WHERE ").unwrap_or((rest, "time > now() - 1d"));
    let select = source.replace("SHOW TAG VALUES", "SELECT *");
    let rows = server.query(&format!("{select} WHERE {condition}"));
    rows.iter().filter_map(|row| Some(row[tag.trim_matches('"')].as_str()?.to_owned())).collect()
}

#[test]
fn the_picker_offers_an_idle_machine_and_one_that_ran_in_the_chosen_time() {
    let (server, now_s) = (Influxd::start(), now_s());
    let last_week_s = now_s - 7 * 86_400;
    server.write(&format!(
        "event,machine=idle,origin=live t_s=0 {}000000000\n\
         health,machine=idle,origin=live cutting=0i {now_s}000000000\n\
         health,machine=stopped,origin=live cutting=0i {}000000000\n\
         event,machine=replayed,origin=replay t_s=0 {last_week_s}000000000",
        now_s - 3 * 86_400,
        now_s - 3600
    ));
    for dashboard in dashboards() {
        let [machine, origin] = items(&dashboard["templating"]["list"]) else { continue };
        let offered = |variable: &Value, to_s: u64| {
            let query = filled_in(variable["query"].as_str().unwrap(), [to_s - 120, to_s], "", "");
            Vec::from_iter(tag_values_on_version_3(&server, &query))
        };
        assert_eq!(offered(machine, now_s), ["idle", "stopped"]);
        assert_eq!(offered(machine, last_week_s), ["replayed"]);
        assert_eq!(offered(origin, last_week_s), ["replay"]);
    }
}
