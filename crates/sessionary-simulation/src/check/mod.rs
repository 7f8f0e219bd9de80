//! Judges a history by what people did and saw, with no look at ids, cookies or the store.
//!
//! Ops that overlap may take effect in either order, and one that failed or got no answer may or
//! may not have taken effect. Whatever no such reading explains is a [`Fault`], unless a [`Limit`]
//! covers it.

mod cart;
mod customer;
mod devices;
mod identity;
mod judge;
mod limits;
mod liveness;
mod timeline;
mod verdict;

pub use self::{
    judge::check,
    verdict::{Fault, Limit, Verdict, Violation},
};
