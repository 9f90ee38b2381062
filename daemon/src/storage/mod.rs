//! What the daemon keeps on disk: the store, with its history and outbox, and the recordings.

mod claim;
mod history;
mod outbox;
pub(crate) mod recording;
mod store;

pub(crate) use self::{
    claim::{Claim, ClaimError, folder},
    history::{Records, StoredEvent, StoredPass},
    outbox::Outbox,
    store::Store,
};
