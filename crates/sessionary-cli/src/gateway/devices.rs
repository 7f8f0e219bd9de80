//! The API for users' devices.

use axum::{
    Json,
    extract::{
        Path, Query,
        rejection::{PathRejection, QueryRejection},
    },
    http::StatusCode,
    response::Response,
};
use serde::Deserialize;
use sessionary::Devices;

use super::{Shared, failure::Failure};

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

pub(super) async fn list(
    gateway: Shared,
    user: Result<Path<String>, PathRejection>,
    options: Given,
) -> Result<Response, Failure> {
    gateway.bounds.listing(&devices_of(&gateway, user?.0, options)?.list().await?)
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
