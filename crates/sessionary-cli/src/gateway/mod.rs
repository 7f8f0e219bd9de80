//! `sessionary serve`: sessions over HTTP, for apps in any language. It keeps no state of its own.
//!
//! | Routes | For | Module |
//! |---|---|---|
//! | `/v1/session` | any program that has the token | [`session`] |
//! | `/v1/users/*` | the same | [`devices`] |
//! | `/v1/sites` | the same | [`sites`] |
//! | `/v1/php/*` | the PHP package | [`php`], [`php_handler`] |
//! | `/auth/*` | a reverse proxy | [`forward`] |
//! | `/healthz`, `/readyz`, `/metrics`, `/openapi.json` | operators | [`health`] |

mod body;
mod bounds;
mod browser;
mod call;
mod devices;
mod failure;
mod forward;
mod health;
mod input;
mod listen;
mod ops;
mod php;
mod php_handler;
mod realm;
mod session;
mod settings;
mod sites;

use std::sync::Arc;

use anyhow::Result;
use axum::{
    Router,
    extract::Request,
    http::{HeaderMap, HeaderName, Method, StatusCode, header},
    middleware::{self, Next},
    response::Response,
    routing::{any, delete, get, post},
};
use sessionary::{Config, Sessions};
use subtle::ConstantTimeEq;

use self::{bounds::Bounds, failure::Failure, health::Metrics, realm::Shared, settings::Settings};
use crate::{app::App, logging};

/// The options of `sessionary serve`.
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    listen: listen::Args,
}

/// What all requests share.
struct Gateway {
    sessions: Sessions,
    settings: Settings,
    bounds: Arc<Bounds>,
    metrics: Metrics,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        let env = app.env()?;
        logging::start(&env, "info")?;
        let (settings, bound) = (Settings::read(&env)?, self.listen.bind().await?);
        if settings.token.is_none() {
            tracing::warn!("the API is off, because SESSIONARY_API_TOKEN is not set");
        }
        let mut config = Config::read(&env)?;
        config.domains.relayed = true;
        let gateway = Gateway {
            bounds: Bounds::new(&settings),
            metrics: Metrics::install()?,
            sessions: Sessions::builder(config).build().await?,
            settings,
        };
        let timeout = gateway.settings.timeout;
        listen::serve(bound, router(Arc::new(gateway)), timeout).await
    }
}

fn router(gateway: Arc<Gateway>) -> Router {
    let api = Router::new()
        .route("/v1/session", post(session::call))
        .route("/v1/users/{user}/devices", get(devices::list).delete(devices::revoke_all))
        .route("/v1/users/{user}/devices/{device}", delete(devices::revoke))
        .route("/v1/sites", get(sites::list).post(sites::add).delete(sites::remove))
        .route("/v1/php/begin", post(php::begin))
        .route("/v1/php/save", post(php::save))
        .route("/v1/php/identify", post(php::identify))
        .route("/v1/php/record", post(php_handler::record))
        .route("/v1/php/settings", post(php_handler::settings))
        .route_layer(middleware::from_fn_with_state(gateway.clone(), authorize));
    api.route("/auth/optional", any(forward::optional))
        .route("/auth/required", any(forward::required))
        .route("/auth/relay", any(forward::relay))
        .route("/healthz", get(health::alive))
        .route("/readyz", get(health::ready))
        .route("/metrics", get(health::metrics))
        .route("/openapi.json", get(health::openapi))
        .fallback(async || {
            let message = "there is no such route; see /openapi.json";
            Failure::new(StatusCode::NOT_FOUND, "no_route", message)
        })
        .method_not_allowed_fallback(async |method: Method| {
            let message = format!("this route does not take {method}; see /openapi.json");
            Failure::new(StatusCode::METHOD_NOT_ALLOWED, "no_route", message)
        })
        .layer(middleware::from_fn_with_state(gateway.clone(), health::observe))
        .layer(middleware::from_fn(forward::forbid_caching))
        .with_state(gateway)
}

/// Lets through those who have the token, before any of the body is read.
async fn authorize(gateway: Shared, mut request: Request, next: Next) -> Result<Response, Failure> {
    let Some(token) = &gateway.settings.token else {
        let message = "the API is off; set SESSIONARY_API_TOKEN on the gateway";
        return Err(Failure::new(StatusCode::FORBIDDEN, "api_off", message));
    };
    let offered = bearer(request.headers()).unwrap_or_default();
    if !bool::from(offered.as_bytes().ct_eq(token.expose().as_bytes())) {
        let message = "send `Authorization: Bearer` and the gateway's SESSIONARY_API_TOKEN";
        return Err(Failure::new(StatusCode::UNAUTHORIZED, "api_token", message));
    }
    gateway.choose_realm(&mut request)?;
    Ok(next.run(request).await)
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let value = headers.get(header::AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = value.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token)
}

/// The address that syncs the site, if the script that made the request is to be told of it.
fn sync_in(headers: &HeaderMap) -> Option<&str> {
    headers.get("sessionary-sync")?.to_str().ok()
}

/// All the values of one header, as one line.
fn joined(headers: &HeaderMap, name: &HeaderName) -> Option<String> {
    let values = headers.get_all(name).iter().map(|it| String::from_utf8_lossy(it.as_bytes()));
    headers.contains_key(name).then(|| values.collect::<Vec<_>>().join(", "))
}

/// The values of the `Set-Cookie` headers.
fn cookies_in(headers: &HeaderMap) -> Vec<String> {
    let values = headers.get_all(header::SET_COOKIE).iter();
    values.map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned()).collect()
}
