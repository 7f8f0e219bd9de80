//! The routes of the Laravel app in `tests/laravel`, on Sessionary.

use std::{fs, path::PathBuf, time::Duration};

use axum::{
    Form, Json, Router,
    extract::State,
    routing::{get, post},
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sessionary::{Builder, Result, Route, Session, Sessions};

use crate::harness::PATIENCE;

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Input {
    #[serde(skip_serializing)]
    key: Option<String>,
    #[serde(skip_serializing)]
    value: String,
    #[serde(skip_serializing)]
    user: i64,
    #[serde(skip_serializing)]
    gate: String,
    email: String,
}

impl Input {
    fn key(&self) -> &str {
        self.key.as_deref().unwrap_or("value")
    }
}

pub(crate) fn blocking_routes(builder: Builder) -> Builder {
    let wait = |span| Route::new().block_for(PATIENCE, span);
    builder
        .route("/block", wait(PATIENCE))
        .route("/block-briefly", wait(Duration::from_millis(200)))
}

/// `dir` is the app's folder.
pub(crate) fn router(sessions: &Sessions, dir: PathBuf) -> Router {
    let count = async |session: Session| session.increment("count").map(Json);
    Router::new()
        .route("/state", get(state))
        .route("/put", post(put))
        .route("/push", post(push))
        .route("/flash", post(flash))
        .route("/login", post(login))
        .route("/logout", post(logout))
        .route("/form", get(show_form).post(refuse_form))
        .route("/slow", get(slow))
        .route("/block", get(slow))
        .route("/block-briefly", get(count))
        .layer(sessions.layer())
        .with_state(dir)
}

async fn state(session: Session, Form(input): Form<Input>) -> Result<Json<Value>> {
    let (user, token) = (session.user(), session.token());
    let value = session.get::<Value>(input.key())?;
    Ok(Json(json!({"user": user, "token": token, "value": value})))
}

async fn put(session: Session, Form(input): Form<Input>) -> Result<()> {
    session.put(input.key(), &input.value)
}

async fn push(session: Session, Form(input): Form<Input>) -> Result<()> {
    session.push(input.key(), &input.value)
}

async fn flash(session: Session, Form(input): Form<Input>) -> Result<()> {
    session.flash(input.key(), &input.value)
}

async fn login(session: Session, Form(input): Form<Input>) -> Result<()> {
    session.login(input.user).await
}

async fn logout(session: Session) -> Result<()> {
    session.logout().await
}

async fn show_form(session: Session) -> Result<String> {
    let (errors, old) = (session.errors()?, session.old::<String>("email")?);
    let error = errors.first("email").unwrap_or_default();
    Ok(format!("{error}|{}", old.unwrap_or_default()))
}

async fn refuse_form(session: Session, Form(input): Form<Input>) -> Result<()> {
    session.flash_errors([("email", "That is no address.")]);
    session.flash_input(input)
}

async fn slow(session: Session, dir: State<PathBuf>, input: Form<Input>) -> Result<Json<i64>> {
    let gate = dir.join(&input.gate);
    fs::write(gate.with_extension("reached"), "").unwrap();
    while !gate.with_extension("open").exists() {
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    session.increment("count").map(Json)
}
