//! The operator's commands, a module for each.

pub(crate) mod key;
