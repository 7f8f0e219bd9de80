//! What happens to a session, one flow to a file. Each file leads with a function that reads as
//! the flow's steps, in the order that makes them safe.

mod activity;
#[cfg(feature = "tower-sessions")]
pub(crate) mod adopt;
pub(crate) mod by_id;
mod carry_over;
pub(crate) mod change_id;
pub(crate) mod commit;
mod context;
pub(crate) mod copy;
mod enter;
mod index;
mod join;
pub(crate) mod late;
mod leaving;
pub(crate) mod load;
pub(crate) mod login;
pub(crate) mod logout;
pub(crate) mod merge;
mod move_plan;
pub(crate) mod password;
pub(crate) mod present;
mod previous;
pub(crate) mod read_only;
pub(crate) mod recall;
mod remember;
pub(crate) mod revoke;
mod state;
pub(crate) mod suspend;
pub(crate) mod transfer;
mod visit;
pub(crate) mod watch;

pub(crate) use context::{CatchUp, Context, Core, Hooks};
pub(crate) use previous::name_route;
pub(crate) use state::{Detached, Standing, Start, State};
pub(crate) use visit::{Caller, Visit};
