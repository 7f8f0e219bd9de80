//! The app under test: what it does, and its routes on axum.

use std::{collections::HashMap, time::Duration};

use axum::{
    Router,
    body::Bytes,
    extract::{Path, Query, RawQuery, Request},
    http::StatusCode,
    middleware::{Next, from_fn},
    response::IntoResponse,
    routing::{any, get, post},
};
use sessionary::{Login, Result, Session, Sessions, SignedIn};

pub(crate) type Arguments = HashMap<String, String>;

pub(crate) const CACHED: [(&str, &str); 2] =
    [("cache-control", "public, max-age=60"), ("set-cookie", "own=1")];

thread_local! {
    /// How often [`greet`] has run. A test and its in-process requests have one thread.
    pub(crate) static GREETINGS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Serves `/do/{action}`.
pub(crate) async fn act(session: Session, action: &str, arguments: &Arguments) -> Result<String> {
    let argument = |name: &str| arguments.get(name).map_or("", String::as_str);
    let guard = match argument("guard") {
        "" => session.auth(),
        name => session.guard(name),
    };
    let key = argument("key");
    match action {
        "get" => return session.get_or(key, String::new()),
        "put" => session.put(key, argument("value"))?,
        "count" => return Ok(session.increment("count")?.to_string()),
        "flash" => session.flash(key, argument("value"))?,
        "invalid" => session.flash_errors([(key, "That will not do.")]),
        "token" => return Ok(session.token()),
        "grow" => session.put("big", "x".repeat(2 << 20))?,
        "regenerate" => session.regenerate().await?,
        "login" => {
            let login = Login::new(argument("user")).remember(arguments.contains_key("remember"));
            guard.login(login).await?;
            return Ok(session.intended("/home"));
        }
        "logout" => guard.logout().await?,
        "user" => return Ok(guard.user().map(|id| id.to_string()).unwrap_or_default()),
        "address" => return Ok(format!("{:?}", session.client().address)),
        "time-left" => return Ok(session.time_left().as_secs().to_string()),
        "confirm" => session.confirm_password(),
        "sensitive" => session.require_password_confirmed(Duration::from_secs(15 * 60))?,
        "revoke" => guard.devices()?.revoke(argument("device")).await?,
        "revoke-others" => return Ok(guard.devices()?.revoke_others().await?.to_string()),
        other => panic!("no action {other}"),
    }
    Ok(String::new())
}

pub(crate) async fn orders(SignedIn(user): SignedIn) -> String {
    format!("orders of {user}")
}

pub(crate) async fn greet(user: Option<SignedIn>) -> String {
    GREETINGS.set(GREETINGS.get() + 1);
    user.map_or("hello, guest".into(), |user| format!("hello, {}", user.0))
}

pub(crate) async fn helper() -> Result<String> {
    Ok(sessionary::session().await?.increment("count")?.to_string())
}

pub(crate) fn router(sessions: &Sessions) -> Router {
    let action = any(
        async |session: Session, Path(action): Path<String>, Query(query): Query<Arguments>| {
            act(session, &action, &query).await
        },
    );
    let cached = async |session: Session| session.put("seen", true).map(|()| CACHED);
    let refuse = async |session: Session, _: Request, _: Next| {
        let noted = session.put("refused", true);
        noted.map(|()| StatusCode::FORBIDDEN).into_response()
    };
    let members = async |_: SignedIn, request: Request, next: Next| next.run(request).await;
    let nested = Router::new().route("/do/{action}", action.clone());
    let query = async |RawQuery(query): RawQuery| query.unwrap_or_default();
    Router::new()
        .route("/plain", get(async || "plain"))
        .route("/do/{action}", action.clone())
        .route("/poll/{action}", action.clone())
        .route("/api/{action}", action.clone())
        .route("/block/{action}", action)
        .route("/orders", any(orders))
        .route("/greet", get(greet))
        .route("/helper", get(helper))
        .route("/echo", post(async |body: Bytes| body))
        .route("/query", get(query))
        .route("/cached", get(cached))
        .route("/refused", get(async || ()).layer(from_fn(refuse)))
        .route("/members", get(async || "welcome").layer(from_fn(members)))
        .nest("/nested", nested.layer(sessions.layer()))
        .layer(sessions.layer())
}
