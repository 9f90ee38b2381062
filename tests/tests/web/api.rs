//! The API as a script uses it.

use lathewatch_tests::binary::{assert_near, wait_for};
use serde_json::{Value, json};

use crate::bench::{Bench, JOB};

#[test]
fn a_script_follows_a_pass_and_uses_each_control() {
    let bench = Bench::start(JOB);
    let client = &bench.client;
    assert_eq!(client.get("/healthz"), json!({ "ok": true }));
    bench.post("/api/mark-good", "").assert_refused(409, "No pass");
    bench.post("/api/measure", "").assert_refused(409, "tester");

    bench.cut_off_centre();
    let view = wait_for("the alarm", || {
        Some(bench.view()).filter(|view| view["alarms"][0]["event"]["kind"] == "centering")
    });
    assert_near(view["centering"]["force_difference_n"].clone(), 40.0, 1.0);
    // 40 N over twice 110 N/mm, at a rigid tailstock.
    assert_near(view["centering"]["offset_um"].clone(), 182.0, 15.0);
    assert_eq!(bench.post("/api/acknowledge", r#"{"kind":"centering"}"#).json()["state"], "done");
    wait_for("the mark", || (bench.view()["alarms"][0]["acknowledged"] == true).then_some(()));

    let mut job = client.get("/api/jobs")["current"].take();
    job["spindle_rpm"] = json!(1200.0);
    assert_eq!(client.send("PUT", "/api/job", &[], &job.to_string()).status, 200);
    wait_for("the job to wait", || (bench.view()["job_pending"] == true).then_some(()));
    bench.end_cut();
    wait_for("the new job", || (bench.view()["job"] == job).then_some(()));

    let pass = &client.get("/api/passes/1")["summary"];
    assert_eq!((&pass["verdict"], &pass["job"]["spindle_rpm"]), (&json!("alarm"), &json!(1400.0)));
    assert_near(pass["force_n"]["rear.radial"].clone(), 70.0, 1.0);
    assert_eq!(client.get("/api/passes?before=1"), json!([]));
    client.send("GET", "/api/passes/2", &[], "").assert_refused(404, "pass 2");
    assert_ne!(bench.view()["trace"], json!([]));
    assert_eq!(client.get("/api/status?curves=false")["view"]["trace"], json!([]));

    assert_eq!(bench.post("/api/tool-change", r#"{"side":"rear"}"#).status, 200);
    assert_eq!(bench.post("/api/zero", "").status, 200);
    bench.wait_for_commands(&["acknowledge", "set_job", "tool_change", "zero"]);
    wait_for("the event in the history", || {
        let events = client.get("/api/events");
        events.as_array()?.iter().any(|event| event["command"] == "zero").then_some(())
    });
}

#[test]
fn a_bad_request_is_refused_by_its_key() {
    let bench = Bench::start(JOB);
    let client = &bench.client;
    let sound = wait_for("the job", || Some(bench.view()["job"].take()).filter(Value::is_object));
    for (pointer, value, key) in [
        ("/spindle_rpm", json!(-5), "job.spindle_rpm"),
        ("/shaft/diameter_mm", json!("thick"), "job.shaft.diameter_mm"),
        ("/shaft/mounting", json!("glue"), "job.shaft.mounting"),
        ("/start_mm", json!(900), "job.start_mm"),
        ("/limits", json!({ "tolerance": 84 }), "job.limits.tolerance"),
    ] {
        let mut job = sound.clone();
        *job.pointer_mut(pointer).unwrap() = value;
        let answer = client.send("PUT", "/api/job", &[], &job.to_string());
        answer.assert_refused(422, key);
        assert_eq!(answer.json()["mistakes"][0]["key"], key);
    }
    assert_eq!(bench.view()["job"], sound);

    client.send("PUT", "/api/job", &[], "").assert_refused(422, "spindle_rpm");
    client.send("PUT", "/api/job", &[], "rpm=5").assert_refused(400, "JSON");
    bench.post("/api/tool-change", r#"{"side":"left"}"#).assert_refused(422, "side");
    bench.post("/api/zero", r#"{"side":"rear"}"#).assert_refused(422, "side");
    client.send("GET", "/api/zero", &[], "").assert_refused(405, "method");
    client.send("GET", "/api/passes?limit=501", &[], "").assert_refused(400, "1 to 500");
    client.send("GET", "/api/events?limit=many", &[], "").assert_refused(400, "limit");
    client.send("GET", "/api/nothing", &[], "").assert_refused(404, "path");
    client.send("GET", "/page/nothing.js", &[], "").assert_refused(404, "file");
}
