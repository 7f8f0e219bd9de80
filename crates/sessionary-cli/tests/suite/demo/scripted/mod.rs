//! An app with what the demo lacks: a static shell, cacheable pages and no `may_join` hook.

use std::{
    net::Ipv4Addr,
    sync::{Arc, Mutex},
};

use axum::{
    Json, Router,
    extract::{Request, State},
    http::{StatusCode, header::HOST},
    middleware::{Next, from_fn_with_state},
    response::{Html, IntoResponse, Response},
    routing::{get, post},
};
use serde_json::{Value, json};
use sessionary::{Config, Login, Result, Session, Sessions, config::Env};
use sessionary_testkit::{Laravel, browser::Browser};
use tokio::{net::TcpListener, runtime::Runtime};

use super::SITES;

/// The state of the hub.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hub {
    Up,
    /// It has no heartbeat.
    Stopped,
    /// Its gateway has a heartbeat, and its app answers 503.
    InMaintenance,
}

/// A request that has been answered.
struct Seen {
    url: String,
    is_prefetch: bool,
}

type Log = Arc<Mutex<Vec<Seen>>>;

/// The app, on the demo's three hosts and in this process.
pub(super) struct Scripted {
    port: u16,
    log: Log,
    sessions: Sessions,
    runtime: Runtime,
}

impl Scripted {
    pub(super) fn start(hub: Hub) -> Self {
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))).unwrap();
        let port = listener.local_addr().unwrap().port();
        let sites = SITES.map(|site| format!("http://{site}.localhost:{port}"));
        let env = Env::new(".")
            .with("APP_KEY", Laravel::KEY)
            .with("SESSION_DRIVER", "array")
            .with("SESSIONARY_STORE_TIMEOUT", 60)
            .with("SESSIONARY_SITES", sites.join(","))
            .with("SESSIONARY_SERVES_HUB", hub != Hub::Stopped)
            .with("SESSIONARY_CARRY", "cart");
        let mut config = Config::read(&env).unwrap();
        config.domains.relayed = hub == Hub::InMaintenance;
        let sessions = runtime.block_on(Sessions::builder(config).build()).unwrap();
        let log = Log::default();
        let app = router(&sessions).layer(from_fn_with_state((log.clone(), hub), front));
        runtime.spawn(axum::serve(listener, app).into_future());
        Self { port, log, sessions, runtime }
    }

    pub(super) fn url(&self, site: &str, path: &str) -> String {
        format!("http://{site}.localhost:{}{path}", self.port)
    }

    pub(super) fn add_site(&self, site: &str) {
        let origin = self.url(site, "").parse().unwrap();
        assert!(self.runtime.block_on(self.sessions.sites().add(&origin)).unwrap());
    }

    /// How often a path has been asked for, with any query.
    pub(super) fn requests(&self, site: &str, path: &str) -> usize {
        let url = self.url(site, path);
        self.log.lock().unwrap().iter().filter(|seen| seen.url == url).count()
    }

    pub(super) fn has_prefetched(&self, url: &str) -> bool {
        self.log.lock().unwrap().iter().any(|seen| seen.is_prefetch && seen.url == url)
    }

    /// Opens a page of `site`, and posts from it.
    pub(super) fn post_on(&self, browser: &Browser, site: &str, path: &str, body: &str) {
        send(browser.visit(&self.url(site, "/")), path, body);
    }

    /// Whom a page of `site` shows.
    pub(super) fn user_on(&self, browser: &Browser, site: &str) -> String {
        browser.visit(&self.url(site, "/")).text("#user")
    }
}

/// Posts by `fetch()` from the current page.
#[track_caller]
pub(super) fn send(browser: &Browser, path: &str, body: &str) {
    let script =
        "return fetch(arguments[0], {method: 'POST', body: arguments[1]}).then(it => it.status)";
    assert_eq!(browser.run(script, &[path.into(), body.into()]), 200, "{path}");
}

pub(super) fn wait_for_user<'a>(browser: &'a Browser, user: &str) -> &'a Browser {
    browser.wait_until(&format!("document.querySelector('#user').textContent == '{user}'"))
}

/// Has Sessionary's script check the session, after which it must keep the page.
#[track_caller]
pub(super) fn assert_stays(browser: &Browser) {
    let script = "let leaves = false;
        addEventListener('beforeunload', () => leaves = true);
        window.navigation?.addEventListener('navigate', () => leaves = true);
        return (window.wrappedJSObject ?? window).Sessionary.check().then(() => leaves)";
    assert_eq!(browser.run(script, &[]), false);
}

async fn front(State((log, hub)): State<(Log, Hub)>, request: Request, next: Next) -> Response {
    let host = request.headers()[HOST].to_str().unwrap();
    let url = format!("http://{host}{}", request.uri().path());
    let is_prefetch = request.headers().contains_key("sec-purpose");
    let response = match hub != Hub::Up && host.starts_with(SITES[0]) {
        true => (StatusCode::SERVICE_UNAVAILABLE, Html("<h1>Back soon</h1>")).into_response(),
        false => next.run(request).await,
    };
    log.lock().unwrap().push(Seen { url, is_prefetch });
    response
}

fn router(sessions: &Sessions) -> Router {
    const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'";
    let shell = ([("content-security-policy", POLICY)], Html(include_str!("shell.html")));
    let script = ([("content-type", "text/javascript")], include_str!("shell.js"));
    let watched = |caching: &'static str| {
        get(async move |session: Session| {
            let script = r#"<script src="/_sessionary/script.js"></script>"#;
            ([("cache-control", caching)], Html(format!("{}{script}", page(&session))))
        })
    };
    Router::new()
        .route("/", get(async |session: Session| Html(page(&session))))
        .route("/no-store", watched("no-store"))
        .route("/no-cache", watched("private, no-cache"))
        .route("/cacheable", watched("private, max-age=600"))
        .route("/state", get(state))
        .route("/cart", post(async |session: Session, item: String| session.push("cart", item)))
        .route("/login", post(login))
        .route("/logout", post(async |session: Session| session.logout().await))
        .layer(sessions.layer())
        // Static files, which never reach the session layer.
        .route("/shell", get(shell))
        .route("/shell.js", get(script))
        .route("/blank", get(Html("<!doctype html><body>")))
}

fn page(session: &Session) -> String {
    let user = session.user().map_or("guest".to_owned(), |user| user.to_string());
    format!(r#"<!doctype html><link rel="icon" href="data:,"><p id="user">{user}</p>"#)
}

async fn state(session: Session) -> Result<Json<Value>> {
    let user = session.user().map(|user| user.to_string());
    Ok(Json(json!({"user": user, "cart": session.get::<Vec<String>>("cart")?})))
}

async fn login(session: Session, user: String) -> Result<()> {
    session.login(Login::new(user)).await
}
