//! What the daemon keeps on disk: the store, with its history and outbox, and the recordings.

mod backlog;
mod claim;
mod history;
mod learned;
mod outbox;
pub(crate) mod recording;
mod records;
mod store;

pub(crate) use self::{
    backlog::{Backlog, MAX_WAITING_EVENTS},
    claim::{Claim, ClaimError, folder},
    outbox::Outbox,
    records::{Records, StoredEvent, StoredPass},
    store::Store,
};
