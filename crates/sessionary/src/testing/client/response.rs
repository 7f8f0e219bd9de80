//! The app's answer, and the session that it left.

use std::fmt::{self, Write as _};

use bytes::Bytes;
use http::{HeaderMap, Response, StatusCode};
use serde::{Serialize, de::DeserializeOwned};
use sessionary_wire::{ErrorBags, Value, from_value, to_value};

use crate::{
    Keys, Result, Session, UserId,
    data::{TOKEN, notes},
};

/// How much of the body a failed assertion shows, in characters.
const EXCERPT: usize = 300;

/// A whole response, and the session as it was stored just afterwards.
///
/// Assertions can be chained. One that fails shows the response and the session.
pub struct TestResponse {
    response: Response<Bytes>,
    session: Result<Session>,
}

impl TestResponse {
    pub(super) fn new(response: Response<Bytes>, session: Result<Session>) -> Self {
        Self { response, session }
    }

    /// The status.
    pub fn status(&self) -> StatusCode {
        self.response.status()
    }

    /// All of the headers.
    pub fn headers(&self) -> &HeaderMap {
        self.response.headers()
    }

    /// The first header called `name`.
    pub fn header(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.headers().get(name)?.as_bytes()).ok()
    }

    /// The body.
    pub fn bytes(&self) -> &Bytes {
        self.response.body()
    }

    /// The body as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(self.bytes()).into_owned()
    }

    /// The body, read as JSON.
    #[track_caller]
    pub fn json<T: DeserializeOwned>(&self) -> T {
        match serde_json::from_slice(self.bytes()) {
            Ok(value) => value,
            Err(why) => self.fail(format_args!("a body of JSON ({why})")),
        }
    }

    /// The session, to read from. It is empty if the browser has none.
    #[track_caller]
    pub fn session(&self) -> &Session {
        match &self.session {
            Ok(session) => session,
            Err(_) => self.fail(format_args!("a session that can be read")),
        }
    }

    /// Asserts the status.
    #[track_caller]
    pub fn assert_status(&self, status: u16) -> &Self {
        self.check(self.status() == status, format_args!("status {status}"))
    }

    /// Asserts a redirect whose `Location` is `to`.
    #[track_caller]
    pub fn assert_redirect(&self, to: &str) -> &Self {
        let holds = self.status().is_redirection() && self.header("location") == Some(to);
        self.check(holds, format_args!("a redirect to {to}"))
    }

    /// Asserts that the session has a value other than null under a key, or under each of several.
    #[track_caller]
    pub fn assert_session_has(&self, keys: impl Keys) -> &Self {
        for key in keys.each() {
            let holds = self.session().has(key);
            self.check(holds, format_args!("the session to have {key:?}"));
        }
        self
    }

    /// Asserts what the session holds under `key`.
    #[track_caller]
    pub fn assert_session_has_value(&self, key: &str, value: impl Serialize) -> &Self {
        let expected = show(&to_value(&value).expect("a value that a session can hold"));
        let found = self.session().0.shown().get(key).map(show);
        let holds = found.as_ref() == Some(&expected);
        self.check(holds, format_args!("the session's {key:?} to be {expected}"))
    }

    /// Asserts that the session lacks a key, or each of several.
    #[track_caller]
    pub fn assert_session_missing(&self, keys: impl Keys) -> &Self {
        for key in keys.each() {
            let holds = self.session().missing(key);
            self.check(holds, format_args!("the session to lack {key:?}"));
        }
        self
    }

    /// Asserts that the default bag has a validation error about a field, or about each of several.
    #[track_caller]
    pub fn assert_session_has_errors(&self, fields: impl Keys) -> &Self {
        let errors = self.session().errors().unwrap_or_default();
        for field in fields.each() {
            self.check(errors.has(field), format_args!("an error about {field:?}"));
        }
        self.check(!errors.is_empty(), format_args!("validation errors"))
    }

    /// Asserts that no bag has a validation error.
    #[track_caller]
    pub fn assert_session_has_no_errors(&self) -> &Self {
        let session = self.session();
        let bags = session.0.peek(|payload| ErrorBags::from_value(payload.get("errors")?));
        let holds = bags.is_none_or(|bags| bags.names().all(|name| bags.bag(&name).is_empty()));
        self.check(holds, format_args!("no validation errors"))
    }

    /// Asserts who is signed in under the default guard.
    #[track_caller]
    pub fn assert_signed_in_as(&self, user: impl Into<UserId>) -> &Self {
        let user = user.into();
        let holds = self.session().user().as_ref() == Some(&user);
        self.check(holds, format_args!("user {user} to be signed in"))
    }

    /// Asserts that nobody is signed in under the default guard.
    #[track_caller]
    pub fn assert_guest(&self) -> &Self {
        self.check(self.session().user().is_none(), format_args!("a guest"))
    }

    #[track_caller]
    fn check(&self, holds: bool, expected: fmt::Arguments<'_>) -> &Self {
        if holds { self } else { self.fail(expected) }
    }

    #[track_caller]
    fn fail(&self, expected: fmt::Arguments<'_>) -> ! {
        let mut response = self.status().as_u16().to_string();
        if let Some(location) = self.header("location") {
            let _ = write!(response, " to {location}");
        }
        let excerpt: String = self.text().trim().chars().take(EXCERPT).collect();
        let session = match &self.session {
            Ok(session) => describe(session),
            Err(error) => format!(" {error}"),
        };
        panic!("expected {expected}\nresponse: {response} {excerpt:?}\nsession:{session}")
    }
}

/// One line for each key, without the CSRF token and the book-keeping.
fn describe(session: &Session) -> String {
    let mut lines = String::new();
    session.0.peek(|payload| {
        for (key, value) in payload.root().iter() {
            let key = key.to_string();
            if let Some(bags) = ErrorBags::from_value(value).filter(|_| key == "errors") {
                for name in bags.names() {
                    let _ = write!(lines, "\n  errors in {name:?}: {:?}", bags.bag(&name));
                }
            } else if ![TOKEN, "_flash", notes::KEY].contains(&&*key) {
                let _ = write!(lines, "\n  {key:?}: {}", show(value));
            }
        }
    });
    match session.refusal() {
        Some(refusal) => format!(" none, because {refusal}"),
        None if lines.is_empty() => " empty".to_owned(),
        None => lines,
    }
}

/// A value as JSON, in which the order of a map's keys does not count. What JSON cannot hold, such
/// as a binary string, is given in PHP's form.
fn show(value: &Value) -> serde_json::Value {
    from_value(value).unwrap_or_else(|_| {
        let php = value.to_php(Default::default()).unwrap_or_default();
        php.escape_ascii().to_string().into()
    })
}

impl fmt::Debug for TestResponse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TestResponse({})", self.status())
    }
}
