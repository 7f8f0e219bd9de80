//! What a call of `POST /v1/session` asks for. All of it is checked before any of it is done.

use std::net::IpAddr;

use axum::http::{
    HeaderMap, HeaderValue,
    header::{CONTENT_LENGTH, CONTENT_TYPE, COOKIE, SET_COOKIE, USER_AGENT},
    request::Parts,
};
use sessionary::{Config, Route, wire::Value};

use super::{body::Body, browser, failure::Failure, input::Field, ops::Op};

const FOR_ANY_CALL: [&str; 10] = [
    "cookie",
    "ops",
    "exact",
    "background",
    "passive",
    "block",
    "url",
    "address",
    "user_agent",
    "method",
];

/// The fields that make sense only where the gateway knows the browser's request.
const WITH_METHOD: [&str; 8] =
    ["headers", "form", "csrf", "cross_site", "sync", "pause", "note", "response_headers"];

pub(super) struct Call<'a> {
    pub(super) ops: Vec<Op<'a>>,
    pub(super) request: Parts,
    pub(super) address: Option<IpAddr>,
    /// Whether it has `method` and `headers`, so that the gateway may answer the browser itself.
    pub(super) is_described: bool,
    /// Whether it wants its JSON back as it was put, and not as PHP would have it.
    pub(super) is_exact: bool,
    /// The form's fields as JSON, which stands in for the request's body.
    pub(super) form: Vec<u8>,
    /// Whether more calls follow for the same request.
    pub(super) pauses: bool,
    /// From the call before.
    pub(super) note: Option<&'a str>,
    pub(super) response_headers: HeaderMap,
    /// The hints that were of no use.
    pub(super) ignored: Vec<&'static str>,
}

impl<'a> Call<'a> {
    pub(super) fn read(body: &'a Body, config: &Config) -> Result<Self, Failure> {
        let fields = body.fields(&[&FOR_ANY_CALL[..], &WITH_METHOD].concat())?;
        let is_given = |name| fields.get(name).filled().is_some();
        let is_described = is_given("method");
        if let Some(name) = WITH_METHOD.into_iter().find(|name| !is_described && is_given(name)) {
            return Err(fields.get(name).invalid("it needs `method` and `headers`"));
        }
        let pauses = fields.get("pause").flag()? == Some(true);
        let note = fields.get("note").optional("text", Value::as_str)?;

        let route = route(&fields, pauses || note.is_some())?;
        let mut request = match is_described {
            true => browser::request(&fields, route)?,
            false => browser::stand_in(&fields, route, config)?,
        };
        let user_agent = fields.get("user_agent").hint(|it| HeaderValue::from_bytes(it).ok())?;
        let address = browser::address(&fields)?;
        let hints = [
            ("url", is_described || browser::url_hint(&fields)?.is_some()),
            ("address", address.is_some()),
            ("user_agent", user_agent.is_some()),
        ];
        let ignored = hints.into_iter().filter(|(name, is_fit)| !is_fit && is_given(name));
        for (name, value) in [(COOKIE, fields.get("cookie").header()?), (USER_AGENT, user_agent)] {
            value.into_iter().for_each(|value| _ = request.headers.insert(&name, value));
        }

        let is_exact = fields.get("exact").flag()? == Some(true);
        let mut ops = Op::list(&fields.get("ops"), &body.tally)?;
        ops.iter_mut().for_each(|op| op.keeps_objects = is_exact);

        Ok(Self {
            form: form(&fields.get("form"), &mut request.headers)?,
            response_headers: response_headers(&fields.get("response_headers"))?,
            ignored: ignored.map(|(name, _)| name).collect(),
            ops,
            is_exact,
            request,
            address,
            is_described,
            pauses,
            note,
        })
    }
}

/// The options that the PHP package does not share.
fn route(fields: &Field<'_>, is_one_of_several: bool) -> Result<Route, Failure> {
    let mut route = Route::new();
    if fields.get("csrf").flag()? == Some(false) {
        route = route.without_csrf();
    }
    if fields.get("background").flag()? == Some(true) {
        route = route.background();
    }
    if fields.get("block").flag()? == Some(true) {
        if is_one_of_several {
            let problem = "a lock lasts for one call, so it cannot go with `pause` or `note`";
            return Err(fields.get("block").invalid(problem));
        }
        route = route.block();
    }
    Ok(route)
}

/// The app has parsed the body, so it is put together again as JSON, and `headers` say so.
fn form(field: &Field<'_>, headers: &mut HeaderMap) -> Result<Vec<u8>, Failure> {
    let Some(fields) = field.optional("an object", Value::as_array)? else {
        // A body of unknown length, which we have not seen, must not be kept as an empty one.
        headers.entry(CONTENT_LENGTH).or_insert(usize::MAX.into());
        return Ok(Vec::new());
    };
    let json = serde_json::to_vec(fields).map_err(|why| field.invalid(why.to_string()))?;
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    headers.insert(CONTENT_LENGTH, json.len().into());
    Ok(json)
}

fn response_headers(field: &Field<'_>) -> Result<HeaderMap, Failure> {
    let mut headers = field.filled().map_or(Ok(HeaderMap::new()), |_| browser::headers(field))?;
    // The app sends its own cookies.
    headers.remove(SET_COOKIE);
    Ok(headers)
}
