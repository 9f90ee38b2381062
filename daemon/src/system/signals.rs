//! Unix signals as requests to the main thread.

use std::time::Duration;

use crossbeam_channel::{Receiver, unbounded};
use nix::sys::signal::Signal;
use tokio::signal::unix::{SignalKind, signal};

use super::worker::{Worker, runtime};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SignalRequest {
    /// SIGTERM or SIGINT.
    Stop,
    /// SIGHUP.
    Reload,
}

#[derive(Debug)]
pub(crate) struct ProcessSignals(Receiver<SignalRequest>);

impl ProcessSignals {
    /// From now on these signals no longer end the process.
    pub(crate) fn catch() -> anyhow::Result<Self> {
        let runtime = runtime()?;
        let catch = |kind| runtime.block_on(async { signal(kind) });
        let mut terminate = catch(SignalKind::terminate())?;
        let mut interrupt = catch(SignalKind::interrupt())?;
        let mut hangup = catch(SignalKind::hangup())?;
        // A limit on the size of files then fails the write, as a full disk does.
        drop(catch(SignalKind::from_raw(Signal::SIGXFSZ as i32))?);
        let (requests, queue) = unbounded();
        let listen = async move {
            loop {
                let request = tokio::select! {
                    _ = terminate.recv() => SignalRequest::Stop,
                    _ = interrupt.recv() => SignalRequest::Stop,
                    _ = hangup.recv() => SignalRequest::Reload,
                };
                if requests.send(request).is_err() {
                    break;
                }
            }
        };
        Worker::spawn("signals", move || runtime.block_on(listen))?;
        Ok(Self(queue))
    }

    pub(crate) fn next(&self, within: Duration) -> Option<SignalRequest> {
        self.0.recv_timeout(within).ok()
    }
}
