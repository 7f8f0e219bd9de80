//! Where sessions are kept: the [`Store`] contract, and the drivers that meet it.

mod contract;
mod erased;

pub use contract::{Client, Entry, Key, Kind, Page, Store, StoreError, Write};
pub use erased::AnyStore;
