//! An app on unmodified axum-login and axum-messages, with Sessionary for its sessions.
//!
//! ```sh
//! cargo run -p sessionary --features tower-sessions --example axum_login   # http://127.0.0.1:3000
//! ```
//!
//! Sign in from two browsers, and sign one out from the other.

use std::convert::Infallible;

use axum::{
    Form, Router,
    http::StatusCode,
    response::{Html, Redirect},
    routing::{get, post},
};
use axum_login::{AuthManager, AuthUser, AuthnBackend, login_required};
use axum_messages::{Messages, MessagesManagerLayer};
use serde::Deserialize;
use sessionary::{Config, Session, Sessions, config::Cipher};
use tower::layer::layer_fn;

type AuthSession = axum_login::AuthSession<Users>;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut config = Config::new(Cipher::default().generate_key());
    config.store.driver = "memory".into();
    let sessions = Sessions::builder(config).build().await?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    Ok(axum::serve(listener, app(&sessions)).await?)
}

pub(crate) fn app(sessions: &Sessions) -> Router {
    Router::new()
        .route("/", get(home))
        .route("/logout", post(logout))
        .route("/logout-others", post(logout_others))
        .route_layer(login_required!(Users, login_url = "/login"))
        .route("/login", get(login_form).post(login))
        .layer(MessagesManagerLayer)
        // These two lines stand where `AuthManagerLayerBuilder` did.
        .layer(layer_fn(|inner| AuthManager::new(inner, Users, "axum-login.data")))
        .layer(sessions.tower_sessions_layer())
}

async fn home(
    auth: AuthSession,
    messages: Messages,
    session: Session,
) -> sessionary::Result<Html<String>> {
    let name = auth.user().await.map_or("", |user| user.name);
    let devices = session.devices()?.list().await?.len();
    Ok(page(
        messages,
        &[
            format!("<p>{name} is signed in on {devices} device(s).</p>"),
            form(&session, "/logout", "<button>Sign out</button>"),
            form(&session, "/logout-others", "<button>Sign out everywhere else</button>"),
        ],
    ))
}

async fn login_form(messages: Messages, session: Session) -> Html<String> {
    let fields = r#"<label>Ada or Bob? <input name="name"></label> <button>Sign in</button>"#;
    page(messages, &[form(&session, "/login", fields)])
}

async fn login(
    auth: AuthSession,
    messages: Messages,
    Form(credentials): Form<Credentials>,
) -> Result<Redirect, StatusCode> {
    let Some(user) = auth.authenticate(credentials).await.map_err(failed)? else {
        messages.error("There is no such user.");
        return Ok(Redirect::to("/login"));
    };
    auth.login(&user).await.map_err(failed)?;
    messages.success("Welcome back.");
    Ok(Redirect::to("/"))
}

async fn logout(auth: AuthSession, messages: Messages) -> Result<Redirect, StatusCode> {
    auth.logout().await.map_err(failed)?;
    messages.info("You have signed out.");
    Ok(Redirect::to("/login"))
}

async fn logout_others(session: Session) -> sessionary::Result<Redirect> {
    session.devices()?.revoke_others().await?;
    Ok(Redirect::to("/"))
}

fn failed(_: axum_login::Error<Users>) -> StatusCode {
    StatusCode::INTERNAL_SERVER_ERROR
}

/// No text that a visitor typed gets here. An app's templates would escape it.
fn page(messages: Messages, parts: &[String]) -> Html<String> {
    let messages: String = messages.map(|message| format!("<p><b>{message}</b></p>")).collect();
    Html(format!(
        "<!doctype html><title>axum-login on Sessionary</title>{messages}{}",
        parts.concat()
    ))
}

fn form(session: &Session, action: &str, fields: &str) -> String {
    let token = format!(r#"<input type="hidden" name="_token" value="{}">"#, session.token());
    format!(r#"<form method="post" action="{action}">{token}{fields}</form>"#)
}

#[derive(Clone, Debug)]
struct User {
    id: i64,
    name: &'static str,
}

/// A real app checks a password too.
#[derive(Deserialize)]
struct Credentials {
    name: String,
}

#[derive(Clone, Debug)]
struct Users;

const USERS: [User; 2] = [User { id: 1, name: "Ada" }, User { id: 2, name: "Bob" }];

impl AuthUser for User {
    type Id = i64;

    fn id(&self) -> i64 {
        self.id
    }

    fn session_auth_hash(&self) -> &[u8] {
        self.name.as_bytes()
    }
}

impl AuthnBackend for Users {
    type User = User;
    type Credentials = Credentials;
    type Error = Infallible;

    async fn authenticate(&self, credentials: Credentials) -> Result<Option<User>, Infallible> {
        Ok(USERS.into_iter().find(|user| user.name.eq_ignore_ascii_case(&credentials.name)))
    }

    async fn get_user(&self, id: &i64) -> Result<Option<User>, Infallible> {
        Ok(USERS.into_iter().find(|user| user.id == *id))
    }
}
