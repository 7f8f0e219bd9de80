//! Apps with fixed routes, for tests whose handlers are out of reach: on actix-web, or in another process.

pub(crate) mod history;
pub(crate) mod laravel;
#[cfg(feature = "actix")]
pub(crate) mod on_actix;
pub(crate) mod on_axum;
