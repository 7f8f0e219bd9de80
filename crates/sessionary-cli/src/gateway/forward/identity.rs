//! The two headers that tell the app who is behind a request.

use std::fmt::Write as _;

use axum::http::HeaderName;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Map, Value};
use sessionary::{Error, Session};

pub(super) const USER: HeaderName = HeaderName::from_static("x-session-user");
pub(super) const DATA: HeaderName = HeaderName::from_static("x-session-data");

/// Lists the keys that the session has and the header does not, so that the app cannot take them
/// for unset.
const OMITTED: &str = "_omitted";

/// Most servers take 8 KB in a header.
const LONGEST_DATA: usize = 8000;

/// With everything outside ASCII, this is what a user id cannot have in a header.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%');

/// Both are always there, so that a proxy which copies them replaces the client's own.
pub(super) fn headers(
    session: &Session,
    keys: &[String],
) -> Result<[(HeaderName, String); 2], Error> {
    let user = session.user().map(|user| user.to_string());
    let user = utf8_percent_encode(&user.unwrap_or_default(), ESCAPED).to_string();
    Ok([(USER, user), (DATA, data(session, keys)?)])
}

/// What one user has stored must not lock them out, so values that do not fit are left out.
fn data(session: &Session, keys: &[String]) -> Result<String, Error> {
    let (mut values, mut omitted) = (Vec::new(), Vec::<String>::new());
    for key in keys {
        values.extend(session.get::<Value>(key)?.map(|value| (key.clone(), value)));
    }
    loop {
        let mut object = Map::from_iter(values.iter().cloned());
        if !omitted.is_empty() {
            object.insert(OMITTED.to_owned(), omitted.clone().into());
        }
        let header = ascii(&object.into());
        if header.len() <= LONGEST_DATA {
            return Ok(header);
        }
        let Some(largest) = (0..values.len()).max_by_key(|at| ascii(&values[*at].1).len()) else {
            return Ok(header);
        };
        let (key, _) = values.remove(largest);
        tracing::warn!(key, "left a key out of X-Session-Data, which holds {LONGEST_DATA} bytes");
        omitted.push(key);
    }
}

/// JSON in characters that every server passes on unchanged.
fn ascii(value: &Value) -> String {
    value.to_string().encode_utf16().fold(String::new(), |mut text, unit| {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => text.push(byte.into()),
            _ => _ = write!(text, "\\u{unit:04x}"),
        }
        text
    })
}

/// Whether a proxy would pass on a header that the app takes for one of ours. PHP and other
/// CGI-like servers read `X.Session_User` as `X-Session-User`.
pub(super) fn is_lookalike(name: &HeaderName) -> bool {
    let words = || name.as_str().split(|c: char| !c.is_ascii_alphanumeric());
    [USER, DATA].iter().any(|ours| ours != name && words().eq(ours.as_str().split('-')))
}
