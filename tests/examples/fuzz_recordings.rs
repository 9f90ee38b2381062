//! Damages the project's recordings at random, and has the real binary replay each result.
//! `fuzz/run` starts it.
//!
//! The reader lives in the binary, out of libFuzzer's reach. And since checksums stop nearly all
//! damage to the bytes, most cases change the messages and are then written out afresh.

use std::{
    borrow::Cow,
    env, fs,
    io::Cursor,
    path::PathBuf,
    process::{Command, ExitCode},
    time::{Duration, Instant},
};

use anyhow::Context;
use lathewatch_tests::binary::{self, Outcome};
use mcap::{Message, MessageStream, WriteOptions};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::{Value, json};

const RECORDINGS: [&str; 3] = ["chatter", "off-centre", "runout"];
const EXTREMES: [f64; 10] = [0.0, -1.0, 1e-300, 1e-9, 0.5, 1e6, 1e12, 1e38, 1e308, -1e308];

fn main() -> anyhow::Result<ExitCode> {
    let mut args = env::args().skip(1);
    let (seconds, found) =
        args.next().zip(args.next()).context("usage: fuzz_recordings SECONDS FOLDER")?;
    let end = Instant::now() + Duration::from_secs(seconds.parse()?);
    let read = |name| fs::read(binary::project_dir().join(format!("tests/recordings/{name}.mcap")));
    let originals = RECORDINGS.into_iter().map(read).collect::<Result<Vec<_>, _>>()?;
    let (mut cases, mut refused, mut faults) = (0, 0, 0);
    while Instant::now() < end {
        let mut random = Random::seed_from_u64(cases);
        let original = &originals[random.random_range(0..originals.len())];
        let (bytes, harm) = damage(original, &mut random)?;
        let path = PathBuf::from(&found).join(format!("recording-{cases}.mcap"));
        fs::write(&path, bytes)?;
        let mut replay = Command::new("prlimit");
        replay.args(["--data=268435456", "--cpu=20", "--core=0"]).arg(binary::path());
        let Outcome { status, stderr, .. } =
            Outcome::of(replay.arg("replay").arg(&path).env_clear());
        if matches!(status.code(), Some(0 | 2)) {
            fs::remove_file(&path)?;
            refused += u64::from(!status.success());
        } else {
            println!("{}: {harm}: {status}\n{stderr}", path.display());
            faults += 1;
        }
        cases += 1;
    }
    println!("recording: {cases} cases, {refused} refused, {faults} faults");
    Ok(if faults == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The damaged file, and what was done to it.
fn damage(original: &[u8], random: &mut Random) -> anyhow::Result<(Vec<u8>, String)> {
    let mut messages = MessageStream::new(original)?.collect::<Result<Vec<_>, _>>()?;
    let (at, other) =
        (random.random_range(1..messages.len()), random.random_range(1..messages.len()));
    let harm = match random.random_range(0..10) {
        0 => {
            // The records that no checksum covers are at the start.
            let mut bytes = original.to_vec();
            let at = random.random_range(0..1000.min(bytes.len() - 4));
            random.fill(&mut bytes[at..at + 4]);
            return Ok((bytes, format!("byte {at}")));
        }
        1..=4 => format!("setup{}", change_json(&mut messages[0], random)?),
        5 => {
            messages.swap(at, other);
            format!("messages {at} and {other} swapped")
        }
        6 | 7 => {
            let input = messages.iter().find(|message| message.channel.topic == "/input");
            let mut input = input.context("a recording has no input")?.clone();
            input.data = Cow::Owned(rare_input(&messages[0], random)?.to_string().into_bytes());
            let harm = change_json(&mut input, random)?;
            let harm = format!("message {at}{harm} in {}", String::from_utf8_lossy(&input.data));
            messages.insert(at, input);
            harm
        }
        _ => format!("message {at}: {}", change_block(messages[at].data.to_mut(), random)),
    };
    let mut writer = WriteOptions::new().compression(None).create(Cursor::new(Vec::new()))?;
    for (sequence, message) in (1..).zip(messages) {
        writer.write(&Message { sequence, ..message })?;
    }
    writer.finish()?;
    Ok((writer.into_inner().into_inner(), harm))
}

/// Kinds of input that the recordings lack.
fn rare_input(head: &Message, random: &mut Random) -> anyhow::Result<Value> {
    let job = &serde_json::from_slice::<Value>(&head.data)?["setup"]["job"];
    let reading = |reading| json!({ "reading": { "source": 0, "reading": reading } });
    let profile = json!({ "step_mm": 0.5, "heights_um": [1.0, -1.0, 2.0], "filtered": false });
    let kinds = [
        json!("tick"),
        json!({ "command": { "command": "set_job", "job": job } }),
        reading(json!({ "connected": { "rate_hz": 2000.0 } })),
        reading(json!({ "gap": { "frames": 10, "reason": "garbage" } })),
        reading(json!({ "lost": { "cause": "unplugged" } })),
        reading(
            json!({ "surface": { "results": { "Ra": 1.0 }, "cutoff_mm": 0.8, "profile": profile } }),
        ),
    ];
    Ok(json!({ "at_s": 3.0, "kind": kinds.choose(random) }))
}

/// Gives one number an extreme value, or empties one list.
fn change_json(message: &mut Message, random: &mut Random) -> anyhow::Result<String> {
    let mut root: Value = serde_json::from_slice(&message.data)?;
    let mut pointers = Vec::new();
    list_pointers(&root, String::new(), &mut pointers);
    let pointer = pointers.choose(random).context("a message holds no number")?;
    let value = root.pointer_mut(pointer).context("a pointer leads nowhere")?;
    *value = match value {
        Value::Array(_) => json!([]),
        _ if value.is_u64() => json!([0, 1, 1 << 31, u64::MAX].choose(random)),
        _ => json!(EXTREMES.choose(random)),
    };
    let harm = format!("{pointer} = {value}");
    message.data = Cow::Owned(serde_json::to_vec(&root)?);
    Ok(harm)
}

fn list_pointers(value: &Value, pointer: String, pointers: &mut Vec<String>) {
    match value {
        Value::Object(fields) => {
            for (key, field) in fields {
                list_pointers(field, format!("{pointer}/{key}"), pointers);
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                list_pointers(item, format!("{pointer}/{index}"), pointers);
            }
            pointers.push(pointer);
        }
        Value::Number(_) | Value::Null => pointers.push(pointer),
        Value::Bool(_) | Value::String(_) => {}
    }
}

/// Changes the time of a block of samples, or else any one of its words.
fn change_block(block: &mut [u8], random: &mut Random) -> String {
    let value = EXTREMES[random.random_range(0..EXTREMES.len())];
    if random.random() {
        block[..8].copy_from_slice(&value.to_le_bytes());
        return format!("time = {value:e}");
    }
    let word = random.random_range(0..block.len() / 4);
    block[4 * word..][..4].copy_from_slice(&(value as f32).to_le_bytes());
    format!("word {word} = {value:e}")
}
