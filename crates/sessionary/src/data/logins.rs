//! Who is signed in, under Laravel's guard keys.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use sessionary_wire::{Payload, Value};

use crate::id::digest;

pub(super) const PREFIX: &str = "login_";

/// What follows the guard's name in its key.
const SUFFIX: &str = "_59ba36addc2b2f9401580f014c7f58ea4e30989d";

/// The id of one of the app's users: a number, or text such as a UUID.
///
/// It is stored as the type that it was given in. Two ids are equal if they read the same.
///
/// ```
/// # use sessionary::UserId;
/// assert_eq!(UserId::from(42), UserId::from("42"));
/// assert_eq!(UserId::from("42").as_i64(), Some(42));
/// ```
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct UserId(Repr);

#[derive(Clone, Serialize, Deserialize)]
#[serde(untagged)]
enum Repr {
    Number(i64),
    Text(String),
}

impl UserId {
    /// The id as a number, if it is one.
    pub fn as_i64(&self) -> Option<i64> {
        match &self.0 {
            Repr::Number(number) => Some(*number),
            Repr::Text(text) => {
                text.parse().ok().filter(|number: &i64| number.to_string() == *text)
            }
        }
    }

    /// The id as your own type, such as a `Uuid`.
    ///
    /// ```
    /// assert_eq!(sessionary::UserId::from(u64::MAX).parse(), Ok(u64::MAX));
    /// ```
    pub fn parse<T: FromStr>(&self) -> Result<T, T::Err> {
        self.to_string().parse()
    }

    /// How it reads, without formatting's machinery.
    pub(crate) fn text<'a>(&'a self, digits: &'a mut itoa::Buffer) -> &'a str {
        match &self.0 {
            Repr::Number(number) => digits.format(*number),
            Repr::Text(text) => text,
        }
    }

    pub(crate) fn to_value(&self) -> Value {
        match &self.0 {
            Repr::Number(number) => (*number).into(),
            Repr::Text(text) => text.as_str().into(),
        }
    }
}

impl PartialEq for UserId {
    fn eq(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Repr::Text(a), Repr::Text(b)) => a == b,
            _ => self.as_i64() == other.as_i64(),
        }
    }
}

impl Eq for UserId {}

impl std::hash::Hash for UserId {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.to_string().hash(state);
    }
}

impl fmt::Display for UserId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Number(number) => number.fmt(f),
            Repr::Text(text) => text.fmt(f),
        }
    }
}

impl fmt::Debug for UserId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "UserId({:?})", self.to_string())
    }
}

macro_rules! user_id_from {
    ($($source:ty => |$id:ident| $repr:expr,)*) => {$(
        impl From<$source> for UserId {
            fn from($id: $source) -> Self {
                Self($repr)
            }
        }
    )*};
}

user_id_from! {
    i16 => |id| Repr::Number(id.into()),
    u16 => |id| Repr::Number(id.into()),
    i32 => |id| Repr::Number(id.into()),
    u32 => |id| Repr::Number(id.into()),
    i64 => |id| Repr::Number(id),
    u64 => |id| id.try_into().map_or_else(|_| Repr::Text(id.to_string()), Repr::Number),
    usize => |id| id.try_into().map_or_else(|_| Repr::Text(id.to_string()), Repr::Number),
    u128 => |id| id.try_into().map_or_else(|_| Repr::Text(id.to_string()), Repr::Number),
    String => |id| Repr::Text(id),
    &String => |id| Repr::Text(id.clone()),
    &str => |id| Repr::Text(id.to_owned()),
    &UserId => |id| id.0.clone(),
}

#[cfg(feature = "uuid")]
user_id_from! {
    uuid::Uuid => |id| Repr::Text(id.to_string()),
    &uuid::Uuid => |id| Repr::Text(id.to_string()),
}

/// A user of one guard. User 1 of `admin` is not user 1 of `web`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Account {
    pub(crate) guard: String,
    pub(crate) user: UserId,
}

impl Account {
    /// Stands for it in names, for a user's id may be any text.
    pub(crate) fn digest(&self) -> String {
        digest(&[&self.guard, &self.user.to_string()])
    }

    pub(crate) fn is_signed_in(&self, payload: &Payload) -> bool {
        user_under(payload, &self.guard).as_ref() == Some(&self.user)
    }
}

/// Everybody who is signed in.
pub(crate) fn logins(payload: &Payload) -> Vec<Account> {
    let mut logins = Vec::new();
    for name in payload.names().filter(|name| name.starts_with(PREFIX.as_bytes())) {
        if let Some((guard, user)) = login_at(payload, name) {
            logins.push(Account { guard: guard.to_owned(), user });
        }
    }
    logins
}

pub(crate) fn user_under(payload: &Payload, guard: &str) -> Option<UserId> {
    let mut logins = payload.names().filter_map(|name| login_at(payload, name));
    logins.find(|(other, _)| *other == guard).map(|(_, user)| user)
}

pub(crate) fn user_among<'a>(logins: &'a [Account], guard: &str) -> Option<&'a UserId> {
    logins.iter().find(|login| login.guard == guard).map(|login| &login.user)
}

fn login_at<'a>(payload: &Payload, name: &'a [u8]) -> Option<(&'a str, UserId)> {
    let key = str::from_utf8(name).ok()?;
    let (guard, value) = (key.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?, payload.peek(key)?);
    let text = || str::from_utf8(value.as_bytes()?).ok().map(UserId::from);
    Some((guard, value.as_int().map(UserId::from).or_else(text)?))
}

#[cfg(test)]
mod tests {
    use sessionary_wire::names::login_key;

    use super::*;

    #[test]
    fn a_login_key_is_laravels() {
        assert_eq!(login_key("web"), format!("{PREFIX}web{SUFFIX}"));
    }
}
