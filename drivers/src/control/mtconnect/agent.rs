//! The dialogue with an agent: probe, current, and then sample after sample.

use std::{mem, time::Duration};

use lathewatch_config::{ControlReading, ControlSettings, ControlState};

use super::{
    document::XmlDocument,
    http::{AnswerReader, HttpAnswer},
    model::DeviceModel,
};
use crate::control::{
    dialogue::Dialogue,
    item::{ByItem, Item},
    stamp::{Stamp, UPDATE_SPAN},
    transport::split_url,
    values,
};

const POLL: Duration = Duration::from_millis(100);
const ANSWER_TIME: Duration = Duration::from_secs(5);
const SAMPLE_COUNT: u64 = 1000;
const CHECK_URL: &str =
    "check `protocol`, and that `address` is the agent's URL, usually on port 5000";

type ReadingSink<'a> = &'a mut dyn FnMut(ControlReading);

#[derive(Clone, Copy, PartialEq)]
enum AgentRequest {
    Probe,
    Current,
    Sample,
}

pub(in crate::control) struct Mtconnect {
    settings: ControlSettings,
    answer_time: Duration,
    reader: AnswerReader,
    request: AgentRequest,
    /// When it was sent, or else is to be.
    request_at: Duration,
    is_asked: bool,
    /// This connection has carried an answer, so the agent may close it.
    has_answered: bool,
    now: Duration,
    /// Some small agents serve `current` alone.
    has_sample: bool,
    machine: Option<AgentMachine>,
    output: Vec<u8>,
    notes: Vec<String>,
}

/// What is known of the machine from one run of the agent.
struct AgentMachine {
    model: DeviceModel,
    instance: Option<String>,
    next_sequence: Option<u64>,
    count: u64,
    values: ByItem<Option<String>>,
    has_misfit: ByItem<bool>,
    is_unavailable: bool,
    /// `None` before `Connected`.
    sent: Option<ControlState>,
}

impl Mtconnect {
    pub(in crate::control) fn new(settings: &ControlSettings) -> Self {
        let silence = settings.silence_s.and_then(|it| Duration::try_from_secs_f64(it).ok());
        Self {
            settings: settings.clone(),
            answer_time: silence.unwrap_or(ANSWER_TIME),
            reader: AnswerReader::default(),
            request: AgentRequest::Probe,
            request_at: Duration::ZERO,
            is_asked: false,
            has_answered: false,
            now: Duration::ZERO,
            has_sample: true,
            machine: None,
            output: Vec::new(),
            notes: Vec::new(),
        }
    }

    fn ask(&mut self) {
        let (host, path) = split_url(&self.settings.address).unwrap_or_default();
        // The address may be copied from a browser that shows one of the documents.
        let path = path.split(['?', '#']).next().unwrap_or_default().trim_end_matches('/');
        let base = ["/probe", "/current", "/sample"].iter().find_map(|end| path.strip_suffix(end));
        let base = base.unwrap_or(path);
        let request = match (self.request, &self.machine) {
            (AgentRequest::Sample, Some(AgentMachine { next_sequence: Some(from), count, .. })) => {
                format!("sample?from={from}&count={count}")
            }
            (AgentRequest::Probe, _) => "probe".to_owned(),
            _ => "current".to_owned(),
        };
        let head =
            format!("GET {base}/{request} HTTP/1.1\r\nHost: {host}\r\nAccept: text/xml\r\n\r\n");
        (self.output, self.is_asked, self.request_at) = (head.into_bytes(), true, self.now);
    }

    fn take(&mut self, answer: &HttpAnswer, sink: ReadingSink) -> Result<(), String> {
        let (request, wait) = self.understand(answer, sink)?;
        (self.request, self.request_at) = (request, self.now + wait);
        (self.is_asked, self.has_answered) = (false, true);
        Ok(())
    }

    /// What to ask next, and after how long.
    fn understand(
        &mut self,
        answer: &HttpAnswer,
        sink: ReadingSink,
    ) -> Result<(AgentRequest, Duration), String> {
        use AgentRequest::*;
        let text = String::from_utf8_lossy(&answer.body);
        let root = if self.request == Probe { "MTConnectDevices" } else { "MTConnectStreams" };
        // Old agents send their errors with status 200, so the root element decides.
        let document = match XmlDocument::parse(&text) {
            Some(document) if document.root().is(root) => document,
            other => return Ok((self.recover(answer.status, other.as_ref())?, POLL)),
        };
        let Some(machine) = self.machine.as_mut().filter(|_| self.request != Probe) else {
            let model = DeviceModel::new(&document, &self.settings, &mut self.notes)?;
            self.machine = Some(AgentMachine::new(model, &document));
            return Ok((Current, Duration::ZERO));
        };
        let instance = document.header("instanceId");
        if self.request == Current && machine.sent.is_none() {
            machine.instance = instance;
        } else if instance != machine.instance {
            return Ok((Probe, POLL));
        }
        let number = |name| document.header(name)?.parse::<u64>().ok();
        let (old, next) = (machine.next_sequence, number("nextSequence"));
        if self.request == Current && self.has_sample {
            // Some agents refuse a `from` that is merely yet to come, and then nothing was missed.
            let is_kept = old.is_some() && (number("firstSequence")..=next).contains(&old);
            machine.sent = machine.sent.take().filter(|_| is_kept);
        }
        machine.observe(&document, self.request == Current, &mut self.notes, sink);
        machine.next_sequence = next;
        self.has_sample &= next.is_some();
        let is_behind = old < next && next.is_some() && next <= number("lastSequence");
        let wait = if is_behind && self.has_sample { Duration::ZERO } else { POLL };
        Ok((if self.has_sample { Sample } else { Current }, wait))
    }

    /// What to ask after an answer that is not the document asked for.
    fn recover(
        &mut self,
        status: u16,
        document: Option<&XmlDocument>,
    ) -> Result<AgentRequest, String> {
        let error = document.filter(|it| it.root().is("MTConnectError"));
        let code = error.and_then(|it| it.all("Error").next()?.attribute("errorCode"));
        let says = |old: &str, new: &str| {
            code.as_deref() == Some(old) || error.is_some_and(|it| it.all(new).next().is_some())
        };
        if self.request == AgentRequest::Sample {
            if says("OUT_OF_RANGE", "OutOfRange") {
                return Ok(AgentRequest::Current);
            }
            if says("UNSUPPORTED", "Unsupported") || error.is_none() && matches!(status, 404 | 501)
            {
                self.has_sample = false;
                self.notes
                    .push("the agent serves no `sample`, so short changes can be missed".into());
                return Ok(AgentRequest::Current);
            }
        }
        Err(if says("NO_DEVICE", "NoDevice") {
            "the agent has no machine of that name; check the end of `address`".to_owned()
        } else if let Some(error) = error {
            let words = error.elements.iter().find_map(|it| values::value(&it.text)).or(code);
            format!("the agent refuses: {}; {CHECK_URL}", words.unwrap_or_default())
        } else if status == 200 {
            format!("its answer is not an MTConnect document in XML; {CHECK_URL}")
        } else {
            format!("it answers with HTTP status {status}; {CHECK_URL}")
        })
    }
}

impl AgentMachine {
    fn new(model: DeviceModel, probe: &XmlDocument) -> Self {
        // An agent refuses to give more than its buffer holds.
        let buffer = probe.header("bufferSize").and_then(|it| it.parse::<u64>().ok());
        Self {
            model,
            instance: None,
            next_sequence: None,
            count: buffer.map_or(SAMPLE_COUNT, |it| it.saturating_sub(1).clamp(1, SAMPLE_COUNT)),
            values: Default::default(),
            has_misfit: Default::default(),
            is_unavailable: false,
            sent: None,
        }
    }

    /// Gives one state for a snapshot, and otherwise one for each update.
    fn observe(
        &mut self,
        streams: &XmlDocument,
        is_snapshot: bool,
        notes: &mut Vec<String>,
        sink: ReadingSink,
    ) {
        let wanted = streams.elements.iter().filter_map(|element| {
            let id = Some(element.attribute("dataItemId")?);
            let is_wanted = self.model.ids.contains(&id) || id == self.model.availability_id;
            let sequence = element.attribute("sequence").and_then(|it| it.parse::<u64>().ok());
            let is_old = !is_snapshot && sequence.is_some() && sequence < self.next_sequence;
            (is_wanted && !is_old).then_some((sequence, id, element))
        });
        // They come grouped by component.
        let mut wanted: Vec<_> = wanted.collect();
        wanted.sort_by_key(|it| it.0);
        if is_snapshot {
            self.values = Default::default();
        }
        let (mut began, mut changed) = (None::<Stamp>, Vec::new());
        for (_, id, element) in wanted {
            let stamp = element.attribute("timestamp").as_deref().and_then(Stamp::parse);
            let age_s = stamp.zip(began).map(|(now, then)| now.seconds_since(then).abs());
            let is_later = age_s.is_some_and(|age_s| age_s > UPDATE_SPAN.as_secs_f64());
            if !is_snapshot && (is_later || changed.contains(&id)) {
                self.send(sink);
                (began, changed) = (None, Vec::new());
            }
            self.set(&id, values::value(&element.text), notes);
            began = began.or(stamp);
            changed.push(id);
        }
        self.send(sink);
    }

    fn set(&mut self, id: &Option<String>, value: Option<String>, notes: &mut Vec<String>) {
        if *id == self.model.availability_id {
            // The adapter is back, with a snapshot.
            if mem::replace(&mut self.is_unavailable, value.is_none()) && value.is_some() {
                self.sent = None;
            }
            return;
        }
        for item in Item::ALL.into_iter().filter(|&item| self.model.ids[item as usize] == *id) {
            let key = id.as_deref().unwrap_or_default();
            let misfit = value.as_deref().and_then(|text| values::misfit(item, key, text));
            notes.extend(
                misfit.filter(|_| !mem::replace(&mut self.has_misfit[item as usize], true)),
            );
            self.values[item as usize].clone_from(&value);
        }
    }

    fn send(&mut self, sink: ReadingSink) {
        let sent = self.sent.get_or_insert_with(|| {
            sink(ControlReading::Connected);
            ControlState::default()
        });
        let text = |item| self.values[item as usize].as_deref().filter(|_| !self.is_unavailable);
        let state = values::state(text, self.model.units);
        if *sent != state {
            sent.clone_from(&state);
            sink(ControlReading::State(state));
        }
    }
}

impl Dialogue for Mtconnect {
    fn advance(&mut self, now: Duration, received: &[u8], sink: ReadingSink) -> Result<(), String> {
        self.now = now;
        if !self.is_asked && now >= self.request_at {
            self.ask();
        }
        // What comes unasked is the rest of the last answer, or an idle server's farewell.
        if self.is_asked {
            let answer = self.reader.read(received).map_err(|it| format!("{it}; {CHECK_URL}"))?;
            if let Some(answer) = answer {
                return self.take(&answer, sink);
            }
            if now >= self.request_at.saturating_add(self.answer_time) {
                let limit_s = self.answer_time.as_secs_f64();
                return Err(format!("it gives no whole answer in {limit_s} s; {CHECK_URL}"));
            }
        }
        Ok(())
    }

    fn take_output(&mut self) -> Vec<u8> {
        mem::take(&mut self.output)
    }

    fn deadline(&self) -> Option<Duration> {
        let wait = if self.is_asked { self.answer_time } else { Duration::ZERO };
        Some(self.request_at.saturating_add(wait))
    }

    fn take_notes(&mut self) -> Vec<String> {
        mem::take(&mut self.notes)
    }

    fn closed(&mut self, sink: ReadingSink) -> Result<bool, String> {
        if let Some(answer) = self.reader.close().map_err(|it| format!("{it}; {CHECK_URL}"))? {
            self.take(&answer, sink)?;
        }
        // A request that crossed with the closing is made again.
        self.is_asked = false;
        Ok(mem::take(&mut self.has_answered))
    }
}
