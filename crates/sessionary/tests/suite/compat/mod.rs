//! Upgrades: programs that were written for the first release.

#[cfg(all(feature = "actix", feature = "testing", feature = "sqlite", feature = "postgres", feature = "mysql"))]
#[path = "../../../../../tests/fixtures/api-0.1.rs"]
#[rustfmt::skip]
mod program;
