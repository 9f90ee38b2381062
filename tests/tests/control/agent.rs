//! MTConnect over HTTP, against a mock written from the standard's documents.

use std::{
    io::{BufRead, BufReader, Write},
    sync::{Arc, Mutex},
};

use lathewatch_config::{ControlProtocol, ControlSettings, Execution};

use crate::bench::{assert_lost, follow, outline, serve, states};

/// A lathe whose first spindle drives the tools, with the usual decoys.
const LATHE: &str = r#"<Device id="d" name="lathe" uuid="1">
<DataItems><DataItem id="av" category="EVENT" type="AVAILABILITY"/></DataItems>
<Components><Axes id="a"><Components>
 <Linear id="x" name="X"><DataItems>
  <DataItem id="xm" category="SAMPLE" type="POSITION" subType="ACTUAL" units="MILLIMETER" coordinateSystem="MACHINE"/>
  <DataItem id="xw" category="SAMPLE" type="POSITION" subType="ACTUAL" units="MILLIMETER" coordinateSystem="WORK"/>
  <DataItem id="xl" category="SAMPLE" type="LOAD" units="PERCENT"/></DataItems></Linear>
 <Linear id="z4" name="Z4"><DataItems><DataItem id="z4w" category="SAMPLE" type="POSITION" subType="ACTUAL"/></DataItems></Linear>
 <Linear id="z1" name="Z1"><DataItems><DataItem id="zw" category="SAMPLE" type="POSITION" subType="ACTUAL"/></DataItems></Linear>
 <!--driven<Rotary id="m" name="C"><DataItems>
  <DataItem id="ms" name="Srpm" category="SAMPLE" type="ROTARY_VELOCITY" subType="ACTUAL"/>
  <DataItem id="ml" category="SAMPLE" type="LOAD"/></DataItems></Rotary>driven-->
 <Rotary id="c" name="C2"><DataItems>
  <DataItem id="cmd" category="SAMPLE" type="ROTARY_VELOCITY" subType="PROGRAMMED"/>
  <DataItem id="cs" name="S2rpm" category="SAMPLE" type="ROTARY_VELOCITY" subType="ACTUAL" units="REVOLUTION/MINUTE"/>
  <DataItem id="cc" category="CONDITION" type="LOAD"/>
  <DataItem id="cl" category="SAMPLE" type="LOAD" units="PERCENT"/></DataItems></Rotary>
</Components></Axes>
<Controller id="cn"><Components><Path id="p"><DataItems>
 <DataItem id="sub" category="EVENT" type="PROGRAM" subType="x:SUB"/>
 <DataItem id="pg" category="EVENT" type="PROGRAM"/>
 <DataItem id="ta" category="EVENT" type="TOOL_ASSET_ID"/><DataItem id="tn" category="EVENT" type="TOOL_NUMBER"/>
 <DataItem id="goal" category="EVENT" type="PART_COUNT" subType="TARGET"/><DataItem id="pc" category="EVENT" type="PART_COUNT"/>
 <DataItem id="ex" category="EVENT" type="EXECUTION"/>
 <DataItem id="f" category="SAMPLE" type="PATH_FEEDRATE" subType="ACTUAL" units="MILLIMETER/SECOND"/>
</DataItems></Path></Components></Controller></Components></Device>"#;

const SNAPSHOT: &str = "av=AVAILABLE xm=500 xw=40 xl=56 z4w=9 zw=-12.5 ms=4000 ml=3 cmd=300 cs=900 \
                        cl=20 sub=S pg=A&amp;B&#228; ta=1.7 tn=7 goal=50 pc=3 ex=ACTIVE f=2";

fn probe(devices: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<m:MTConnectDevices \
         xmlns:m=\"urn:mtconnect.org:MTConnectDevices:2.0\"><Header instanceId=\"1\" \
         bufferSize=\"131072\"/><Devices><Agent id=\"ag\" name=\"Agent\"><DataItems><DataItem \
         id=\"agav\" category=\"EVENT\" type=\"AVAILABILITY\"/></DataItems></Agent>{devices}\
         </Devices></m:MTConnectDevices>"
    )
}

/// Observations as `ID=VALUE`, from sequence `first`. A comma starts the next second. They are
/// written last first, as grouping by component can leave them.
fn streams(instance: u32, first: usize, observations: &str) -> String {
    let updates = observations.split(',').enumerate();
    let all = updates.flat_map(|(second, it)| it.split_whitespace().map(move |it| (second, it)));
    let elements = all.zip(first..).map(|((second, pair), sequence)| {
        let (id, value) = pair.split_once('=').expect("ID=VALUE");
        format!(
            "<Value dataItemId=\"{id}\" sequence=\"{sequence}\" \
             timestamp=\"2024-01-01T00:00:{second:02}.000001Z\">{value}</Value>\n"
        )
    });
    let mut elements: Vec<_> = elements.collect();
    elements.reverse();
    let (next, elements) = (first + elements.len(), elements.concat());
    let last = next - 1;
    format!(
        "<MTConnectStreams xmlns=\"urn:mtconnect.org:MTConnectStreams:2.0\"><Header \
         instanceId=\"{instance}\" firstSequence=\"{first}\" lastSequence=\"{last}\" \
         nextSequence=\"{next}\"/><Streams><DeviceStream name=\"lathe\"><ComponentStream><Samples>\
         {elements}</Samples></ComponentStream></DeviceStream></Streams></MTConnectStreams>"
    )
}

fn error(inner: &str) -> String {
    format!("<MTConnectError><Header instanceId=\"1\"/><Errors>{inner}</Errors></MTConnectError>")
}

fn sized(status: u16, body: &str) -> String {
    format!("HTTP/1.1 {status} X\r\ncontent-length: {}\r\n\r\n{body}", body.len())
}

fn ok(body: &str) -> String {
    sized(200, body)
}

fn chunked(body: &str) -> String {
    let chunks = body.as_bytes().chunks(333).map(String::from_utf8_lossy);
    let chunks: String = chunks.map(|it| format!("{:x};x=y\r\n{it}\r\n", it.len())).collect();
    format!("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n{chunks}0\r\nA: b\r\n\r\n")
}

fn until_closed(body: &str) -> String {
    format!("HTTP/1.0 200 OK\r\n\r\n{body}")
}

/// Gives the answers in turn, then falls silent. The list fills with the paths that were asked for.
fn agent(answers: Vec<String>) -> (ControlSettings, Arc<Mutex<Vec<String>>>) {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let (paths, mut answers) = (asked.clone(), answers.into_iter());
    let address = serve(move |mut stream| {
        for line in BufReader::new(stream.try_clone()?).lines() {
            let line = line?;
            if let Some(path) = line.strip_prefix("GET ").and_then(|it| it.split(' ').next()) {
                paths.lock().expect("no panic").push(path.to_owned());
            } else if let Some(answer) = line.is_empty().then(|| answers.next()).flatten() {
                stream.write_all(answer.as_bytes())?;
                if answer.starts_with("HTTP/1.0") {
                    break;
                }
            }
        }
        Ok(())
    });
    (ControlSettings::new(ControlProtocol::Mtconnect, &format!("http://{address}")), asked)
}

#[test]
fn items_are_found_by_type_however_the_answers_are_framed() {
    for frame in [ok, chunked, until_closed] {
        let changes = "cs=950 cl=30, xl=1, cs=UNAVAILABLE, cs=0 ex=FEED_HOLD";
        let bodies =
            [probe(LATHE), streams(1, 1, SNAPSHOT), streams(1, 20, ""), streams(1, 20, changes)];
        let (mut settings, asked) = agent(bodies.iter().map(|it| frame(it)).collect());
        settings.address += "/lathe/";
        let readings = follow(settings, |readings| readings.len() == 5);
        assert_eq!(outline(&readings), "+ 900 950 ? 0");
        let [first, second, _, last] = states(&readings)[..] else { unreachable!() };
        assert_eq!((first.x_mm, first.z_mm), (Some(40.0), Some(-12.5)));
        assert_eq!((first.feed_mm_per_min, first.spindle_load_percent), (Some(120.0), Some(20.0)));
        assert_eq!((first.program.as_deref(), first.tool.as_deref()), (Some("A&Bä"), Some("7")));
        assert_eq!((first.part_count, first.execution), (Some(3), Some(Execution::Running)));
        assert_eq!(
            (second.spindle_load_percent, last.execution),
            (Some(30.0), Some(Execution::Held))
        );
        let paths = ["/lathe/probe", "/lathe/current", "/lathe/sample?from=20&count=1000"];
        assert_eq!(asked.lock().unwrap()[..3], paths);
    }
}

#[test]
fn of_two_spindles_the_named_one_is_taken_with_its_load_and_none_is_guessed() {
    let two = LATHE.replace("<!--driven", "").replace("driven-->", "");
    for (key, expected) in [
        (None, (None, None)),
        (Some("S2rpm"), (Some(900.0), Some(20.0))),
        (Some("lathe:ms"), (Some(4000.0), Some(3.0))),
    ] {
        let (mut settings, _) = agent(vec![ok(&probe(&two)), ok(&streams(1, 1, SNAPSHOT))]);
        settings.items.rpm = key.map(str::to_owned);
        let readings = follow(settings, |readings| readings.len() == 2);
        let state = states(&readings)[0];
        assert_eq!((state.rpm, state.spindle_load_percent), expected);
    }
}

#[test]
fn a_restart_an_overrun_and_a_returning_adapter_each_start_afresh() {
    let (settings, asked) = agent(vec![
        ok(&probe(LATHE)),
        ok(&streams(1, 1, "cs=1")),
        ok(&error(r#"<Error errorCode="OUT_OF_RANGE">'from' must be greater</Error>"#)),
        ok(&streams(1, 500, "cs=2")),
        sized(400, &error("<OutOfRange><ErrorMessage>too old</ErrorMessage></OutOfRange>")),
        ok(&streams(1, 900, "cs=3")),
        ok(&streams(2, 901, "cs=99")),
        ok(&probe(&LATHE.replace("\"cs\"", "\"new\""))),
        ok(&streams(2, 1, "av=AVAILABLE new=4")),
        ok(&streams(2, 3, "av=UNAVAILABLE, av=AVAILABLE new=5")),
    ]);
    let readings = follow(settings, |readings| readings.len() == 11);
    assert_eq!(outline(&readings), "+ 1 + 2 + 3 + 4 ? + 5");
    let asked = asked.lock().unwrap()[..10].concat().replace("&count=1000", "");
    let before = "/probe/current/sample?from=2/current/sample?from=501/current/sample?from=901";
    assert_eq!(asked, format!("{before}/probe/current/sample?from=3"));
}

#[test]
fn an_agent_without_sample_is_followed_by_current() {
    let (settings, _) = agent(vec![
        ok(&probe(LATHE)),
        ok(&streams(1, 1, "cs=1")),
        sized(404, "Not Found"),
        ok(&streams(1, 50, "cs=2")),
        ok(&streams(1, 90, "cs=3")),
    ]);
    assert_eq!(outline(&follow(settings, |readings| readings.len() == 4)), "+ 1 2 3");
}

#[test]
fn what_is_no_agent_is_named_in_bounded_memory() {
    let second = LATHE.replace("name=\"lathe\"", "name=\"mill\"");
    for (answer, words) in [
        ("2024-01-01T00:00:00Z|avail|AVAILABLE\n".to_owned(), "not HTTP"),
        (ok("<html><body>Router</body></html>"), "not an MTConnect document"),
        (ok(&probe(LATHE)[..900]), "not an MTConnect document"),
        (ok(&"<a>".repeat(100_000)), "not an MTConnect document"),
        (sized(401, ""), "status 401"),
        (
            sized(404, &error(r#"<Error errorCode="NO_DEVICE">x</Error>"#)),
            "no machine of that name",
        ),
        (ok(&probe(&format!("{LATHE}{second}"))), "`lathe`, `mill`"),
        ("HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n".to_owned(), "4 MiB"),
        ("HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n<".to_owned(), "middle of an answer"),
        (format!("HTTP/1.1 200 OK\r\nA: {}", "b".repeat(1 << 20)), "not HTTP"),
        (until_closed(&" ".repeat(20 << 20)), "4 MiB"),
    ] {
        let (mut settings, _) = agent(vec![answer]);
        settings.silence_s = Some(50.0);
        let memory = allocation_counter::measure(|| assert_lost(settings, words));
        assert!(memory.bytes_max < 16 << 20, "{words}: {memory:?}");
    }
    let (mut settings, _) = agent(Vec::new());
    settings.silence_s = Some(0.2);
    assert_lost(settings, "no whole answer in 0.2 s");
}
