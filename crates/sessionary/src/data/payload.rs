//! The keys that Laravel gives a meaning.

use sessionary_wire::{Key, Payload, Serialization, Value, random_alphanumeric};

use super::{logins, notes};

/// The CSRF token.
pub(crate) const TOKEN: &str = "_token";
pub(crate) const PREVIOUS_URL: &str = "_previous.url";
/// Where to go back to after signing in.
pub(crate) const INTENDED_URL: &str = "url.intended";
/// When the user last typed their password.
pub(crate) const CONFIRMED_AT: &str = "auth.password_confirmed_at";

const PASSWORD_MARK: &str = "password_hash_";

/// Keys that a session has without the app having stored anything.
pub(super) const HOUSEKEEPING: [&str; 4] = [TOKEN, "_previous", "_flash", notes::KEY];

/// Where a login is tied to the password that it was made with.
pub(crate) fn password_mark_key(guard: &str) -> String {
    format!("{PASSWORD_MARK}{guard}")
}

/// Whether the app has stored anything.
pub(crate) fn has_data(payload: &Payload) -> bool {
    let mut keys = payload.root().iter().map(|(key, _)| key.as_str());
    keys.any(|key| key.is_none_or(|key| !HOUSEKEEPING.contains(&key)))
}

/// Whether a top-level key is neither housekeeping nor part of a login.
pub(crate) fn is_apps_own(key: &Key) -> bool {
    let key = key.as_str().unwrap_or_default();
    !HOUSEKEEPING.contains(&key)
        && !key.starts_with(logins::PREFIX)
        && !key.starts_with(PASSWORD_MARK)
}

/// Whether anybody is or was signed in, so that the data may be theirs.
pub(crate) fn has_held_login(payload: &Payload) -> bool {
    let is_trace = |name: &[u8]| name.starts_with(PASSWORD_MARK.as_bytes());
    !logins::logins(payload).is_empty()
        || notes::Notes::of(payload).get(notes::DEVICE).is_some()
        || payload.names().any(is_trace)
}

/// A payload with a new token and nothing else.
pub(crate) fn blank(serialization: Serialization) -> Payload {
    let mut payload = Payload::new(serialization);
    payload.put(TOKEN, new_token());
    payload
}

pub(crate) fn new_token() -> Value {
    random_alphanumeric(40).into()
}

pub(crate) fn token_in(payload: &Payload) -> Option<String> {
    payload.get(TOKEN)?.as_str().map(str::to_owned)
}
