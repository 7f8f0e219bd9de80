//! Laravel's session formats.

mod version;

pub use version::{InvalidVersion, Version};
