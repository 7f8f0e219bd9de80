//! Who is signed in where.
//!
//! Each user has one mark in the store, their *index*, which lists their devices and each device's
//! session ids. Two rules make a revocation final without any request having to read it:
//!
//! - an id is added to the index before a browser can get it, and after its record is made;
//! - a device is flagged before its ids are retired, and a flagged device takes no new id.

mod agent;
mod device;
mod enlist;
mod event;
mod index;
mod remember;
mod revoke;
mod scan;
mod stray;

use std::sync::Arc;

pub use device::Device;
pub(crate) use device::handle_of;
pub(crate) use enlist::{Arrival, Purpose, fingerprint};
pub(crate) use event::Listeners;
pub use event::{Event, EventKind};
pub(crate) use index::REFRESH;
pub(crate) use remember::{Recalled, RememberToken};
use sessionary_wire::{Encrypter, TokenSealer, Version};

use crate::{Config, config::UsersConfig, lifecycle::Records};

/// The devices of every user in one store.
pub(crate) struct Users {
    records: Arc<Records>,
    config: UsersConfig,
    laravel: Version,
    sealer: TokenSealer,
    listeners: Listeners,
}

impl Users {
    pub(crate) fn new(
        records: Arc<Records>,
        config: &Config,
        encrypter: &Encrypter,
        listeners: Listeners,
    ) -> Self {
        let sealer = encrypter.derive("remember");
        Self { records, config: config.users.clone(), laravel: config.laravel, sealer, listeners }
    }
}
