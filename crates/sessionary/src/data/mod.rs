//! What a session holds, and the operations on it. There is no I/O here.

mod change;
mod flash;
mod log;
mod logins;
pub(crate) mod notes;
mod payload;

pub(crate) use change::{Change, replay};
pub(crate) use flash::Arrived;
pub(crate) use log::Data;
pub use logins::UserId;
pub(crate) use logins::{Account, logins, user_under};
pub(crate) use payload::{
    CONFIRMED_AT, PREVIOUS_URL, TOKEN, blank, has_data, new_token, password_mark_key, token_in,
};
