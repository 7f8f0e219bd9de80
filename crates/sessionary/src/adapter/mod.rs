//! For joining Sessionary to a framework that has no adapter yet, or to an app in another process.
//!
//! Start with [`Sessions::begin`](crate::Sessions::begin).

mod exchange;
mod gate;
mod pause;
mod suspend;

pub use crate::web::ForwardAuth;
pub use exchange::Exchange;
pub use suspend::{Stage, Suspension};
