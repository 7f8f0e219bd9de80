//! One request, on `http` types: what kind it is, its CSRF check, and what its response must say.

mod app;
pub(crate) mod caching;
mod crawlers;
pub(crate) mod csrf;
mod expired;
mod forwarding;
mod head;
mod loader;
mod origin;
pub(crate) mod page;
mod pattern;
mod request;
pub(crate) mod response;
mod route;
mod token_search;

pub(crate) use app::Web;
pub(crate) use expired::expired_page;
pub use forwarding::ForwardAuth;
pub(crate) use head::{Fetcher, Field, Head, take_parameter, with_parameter, without_parameter};
#[cfg(feature = "tower")]
pub(crate) use loader::Scoped;
pub use loader::{SessionLoader, session};
pub(crate) use request::Request;
pub use route::Route;
pub(crate) use route::Routes;
pub(crate) use token_search::TokenSearch;
