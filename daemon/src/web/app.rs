//! The handlers' way to the monitor and the store.

use std::sync::Arc;

use anyhow::Context;
use tokio::sync::Semaphore;

use super::problem::Problem;
use crate::pipeline::MonitorHandle;

/// Queries and predictions that run at once. The rest wait, and leave the cores to the monitor.
const WORKERS: usize = 2;

/// What every handler is given.
#[derive(Clone)]
pub(super) struct App {
    pub(super) handle: MonitorHandle,
    workers: Arc<Semaphore>,
}

impl App {
    pub(super) fn new(handle: MonitorHandle) -> Self {
        Self { handle, workers: Arc::new(Semaphore::new(WORKERS)) }
    }

    /// Runs a query or a prediction, in its turn and off the server's thread.
    pub(super) async fn work<T: Send + 'static>(
        &self,
        work: impl FnOnce(&MonitorHandle) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let turn = Arc::clone(&self.workers).acquire_owned().await.context("no worker is left")?;
        self.at_once(move |handle| {
            let _turn = turn;
            work(handle)
        })
        .await
    }

    /// As [`Self::work`], for the operator's commands, which wait behind nothing.
    pub(super) async fn at_once<T: Send + 'static>(
        &self,
        work: impl FnOnce(&MonitorHandle) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let handle = self.handle.clone();
        tokio::task::spawn_blocking(move || work(&handle)).await.context("the request failed")?
    }
}
