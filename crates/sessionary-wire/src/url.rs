//! The URL that Laravel remembers as `_previous.url`.

use std::borrow::Cow;

use bytes::Bytes;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};

use crate::{Array, Key, Value};

/// What `rawurlencode` escapes.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// PHP's `max_input_vars` and `max_input_nesting_level`. It drops what is past them.
const MAX_PARAMETERS: usize = 1000;
const MAX_NESTING: usize = 64;

/// Normalises a request's URL as Laravel's `fullUrl` does: no trailing slash, and the query sorted
/// by name and encoded afresh. `origin` is the scheme and host, with any port.
///
/// ```
/// assert_eq!(
///     sessionary_wire::previous_url("https://shop.test", "/find/", Some("q=a+b&in[]=tea")),
///     "https://shop.test/find?in%5B0%5D=tea&q=a%20b",
/// );
/// ```
pub fn previous_url(origin: &str, path: &str, query: Option<&str>) -> String {
    let query = match query {
        Some(query) if !is_normal(query) => Cow::from(normalise(query)),
        normal => normal.unwrap_or_default().into(),
    };
    let mark = match path {
        _ if query.is_empty() => "",
        "" | "/" => "/?",
        _ => "?",
    };
    let path = &path[..path.bytes().rposition(|byte| byte != b'/').map_or(0, |last| last + 1)];
    let mut url = String::with_capacity(origin.len() + path.len() + mark.len() + query.len());
    url.extend([origin, path, mark, &query]);
    url
}

/// Whether it is sorted and has nothing to escape, as `page=2` has. Most queries are like that.
fn is_normal(query: &str) -> bool {
    let is_plain =
        |text: &[u8]| text.iter().all(|it| it.is_ascii_alphanumeric() || b"-_.~".contains(it));
    let mut last: &[u8] = b"";
    query.len() <= MAX_PARAMETERS
        && query.as_bytes().split(|byte| *byte == b'&').all(|pair| {
            let Some(at) = pair.iter().position(|byte| *byte == b'=') else { return false };
            let (name, value) = (&pair[..at], &pair[at + 1..]);
            // A name that is a number sorts as one.
            name.first().is_some_and(u8::is_ascii_alphabetic)
                && is_plain(name)
                && is_plain(value)
                && std::mem::replace(&mut last, name) < name
        })
}

fn normalise(query: &str) -> String {
    let mut parameters = Array::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()).take(MAX_PARAMETERS) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        assign(&mut parameters, &steps(&decode(name)), decode(value).into());
    }
    let mut sorted: Vec<_> = parameters.iter().collect();
    sorted.sort_by_key(|(name, _)| match name {
        Key::Int(int) => (&b"0"[..], *int),
        Key::String(bytes) => (&bytes[..], 0),
    });
    let mut pairs = Vec::new();
    for (name, value) in sorted {
        flatten(encode_key(name), value, &mut pairs);
    }
    pairs.join("&")
}

fn decode(text: &str) -> Bytes {
    percent_decode(text.replace('+', " ").as_bytes()).collect()
}

/// Splits `a[b][]` into its keys, with `None` for an append. Empty if PHP would drop the name.
fn steps(name: &[u8]) -> Vec<Option<Key>> {
    let key = |bytes: &[u8]| Some(Key::from(Bytes::copy_from_slice(bytes)));
    let name = name.split(|byte| *byte == 0).next().unwrap_or_default();
    let name = &name[name.iter().take_while(|byte| **byte == b' ').count()..];
    let (base, mut rest) = name.split_at(name.iter().take_while(|byte| **byte != b'[').count());
    if base.is_empty() {
        return Vec::new();
    }
    if let [b'[', unclosed @ ..] = rest
        && !unclosed.contains(&b']')
    {
        let tamed = unclosed.iter().map(|byte| if b" .[".contains(byte) { b'_' } else { *byte });
        return vec![key(&[base, b"[", &tamed.collect::<Vec<_>>()].concat())];
    }
    let mut steps = vec![key(base)];
    while let [b'[', inner @ ..] = rest
        && let Some(end) = inner.iter().position(|byte| *byte == b']')
    {
        if steps.len() > MAX_NESTING {
            return Vec::new();
        }
        steps.push(match &inner[..end] {
            [] | [b' ' | b'\t'..=b'\r'] => None,
            index => key(index),
        });
        rest = &inner[end + 1..];
    }
    steps
}

fn assign(array: &mut Array, steps: &[Option<Key>], value: Value) {
    let Some((step, rest)) = steps.split_first() else {
        return;
    };
    let Some(key) = step.clone().or_else(|| array.next_index().ok().map(Key::Int)) else {
        return;
    };
    let place = array.place(key.borrowed());
    if rest.is_empty() {
        *place = value;
        return;
    }
    let mut nested = match std::mem::take(place) {
        Value::Array(nested) => nested,
        _ => Array::new(),
    };
    assign(&mut nested, rest, value);
    *place = nested.into();
}

fn flatten(name: String, value: &Value, pairs: &mut Vec<String>) {
    if let Some(bytes) = value.as_bytes() {
        pairs.push(format!("{name}={}", percent_encode(bytes, RESERVED)));
    }
    for (key, value) in value.as_array().into_iter().flat_map(Array::iter) {
        flatten(format!("{name}%5B{}%5D", encode_key(key)), value, pairs);
    }
}

fn encode_key(key: &Key) -> String {
    match key {
        Key::Int(int) => int.to_string(),
        Key::String(bytes) => percent_encode(bytes, RESERVED).to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_that_is_left_as_it_is_would_not_have_changed() {
        let pieces = ["a", "b", "B", "7", "=", "=", "&", ".", "-", "[", "+", "%41"];
        let (mut queries, mut normal) = (vec![String::new()], 0);
        for _ in 0..5 {
            queries =
                queries.iter().flat_map(|query| pieces.map(|it| format!("{query}{it}"))).collect();
            for query in queries.iter().filter(|query| is_normal(query)) {
                assert_eq!(normalise(query), *query);
                normal += 1;
            }
        }
        assert!(normal > 1000 && is_normal("B=1&a=&b.c=x-y"), "{normal}");
    }
}
