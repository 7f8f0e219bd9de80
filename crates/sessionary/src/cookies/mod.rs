//! Every cookie of ours: what a request brings, and the one plan for what its response sets.

mod driver;
mod formats;
mod jar;
mod link;
mod plan;
mod previous;
mod sealer;
mod successor;

pub(crate) use driver::CookieStore;
pub(crate) use formats::{Cookies, Opened};
pub(crate) use jar::Jar;
pub(crate) use link::Link;
pub(crate) use plan::{Cookie, CookiePlan, Place};
pub(crate) use previous::PageMessage;
pub(crate) use sealer::Sealer;
pub(crate) use successor::Successor;
