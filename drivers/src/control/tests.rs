//! What depends on time, or shows only as a warning, on simulated time.

use std::time::Duration;

use lathewatch_config::{ControlProtocol, ControlReading, ControlSettings, ControlState};

use super::{dialogue::Dialogue, mtconnect::Mtconnect, pace::Pacer, shdr::Shdr};

struct Peer<D> {
    dialogue: D,
    readings: Vec<ControlReading>,
    /// What it was sent, and at which millisecond.
    asked: Vec<(u128, String)>,
}

impl<D: Dialogue> Peer<D> {
    fn new(dialogue: D) -> Self {
        let mut peer = Self { dialogue, readings: Vec::new(), asked: Vec::new() };
        peer.send(0, "").unwrap();
        peer
    }

    /// Meets every deadline up to `millis`, and then sends `text`.
    fn send(&mut self, millis: u64, text: &str) -> Result<(), String> {
        let now = Duration::from_millis(millis);
        while let Some(due) = self.dialogue.deadline().filter(|&due| due < now) {
            self.advance(due, "")?;
        }
        self.advance(now, text)
    }

    fn advance(&mut self, now: Duration, text: &str) -> Result<(), String> {
        self.dialogue.advance(now, text.as_bytes(), &mut |it| self.readings.push(it))?;
        let output = String::from_utf8(self.dialogue.take_output()).unwrap();
        self.asked.extend((!output.is_empty()).then_some((now.as_millis(), output)));
        Ok(())
    }

    fn state(&self) -> &ControlState {
        let Some(ControlReading::State(state)) = self.readings.last() else { panic!("no state") };
        state
    }
}

fn shdr(change: impl FnOnce(&mut ControlSettings)) -> Peer<Shdr> {
    let mut settings = ControlSettings::new(ControlProtocol::Shdr, "127.0.0.1:1");
    change(&mut settings);
    Peer::new(Shdr::new(&settings))
}

#[test]
fn an_adapter_is_pinged_as_it_asks_and_lost_after_twice_that() {
    let mut peer = shdr(|_| {});
    peer.send(10, "* PONG 1000\r\n").unwrap();
    assert_eq!(peer.readings, [ControlReading::Connected]);
    peer.send(1010, "*PONG 1000\n").unwrap();
    peer.send(3009, "").unwrap();
    assert_eq!(peer.asked, [0, 1000, 2000, 3000].map(|at| (at, "* PING\n".to_owned())));
    assert!(peer.send(3010, "").unwrap_err().contains("silent for 2 s"));
}

#[test]
fn an_adapter_that_answers_no_ping_may_be_silent_for_ten_minutes_or_as_set() {
    for (silence_s, limit) in [(None, 600_000), (Some(1.5), 1500)] {
        let mut peer = shdr(|settings| settings.silence_s = silence_s);
        peer.send(0, "|rpm|100\n").unwrap();
        peer.send(limit - 1, "noise is no sign of life\n").unwrap();
        assert_eq!(peer.state().rpm, Some(100.0));
        assert!(peer.send(limit, "").unwrap_err().contains("silent"));
    }
}

#[test]
fn an_adapter_without_a_snapshot_is_heard_when_it_speaks() {
    let mut peer = shdr(|_| {});
    peer.send(60_000, "|rpm|100\n").unwrap();
    peer.send(60_100, "").unwrap();
    use ControlReading::*;
    assert!(matches!(peer.readings[..], [Lost { .. }, Connected, State(_)]), "{:?}", peer.readings);
}

#[test]
fn an_asset_that_never_ends_does_not_leave_stale_values() {
    let mut peer = shdr(|_| {});
    peer.send(0, "|rpm|100\n|@ASSET@|1|CuttingTool|--multiline--A\n").unwrap();
    peer.send(9000, "|rpm|200\n").unwrap();
    assert!(peer.send(11_000, "").unwrap_err().contains("asset"));
}

#[test]
fn a_live_link_asks_which_spindle_and_names_a_key_that_never_comes() {
    let mut peer = shdr(|settings| settings.items.tool = Some("Tool_nr".into()));
    peer.send(0, "|Srpm|4000|S1load|3|S2rpm|900|S2load|20|Tool_no|7|execution|DANCING\n").unwrap();
    peer.send(5000, "|program|A\n").unwrap();
    peer.send(5100, "").unwrap();
    assert_eq!((peer.state().rpm, peer.state().spindle_load_percent), (None, None));
    let notes = peer.dialogue.take_notes();
    assert_eq!(notes.len(), 3, "{notes:?}");
    assert!(notes[0].contains("no `Tool_nr`") && notes[0].contains("are `Tool_no`"), "{notes:?}");
    assert!(notes[1].contains("`Srpm`, `S2rpm`") && notes[1].contains("[control.items]"));
    assert!(notes[2].contains("DANCING"));
}

#[test]
fn a_second_spindle_that_speaks_late_is_not_passed_over_in_silence() {
    let mut peer = shdr(|_| {});
    peer.send(0, "|S1speed|900\n").unwrap();
    peer.send(60_000, "|S2speed|100\n").unwrap();
    peer.send(65_000, "").unwrap();
    assert!(peer.dialogue.take_notes().concat().contains("`S1speed`, `S2speed`"));
}

#[test]
fn an_agent_is_asked_about_its_doubts_and_may_not_answer_drop_by_drop() {
    let mut settings = ControlSettings::new(ControlProtocol::Mtconnect, "http://[::1]:1/L/current");
    settings.items.tool = Some("turret".into());
    let mut peer = Peer::new(Mtconnect::new(&settings));
    let spindle = |id| {
        let item = format!("<DataItem id='{id}' type='SPINDLE_SPEED'/>");
        format!("<Spindle><DataItems>{item}</DataItems></Spindle>")
    };
    let (main, sub) = (spindle("s1"), spindle("s2"));
    let probe = format!("<MTConnectDevices><Device>{main}{sub}</Device></MTConnectDevices>");
    let answer = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{probe}", probe.len());
    answer.split_inclusive(|_| true).for_each(|byte| peer.send(0, byte).unwrap());
    let notes = peer.dialogue.take_notes();
    assert!(notes[0].contains("`s1`, `s2`") && notes[1].contains("no `turret`"), "{notes:?}");

    peer.send(1, "HTTP/1.1 200 OK\r\n\r\n").unwrap();
    assert!(peer.asked[1].1.starts_with("GET /L/current HTTP/1.1\r\nHost: [::1]:1\r\n"));
    peer.send(4900, "<").unwrap();
    assert!(peer.send(5100, "M").unwrap_err().contains("no whole answer in 5 s"));
}

#[test]
fn a_flood_is_thinned_to_its_bound_and_keeps_each_tool_the_peak_and_the_end() {
    let (mut pacer, mut passed) = (Pacer::default(), Vec::new());
    for step in 0..=20_000_u32 {
        if step < 10_000 {
            let mut state = ControlState::default();
            state.rpm = Some(9000.0 - f64::from(step.abs_diff(7777)));
            state.tool = Some((step / 1000).to_string());
            pacer.push(ControlReading::State(state));
        }
        while let Some(ControlReading::State(state)) = pacer.pop(Duration::from_micros(100) * step)
        {
            passed.push((state.tool.unwrap(), state.rpm.unwrap()));
        }
    }
    // A burst, a second of flood, and what then still waited.
    assert!((200..=205).contains(&passed.len()), "{}", passed.len());
    assert!(passed.iter().any(|it| it.1 == 9000.0));
    assert_eq!(passed.last().unwrap().1, 9000.0 - 2222.0);
    passed.dedup_by(|a, b| a.0 == b.0);
    assert_eq!(passed.len(), 10);
}
