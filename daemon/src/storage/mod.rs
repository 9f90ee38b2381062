//! Recordings and the store.
