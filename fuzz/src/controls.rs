//! A control's log, and an MTConnect agent's answers.

use std::{sync::LazyLock, time::Duration};

use lathewatch_config::{ControlItems, ControlProtocol, ControlReading, ControlSettings};
use lathewatch_drivers::control::{Log, watch};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
    runtime::{self, Runtime},
    time::timeout,
};

use crate::scratch_file;

/// An input is the log itself.
pub(crate) fn shdr(input: &[u8]) {
    let Ok(log) = Log::open(&scratch_file("shdr", input), &ControlItems::default()) else { return };
    let mut last_s = 0.0;
    for (place, (time_s, reading)) in log.flatten().enumerate() {
        assert!(time_s.is_finite() && time_s >= last_s);
        assert!(place > 0 || reading == ControlReading::Connected);
        last_s = time_s;
        check(reading);
    }
}

/// An input is the answers, parted by form feeds, and is served on loopback. One that starts as XML
/// is given its head here, since a length would stop every change.
pub(crate) fn mtconnect(input: &[u8]) {
    static BENCH: LazyLock<(Runtime, TcpListener)> = LazyLock::new(|| {
        let runtime = runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.expect("a runtime");
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).expect("a free port");
        (runtime, listener)
    });
    let (runtime, listener) = &*BENCH;
    let address = format!("http://{}", listener.local_addr().expect("it is bound"));
    let agent = async {
        let Ok((mut stream, _)) = listener.accept().await else { return };
        let mut answers = input.split(|&byte| byte == b'\x0c');
        let mut request = [0; 1024];
        while let Ok(Ok(1..)) = timeout(Duration::from_millis(5), stream.read(&mut request)).await {
            let Some(answer) = answers.next() else { return };
            let head = format!("HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", answer.len());
            let head = if answer.starts_with(b"<") { head.as_bytes() } else { b"" };
            let _ = stream.write_all(&[head, answer].concat()).await;
        }
    };
    let settings = ControlSettings::new(ControlProtocol::Mtconnect, &address);
    runtime.block_on(watch(settings, agent, check));
}

fn check(reading: ControlReading) {
    let ControlReading::State(state) = reading else { return };
    let sizes = [state.rpm, state.feed_mm_per_min, state.spindle_load_percent];
    assert!(sizes.into_iter().flatten().all(|it| it.is_finite() && it >= 0.0));
    assert!([state.x_mm, state.z_mm].into_iter().flatten().all(f64::is_finite));
}
