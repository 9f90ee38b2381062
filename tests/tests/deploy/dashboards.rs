use std::{collections::BTreeSet, fs, path::Path};

use lathewatch_tests::{
    binary::{Running, lathewatch, project_dir},
    influx::Influxd,
};
use serde_json::Value;

/// The second has what a query must not take for its own syntax.
const MACHINES: [(&str, &str); 2] =
    [("lathe-1", "lathe-1"), ("hall 2/b (new)", r"hall 2\/b \(new\)")];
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
    let as_grafana_sends = |query: &str, machine: &str| {
        (query.replace("$timeFilter", "time > now() - 10m").replace("$__interval", "1s"))
            .replace("${origin:regex}", "live")
            .replace("${machine:regex}", machine)
    };
    let dashboards = dashboards();
    let mut waiting: BTreeSet<String> = (dashboards.iter().flat_map(queries))
        .flat_map(|query| MACHINES.map(|(_, escaped)| as_grafana_sends(query, escaped)))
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
        7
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
            assert!(
                variables
                    .iter()
                    .any(|variable| used.split(':').next() == variable["name"].as_str()),
                "{used}"
            );
        }
    }
}
