//! The JSON API: one request's work in one call, and users' devices.

use axum::{
    Json,
    extract::{
        Path, Query,
        rejection::{PathRejection, QueryRejection},
    },
    http::{HeaderMap, Method, Request, StatusCode, Uri, header, request::Parts},
};
use serde::{Deserialize, Serialize};
use sessionary::{
    Device, Devices, Error, Route, Session, Sessions, UserId,
    adapter::Exchange,
    config::Origin,
    wire::{Array, EncodeError, Limits, Payload, Value},
};

use super::{
    Shared, cookies_in,
    failure::Failure,
    input::{Body, Field},
    ops::{self, Mode, Op},
};

#[derive(Serialize)]
pub(super) struct Answer {
    user: Option<UserId>,
    results: Vec<Value>,
    set_cookie: Vec<String>,
}

pub(super) async fn session(gateway: Shared, body: Body) -> Result<Json<Answer>, Failure> {
    let sessions = &gateway.sessions;
    let known = ["cookie", "ops", "background", "url", "address", "user_agent"];
    let body = body.fields(&known)?;
    let ops = Op::list(&body.get("ops"))?;
    let mut request = request(sessions, &body)?;
    let mut exchange = sessions.begin(&mut request, body.get("address").address()?);
    if let Some(refusal) = exchange.admit().await {
        return Err(Failure::of_response(&refusal));
    }

    let mut headers = HeaderMap::new();
    let (session, results) = match perform(&ops, sessions, &exchange).await {
        Ok(done) => done,
        Err(failure) => return Err(failure.aborting(exchange).await),
    };
    if let Some(failure) = exchange.finish(&mut headers).await {
        return Err(Failure::of_response(&failure));
    }
    Ok(Json(Answer { user: session.user(), results, set_cookie: cookies_in(&headers) }))
}

async fn perform(
    ops: &[Op<'_>],
    sessions: &Sessions,
    exchange: &Exchange,
) -> Result<(Session, Vec<Value>), Failure> {
    let session = match exchange.session().await {
        // The id was replaced a moment ago. Who only asks gets a guest's answers and no cookie.
        Err(Error::Ended) if ops.iter().all(Op::only_reads) => throwaway(sessions).await?,
        loaded => loaded?,
    };
    if ops.iter().any(Op::reaches_store) {
        rehearse(ops, sessions, &session).await?;
    }
    let results = ops::run(ops, sessions, &session, Mode::Earnest).await?;
    Ok((session, results))
}

/// The browser's request, as far as the caller tells of it. As a POST, it is never sent to the hub
/// and never becomes the previous URL.
fn request(sessions: &Sessions, body: &Field<'_>) -> Result<Parts, Failure> {
    let (mut request, ()) = Request::new(()).into_parts();
    request.method = Method::POST;

    let url = body.get("url").optional("an absolute URL", |value| {
        let url = parse_url(value.as_str()?)?;
        // The path tells a login that is sent twice from any other post. Ours are not for the API.
        let path = Some(url.path()).filter(|path| !path.starts_with("/_sessionary/"));
        format!("{}://{}{}", url.scheme()?, url.authority()?, path.unwrap_or("/")).parse().ok()
    })?;
    let app_url = || sessions.config().url.as_ref()?.as_str().parse().ok();
    request.uri = url.or_else(app_url).unwrap_or_default();

    for (field, name) in [("cookie", header::COOKIE), ("user_agent", header::USER_AGENT)] {
        if let Some(value) = body.get(field).header()? {
            request.headers.insert(name, value);
        }
    }
    let route = Route::new().without_csrf();
    let is_background = body.get("background").flag()? == Some(true);
    let route = if is_background { route.background() } else { route };
    request.extensions.insert(route);
    Ok(request)
}

/// A [`Uri`] takes no Unicode host, so [`Origin`] converts one first.
fn parse_url(url: &str) -> Option<Uri> {
    let start = url.find("://")? + "://".len();
    let end = url[start..].find(['/', '?', '#']).map_or(url.len(), |length| start + length);
    match url.split_at(end) {
        (origin, _) if origin.is_ascii() => url.parse().ok(),
        (origin, rest) => format!("{}{rest}", origin.parse::<Origin>().ok()?).parse().ok(),
    }
}

async fn throwaway(sessions: &Sessions) -> sessionary::Result<Session> {
    let (mut request, ()) = Request::new(()).into_parts();
    request.extensions.insert(Route::new().stateless());
    // It only has to exist, for hand-off links that are tied to an address.
    let address = std::net::Ipv4Addr::UNSPECIFIED.into();
    sessions.begin(&mut request, Some(address)).session().await
}

/// A login cannot be taken back when a later operation fails, so all are first tried on a copy.
async fn rehearse(ops: &[Op<'_>], sessions: &Sessions, session: &Session) -> Result<(), Failure> {
    // The copy is on no site, so it would not refuse these.
    if session.is_on_customer_site() {
        ops.iter().try_for_each(Op::check_for_customer_site)?;
    }
    let (copy, config) = (throwaway(sessions).await?, sessions.config());
    // Read from the store, because reading it all from the session would use up its flash data.
    if let Ok(stored) = sessions.inspect(session.id()).await? {
        for (key, value) in stored.data.as_array().into_iter().flat_map(Array::iter) {
            copy.put_at(std::slice::from_ref(key), value)?;
        }
    }
    ops::run(ops, sessions, &copy, Mode::Rehearsal).await?;

    let mut result = Payload::new(config.serialization);
    for (key, value) in copy.all::<Value>()?.as_array().into_iter().flat_map(Array::iter) {
        result.put_path(std::slice::from_ref(key), value.clone());
    }
    match result.encode(Limits::new(config.max_payload, config.max_depth)) {
        Err(error @ (EncodeError::TooLarge { .. } | EncodeError::TooDeep { .. })) => {
            Err(Error::from(error).into())
        }
        // Anything else depends on the record's own serialization.
        _ => Ok(()),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Options {
    guard: Option<String>,
    #[serde(rename = "realm")]
    _chosen_already: Option<String>,
}

type Given = Result<Query<Options>, QueryRejection>;

fn devices_of(gateway: &Shared, user: String, options: Given) -> Result<Devices, Failure> {
    let devices = gateway.sessions.devices(user);
    Ok(match &options?.guard {
        Some(guard) => devices.guard(guard),
        None => devices,
    })
}

pub(super) async fn devices(
    gateway: Shared,
    user: Result<Path<String>, PathRejection>,
    options: Given,
) -> Result<Json<Vec<Device>>, Failure> {
    Ok(Json(devices_of(&gateway, user?.0, options)?.list().await?))
}

pub(super) async fn revoke_all(
    gateway: Shared,
    user: Result<Path<String>, PathRejection>,
    options: Given,
) -> Result<Json<serde_json::Value>, Failure> {
    let count = devices_of(&gateway, user?.0, options)?.revoke_all().await?;
    Ok(Json(serde_json::json!({ "revoked": count })))
}

pub(super) async fn revoke(
    gateway: Shared,
    path: Result<Path<(String, String)>, PathRejection>,
    options: Given,
) -> Result<StatusCode, Failure> {
    let Path((user, device)) = path?;
    devices_of(&gateway, user, options)?.revoke(&device).await?;
    Ok(StatusCode::NO_CONTENT)
}
