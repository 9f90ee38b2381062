//! Mock servers, and the link run against them.

use std::{
    io::{self, Write},
    net::{TcpListener, TcpStream},
    thread,
    time::Duration,
};

use lathewatch_config::{ControlProtocol, ControlReading, ControlSettings, ControlState};
use lathewatch_drivers::control::watch;
use tokio::{runtime, sync::Notify, time::timeout};

/// Serves one connection after another, and gives the address.
pub(crate) fn serve(mut each: impl FnMut(TcpStream) -> io::Result<()> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
    let address = listener.local_addr().expect("it is bound").to_string();
    // A client that leaves is no fault of the server.
    thread::spawn(move || listener.incoming().flatten().for_each(|stream| drop(each(stream))));
    address
}

/// An adapter that sends `bytes` and then ends its side.
pub(crate) fn adapter(bytes: Vec<u8>) -> ControlSettings {
    let address = serve(move |mut stream| {
        stream.write_all(&bytes)?;
        stream.shutdown(std::net::Shutdown::Write)?;
        io::copy(&mut stream, &mut io::sink()).map(drop)
    });
    ControlSettings::new(ControlProtocol::Shdr, &address)
}

/// The readings up to the first that makes `is_enough` true.
pub(crate) fn follow(
    settings: ControlSettings,
    mut is_enough: impl FnMut(&[ControlReading]) -> bool + Send,
) -> Vec<ControlReading> {
    fn sendable<T: Send>(future: T) -> T {
        future
    }
    let (mut readings, mut is_done, stop) = (Vec::new(), false, Notify::new());
    let link = sendable(watch(settings, stop.notified(), |reading| {
        if !is_done {
            readings.push(reading);
            is_done = is_enough(&readings);
        }
        if is_done {
            stop.notify_one();
        }
    }));
    let runtime = runtime::Builder::new_current_thread().enable_all().build().expect("a runtime");
    let ended = runtime.block_on(async { timeout(Duration::from_secs(60), link).await });
    assert!(ended.is_ok(), "gave up after {readings:?}");
    readings
}

pub(crate) fn until_lost(settings: ControlSettings) -> Vec<ControlReading> {
    follow(settings, |readings| matches!(readings.last(), Some(ControlReading::Lost { .. })))
}

#[track_caller]
pub(crate) fn assert_lost(settings: ControlSettings, words: &str) {
    let address = settings.address.clone();
    let Some(ControlReading::Lost { cause }) = until_lost(settings).pop() else { unreachable!() };
    assert!(cause.contains(words) && cause.starts_with(&address), "no `{words}` in: {cause}");
}

pub(crate) fn states(readings: &[ControlReading]) -> Vec<&ControlState> {
    let states = readings.iter().filter_map(|reading| match reading {
        ControlReading::State(state) => Some(state),
        _ => None,
    });
    states.collect()
}

/// Each reading in a word: `+` for connected, `-` for lost, and a state by its speed or `?`.
pub(crate) fn outline(readings: &[ControlReading]) -> String {
    let words = readings.iter().map(|reading| match reading {
        ControlReading::Connected => "+".to_owned(),
        ControlReading::State(state) => state.rpm.map_or("?".to_owned(), |rpm| rpm.to_string()),
        _ => "-".to_owned(),
    });
    words.collect::<Vec<_>>().join(" ")
}
