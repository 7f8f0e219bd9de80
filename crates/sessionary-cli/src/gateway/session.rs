//! `POST /v1/session`: one request's work on its session, in one call or several.
//!
//! It is the library's middleware, with a list of operations for a handler.

use std::collections::BTreeMap;

use axum::{
    http::{self, HeaderMap, header::SET_COOKIE},
    response::Response,
};
use bytes::Bytes;
use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};
use sessionary::{
    Error, Refusal, Session, Sessions, UserId,
    adapter::{Exchange, Suspension},
    wire::{ErrorBags, Serialization, Value},
};

use super::{
    Shared,
    body::Body,
    bounds::{ANY_SIZE, Tally},
    call::Call,
    cookies_in,
    failure::Failure,
    joined,
    ops::{self, Mode, Op, Stop},
};

#[derive(Default, Serialize)]
struct Answer {
    user: Option<UserId>,
    results: Vec<Box<RawValue>>,
    set_cookie: Vec<String>,
    /// What to set on the app's response, or with `None` to remove.
    #[serde(skip_serializing_if = "Option::is_none")]
    headers: Option<BTreeMap<String, Option<String>>>,
    /// The query without our own parameters, if it had any.
    #[serde(skip_serializing_if = "Option::is_none")]
    query: Option<String>,
    /// The fields of the kept form that this post stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    form: Option<Box<RawValue>>,
    #[serde(flatten)]
    paused: Option<Paused>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ignored: Vec<&'static str>,
}

#[derive(Serialize)]
struct Paused {
    note: String,
    due: bool,
    data: Value,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    recalled: BTreeMap<String, String>,
}

pub(super) async fn call(gateway: Shared, body: Body) -> Result<Response, Failure> {
    let (sessions, mut answer) = (&gateway.sessions, Answer::default());
    let mut call = Call::read(&body, sessions.config())?;
    let refusal = if call.is_described { Failure::relaying } else { Failure::of_response };

    // 1. Sync the domains and check for CSRF, unless an earlier call has.
    let asked_for = call.request.uri.clone();
    let mut exchange = sessions.begin(&mut call.request, call.address);
    if exchange.wants_body() {
        exchange.feed(&call.form);
    }
    if call.note.is_none() {
        if let Some(response) = exchange.admit().await {
            return Err(refusal(&response));
        }
        let (uri, form) = (&call.request.uri, exchange.take_body());
        answer.query = (*uri != asked_for).then(|| uri.query().unwrap_or_default().to_owned());
        let is_resent = answer.query.is_some() && form != call.form;
        answer.form = serde_json::from_slice(&form).ok().filter(|_| is_resent);
    }

    // 2. Run the operations.
    let session = match perform(&call, sessions, &mut exchange, &body.tally, &mut answer).await {
        Ok(session) => session,
        // Storing the operations before it would store half of a change.
        Err(Stop::Refused(_, error @ Error::TooLarge { .. })) => {
            return Err(refusal(&error.to_response()).aborting(exchange).await);
        }
        Err(Stop::Refused(_, error)) if call.is_described => {
            return Err(refusal(&finish_with(&error, exchange).await));
        }
        Err(stop) => return Err(Failure::from(stop).aborting(exchange).await),
    };

    // 3. Store the session, and say what the app's response is to get.
    let mut headers = call.response_headers.clone();
    if call.pauses {
        let found = exchange.pause(&mut headers).await.map_err(|response| refusal(&response))?;
        answer.paused = Some(Paused::new(found, &call));
    } else if let Some(response) = exchange.finish(&mut headers).await {
        return Err(refusal(&response));
    }
    (answer.user, answer.set_cookie) = (session.user(), cookies_in(&headers));
    answer.headers = call.is_described.then(|| changes(&call.response_headers, &headers));
    answer.ignored = call.ignored;
    let json = serde_json::to_vec(&answer).map_err(|why| Error::Unreadable(why.to_string()))?;
    Ok(body.tally.clone().answer("application/json", json))
}

async fn perform(
    call: &Call<'_>,
    sessions: &Sessions,
    exchange: &mut Exchange,
    tally: &Tally,
    answer: &mut Answer,
) -> Result<Session, Stop> {
    let loaded = match call.note {
        Some(note) => exchange.resume(note).await,
        None => exchange.session().await,
    };
    let session = match loaded {
        // The id was replaced a moment ago. Who only asks gets a guest's answers and no cookie.
        Err(Error::Ended) if !call.is_described && call.ops.iter().all(Op::only_reads) => {
            ops::throwaway(sessions).await?
        }
        Err(Error::Refused(Refusal::Ticket)) => return Err(Failure::of_note().into()),
        loaded => loaded?,
    };
    // Each is written out at once. Kept as it is, it would make the next change copy the value.
    let write = |result: Value| {
        let json =
            to_raw_value(&shown(result, call)).map_err(|why| Error::Unreadable(why.to_string()))?;
        tally.add_result(json.get().len()).map(|()| json)
    };
    if call.ops.iter().any(Op::reaches_store) {
        ops::rehearse(&call.ops, sessions, &session, write).await?;
        tally.drop_results();
    }
    answer.results = ops::run(&call.ops, sessions, &session, Mode::Earnest, write).await?;
    Ok(session)
}

/// Ends the request as it would end if its handler returned `error`.
async fn finish_with(error: &Error, exchange: Exchange) -> http::Response<Bytes> {
    let mut response = error.to_response();
    let mut better = exchange.finish(response.headers_mut()).await;
    // A page that is made from an error has its name, but not always the error.
    if let Some(better) = better.as_mut().filter(|it| it.extensions().get::<Error>().is_none()) {
        better.extensions_mut().insert(error.clone());
    }
    better.unwrap_or(response)
}

/// The headers that differ, apart from cookies.
fn changes(before: &HeaderMap, after: &HeaderMap) -> BTreeMap<String, Option<String>> {
    let names = before.keys().chain(after.keys());
    let changed = names.filter(|it| *it != SET_COOKIE && before.get_all(*it) != after.get_all(*it));
    changed.map(|name| (name.to_string(), joined(after, name))).collect()
}

/// `value` as it was put, or for a call that does not ask for that, as Laravel would read it.
fn shown(value: Value, call: &Call<'_>) -> Value {
    let through_php = || Value::from_php(value.to_php(ANY_SIZE).ok()?.into(), ANY_SIZE).ok();
    (!call.is_exact).then(through_php).flatten().unwrap_or(value)
}

impl Paused {
    fn new(Suspension { note, due, data, recalled, .. }: Suspension, call: &Call<'_>) -> Self {
        let mut data = data.root().clone();
        // As PHP's objects they would show their insides.
        if let Some(bags) = data.get("errors").filter(|it| it.as_object().is_some())
            && let Some(bags) = ErrorBags::from_value(bags)
        {
            data.insert("errors", bags.to_value(Serialization::Json));
        }
        Self { note, due, data: shown(data.into(), call), recalled: recalled.into_iter().collect() }
    }
}
