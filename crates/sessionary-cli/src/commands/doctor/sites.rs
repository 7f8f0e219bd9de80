//! Whether the sites can sync. Each is asked for its beacon with no cookies, which takes the first
//! steps of the real handshake and stores nothing.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Result, bail};
use sessionary::{Config, config::Origin};
use ureq::{
    Agent,
    tls::{Certificate, RootCerts, TlsConfig},
};

use super::report::Report;
use crate::commands::store;

const ROUTES: &str = "/_sessionary/";
const PATIENCE: Duration = Duration::from_secs(10);

enum Answer {
    /// The image that ends a beacon's handshake.
    Image,
    Redirect(String),
    Status(u16),
}

pub(super) async fn check(config: &Config, may_ask: bool, report: &mut Report) {
    let sites = &config.domains.sites;
    let Some(hub) = sites.first() else { return };
    // If the store cannot be opened, that has been said already.
    if let Ok(sessions) = store::to_read(config).await {
        match sessions.is_hub_up().await {
            Ok(true) => report.ok(format!("the hub, {hub}, has a heartbeat in this store")),
            Ok(false) => report.fail(format!(
                "the hub, {hub}, has no heartbeat in this store, so sites do not sync; if it is \
                 running, give it these store settings and SESSIONARY_SERVES_HUB=true"
            )),
            Err(error) => report.fail(error),
        }
    }
    if may_ask {
        let agent = agent();
        for site in sites {
            match tokio::task::block_in_place(|| probe(&agent, site, hub)) {
                Ok(finding) => report.ok(format!("{site} {finding}")),
                Err(error) => report.fail(format!("{site} {error:#}")),
            }
        }
    }
}

fn probe(agent: &Agent, site: &Origin, hub: &Origin) -> Result<&'static str> {
    let answer = get(agent, site, &format!("{ROUTES}beacon")).context("cannot be reached")?;
    let location = match answer {
        Answer::Image if site == hub => return Ok("answers Sessionary's routes"),
        Answer::Image => bail!(
            "does not send browsers to the hub; either the hub is down, or this site has another \
             store or another first entry in SESSIONARY_SITES"
        ),
        Answer::Status(503) => bail!("answers 503; it may have lost its store, or its gateway"),
        Answer::Status(500) => {
            bail!(
                "answers 500; see its log, or run `php artisan sessionary:doctor` in a Laravel app"
            )
        }
        Answer::Status(status) => bail!(
            "answers {status} at {ROUTES}beacon; it needs this origin in its own SESSIONARY_SITES, \
             or in Laravel SESSION_DRIVER=sessionary, and its proxy must pass on {ROUTES} and the Host header"
        ),
        Answer::Redirect(location) => location,
    };
    let next = location.strip_prefix(hub.as_str());
    let Some(next) = next.filter(|path| path.starts_with(ROUTES)) else {
        let page = location.split('?').next().unwrap_or_default();
        bail!("redirects to {page}, not to the hub; compare its SESSIONARY_SITES with this one");
    };
    match get(agent, hub, next).context("sends browsers to the hub, which cannot be reached")? {
        Answer::Image => Ok("has the hub's store and key"),
        Answer::Status(400) => {
            bail!("sends the hub messages that it cannot read; give both one APP_KEY")
        }
        _ => bail!("sends browsers to the hub, which does not take part in the handshake"),
    }
}

fn get(agent: &Agent, site: &Origin, path: &str) -> Result<Answer> {
    // Browsers take such names for loopback, but not every resolver does.
    let request = match site.as_str().strip_prefix("http://") {
        Some(authority) if site.host().ends_with(".localhost") => {
            let loopback = authority.replacen(site.host(), "127.0.0.1", 1);
            let request = agent.get(format!("http://{loopback}{path}"));
            request.header("host", authority).config().proxy(None).build()
        }
        _ => agent.get(format!("{site}{path}")),
    };
    let response = request.call()?;
    let header = |name| response.headers().get(name)?.to_str().ok();
    Ok(match (header("location"), header("content-type")) {
        (Some(location), _) => Answer::Redirect(location.to_owned()),
        (None, Some("image/png")) if response.status().is_success() => Answer::Image,
        _ => Answer::Status(response.status().as_u16()),
    })
}

/// It trusts the system's authorities, or those in `SSL_CERT_FILE`.
#[allow(deprecated, reason = "the library uses ring too; aws-lc is a long C build")]
fn agent() -> Agent {
    let roots = rustls_native_certs::load_native_certs().certs;
    let roots = roots.iter().map(|der| Certificate::from_der(der).to_owned());
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(RootCerts::from(roots));
    Agent::config_builder()
        .tls_config(tls.build())
        .max_redirects(0)
        .http_status_as_error(false)
        .timeout_global(Some(PATIENCE))
        .user_agent("sessionary-doctor")
        .build()
        .new_agent()
}
