//! What operators see: health, metrics, the request log and the API's description.

use std::time::{Duration, Instant};

use anyhow::Result;
use axum::{
    extract::{MatchedPath, Request},
    http::{HeaderName, StatusCode, header::CONTENT_TYPE},
    middleware::Next,
    response::{IntoResponse, Response},
};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::{Shared, failure::Failure};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

const BUCKETS: [f64; 9] = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.05, 0.25, 1.0, 5.0];

#[derive(Clone)]
pub(super) struct Metrics(PrometheusHandle);

impl Metrics {
    /// Starts collecting the gateway's metrics and the library's.
    pub(super) fn install() -> Result<Self> {
        let builder = PrometheusBuilder::new().set_buckets(&BUCKETS)?;
        let handle = builder.install_recorder()?;
        let upkeep = handle.clone();
        // Samples pile up until they are sorted into buckets, and a scrape may never come.
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(Duration::from_secs(1)).await;
                upkeep.run_upkeep();
            }
        });
        Ok(Self(handle))
    }
}

/// Bounds a request's time, and counts and logs it under its route's pattern. Paths name users, so
/// they are neither labels nor logged.
pub(super) async fn observe(gateway: Shared, request: Request, next: Next) -> Response {
    let (started, timeout) = (Instant::now(), gateway.settings.timeout);
    let route = request.extensions().get::<MatchedPath>().cloned();
    let id = request.headers().get(REQUEST_ID).cloned();
    let answered = tokio::time::timeout(timeout, next.run(request)).await;
    let mut response = answered.unwrap_or_else(|_| {
        let message = format!("the request took over {timeout:?} (SESSIONARY_API_TIMEOUT)");
        Failure::new(StatusCode::SERVICE_UNAVAILABLE, "timeout", message).into_response()
    });
    if let Some(id) = id {
        response.headers_mut().insert(REQUEST_ID, id);
    }

    let route = route.as_ref().map_or("other", MatchedPath::as_str);
    let (status, seconds) = (response.status().as_u16(), started.elapsed().as_secs_f64());
    tracing::debug!(route, status, seconds, "answered");
    let labels = [("route", route.to_owned()), ("status", status.to_string())];
    metrics::histogram!("sessionary_gateway_request_seconds", &labels).record(seconds);
    response
}

pub(super) async fn alive() -> &'static str {
    "ok\n"
}

pub(super) async fn ready(gateway: Shared) -> Result<&'static str, Failure> {
    gateway.sessions.ping().await?;
    Ok("ok\n")
}

pub(super) async fn metrics(gateway: Shared) -> impl IntoResponse {
    let text = gateway.metrics.0.render();
    ([(CONTENT_TYPE, "text/plain; version=0.0.4")], text)
}

pub(super) async fn openapi() -> impl IntoResponse {
    let document = include_str!("openapi.json");
    ([(CONTENT_TYPE, "application/json")], document)
}
