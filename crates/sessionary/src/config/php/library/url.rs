//! `parse_url`, which unlike a browser's parser changes nothing in the parts.

use percent_encoding::percent_decode_str;

use crate::config::php::value::{Array, Value};

/// In the order of the `PHP_URL_*` constants.
const PARTS: [&str; 8] = ["scheme", "host", "port", "user", "pass", "path", "query", "fragment"];

pub(super) fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    let decode = |text: &str| Some(Value::from(&*percent_decode_str(text).decode_utf8().ok()?));
    match (name, arguments) {
        ("rawurldecode", [text]) => decode(&text.text()?),
        ("urldecode", [text]) => decode(&text.text()?.replace('+', " ")),
        ("parse_url", [url, Value::Int(part)]) => Some(
            parse(&url.text()?)?.get(usize::try_from(*part).ok()?)?.clone().unwrap_or_default(),
        ),
        ("parse_url", [url]) => {
            let mut array = Array::default();
            for (name, part) in PARTS.into_iter().zip(parse(&url.text()?)?) {
                part.into_iter().for_each(|part| array.insert(name.into(), part.into()));
            }
            Some(array.into())
        }
        _ => None,
    }
}

/// Takes `scheme://host...`, and a bare path.
fn parse(url: &str) -> Option<[Option<Value>; 8]> {
    fn split(text: &str, at: char) -> (&str, Option<&str>) {
        text.split_once(at).map_or((text, None), |(before, after)| (before, Some(after)))
    }
    let mut parts: [Option<Value>; 8] = Default::default();
    if url.contains(char::is_control) {
        return None;
    }
    let Some((scheme, rest)) = url.split_once("://") else {
        parts[5] = Some(url.into());
        return (!url.contains([':', '?', '#']) && !url.starts_with("//")).then_some(parts);
    };
    let (rest, fragment) = split(rest, '#');
    let (rest, query) = split(rest, '?');
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let (login, address) =
        authority.rsplit_once('@').map_or((None, authority), |(login, rest)| (Some(login), rest));
    let (user, password) = login.map(|login| split(login, ':')).unzip();
    let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
        Some((host, port)) => (host, Some(port.parse::<u16>().ok()?)),
        None => (address, None),
    };
    let path = Some(path).filter(|path| !path.is_empty());
    let texts = [Some(scheme), Some(host), None, user, password.flatten(), path, query, fragment];
    parts = texts.map(|text| text.map(Value::from));
    parts[2] = port.map(|port| Value::Int(port.into()));
    let is_scheme = scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    (is_scheme && !scheme.is_empty() && !host.is_empty()).then_some(parts)
}
