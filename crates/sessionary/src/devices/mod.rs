//! Who is signed in where.
//!
//! Each user has one mark in the store, their *index*, which lists their devices and each device's
//! session ids. Two rules make a revocation final without any request having to read it:
//!
//! - an id is added to the index before a browser can get it, and after its record is made;
//! - a device is flagged before its ids are retired, and a flagged device takes no new id.

mod agent;
mod device;
mod event;
mod index;
mod indexes;
mod noted;
mod token;
mod turn;
mod unindexed;

pub use device::Device;
pub use event::{Event, EventKind, RefusedToken};
pub(crate) use event::{Listener, Listeners};
pub(crate) use index::{Ending, INDEX_INTERVAL, INDEX_PREFIX, Index, Listing, spare_time};
pub(crate) use indexes::{EVERYONE, FORGOTTEN, Indexes};
pub(crate) use noted::{handle_of, indexed_notes, is_indexed, login_ref};
pub(crate) use token::{RememberToken, Terms};
pub(crate) use unindexed::Sighting;
