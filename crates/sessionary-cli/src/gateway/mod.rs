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

mod audit;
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
pub(crate) mod settings;
mod sites;
mod start;
mod summary;
mod tokens;

use std::sync::Arc;

use anyhow::Result;
use axum::{
    Router,
    http::{HeaderMap, HeaderName, Method, StatusCode, header},
    middleware,
    routing::{any, delete, get, post},
};
use sessionary::Sessions;

use self::{
    audit::Audit, bounds::Bounds, failure::Failure, health::Metrics, realm::Shared,
    settings::Settings, start::Running,
};
use crate::{app::App, logging, server::Hangups};

/// The options of `sessionary serve`.
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    listen: listen::Args,
    /// Read the settings and open the store, as a start or a reload would, and exit
    #[arg(long)]
    check: bool,
}

/// What all requests share.
struct Gateway {
    sessions: Sessions,
    settings: Settings,
    bounds: Arc<Bounds>,
    metrics: Metrics,
    audit: Arc<Audit>,
}

impl Args {
    pub(crate) async fn run(self, app: &App) -> Result<()> {
        // First, because until it is caught it ends the process.
        let hangups = Hangups::catch()?;
        let env = app.env()?;
        let log = logging::start(&env, start::LOG_LEVEL)?;
        if self.check {
            return start::check(&env).await;
        }
        let bound = self.listen.bind().await?;
        let running = Running::start(&env).await?;
        let service = running.service();
        tokio::spawn(running.reload_on(hangups, app.clone(), log));
        listen::serve(bound, service).await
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
        .route_layer(middleware::from_fn_with_state(gateway.clone(), tokens::authorize));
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
