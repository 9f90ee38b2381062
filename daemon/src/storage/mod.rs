//! What the daemon keeps on disk: the store, with its history and outbox, and the recordings.

mod backlog;
mod backup;
mod claim;
mod history;
mod inheritance;
mod learned;
mod location;
mod opener;
mod outbox;
mod parts;
pub(crate) mod recording;
mod records;
mod rows;
mod store;
mod taught;

pub(crate) use self::{
    backlog::{Backlog, MAX_WAITING_EVENTS},
    claim::{Claim, ClaimError},
    location::{find_folder, folder},
    opener::StoreOpener,
    outbox::Outbox,
    records::{Records, StoredEvent, StoredPart, StoredPass},
    store::{Store, TaughtPrograms},
};
