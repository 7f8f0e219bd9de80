//! The API for customers' sites.

use axum::{
    Json,
    extract::{Query, rejection::QueryRejection},
    http::StatusCode,
    response::Response,
};
use serde::Deserialize;
use serde_json::{Value, json};
use sessionary::{Error, Sites, config::Origin};

use super::{Shared, body::Body, failure::Failure};

/// In the query, where an origin's slashes need no escape that a proxy might undo.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Which {
    origin: String,
}

pub(super) async fn list(gateway: Shared) -> Result<Response, Failure> {
    gateway.bounds.listing(&sites(&gateway)?.list().await?)
}

pub(super) async fn add(gateway: Shared, body: Body) -> Result<Json<Value>, Failure> {
    let origin = parse(body.fields(&["origin"])?.get("origin").text()?)?;
    let added = sites(&gateway)?.add(&origin).await.map_err(|error| match error {
        Error::Unsupported(clash) => Failure::invalid("origin", clash),
        error => error.into(),
    })?;
    Ok(Json(json!({ "origin": origin, "added": added })))
}

pub(super) async fn remove(
    gateway: Shared,
    which: Result<Query<Which>, QueryRejection>,
) -> Result<Json<Value>, Failure> {
    let origin = parse(&which?.origin)?;
    let removed = sites(&gateway)?.remove(&origin).await?;
    Ok(Json(json!({ "origin": origin, "removed": removed })))
}

fn parse(text: &str) -> Result<Origin, Failure> {
    text.parse::<Origin>().map_err(|fault| Failure::invalid("origin", fault.to_string()))
}

fn sites(gateway: &Shared) -> Result<Sites, Failure> {
    if gateway.sessions.config().domains.sites.is_empty() {
        let message = "customers' sites need a hub; set SESSIONARY_SITES on the gateway";
        return Err(Failure::new(StatusCode::FORBIDDEN, "sites_off", message));
    }
    Ok(gateway.sessions.sites())
}
