//! The PHP package's calls that are about no browser's request: those of Laravel's session handler,
//! and of `artisan sessionary:doctor`.

use axum::response::Response;
use sessionary::{
    SessionId,
    config::{SameSite, Serialization},
    wire::{Array, Payload, Value},
};

use super::{
    Shared,
    body::Body,
    failure::Failure,
    php::{answer, data, list, map, text},
};

/// Reads the session with `id`. With `put` or `forget` it changes those top-level keys instead, and
/// with `end` it ends the session. `found` says whether there was one.
pub(super) async fn record(gateway: Shared, body: Body) -> Result<Response, Failure> {
    let (body, sessions) = (body.fields(&["id", "put", "forget", "end"])?, &gateway.sessions);
    let Ok(id) = body.get("id").text()?.parse::<SessionId>() else {
        return answer([("found", false.into())]);
    };
    if body.get("end").flag()? == Some(true) {
        return answer([("found", sessions.end(id).await?.into())]);
    }

    let entries = |name| {
        let array = body.get(name).optional("an object", Value::as_array)?;
        Ok::<_, Failure>(array.into_iter().flat_map(Array::iter))
    };
    let puts = entries("put")?.map(|(key, value)| (key.clone(), Some(value.clone())));
    let forgets = entries("forget")?.map(|(key, _)| (key.clone(), None));
    let changes: Vec<_> = puts.chain(forgets).collect();
    if !changes.is_empty() {
        let found = sessions.amend(id, changes).await;
        return answer([("found", found.map_err(|error| Failure::of_op("put", &error))?.into())]);
    }

    let Ok(session) = sessions.inspect(id).await? else {
        return answer([("found", false.into())]);
    };
    let mut payload = Payload::new(sessions.config().serialization);
    for (key, value) in session.data.as_array().into_iter().flat_map(Array::iter) {
        payload.put_path(std::slice::from_ref(key), value.clone());
    }
    answer(data(&payload, &body)?.into_iter().chain([("found", true.into())]))
}

/// The gateway's settings. Those under `session` have the names of Laravel's `config/session.php`.
pub(super) async fn settings(gateway: Shared) -> Result<Response, Failure> {
    gateway.sessions.ping().await?;
    let config = gateway.sessions.config();
    let (cookie, is_json) = (&config.cookie, config.serialization == Serialization::Json);
    let same_site = cookie.same_site.map(|same_site| match same_site {
        SameSite::Strict => "strict",
        SameSite::Lax => "lax",
        SameSite::None => "none",
    });
    let session = map([
        ("serialization", if is_json { "json" } else { "php" }.into()),
        ("lifetime", Value::Float(config.lifetime.as_secs_f64() / 60.0)),
        ("expire_on_close", cookie.expire_on_close.into()),
        ("encrypt", config.encrypt.into()),
        ("cookie", text(Some(&cookie.name))),
        ("path", text(Some(&cookie.path))),
        ("domain", text(cookie.domain.as_deref())),
        ("secure", cookie.secure.map_or(Value::Null, Value::from)),
        ("http_only", cookie.http_only.into()),
        ("same_site", text(same_site)),
        ("partitioned", cookie.partitioned.into()),
    ]);
    answer([
        ("driver", text(Some(&config.store.driver))),
        ("sites", list(config.domains.sites.iter().map(|site| site.as_str()).collect())),
        ("session", session.into()),
    ])
}
