//! Laravel's session formats.

pub mod names;
mod version;
mod wrap;

pub use version::{InvalidVersion, Version};
pub use wrap::{unwrap, wrap};
