//! The PHP package's calls: one when a request begins, and one for each save that has work to do.
//!
//! They are answered in PHP's own serialization, so that objects and binary strings travel whole.

use std::net::IpAddr;

use axum::{
    http::{HeaderMap, header, request::Parts},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use sessionary::{
    Error, Route,
    adapter::{PageOptions, Stage, Suspension},
    wire::{Array, ErrorBags, Key, Payload, Serialization, Value},
};

use super::{
    Shared,
    body::Body,
    bounds::ANY_SIZE,
    browser, cookies_in,
    failure::Failure,
    input::Field,
    ops::{self, Mode, Op},
    sync_in,
};

/// Syncs the domains and loads the session. If the app must not run, the answer is a `response`.
pub(super) async fn begin(gateway: Shared, body: Body) -> Result<Response, Failure> {
    let described = body.fields(&["request"])?.get("request");
    let (mut request, address) = request(&described)?;
    let asked_for = request.uri.clone();
    let mut exchange = gateway.sessions.begin(&mut request, address);
    if let Some(response) = exchange.admit().await {
        return answer([("response", relayed(response))]);
    }
    let mut headers = HeaderMap::new();
    let found = exchange.suspend_page(Stage::Midway, page(&described)?, &mut headers).await;
    let found = found.map_err(|error| Failure::of_suspension(error, &headers))?;

    let query = (request.uri != asked_for).then(|| request.uri.query().unwrap_or_default());
    let is_json = found.data.serialization() == Serialization::Json;
    let xsrf_cookie = gateway.sessions.config().csrf.cookie.as_deref();
    let first = [
        ("page", found.page.into()),
        ("has_route", (found.stored && described.get("route").filled().is_some()).into()),
        ("json", is_json.into()),
        ("query", text(query)),
        ("xsrf_name", text(xsrf_cookie)),
        ("guard", text(Some(&gateway.sessions.config().users.guard))),
        ("recalled", by_guard(&found.recalled)),
        ("password_proofs", by_guard(&found.password_proofs)),
    ];
    let data = data(&found.data, &described)?;
    answer(standing(found, &headers).into_iter().chain(first).chain(data))
}

/// Applies the app's operations to the session as it is now, and stores them.
pub(super) async fn save(gateway: Shared, body: Body) -> Result<Response, Failure> {
    let tally = &body.tally;
    let body = body.fields(&["request", "note", "ops", "answered", "reload"])?;
    let (ops, note) = (Op::list(&body.get("ops"), tally)?, body.get("note"));
    let reload = body.get("reload").flag()? == Some(true);
    let stage = match body.get("answered").flag()? {
        Some(true) => Stage::Answered,
        _ => Stage::Midway,
    };
    let described = body.get("request");
    let ((mut request, address), page) = (request(&described)?, page(&described)?);
    let mut exchange = gateway.sessions.begin(&mut request, address);
    let session = match exchange.resume(note.text()?).await {
        Err(Error::Refused(_)) => return Err(Failure::of_note()),
        resumed => resumed?,
    };
    let count = |result: Value| {
        tally.add_result(result.to_php(ANY_SIZE).map_err(Error::from)?.len()).map(|()| result)
    };
    let results = match ops::run(&ops, &gateway.sessions, &session, Mode::Earnest, count).await {
        Ok(results) => results,
        Err(stop) => return Err(Failure::from(stop).aborting(exchange).await),
    };

    let mut headers = HeaderMap::new();
    let left = exchange.suspend_page(stage, page, &mut headers).await;
    let left = left.map_err(|error| Failure::of_suspension(error, &headers))?;
    let last = [
        ("token", left.data.get("_token").cloned().unwrap_or_default()),
        ("results", Array::from_iter(results).into()),
    ];
    let data = reload.then(|| data(&left.data, &described)).transpose()?;
    answer(standing(left, &headers).into_iter().chain(last).chain(data.into_iter().flatten()))
}

/// The id in a `Cookie` header, live or not. Laravel names a session's lock after it.
pub(super) async fn identify(gateway: Shared, body: Body) -> Result<Response, Failure> {
    let cookie = body.fields(&["cookie"])?.get("cookie");
    let (sessions, header) = (&gateway.sessions, cookie.required("text", Value::as_bytes)?);
    let id = String::from_utf8_lossy(header)
        .split(';')
        .filter_map(|pair| pair.trim().split_once('='))
        .filter(|(name, _)| *name == sessions.config().cookie.name)
        .find_map(|(_, value)| sessions.open_cookie(value).ok());
    answer([("id", text(id.as_ref().map(|id| id.as_str())))])
}

/// The browser's request and address, as the app saw them. The app checks for CSRF itself.
fn request(field: &Field<'_>) -> Result<(Parts, Option<IpAddr>), Failure> {
    let request = browser::request(field, Route::new().without_csrf())?;
    Ok((request, browser::address(field)?))
}

/// A package that knows of no cookie for the previous page would take it for a new session's.
fn page(request: &Field<'_>) -> Result<PageOptions, Failure> {
    let (mut page, route) = (PageOptions::new(), request.get("route"));
    if route.filled().is_some() {
        page = page.route(route.get("name").hint(|name| str::from_utf8(name).ok())?);
    }
    Ok(if request.get("page_cookie").flag()? == Some(true) { page } else { page.without_cookie() })
}

fn standing(state: Suspension, headers: &HeaderMap) -> [(&'static str, Value); 8] {
    let page_cookie = state.page_cookie.as_ref().map(|it| String::from_utf8_lossy(it.as_bytes()));
    [
        ("page_cookie", text(page_cookie.as_deref())),
        ("id", state.id.as_str().into()),
        ("note", state.note.into()),
        ("stored", state.stored.into()),
        ("throwaway", state.throwaway.into()),
        ("due", state.due.into()),
        ("set_cookie", list(cookies_in(headers))),
        ("sync", text(sync_in(headers))),
    ]
}

/// The data, serialized on its own so that the package can read the rest without making objects.
///
/// PHP refuses a whole document over one enum that it does not know, as when another app stored it.
/// So where there may be enums, each key also comes as a document of its own.
///
/// An app with a `namespace` gets that key, the token and the logins. The rest may hold objects of
/// classes that only share a name with its own.
pub(super) fn data(
    payload: &Payload,
    request: &Field<'_>,
) -> Result<[(&'static str, Value); 2], Failure> {
    // Laravel reads a whole float back from JSON as an integer, so the app must get one too.
    let reread = || Payload::decode(payload.encode(ANY_SIZE).ok()?.into(), ANY_SIZE).ok();
    let may_differ =
        payload.serialization() == Serialization::Json && !payload.root().values().all(is_plain);
    let reread = may_differ.then(reread).flatten();
    let mut root = reread.as_ref().unwrap_or(payload).root().clone();
    if let Some(namespace) = request.get("namespace").optional("text", Value::as_str)? {
        let is_wanted =
            |key: &str| [namespace, "_token"].contains(&key) || key.starts_with("login_");
        let wanted = root.iter().filter(|(key, _)| is_wanted(&key.to_string()));
        root = wanted.map(|(key, value)| (key.clone(), value.clone())).collect();
    }
    if payload.serialization() == Serialization::Json
        && let Some(bags) = root.get("errors").and_then(ErrorBags::from_value)
    {
        root.insert("errors", bags.to_value(Serialization::Php));
    }
    let whole = serialize(root.clone())?;
    let mut pieces = Vec::new();
    if whole.windows(3).any(|bytes| bytes == b";E:") {
        for (key, value) in root.iter() {
            pieces.push(serialize(Array::from_iter([(key.clone(), value.clone())]))?);
        }
    }
    Ok([("data", whole.into()), ("pieces", list(pieces))])
}

/// Whether JSON gives it back as it is.
fn is_plain(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(_) | Value::Int(_) | Value::String(_) => true,
        Value::Array(array) => array.values().all(is_plain),
        _ => false,
    }
}

/// A response for the app to send as it is.
fn relayed(response: Response<Bytes>) -> Value {
    let (mut head, body) = response.into_parts();
    let cookies = cookies_in(&head.headers);
    head.headers.remove(header::SET_COOKIE);
    let headers = head.headers.iter().map(|(name, value)| {
        let value = Bytes::copy_from_slice(value.as_bytes());
        (name.as_str(), value.into())
    });
    map([
        ("status", i64::from(head.status.as_u16()).into()),
        ("headers", map(headers).into()),
        ("set_cookie", list(cookies)),
        ("body", body.into()),
    ])
    .into()
}

pub(super) fn answer<'a>(
    fields: impl IntoIterator<Item = (&'a str, Value)>,
) -> Result<Response, Failure> {
    let content_type = [(header::CONTENT_TYPE, "application/vnd.php.serialized")];
    Ok((content_type, serialize(map(fields))?).into_response())
}

fn serialize(array: Array) -> Result<Bytes, Failure> {
    let bytes = Value::from(array).to_php(ANY_SIZE).map_err(Error::from)?;
    Ok(bytes.into())
}

pub(super) fn map<'a>(fields: impl IntoIterator<Item = (&'a str, Value)>) -> Array {
    let entries = fields.into_iter();
    entries.map(|(name, value)| (Key::from(name), value)).collect()
}

fn by_guard(texts: &[(String, String)]) -> Value {
    map(texts.iter().map(|(guard, text)| (guard.as_str(), text.as_str().into()))).into()
}

pub(super) fn list(items: Vec<impl Into<Value>>) -> Value {
    Value::Array(items.into_iter().map(Into::<Value>::into).collect())
}

pub(super) fn text(text: Option<&str>) -> Value {
    text.map_or(Value::Null, Value::from)
}
