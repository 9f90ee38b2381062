//! Follows the parts, tick by tick.

mod cuts;
mod parts;
mod requests;
mod state;

pub(super) use self::state::Follower;
