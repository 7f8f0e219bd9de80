//! The session API: its data, its flash messages and its id.

mod activity;
mod conveniences;
mod data;
mod exact;
mod fixtures;
mod flash;
mod identity;
mod previous;
mod read_only;
mod records;
mod serde_model;
mod streams;
mod traces;
