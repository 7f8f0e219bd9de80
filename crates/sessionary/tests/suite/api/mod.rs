//! The session API: its data, its flash messages and its id.

mod data;
mod fixtures;
mod flash;
mod identity;
mod records;
mod traces;
