//! What a session holds, and the operations on it. There is no I/O here.

mod change;
mod contents;
mod flash;
mod log;
mod login_ref;
mod logins;
mod merge;
pub(crate) mod notes;
mod page;
mod payload;
mod room;
mod summary;

pub(crate) use change::{Change, replay};
pub(crate) use contents::{Contents, Source};
pub(crate) use flash::Arrived;
pub(crate) use log::Data;
pub(crate) use login_ref::{LoginRef, LoginStamp};
pub use logins::UserId;
pub(crate) use logins::{Account, logins, user_among, user_under};
pub(crate) use merge::Merge;
pub(crate) use page::{Page, RouteName};
#[cfg(feature = "tower-sessions")]
pub(crate) use payload::is_apps_own;
pub(crate) use payload::{
    CONFIRMED_AT, INTENDED_URL, PREVIOUS_URL, TOKEN, blank, has_data, has_held_login, new_token,
    password_mark_key, token_in,
};
pub(crate) use room::Room;
pub(crate) use summary::Summary;
