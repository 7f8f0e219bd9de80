//! Every cookie of ours: what a request brings, and the one plan for what its response sets.

mod brought;
mod driver;
mod formats;
mod jar;
mod lines;
mod link;
mod plan;
mod previous;
mod sealer;
mod successor;

pub(crate) use brought::Brought;
pub(crate) use driver::CookieStore;
pub(crate) use formats::{Cookies, Seal};
pub(crate) use jar::Jar;
pub(crate) use lines::Place;
pub(crate) use link::Link;
pub(crate) use plan::{Cookie, CookiePlan, LazyPlan, render_page};
pub(crate) use previous::{HexTag, PageMessage};
pub(crate) use sealer::Sealer;
pub(crate) use successor::Successor;
