//! For joining Sessionary to a framework that has no adapter yet, or to an app in another process.
//!
//! Start with [`Sessions::begin`](crate::Sessions::begin).

mod exchange;
mod gate;
mod page;
mod pause;
mod suspend;

pub use crate::web::ForwardAuth;
pub use exchange::Exchange;
pub use page::PageOptions;
pub use suspend::{Stage, Suspension};
