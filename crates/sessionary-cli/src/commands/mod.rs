//! The operator's commands, a module for each.

pub(crate) mod copy;
pub(crate) mod doctor;
pub(crate) mod gc;
pub(crate) mod inspect;
pub(crate) mod key;
pub(crate) mod migrate;
mod pasted;
mod realm;
pub(crate) mod revoke;
mod search;
pub(crate) mod sessions;
pub(crate) mod sites;
mod store;
